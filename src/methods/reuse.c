#include "methods/reuse.h"

#include "kernels/vector.h"
#include "run/decrease.h"
#include "linear/quasi_newton.h"

#include <math.h>

/* The steps from one factor may cost as much as the factor did, within these limits. */
enum { FEWEST_STEPS = 3, MOST_STEPS = 30 };
/* A rejected trial still teaches the curvature, so the next one is often good. */
enum { MOST_REJECTIONS = 2 };
/* A step that leaves more than this share of the slope was too short, and the next is stretched.
 * That happens all along an exponential tail, as with separated data, where the curvature falls
 * faster than any model of it. */
static const double SLOPE_LEFT = 0.3;
static const double STRETCH = 2;

struct Reuse {
  Adaptive *adaptive;
  QuasiNewton *memory; /* NULL without a factor */
  double *step;
};

Reuse *reuse_new(Adaptive *adaptive) {
  Runtime *runtime = adaptive->oracle->runtime;
  Reuse *reuse = runtime_alloc(runtime, 1, sizeof(Reuse));
  reuse->adaptive = adaptive;
  reuse->step = runtime_doubles(runtime, adaptive->oracle->n);
  if (adaptive->system->factored && adaptive->oracle->hessian_cost > 0)
    reuse->memory = quasi_newton_new(adaptive->system, MOST_STEPS);
  return reuse;
}

static double step_budget(const Oracle *oracle) {
  const double factor_cost = oracle->hessian_cost + 4 * pow((double)oracle->n, 3);
  return fmin(fmax(factor_cost / oracle->product_cost, FEWEST_STEPS), MOST_STEPS);
}

/* Whether the bounds still hold the variables that they held when the factor was made. */
static bool is_on_face(const Adaptive *adaptive) {
  const Point *point = &adaptive->point;
  const double *face = adaptive->system->face;
  for (size_t j = 0; face && j < adaptive->oracle->n; j++)
    if (oracle_is_held(adaptive->oracle, j, point->x[j], point->gradient[j]) != (face[j] == 0))
      return false;
  return true;
}

void reuse_factor(Reuse *reuse) {
  if (!reuse->memory) return;
  Adaptive *adaptive = reuse->adaptive;
  Oracle *oracle = adaptive->oracle;
  Monitor *monitor = adaptive->monitor;
  Point *point = &adaptive->point;
  Point *trial = &adaptive->trial;
  double *step = reuse->step;
  const size_t n = oracle->n;

  /* The adaptive step left its old point in `trial`. */
  vector_combine(n, 1, point->x, -1, trial->x, step);
  reuse->memory->pairs = 0;
  quasi_newton_record(reuse->memory, step, trial->gradient, point->gradient);
  if (oracle->lower) quasi_newton_restrict(reuse->memory, adaptive->system->face);

  const double budget = step_budget(oracle);
  double stretch = 1;
  int rejections = 0;
  for (int steps = 0; steps < budget && is_on_face(adaptive) && !monitor_done(monitor); steps++) {
    if (oracle_is_blind(oracle, point)) return;
    if (!quasi_newton_direction(reuse->memory, adaptive->shift, 0, point->gradient, step)) return;
    vector_scale(n, stretch, step, step);
    adaptive_restrain(adaptive, step);
    adaptive_place(adaptive, step);
    const double slope = -vector_dot(n, point->gradient, step);
    if (!(slope > 0) || !adaptive_try(adaptive)) return;
    monitor_offer(monitor, trial);
    quasi_newton_record(reuse->memory, step, point->gradient, trial->gradient);

    const double left = -vector_dot(n, trial->gradient, step) / slope;
    if (left < 0) stretch = 1;
    if (monitor_converged(monitor) ||
        measured_decrease(oracle, point, trial, step) >= ADAPTIVE_SUFFICIENT * slope) {
      adaptive_move(adaptive, step);
      if (left > SLOPE_LEFT) stretch *= STRETCH;
    } else if (++rejections >= MOST_REJECTIONS) {
      return;
    }
  }
}
