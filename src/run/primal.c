#include "run/primal.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* Newton's steps earn two more digits for next to nothing, and the points found under different
 * units then agree to `tol` even where rows are nearly dependent. Averages converge too slowly. */
static const double NEWTON_SHARE = 0.01;
/* A relative tolerance stays this far above the estimate of rounding, which is rough. */
static const double ROUNDING_ROOM = 4;

void monitor_watch_primal(Monitor *monitor, Certificate wanted) {
  Runtime *runtime = monitor->runtime;
  const Oracle *oracle = monitor->oracle;
  monitor->primal = runtime_alloc(runtime, 1, sizeof(PrimalWatch));
  *monitor->primal = (PrimalWatch){.wanted = wanted,
                                   .best.x = runtime_doubles(runtime, oracle->primal_size),
                                   .scratch.x = runtime_doubles(runtime, oracle->primal_size),
                                   .residual = runtime_doubles(runtime, oracle->n),
                                   .work = runtime_doubles(runtime, oracle->n),
                                   .sizes = runtime_doubles(runtime, oracle->n),
                                   .rounding = runtime_doubles(runtime, oracle->n),
                                   .units = runtime_doubles(runtime, oracle->n),
                                   .room = ROUNDING_ROOM,
                                   .gap_unit = wanted.tol_gap / monitor->tol};
  vector_fill(oracle->n, 1, monitor->primal->units);
}

double monitor_tol_gap(const Monitor *monitor) {
  return monitor->primal ? monitor->primal->wanted.tol_gap : INFINITY;
}

bool monitor_takes_averages(const Monitor *monitor) {
  return monitor->primal && monitor->primal->wanted.average_counts;
}

/* A relative tolerance is no looser than the absolute one unless rounding requires it. Rounding
 * grows with the multipliers, without bound if the problem is infeasible, so it never excuses more
 * than `tol` of a row's size. */
static void set_units(Monitor *monitor, const Point *dual) {
  PrimalWatch *watch = monitor->primal;
  const Certificate *wanted = &watch->wanted;
  Oracle *oracle = monitor->oracle;
  if (!wanted->relative_rows && oracle->table->residual_unit)
    vector_fill(oracle->n, fmax(oracle->table->residual_unit(oracle, dual), DBL_MIN), watch->units);
  if (!wanted->relative_rows && !wanted->relative_gap) return;
  oracle->table->row_sizes(oracle, dual, watch->sizes, watch->rounding);
  const double share = wanted->last_counts ? NEWTON_SHARE : 1;
  const double tol = wanted->relative_rows ? monitor->tol : wanted->tol_gap;
  double gap_floor = 2 * ROUNDING_ROOM * DBL_EPSILON * fabs(dual->value);
  for (size_t j = 0; j < oracle->n; j++) {
    const double size = watch->sizes[j] = fmin(fmax(watch->sizes[j], DBL_MIN), DBL_MAX);
    const double floor = fmin(watch->room * watch->rounding[j], tol * size);
    gap_floor += fabs(dual->x[j]) * floor;
    if (wanted->relative_rows)
      watch->units[j] = fmax(fmax(fmin(share * size, 1), floor / tol), DBL_MIN);
  }
  if (wanted->relative_gap) watch->gap_unit = fmax(wanted->tol_gap, gap_floor) / monitor->tol;
}

/* The norm of the residual in these units. The slack of an inequality violates nothing, but it is
 * an error unless its multiplier is zero. */
static double row_error(const Monitor *monitor, const Point *dual, const double *units) {
  const PrimalWatch *watch = monitor->primal;
  const Oracle *oracle = monitor->oracle;
  vector_divide(oracle->n, watch->residual, units, watch->work);
  for (size_t j = 0; oracle->lower && j < oracle->n; j++)
    if (oracle_is_held(oracle, j, dual->x[j], watch->residual[j])) watch->work[j] = 0;
  return vector_norm(oracle->n, watch->work);
}

/* fmax() would drop a NaN, and certify the other figure alone. */
static double worse(double error, double other) {
  return isnan(error) || isnan(other) ? INFINITY : fmax(error, other);
}

/* Any residual is a sum of the gradient's kind, and rounds as that does. */
static double aimed_error(const Monitor *monitor, const Point *dual, double gap) {
  const PrimalWatch *watch = monitor->primal;
  const double noise = watch->wanted.relative_rows ? 0 : dual->gradient_noise / watch->units[0];
  return worse(row_error(monitor, dual, watch->units) + noise, fabs(gap) / watch->gap_unit);
}

static double promised_gap_unit(const Monitor *monitor, const Point *dual) {
  const PrimalWatch *watch = monitor->primal;
  const double share = watch->wanted.relative_gap ? watch->wanted.tol_gap / monitor->tol : 0;
  return fmax(watch->gap_unit, share * fabs(dual->value));
}

/* Sets the figures that follow from the residual b - A x and the gap.
 *
 * Relative tolerances promise the share `tol` of each row's size and of the value, and aim lower.
 * Points that miss the aim are ranked by the promise, which is enough once the steps are stuck. */
