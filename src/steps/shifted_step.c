#include "steps/shifted_step.h"

#include "kernels/vector.h"

#include <math.h>

/* The expansion is trusted while its correction is at most this share of the step. */
static const double CONTRACTION = 0.6;

ShiftedStep *shifted_step_new(ShiftedSystem *system) {
  Runtime *runtime = system->oracle->runtime;
  const size_t n = system->oracle->n;
  ShiftedStep *step = runtime_alloc(runtime, 1, sizeof(ShiftedStep));
  *step = (ShiftedStep){.system = system,
                        .box = system->face ? box_step_new(system) : NULL,
                        .h = runtime_doubles(runtime, n),
                        .rhs = runtime_doubles(runtime, n),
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

/* h <- h - (H + shift B)^-1 higher(h), once: further rounds save no iteration. */
static void correct(ShiftedStep *step, int order, double shift, double tolerance) {
  ShiftedSystem *system = step->system;
  const size_t n = system->oracle->n;
  taylor_higher_terms(system->oracle, system->at, order, step->h, step->rhs, step->term);
  /* The residual that matters is relative to the gradient, not to this smaller right side. */
  const double allowed =
      tolerance * vector_norm(n, system->at->gradient) / vector_norm(n, step->rhs);
  if (!shifted_solve(system, shift, step->rhs, fmin(allowed, 0.5), step->term)) return;
  const double change = metric_norm(system->metric, step->term);
  if (!(change <= CONTRACTION * metric_norm(system->metric, step->h))) return;
  vector_add(n, -1, step->term, step->h);
  step->order = order;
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
  if (!shifted_solve(system, shift, step->rhs, tolerance, step->h)) return false;
  if (order > 2) correct(step, order, shift, tolerance);

  /* At a stationary point h'Hh = -g'h - shift |h|^2 - higher'h, and the cubic term, which leads the
   * higher ones, is higher'h / 3. So the model's decrease needs no further product. */
  const double length = metric_norm(system->metric, step->h);
  step->decrease = (shift * length * length - vector_dot(n, gradient, step->h)) / 2;
  if (step->order > 2) step->decrease += vector_dot(n, step->rhs, step->h) / 6;
  return true;
}
