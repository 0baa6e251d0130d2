/* Algorithm 1. With q = p + nu and the step's weight s = p M_p / ((nu + 1) ... (nu + p - 1)), its
 * window is 1/2 <= lambda s |y - x~|^(q-2) <= p / (p+1); the middle term is lambda times the
 * step's shift. */
#include "methods/paper/atd.h"

#include <math.h>

enum { MOST_TRIALS = 50 };
/* In log(lambda): the longest move of one trial, and a bracket too narrow to hold the window. */
static const double LONGEST_MOVE = 7, NARROWEST = 1e-3;
/* Bounds on the slope of log(lambda shift) in log(lambda) that the search believes. */
static const double LEAST_SLOPE = 0.5, MOST_SLOPE = 10;
/* Keeps A_k finite when a step has length zero. */
static const double LARGEST_LAMBDA = 1e100;

Atd *atd_new(Monitor *monitor, const Point *start, const Settings *settings) {
  Stepper *stepper = stepper_new(monitor, start, settings);
  Atd *atd = runtime_alloc(monitor->runtime, 1, sizeof(Atd));
  *atd = (Atd){.stepper = stepper,
               .estimate = estimate_new(stepper->problem, 1, 2, monitor_takes_averages(monitor)),
               .point = point_new(&stepper->problem->oracle)};
  regularized_adopt(stepper->problem, start, &atd->point);
  atd_restart(atd);
  return atd;
}

void atd_restart(Atd *atd) { estimate_restart(atd->estimate, &atd->point); }

static double weight_of(const Atd *atd, double lambda) {
  return (lambda + sqrt(lambda * lambda + 4 * lambda * atd->estimate->A)) / 2;
}

/* x~ = (A y + a x) / (A + a), and the step T(x~) with M = p M_p. */
static bool try_lambda(Atd *atd, double lambda) {
  TensorStep *step = atd->stepper->step;
  estimate_mix(atd->estimate, atd->point.x, weight_of(atd, lambda), step->from.x);
  return stepper_take(atd->stepper, step->order);
}

/* A bracketed secant search in log(lambda). Returns lambda with its step taken, or 0. Where
 * rounding or too small an M_p makes the step jump across the window, it settles for a lambda below
 * it, which keeps the invariant. */
static double search(Atd *atd, double lowest, double highest) {
  Stepper *stepper = atd->stepper;
  const TaylorModel *model = &stepper->step->model;
  const double middle = sqrt(lowest * highest);
  /* At first x~ = x_0 whatever lambda is. */
  if (atd->estimate->A == 0)
    return try_lambda(atd, 1) ? fmin(middle / model->shift, LARGEST_LAMBDA) : 0;

  double u = log(atd->lambda * atd->trend);
  double below = -INFINITY, above = INFINITY, last_u = NAN, last_miss = NAN;
  for (int trials = 0; trials < MOST_TRIALS && above - below > NARROWEST; trials++) {
    const double lambda = fmin(exp(u), LARGEST_LAMBDA);
    const double product = try_lambda(atd, lambda) ? lambda * model->shift : INFINITY;
    if (product <= highest && (product >= lowest || lambda == LARGEST_LAMBDA)) return lambda;
    if (runtime_expired(stepper->monitor->runtime)) return 0;
    if (stepper->raised) { /* The earlier trials had another M_p. */
      below = -INFINITY;
      above = INFINITY;
      last_u = NAN;
    }

    const double miss = log(middle / product);
    const double secant = (last_miss - miss) / (u - last_u);
    const double slope = isfinite(secant) ? fmin(fmax(secant, LEAST_SLOPE), MOST_SLOPE) : 1;
    *(miss > 0 ? &below : &above) = last_u = u;
    last_miss = miss;
    u += fmin(fmax(miss / slope, -LONGEST_MOVE), LONGEST_MOVE);
    const double margin = (above - below) / 10;
    if (isfinite(margin) && (u < below + margin || u > above - margin)) u = (below + above) / 2;
  }
  if (!isfinite(below) || !try_lambda(atd, exp(below))) return 0;
  return exp(below);
}

bool atd_iterate(Atd *atd) {
  Stepper *stepper = atd->stepper;
  TensorStep *step = stepper->step;
  const double lowest = 0.5, highest = step->order / (step->order + 1.0);
  const double lambda = search(atd, lowest, highest);
  if (!(lambda > 0)) {
    stepper_give_up(stepper, &atd->point);
    return true;
  }
  const double centred = fmin(sqrt(lowest * highest) / step->model.shift, LARGEST_LAMBDA);
  atd->trend = atd->estimate->A == 0 ? 1 : sqrt(centred / atd->lambda);
  atd->lambda = centred;

  /* y_(k+1) = T(x~), A_(k+1) = A_k + a, and x_(k+1) = x_k - a grad f(y_(k+1)). */
  point_copy(&stepper->problem->oracle, &step->to, &atd->point);
  estimate_add(atd->estimate, weight_of(atd, lambda), &atd->point,
               atd->estimate->value - atd->point.value);
  monitor_note(stepper->monitor, "lambda", lambda);
  return stepper_iteration(stepper, &atd->point, atd->estimate);
}

void atd_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Atd *atd = atd_new(monitor, start, settings);
  while (!atd_iterate(atd)) {
  }
}
