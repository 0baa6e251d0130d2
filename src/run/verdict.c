/* Every status is set here. */
#include "run/primal.h"
#include "run/rounding.h"

#include <math.h>
#include <string.h>

/* A bound on rounding is rough, so an error within this multiple of it may be all rounding. */
static const double NEAR_ROUNDING = 10;

void monitor_end(Monitor *monitor, Status status, const char *cause) {
  if (monitor->status != STATUS_RUNNING) return;
  const bool met = monitor->best_error <= monitor->tol;
  monitor->status = met ? STATUS_CONVERGED : status;
  monitor->cause = met ? NULL : cause;
}

void monitor_aim(Monitor *monitor, double tol) {
  monitor->tol = tol;
  monitor->status = STATUS_RUNNING;
  monitor->cause = NULL;
}

void monitor_refute(Monitor *monitor, const char *cause) {
  monitor_end(monitor, STATUS_NO_PROGRESS, cause);
}

void monitor_certify(Monitor *monitor) {
  if (monitor->full_schedule && monitor->status == STATUS_RUNNING) return;
  monitor->status = STATUS_CONVERGED;
  monitor->cause = NULL;
}

bool monitor_done(Monitor *monitor) {
  Monitor *run = monitor->run;
  if (run->stop_requested) monitor_end(run, STATUS_STOPPED, NULL);
  if (runtime_expired(run->runtime)) monitor_end(run, STATUS_MAX_TIME, NULL);
  if (run->iterations >= run->max_iter) monitor_end(run, STATUS_MAX_ITER, NULL);
  return run->status != STATUS_RUNNING || monitor->status != STATUS_RUNNING;
}

bool monitor_converged(const Monitor *monitor) { return monitor->status == STATUS_CONVERGED; }

/* Of the best point's error, which is worth measuring only until it explains `enough`. */
static double measure_rounding(Monitor *monitor, double enough) {
  const double rounding = rounding_of_error(monitor->oracle, &monitor->best, enough);
  return monitor->primal ? primal_rounding(monitor, rounding) : rounding;
}

void monitor_stuck(Monitor *monitor, const char *cause) {
  if (monitor->status != STATUS_RUNNING) return;
  Oracle *oracle = monitor->oracle;
  const char *fault = monitor->by_value && oracle->table->refute
                          ? oracle->table->refute(oracle, &monitor->best)
                          : NULL;
  if (fault) {
    monitor_refute(monitor, fault);
    return;
  }
  const double enough = monitor->best_error / NEAR_ROUNDING;
  if (monitor->oracle && monitor->rounding == 0 && isfinite(enough))
    monitor->rounding = measure_rounding(monitor, enough);
  if (isfinite(monitor->rounding) && monitor->rounding >= enough)
    monitor_end(monitor, STATUS_PRECISION_LIMIT, NULL);
  else
    monitor_end(monitor, STATUS_NO_PROGRESS, cause);
}

void monitor_unbounded(Monitor *monitor, const char *cause) {
  if (monitor_converged(monitor)) return;
  monitor->status = STATUS_RUNNING;
  monitor_end(monitor, STATUS_UNBOUNDED, cause);
}

void monitor_end_as(Monitor *monitor, const char *status) {
  static const Status limits[] = {STATUS_MAX_ITER, STATUS_MAX_TIME, STATUS_STOPPED};
  for (size_t k = 0; k < sizeof limits / sizeof *limits; k++)
    if (strcmp(status, status_name(limits[k])) == 0) monitor_end(monitor, limits[k], NULL);
  monitor_stuck(monitor, NULL);
}

void monitor_end_with(Monitor *monitor, const Monitor *stage) {
  if (stage->status == STATUS_UNBOUNDED) monitor_unbounded(monitor, stage->cause);
  if (monitor->status == STATUS_RUNNING) monitor->rounding = stage->rounding;
  monitor_end(monitor, stage->status, stage->cause);
}

bool monitor_conclude(Monitor *monitor, const Point *point) {
  if (monitor->full_schedule && monitor->best_error <= monitor->tol) {
    /* Any point that meets the tolerance now beats the earlier one. */
    const double earlier = monitor->best_error;
    monitor->best_error = monitor->tol;
    monitor_offer(monitor, point);
    if (monitor->best_error == monitor->tol) monitor->best_error = earlier;
    monitor_end(monitor, STATUS_CONVERGED, NULL);
  }
  monitor->full_schedule = false;
  return monitor_done(monitor);
}

const char *status_name(Status status) {
  static const char *const names[] = {"running",         "converged", "max_iter", "max_time",
                                      "precision_limit", "unbounded", "stopped",  "no_progress"};
  return names[status];
}
