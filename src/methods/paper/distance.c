/* Algorithm 3: halve the distance to the regularized minimizer, restart by restart. */
#include "methods/paper/restarts.h"

#include <math.h>

/* A refuted guess of R becomes this multiple of the distance that refuted it. */
static const double GUESS_GROWTH = 8;

static double first_distance(Restarts *restarts) {
  const Settings *settings = restarts->settings;
  if (settings->distance > 0) return settings->distance;
  if (settings->strong_convexity > 0) return restarts->gradient_norm / settings->strong_convexity;
  const double guess = restarts->atd->stepper->length;
  return restarts->most_distance = GUESS_GROWTH * fmax(guess, restarts->distance);
}

void distance_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  const char *too_small = settings->distance > 0 || settings->strong_convexity > 0
                              ? "The schedule ended short of the tolerance: `distance` or "
                                "`lipschitz` is too small, or `strong_convexity` too large."
                              : NULL;
  Restarts *restarts = restarts_new(monitor, start, settings);
  const Atd *atd = restarts->atd;
  do {
    double radius = first_distance(restarts);
    /* On a dual, |gap| = |<lambda, grad phi>| <= (2 R + |lambda_0|) |grad phi|. */
    const double reach = 2 * radius + metric_norm(atd->stepper->step->metric, atd->point.x);
    restarts->epsilon = fmin(restarts->epsilon, monitor_tol_gap(monitor) / reach);
    const double mu = settings->strong_convexity > 0 ? settings->strong_convexity
                                                     : restarts->epsilon / (4 * radius);
    restarts_begin(restarts, mu);
    while (mu * radius * radius / 2 >= restarts_target(restarts) &&
           restarts_epoch(restarts, 4 / mu))
      radius /= 2;
  } while (restarts_finish(restarts, too_small));
}