static void judge(const Monitor *monitor, const Point *dual, Primal *primal) {
  const PrimalWatch *watch = monitor->primal;
  const Oracle *oracle = monitor->oracle;
  primal->error = aimed_error(monitor, dual, primal->gap);
  if (watch->wanted.relative_rows) {
    const double promised = worse(row_error(monitor, dual, watch->sizes),
                                  fabs(primal->gap) / promised_gap_unit(monitor, dual));
    primal->error = fmin(primal->error, promised + (watch->stuck ? 0 : 2 * monitor->tol));
  }
  if (!vector_finite(oracle->n, watch->residual) || !isfinite(primal->gap))
    primal->error = INFINITY;
  for (size_t j = 0; j < oracle->n; j++)
    watch->work[j] = oracle_is_held(oracle, j, 0, watch->residual[j]) ? 0 : watch->residual[j];
  primal->infeasibility = vector_norm(oracle->n, watch->work);
}

/* Sets the figures of `primal` to those of x. */
static void measure(Monitor *monitor, const Point *dual, const double *x, Primal *primal) {
  Oracle *oracle = monitor->oracle;
  oracle->table->primal_residual(oracle, x, monitor->primal->residual);
  primal->value = oracle->table->primal_value(oracle, x);
  primal->gap = primal->value + dual->value;
  judge(monitor, dual, primal);
}

static void recover(Monitor *monitor, const Point *dual, Primal *primal) {
  monitor->oracle->table->primal(monitor->oracle, dual, primal->x);
  measure(monitor, dual, primal->x, primal);
}

/* The figures of x(lambda) without forming it: f(x(lambda)) + phi(lambda) = <lambda, grad phi>. */
static Primal estimate(const Monitor *monitor, const Point *dual) {
  const size_t n = monitor->oracle->n;
  const double gap = vector_dot(n, dual->x, dual->gradient);
  Primal primal = {.value = gap - dual->value, .gap = gap};
  vector_copy(n, dual->gradient, monitor->primal->residual);
  judge(monitor, dual, &primal);
  return primal;
}

double primal_point_error(Monitor *monitor, const Point *dual) {
  set_units(monitor, dual);
  const double estimated = estimate(monitor, dual).error;
  if (estimated > monitor->tol || estimated >= monitor->best_error) return estimated;
  recover(monitor, dual, &monitor->primal->scratch);
  return worse(estimated, monitor->primal->scratch.error);
}

double primal_average_error(Monitor *monitor, const Point *dual, const double *average) {
  set_units(monitor, dual);
  measure(monitor, dual, average, &monitor->primal->scratch);
  return monitor->primal->scratch.error;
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
  const PrimalWatch *watch = monitor->primal;
  Primal shown = estimate(monitor, dual);
  if (averaged && (!watch->wanted.last_counts || watch->scratch.error < shown.error))
    shown = watch->scratch;
  monitor_note(monitor, "gap", shown.gap);
  monitor_note(monitor, "infeasibility", shown.infeasibility);
  monitor_note(monitor, "primal_value", shown.value);
}

const Primal *monitor_primal(Monitor *monitor) {
  PrimalWatch *watch = monitor->primal;
  if (!watch->best_is_average) recover(monitor, &monitor->best, &watch->best);
  return &watch->best;
}

double monitor_primal_excess(Monitor *monitor) {
  Oracle *oracle = monitor->oracle;
  const Certificate *wanted = &monitor->primal->wanted;
  const bool hurried = monitor->status == STATUS_MAX_TIME || monitor->status == STATUS_STOPPED;
  if (!oracle->table->primal_excess || hurried) return 0;
  const double slack = wanted->relative_gap        ? 0
                       : isfinite(wanted->tol_gap) ? wanted->tol_gap
                                                   : monitor->tol;
  return oracle->table->primal_excess(oracle, &monitor->best, slack);
}

double primal_rounding(Monitor *monitor, double residual_rounding) {
  PrimalWatch *watch = monitor->primal;
  Oracle *oracle = monitor->oracle;
  const Point *dual = &monitor->best;
  /* The oracle's estimates say how the rounding is spread over the rows. */
  oracle->table->row_sizes(oracle, dual, watch->sizes, watch->rounding);
  const double estimated = vector_norm(oracle->n, watch->rounding);
  const double factor = estimated > 0 ? fmax(residual_rounding / estimated, 1) : 1;
  watch->room = ROUNDING_ROOM * factor;
  watch->stuck = true;
  set_units(monitor, dual);
  const double *units = watch->wanted.relative_rows ? watch->sizes : watch->units;
  double rows = 0, gap = 2 * DBL_EPSILON * fabs(dual->value);
  for (size_t j = 0; j < oracle->n; j++) {
    rows = hypot(rows, factor * watch->rounding[j] / units[j]);
    gap += factor * watch->rounding[j] * fabs(dual->x[j]);
  }
  monitor->best_error = watch->best_is_average
                            ? primal_average_error(monitor, dual, watch->best.x)
                            : fmin(primal_point_error(monitor, dual), monitor->best_error);
  return fmax(rows, gap / watch->gap_unit);
}
