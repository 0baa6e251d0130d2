/* An active-set method. A pass minimizes the model on a face, and shrinks that face by the
 * variables that leave the box until the minimizer lies inside. Then the variables that their
 * bounds no longer hold are set free, for the next pass.
 *
 * A bold pass drops all such variables at once, which finds the face in a few solves but can climb.
 * After one that did, passes stop at the first bound that they meet, as in Lawson and Hanson's
 * method, and always descend. */
#include "steps/box_step.h"

#include "kernels/vector.h"

#include <math.h>

/* Any descent is a usable step, and the next goes on from there. */
enum { MOST_SOLVES = 60 };
/* A factor solves exactly, and only slopes that rounding could explain are left. */
static const double FACTORED_TOLERANCE = 1e-8;

struct BoxStep {
  ShiftedSystem *system;
  double shift, target; /* the latter bounds the gradient that is left */
  int solves;
  double *h, *gradient; /* the model's */
  double *direction, *rhs;
};

BoxStep *box_step_new(ShiftedSystem *system) {
  Runtime *runtime = system->oracle->runtime;
  const size_t n = system->oracle->n;
  BoxStep *step = runtime_alloc(runtime, 1, sizeof(BoxStep));
  *step = (BoxStep){.system = system,
                    .h = runtime_doubles(runtime, n),
                    .gradient = runtime_doubles(runtime, n),
                    .direction = runtime_doubles(runtime, n),
                    .rhs = runtime_doubles(runtime, n)};
  return step;
}

/* The farthest h[j] that the box allows, upwards or downwards as `way` is positive or not. */
static double farthest(const BoxStep *step, size_t j, double way) {
  const Oracle *oracle = step->system->oracle;
  return (way > 0 ? oracle->upper : oracle->lower)[j] - step->system->at->x[j];
}

static void update_gradient(BoxStep *step) {
  ShiftedSystem *system = step->system;
  shifted_multiply(system, step->h, step->gradient);
  for (size_t j = 0; j < system->oracle->n; j++)
    step->gradient[j] +=
        system->at->gradient[j] + step->shift * system->metric->diagonal[j] * step->h[j];
}

static double model_value(const BoxStep *step) {
  const size_t n = step->system->oracle->n;
  const double *first = step->system->at->gradient;
  return (vector_dot(n, first, step->h) + vector_dot(n, step->gradient, step->h)) / 2;
}

/* Sets the right side to the descent on the face, and returns its size. */
static double descent_on_face(BoxStep *step) {
  const ShiftedSystem *system = step->system;
  for (size_t j = 0; j < system->oracle->n; j++)
    step->rhs[j] = system->face[j] != 0 ? -step->gradient[j] : 0;
  return metric_dual_norm(system->metric, step->rhs);
}

/* Frees every variable that no bound holds. */
static void widen_face(BoxStep *step) {
  for (size_t j = 0; j < step->system->oracle->n; j++) {
    const double slope = step->gradient[j], h = step->h[j];
    step->system->face[j] =
        !((slope >= 0 && h <= farthest(step, j, -1)) || (slope <= 0 && h >= farthest(step, j, 1)));
  }
}

/* The share of the direction after which variable j meets a bound. */
static double share_to_bound(const BoxStep *step, size_t j) {
  const double way = step->direction[j];
  return way == 0 ? INFINITY : (farthest(step, j, way) - step->h[j]) / way;
}

/* Moves along the direction, and returns whether some variable stopped at a bound. */
static bool advance(BoxStep *step, bool bold) {
  const size_t n = step->system->oracle->n;
  double share = 1;
  for (size_t j = 0; !bold && j < n; j++) share = fmin(share, share_to_bound(step, j));
  bool stopped = false;
  for (size_t j = 0; j < n; j++) {
    if (share_to_bound(step, j) <= share) {
      step->h[j] = farthest(step, j, step->direction[j]);
      step->system->face[j] = 0;
      stopped = true;
    } else {
      step->h[j] += share * step->direction[j];
    }
  }
  update_gradient(step);
  return stopped;
}

static bool has_solves_left(const BoxStep *step) {
  return step->solves < MOST_SOLVES && !runtime_expired(step->system->oracle->runtime);
}

static bool take_pass(BoxStep *step, bool bold) {
  do {
    const double size = descent_on_face(step);
    if (!(size > step->target)) break;
    step->solves++;
    if (!shifted_solve(step->system, step->shift, step->rhs, step->target / size, step->direction))
      return false;
  } while (advance(step, bold) && has_solves_left(step));
  return true;
}

bool box_step_take(BoxStep *step, double shift, double tolerance, double *h, double *value) {
  const size_t n = step->system->oracle->n;
  step->shift = shift;
  step->solves = 0;
  vector_fill(n, 0, h);
  vector_fill(n, 0, step->h);
  vector_copy(n, step->system->at->gradient, step->gradient);
  *value = 0;
  widen_face(step);
  step->target = (step->system->factored ? FACTORED_TOLERANCE : tolerance) * descent_on_face(step);
  for (bool bold = true; descent_on_face(step) > step->target && has_solves_left(step);) {
    if (!take_pass(step, bold)) return false;
    const double reached = model_value(step);
    if (reached < *value) {
      *value = reached;
      vector_copy(n, step->h, h);
    } else if (bold) {
      bold = false;
      step->solves = 0;
      vector_copy(n, h, step->h);
      update_gradient(step);
    } else {
      break;
    }
    widen_face(step);
  }
  return true;
}
