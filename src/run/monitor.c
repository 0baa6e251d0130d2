#include "run/monitor.h"

#include "kernels/vector.h"

#include <math.h>

Monitor *monitor_new(Runtime *runtime, double max_iter) {
  Monitor *monitor = runtime_alloc(runtime, 1, sizeof(Monitor));
  *monitor = (Monitor){.runtime = runtime,
                       .max_iter = max_iter,
                       .best_error = INFINITY,
                       .tol_gap = INFINITY,
                       .trace = trace_new(runtime)};
  static const char *const columns[] = {"iteration", "value", "gradient_norm", "time"};
  for (size_t k = 0; k < sizeof columns / sizeof *columns; k++)
    monitor_note(monitor, columns[k], NAN);
  return monitor;
}

void monitor_watch(Monitor *monitor, Oracle *oracle, double tol) {
  if (monitor->oracle != oracle) monitor->best = point_new(oracle);
  monitor->oracle = oracle;
  monitor->tol = tol;
  monitor->best_error = INFINITY;
  monitor->status = STATUS_RUNNING;
  monitor->cause = NULL;
}

void monitor_end(Monitor *monitor, Status status, const char *cause) {
  if (monitor->status != STATUS_RUNNING) return;
  const bool met = monitor->full_schedule && monitor->best_error <= monitor->tol;
  monitor->status = met ? STATUS_CONVERGED : status;
  monitor->cause = met ? NULL : cause;
}

bool monitor_done(Monitor *monitor) {
  if (monitor->stop_requested) monitor_end(monitor, STATUS_STOPPED, NULL);
  if (runtime_expired(monitor->runtime)) monitor_end(monitor, STATUS_MAX_TIME, NULL);
  if (monitor->iterations >= monitor->max_iter) monitor_end(monitor, STATUS_MAX_ITER, NULL);
  return monitor->status != STATUS_RUNNING;
}

void monitor_watch_primal(Monitor *monitor, double tol_gap, bool last, bool average) {
  const Oracle *oracle = monitor->oracle;
  monitor->tol_gap = tol_gap;
  monitor->last_counts = last;
  monitor->average_counts = average;
  monitor->primal.x = runtime_doubles(monitor->runtime, oracle->primal_size);
  monitor->scratch.x = runtime_doubles(monitor->runtime, oracle->primal_size);
  monitor->residual = runtime_doubles(monitor->runtime, oracle->n);
}

/* Sets the figures of `primal` to those of x. */
static void measure(Monitor *monitor, const Point *dual, const double *x, Primal *primal) {
  Oracle *oracle = monitor->oracle;
  oracle->table->primal_residual(oracle, x, monitor->residual);
  primal->value = oracle->table->primal_value(oracle, x);
  primal->gap = primal->value + dual->value;
  primal->infeasibility = vector_norm(oracle->n, monitor->residual);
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

/* Both tolerances as one error, in the units of `tol`. */
static double primal_error(const Monitor *monitor, double infeasibility, double gap) {
  if (!isfinite(infeasibility) || !isfinite(gap)) return INFINITY;
  return fmax(infeasibility, fabs(gap) / monitor->tol_gap * monitor->tol);
}

static double point_error(Monitor *monitor, const Point *point) {
  if (!isfinite(point->value)) return INFINITY;
  const double error = oracle_error(monitor->oracle, point);
  if (!monitor->primal.x) return error;
  const double estimated = primal_error(monitor, error, estimate(monitor, point).gap);
  if (estimated > monitor->tol || estimated >= monitor->best_error) return estimated;
  recover(monitor, point, &monitor->scratch);
  return primal_error(monitor, fmax(error, monitor->scratch.infeasibility), monitor->scratch.gap);
}

static bool keep_if_best(Monitor *monitor, const Point *point, double error) {
  if (!(error < monitor->best_error)) return false;
  monitor->best_error = error;
  monitor->best_is_average = false;
  point_copy(monitor->oracle, point, &monitor->best);
  if (error <= monitor->tol && !monitor->full_schedule)
    monitor_end(monitor, STATUS_CONVERGED, NULL);
  return true;
}

static void consider(Monitor *monitor, const Point *point) {
  if (!monitor->primal.x || monitor->last_counts)
    keep_if_best(monitor, point, point_error(monitor, point));
}

bool monitor_conclude(Monitor *monitor, const Point *point) {
  if (monitor->full_schedule && monitor->best_error <= monitor->tol) {
    if (point_error(monitor, point) <= monitor->tol)
      point_copy(monitor->oracle, point, &monitor->best);
    monitor_end(monitor, STATUS_CONVERGED, NULL);
  }
  monitor->full_schedule = false;
  return monitor_done(monitor);
}

bool monitor_offer(Monitor *monitor, const Point *point) {
  consider(monitor, point);
  return monitor_done(monitor);
}

static Primal consider_average(Monitor *monitor, const Point *point, const double *average) {
  Primal figures = {.x = monitor->primal.x};
  measure(monitor, point, average, &figures);
  /* The residual is a sum of the gradient's kind, and rounds as that does. */
  const double infeasibility = figures.infeasibility + point->gradient_noise;
  if (keep_if_best(monitor, point, primal_error(monitor, infeasibility, figures.gap))) {
    monitor->best_is_average = true;
    monitor->primal = figures;
    vector_copy(monitor->oracle->primal_size, average, figures.x);
  }
  return figures;
}

const Primal *monitor_primal(Monitor *monitor) {
  if (!monitor->best_is_average) recover(monitor, &monitor->best, &monitor->primal);
  return &monitor->primal;
}

void monitor_note(Monitor *monitor, const char *name, double value) {
  trace_set(&monitor->trace, name, value);
}

/* Considers the iteration's primal points, and traces the better of those that count. */
static void note_primal(Monitor *monitor, const Point *point, const double *average) {
  Primal shown = estimate(monitor, point);
  if (average && monitor->average_counts) {
    const Primal averaged = consider_average(monitor, point, average);
    if (!monitor->last_counts || primal_error(monitor, averaged.infeasibility, averaged.gap) <
                                     primal_error(monitor, shown.infeasibility, shown.gap))
      shown = averaged;
  }
  monitor_note(monitor, "gap", shown.gap);
  monitor_note(monitor, "infeasibility", shown.infeasibility);
  monitor_note(monitor, "primal_value", shown.value);
}

bool monitor_iteration(Monitor *monitor, const Point *point) {
  return monitor_iteration_averaged(monitor, point, NULL);
}

bool monitor_iteration_averaged(Monitor *monitor, const Point *point, const double *average) {
  monitor->iterations++;
  consider(monitor, point);
  if (monitor->primal.x) note_primal(monitor, point, average);
  monitor_note(monitor, "iteration", monitor->iterations);
  monitor_note(monitor, "value", point->value);
  monitor_note(monitor, "gradient_norm", vector_norm(monitor->oracle->n, point->gradient));
  monitor_note(monitor, "time", runtime_elapsed(monitor->runtime));
  trace_append(&monitor->trace);
  if (monitor->report && !monitor->report(monitor, point->x)) monitor->stop_requested = true;
  return monitor_done(monitor);
}

const char *status_name(Status status) {
  static const char *const names[] = {"running",         "converged", "max_iter", "max_time",
                                      "precision_limit", "unbounded", "stopped",  "no_progress"};
  return names[status];
}
