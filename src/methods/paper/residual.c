/* Algorithm 2: halve the residual of the regularized function, restart by restart. */
#include "methods/paper/restarts.h"

#include <math.h>

/* A refuted guess of Delta_0 becomes this multiple of the fall that refuted it. */
static const double GUESS_GROWTH = 16;

static double first_residual(Restarts *restarts) {
  const Settings *settings = restarts->settings;
  const double gradient = restarts->gradient_norm;
  if (settings->residual > 0) return settings->residual;
  if (settings->strong_convexity > 0) return gradient * gradient / (2 * settings->strong_convexity);
  const double guess = gradient * restarts->atd->stepper->length;
  return restarts->most_fall = GUESS_GROWTH * fmax(guess, restarts->fall);
}

void residual_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  const char *too_small = settings->residual > 0 || settings->strong_convexity > 0
                              ? "The schedule ended short of the tolerance: `residual` or "
                                "`lipschitz` is too small, or `strong_convexity` too large."
                              : NULL;
  Restarts *restarts = restarts_new(monitor, start, settings);
  do {
    double residual = first_residual(restarts);
    const double mu = settings->strong_convexity > 0
                          ? settings->strong_convexity
                          : restarts->epsilon * restarts->epsilon / (32 * residual);
    restarts_begin(restarts, mu);
    while (residual >= restarts_target(restarts) && restarts_epoch(restarts, 2 / mu)) residual /= 2;
  } while (restarts_finish(restarts, too_small));
}
