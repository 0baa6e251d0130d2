#include "steps/shifted_step.h"

#include "kernels/vector.h"

#include <math.h>

/* A correction must be at most this fraction of the one before it, or of the step. */
static const double CONTRACTION = 0.6;
/* A correction below this fraction of the step is the last. */
static const double SETTLED = 0.05;
enum { MOST_CORRECTIONS = 3 };

ShiftedStep *shifted_step_new(ShiftedSystem *system) {
  Runtime *runtime = system->oracle->runtime;
  const size_t n = system->oracle->n;
  ShiftedStep *step = runtime_alloc(runtime, 1, sizeof(ShiftedStep));
  *step = (ShiftedStep){.system = system,
                        .box = system->face ? box_step_new(system) : NULL,
                        .h = runtime_doubles(runtime, n),
                        .newton = runtime_doubles(runtime, n),
                        .rhs = runtime_doubles(runtime, n),
                        .correction = runtime_doubles(runtime, n),
                        .higher = runtime_doubles(runtime, n),
                        .term = runtime_doubles(runtime, n)};
  return step;
}

double taylor_higher_terms(Oracle *oracle, const Point *at, int order, const double *h,
                           double *gradient, double *term) {
  double value = 0;
  double factorial = 1; /* (k - 1)! */
  vector_fill(oracle->n, 0, gradient);
  for (int k = 3; k <= order; k++) {
    factorial *= k - 1;
    oracle_directional(oracle, at, k, h, term);
    vector_add(oracle->n, 1 / factorial, term, gradient);
    value += vector_dot(oracle->n, term, h) / (factorial * k);
  }
  return value;
}

/* Iterates h <- newton - (H + shift B)^-1 higher(h) while it contracts. */
static void correct(ShiftedStep *step, int order, double shift, double tolerance) {
  ShiftedSystem *system = step->system;
  const size_t n = system->oracle->n;
  const double length = metric_norm(system->metric, step->newton);
  const double gradient_norm = vector_norm(n, system->at->gradient);
  double last_change = length;
  for (int round = 0; round < MOST_CORRECTIONS && last_change > SETTLED * length; round++) {
    taylor_higher_terms(system->oracle, system->at, order, step->h, step->higher, step->term);
    /* The residual that matters is relative to the gradient, not to this smaller right side. */
    const double allowed = tolerance * gradient_norm / vector_norm(n, step->higher);
    if (!shifted_solve(system, shift, step->higher, fmin(allowed, 0.5), step->correction)) return;
    vector_combine(n, 1, step->newton, -1, step->correction, step->correction);
    vector_combine(n, 1, step->correction, -1, step->h, step->term);
    const double change = metric_norm(system->metric, step->term);
    if (!(change <= CONTRACTION * last_change)) return;
    last_change = change;
    vector_copy(n, step->correction, step->h);
    vector_copy(n, step->higher, step->rhs);
    step->order = order;
  }
}

bool shifted_step_take(ShiftedStep *step, int order, double shift, double tolerance) {
  ShiftedSystem *system = step->system;
  const size_t n = system->oracle->n;
  const double *gradient = system->at->gradient;
  step->order = 2;
  if (step->box) {
    double value = 0;
    if (!box_step_take(step->box, shift, tolerance, step->h, &value)) return false;
    step->decrease = shift * pow(metric_norm(system->metric, step->h), 2) / 2 - value;
    return true;
  }
  vector_scale(n, -1, gradient, step->rhs);
  if (!shifted_solve(system, shift, step->rhs, tolerance, step->newton)) return false;
  vector_copy(n, step->newton, step->h);
  if (order > 2) correct(step, order, shift, tolerance);

  /* At a stationary point h'Hh = -g'h - shift |h|^2 - higher'h, and the cubic term, which leads the
   * higher ones, is higher'h / 3. So the model's decrease needs no further product. */
  const double length = metric_norm(system->metric, step->h);
  step->decrease = (shift * length * length - vector_dot(n, gradient, step->h)) / 2;
  if (step->order > 2) step->decrease += vector_dot(n, step->rhs, step->h) / 6;
  return true;
}
