/* The best point and the trace. */
#include "run/monitor.h"

#include "kernels/vector.h"
#include "run/decrease.h"
#include "run/primal.h"

#include <math.h>

static Monitor *monitor_alloc(Runtime *runtime, double max_iter) {
  Monitor *monitor = runtime_alloc(runtime, 1, sizeof(Monitor));
  *monitor = (Monitor){.runtime = runtime,
                       .run = monitor,
                       .max_iter = max_iter,
                       .best_error = INFINITY,
                       .latest_error = INFINITY,
                       .least_error = INFINITY};
  return monitor;
}

Monitor *monitor_new(Runtime *runtime, double max_iter) {
  Monitor *monitor = monitor_alloc(runtime, max_iter);
  monitor->trace = trace_new(runtime);
  static const char *const columns[] = {"iteration", "value", "gradient_norm", "time"};
  for (size_t k = 0; k < sizeof columns / sizeof *columns; k++)
    monitor_note(monitor, columns[k], NAN);
  return monitor;
}

Monitor *monitor_stage(Monitor *run) {
  Monitor *stage = monitor_alloc(run->runtime, INFINITY);
  stage->run = run->run;
  return stage;
}

void monitor_watch(Monitor *monitor, Oracle *oracle, double tol) {
  if (monitor->oracle != oracle) monitor->best = point_new(oracle);
  monitor->oracle = oracle;
  monitor->best_error = monitor->least_error = INFINITY;
  monitor->rounding = 0;
  monitor->by_value = false;
  monitor_aim(monitor, tol);
}

void monitor_watch_values(Monitor *monitor, const Point *start) {
  monitor->by_value = true;
  monitor->least_value = start->value;
  monitor->start = point_new(monitor->oracle);
  monitor->step = runtime_doubles(monitor->runtime, monitor->oracle->n);
  point_copy(monitor->oracle, start, &monitor->start);
  point_copy(monitor->oracle, start, &monitor->best);
}

/* By how much `point` lies below `other`, or 0 if that is within rounding. */
static double lower_by(const Monitor *monitor, const Point *point, const Point *other) {
  const Oracle *oracle = monitor->oracle;
  if (values_indistinct(oracle, other, point)) return 0;
  vector_combine(oracle->n, 1, point->x, -1, other->x, monitor->step);
  const double fall = measured_decrease(oracle, other, point, monitor->step);
  return fabs(fall) <= value_rounding(oracle, other->value) ? 0 : fall;
}

/* A built-in function's gradients can show that a value is high by rounding alone. A user's may be
 * wrong, so there the values have the last word. */
static bool is_above_start(const Monitor *monitor, const Point *point) {
  const Point *start = &monitor->start;
  if (point->value <= start->value + value_rounding(monitor->oracle, start->value)) return false;
  return !monitor->oracle->trusted || lower_by(monitor, point, start) < 0;
}

static bool is_best(const Monitor *monitor, const Point *point, double error) {
  if (!monitor->by_value) return error < monitor->best_error;
  if (is_above_start(monitor, point)) return false;
  if (monitor->best_error <= monitor->tol) return error < monitor->best_error;
  const double above_least = point->value - monitor->least_value;
  const bool climbed =
      !monitor->oracle->trusted && above_least > value_doubt(monitor->oracle, point->value);
  if (error <= monitor->tol) return !(climbed && monitor->descends);
  const double fall = climbed ? -above_least : lower_by(monitor, point, &monitor->best);
  if (fall != 0) return fall > 0;
  return error < monitor->best_error ||
         (error == monitor->best_error && point->value <= monitor->best.value);
}

/* The oracle's last word on a point that would certify the run. */
static bool is_refuted(Monitor *monitor, const Point *point) {
  Oracle *oracle = monitor->oracle;
  const bool decides = monitor->run == monitor && monitor->best_error > monitor->tol;
  const char *cause =
      decides && oracle->table->refute ? oracle->table->refute(oracle, point) : NULL;
  if (cause) monitor_refute(monitor, cause);
  return cause != NULL;
}

static bool consider(Monitor *monitor, const Point *point, double error) {
  if (!isfinite(point->value)) return false;
  if (isnan(error)) error = INFINITY;
  monitor->run->latest_error = error;
  monitor->least_value = fmin(monitor->least_value, point->value);
  bool best = is_best(monitor, point, error);
  if (best && error <= monitor->tol && is_refuted(monitor, point)) {
    error = INFINITY;
    best = is_best(monitor, point, error);
  }
  if (best || error > monitor->tol) monitor->least_error = fmin(monitor->least_error, error);
  if (!best) return false;
  monitor->best_error = error;
  monitor->rounding = 0;
  point_copy(monitor->oracle, point, &monitor->best);
  if (error <= monitor->tol) monitor_certify(monitor);
  return true;
}

static void consider_offer(Monitor *monitor, const Point *point) {
  if (!isfinite(point->value)) return;
  PrimalWatch *primal = monitor->primal;
  if (!primal)
    consider(monitor, point, oracle_error(monitor->oracle, point));
  else if (primal->wanted.last_counts &&
           consider(monitor, point, primal_point_error(monitor, point)))
    primal->best_is_average = false;
}

bool monitor_offer(Monitor *monitor, const Point *point) {
  consider_offer(monitor, point);
  return monitor_done(monitor);
}

bool monitor_judge(Monitor *monitor, const Point *point, double error, double rounding) {
  if (consider(monitor, point, error)) monitor->rounding = rounding;
  return monitor_done(monitor);
}

void monitor_expect(Monitor *monitor, size_t size, double tol) {
  monitor->answer_size = size;
  monitor->tol = tol;
}

bool monitor_report(Monitor *monitor, const double *answer, double error, double rounding) {
  if (isnan(error)) error = INFINITY;
  monitor->latest_error = error;
  if (!monitor->best.x)
    monitor->best.x = runtime_doubles(monitor->runtime, monitor->answer_size);
  else if (!(error < monitor->best_error))
    return false;
  vector_copy(monitor->answer_size, answer, monitor->best.x);
  monitor->best_error = monitor->least_error = error;
  monitor->rounding = rounding;
  if (error <= monitor->tol) monitor_certify(monitor);
  return true;
}

void monitor_note(Monitor *monitor, const char *name, double value) {
  trace_set(&monitor->run->trace, name, value);
}

void monitor_keep_time(Monitor *monitor, double seconds) { monitor->runtime->kept_time = seconds; }

bool monitor_record(Monitor *monitor, const double *x, double value, double gradient_norm) {
  Monitor *run = monitor->run;
  run->iterations++;
  monitor->iterations = run->iterations;
  monitor_note(run, "iteration", run->iterations);
  monitor_note(run, "value", value);
  monitor_note(run, "gradient_norm", gradient_norm);
  monitor_note(run, "time", runtime_elapsed(run->runtime));
  trace_append(&run->trace);
  if (run->report && !run->report(monitor, x)) run->stop_requested = true;
  return monitor_done(monitor);
}

bool monitor_iteration(Monitor *monitor, const Point *point) {
  return monitor_iteration_averaged(monitor, point, NULL);
}

bool monitor_iteration_averaged(Monitor *monitor, const Point *point, const double *average) {
  consider_offer(monitor, point);
  if (monitor->primal) {
    const bool averaged = average && monitor_takes_averages(monitor);
    if (averaged && consider(monitor, point, primal_average_error(monitor, point, average)))
      primal_keep_average(monitor, average);
    primal_note(monitor, point, averaged);
  }
  return monitor_record(monitor, point->x, point->value,
                        oracle_gradient_norm(monitor->oracle, point));
}
