#include "methods/paper/restarts.h"

#include "kernels/vector.h"

#include <math.h>

/* An epoch this long is restarted once its least gradient is STALE iterations old. */
static const double LONG_EPOCH = 500, STALE = 100;

Restarts *restarts_new(Monitor *monitor, const Point *start, const Settings *settings) {
  Atd *atd = atd_new(monitor, start, settings);
  Restarts *restarts = runtime_alloc(monitor->runtime, 1, sizeof(Restarts));
  *restarts =
      (Restarts){.atd = atd,
                 .settings = settings,
                 .epsilon = stepper_tolerance(atd->stepper),
                 .gradient_norm = metric_dual_norm(atd->stepper->step->metric, start->gradient),
                 .most_distance = INFINITY,
                 .most_fall = INFINITY};
  return restarts;
}

void restarts_begin(Restarts *restarts, double mu) {
  Atd *atd = restarts->atd;
  Regularized *problem = atd->stepper->problem;
  const Point start = regularized_inner(problem, &atd->point);
  problem->mu = restarts->settings->strong_convexity > 0 ? 0 : mu;
  vector_copy(problem->oracle.n, start.x, problem->centre);
  regularized_adopt(problem, &start, &atd->point);
  restarts->distance = restarts->fall = 0;
  restarts->start_value = start.value;
  restarts->start_error = atd->stepper->monitor->least_error;
  monitor_note(atd->stepper->monitor, "restart", restarts->count);
  monitor_note(atd->stepper->monitor, "mu", mu);
}

double restarts_target(const Restarts *restarts) {
  const Stepper *stepper = restarts->atd->stepper;
  const TensorStep *step = stepper->step;
  const double p = step->order, q = step->power;
  const double M = (p + 2) * stepper->lipschitz;
  if (q == p + 1) return pow(restarts->epsilon / 2, q / p) / (4 * tgamma(p + 3) * pow(M, 1 / p));
  const double E = stepper->lipschitz / step->scale, s = M / step->scale;
  return (s - E) / q * pow(restarts->epsilon / (2 * (s + E)), q / (q - 1));
}

static bool refuted(const Restarts *restarts) {
  return restarts->distance > restarts->most_distance || restarts->fall > restarts->most_fall;
}

static void restart(Restarts *restarts) {
  Monitor *monitor = restarts->atd->stepper->monitor;
  if (restarts->atd->estimate->A > 0) monitor_note(monitor, "restart", ++restarts->count);
  atd_restart(restarts->atd);
}

bool restarts_epoch(Restarts *restarts, double least_A) {
  Atd *atd = restarts->atd;
  Regularized *problem = atd->stepper->problem;
  const double every = restarts->settings->restart_every;
  double length = 0, least_gradient = INFINITY, least_at = 0;
  /* The schedule is finite, and its last epochs may well be lost in rounding. */
  atd->stepper->strikes = 0;
  restart(restarts);
  while (atd->estimate->A < least_A) {
    /* A forced restart proves nothing, so the epoch starts again and the schedule waits. */
    if (every > 0 ? length >= every : length >= LONG_EPOCH && length - least_at >= STALE) {
      restart(restarts);
      length = 0;
      least_gradient = INFINITY;
    }
    if (atd_iterate(atd)) return false;
    length++;
    const double gradient = metric_dual_norm(problem->metric, atd->point.gradient);
    if (gradient < least_gradient) {
      least_gradient = gradient;
      least_at = length;
    }
    const Point inner = regularized_inner(problem, &atd->point);
    restarts->distance = regularized_distance(problem, inner.x);
    restarts->fall = restarts->start_value - inner.value;
    const bool arrived = metric_dual_norm(problem->metric, inner.gradient) <= restarts->epsilon;
    if (refuted(restarts) || (arrived && !atd->stepper->monitor->full_schedule)) return false;
  }
  return true;
}

/* z~ = T(z_k) with M = (p + 2) M_p, solved exactly as its lemma assumes. */
static void take_final_step(Restarts *restarts) {
  Atd *atd = restarts->atd;
  Stepper *stepper = atd->stepper;
  TensorStep *step = stepper->step;
  const double inexact = stepper->inexact;
  stepper->inexact = 0;
  vector_copy(stepper->problem->oracle.n, atd->point.x, step->from.x);
  if (stepper_take(stepper, step->order + 2)) {
    point_copy(&stepper->problem->oracle, &step->to, &atd->point);
    monitor_note(stepper->monitor, "lambda", NAN);
    stepper_iteration(stepper, &atd->point, NULL);
  } else {
    stepper_give_up(stepper, &atd->point);
  }
  stepper->inexact = inexact;
}

bool restarts_finish(Restarts *restarts, const char *too_small) {
  Atd *atd = restarts->atd;
  const Stepper *stepper = atd->stepper;
  Monitor *monitor = stepper->monitor;
  if (!monitor_done(monitor) && !refuted(restarts)) take_final_step(restarts);
  const Point end = regularized_inner(stepper->problem, &atd->point);
  restarts->gradient_norm = metric_dual_norm(stepper->step->metric, end.gradient);
  if (refuted(restarts)) return !monitor_done(monitor);
  if (monitor_conclude(monitor, &end)) return false;

  const bool halved = monitor->least_error <= restarts->start_error / 2;
  if (restarts->gradient_norm <= restarts->epsilon && restarts->gradient_norm > 0) {
    const double for_gap = monitor_tol_gap(monitor) / metric_norm(stepper->step->metric, end.x);
    restarts->epsilon = fmin(restarts->gradient_norm, for_gap) / 2;
    if (end.gradient_noise < monitor->tol) return true;
  }
  if (halved && stepper->adapts && isfinite(fmin(restarts->most_distance, restarts->most_fall)))
    return true;
  fall_watch_stuck(stepper->fall, &end);
  monitor_stuck(monitor, too_small);
  return false;
}
