#include "run/primal.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

void monitor_watch_primal(Monitor *monitor, double tol_gap, bool last, bool average) {
  Runtime *runtime = monitor->runtime;
  const Oracle *oracle = monitor->oracle;
  monitor->primal = runtime_alloc(runtime, 1, sizeof(PrimalWatch));
  *monitor->primal = (PrimalWatch){.tol_gap = tol_gap,
                                   .last_counts = last,
                                   .average_counts = average,
                                   .best.x = runtime_doubles(runtime, oracle->primal_size),
                                   .scratch.x = runtime_doubles(runtime, oracle->primal_size),
                                   .residual = runtime_doubles(runtime, oracle->n)};
}

double monitor_tol_gap(const Monitor *monitor) {
  return monitor->primal ? monitor->primal->tol_gap : INFINITY;
}

bool monitor_takes_averages(const Monitor *monitor) {
  return monitor->primal && monitor->primal->average_counts;
}

/* Sets the figures of `primal` to those of x. */
static void measure(Monitor *monitor, const Point *dual, const double *x, Primal *primal) {
  Oracle *oracle = monitor->oracle;
  oracle->table->primal_residual(oracle, x, monitor->primal->residual);
  primal->value = oracle->table->primal_value(oracle, x);
  primal->gap = primal->value + dual->value;
  primal->infeasibility = vector_norm(oracle->n, monitor->primal->residual);
}

static void recover(Monitor *monitor, const Point *dual, Primal *primal) {
  monitor->oracle->table->primal(monitor->oracle, dual, primal->x);
  measure(monitor, dual, primal->x, primal);
}

/* The figures of x(lambda) without forming it: f(x(lambda)) + phi(lambda) = <lambda, grad phi>. */
static Primal estimate(const Monitor *monitor, const Point *dual) {
  const size_t n = monitor->oracle->n;
  const double gap = vector_dot(n, dual->x, dual->gradient);
  return (Primal){
      .value = gap - dual->value, .gap = gap, .infeasibility = vector_norm(n, dual->gradient)};
}

static double joint_error(const Monitor *monitor, double infeasibility, double gap) {
  if (!isfinite(infeasibility) || !isfinite(gap)) return INFINITY;
  return fmax(infeasibility, fabs(gap) / monitor->primal->tol_gap * monitor->tol);
}

double primal_point_error(Monitor *monitor, const Point *dual) {
  Primal *measured = &monitor->primal->scratch;
  const double error = oracle_error(monitor->oracle, dual);
  const double estimated = joint_error(monitor, error, estimate(monitor, dual).gap);
  if (estimated > monitor->tol || estimated >= monitor->best_error) return estimated;
  recover(monitor, dual, measured);
  return joint_error(monitor, fmax(error, measured->infeasibility), measured->gap);
}

double primal_average_error(Monitor *monitor, const Point *dual, const double *average) {
  Primal *measured = &monitor->primal->scratch;
  measure(monitor, dual, average, measured);
  /* The residual is a sum of the gradient's kind, and rounds as that does. */
  return joint_error(monitor, measured->infeasibility + dual->gradient_noise, measured->gap);
}

void primal_keep_average(Monitor *monitor, const double *average) {
  PrimalWatch *watch = monitor->primal;
  double *x = watch->best.x;
  vector_copy(monitor->oracle->primal_size, average, x);
  watch->best = watch->scratch;
  watch->best.x = x;
  watch->best_is_average = true;
}

void primal_note(Monitor *monitor, const Point *dual, bool averaged) {
  const Primal *average = &monitor->primal->scratch;
  Primal shown = estimate(monitor, dual);
  if (averaged &&
      (!monitor->primal->last_counts || joint_error(monitor, average->infeasibility, average->gap) <
                                            joint_error(monitor, shown.infeasibility, shown.gap)))
    shown = *average;
  monitor_note(monitor, "gap", shown.gap);
  monitor_note(monitor, "infeasibility", shown.infeasibility);
  monitor_note(monitor, "primal_value", shown.value);
}

const Primal *monitor_primal(Monitor *monitor) {
  PrimalWatch *watch = monitor->primal;
  if (!watch->best_is_average) recover(monitor, &monitor->best, &watch->best);
  return &watch->best;
}

double primal_rounding(const Monitor *monitor, double residual_rounding) {
  const Point *dual = &monitor->best;
  const double gap = residual_rounding * vector_norm(monitor->oracle->n, dual->x) +
                     2 * DBL_EPSILON * fabs(dual->value);
  return joint_error(monitor, residual_rounding, gap);
}
