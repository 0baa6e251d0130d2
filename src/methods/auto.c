/* The default method. Plain adaptive steps are the fastest in practice but have a poor worst case.
 * So whenever they stop halving the gradient, the accelerated safeguard gets a fixed share of the
 * iterations, and each side goes on from the lower of their points. The run is then at most a
 * constant factor longer than the safeguard's alone, plus a few steps for each halving. */
#include "kernels/vector.h"
#include "run/decrease.h"
#include "methods/reuse.h"
#include "methods/safeguard.h"

#include <math.h>

/* Plain steps without a halving before the safeguard's first turn. */
enum { PATIENCE = 8 };
/* Plain steps between its turns: as a rule, and after a turn that found the lower point. */
enum { TURN_SPACING = 3, WINNING_SPACING = 1 };
/* A third-order correction costs a gradient, as a quasi-Newton step on the same factor does, and
 * gains less; without a factor it costs a whole solve. */
enum { CHEAPEST_ORDER = 2 };

typedef struct {
  Adaptive *adaptive;
  Reuse *reuse;
  double stalled_error, stalled_value; /* the least at the times when the steps stalled */
} Plain;

/* Slow steps stall as those at the limit of precision do, but they gain between two stalls. */
static bool is_merely_slow(Plain *plain) {
  const double error = plain->adaptive->monitor->least_error;
  const double value = plain->adaptive->point.value;
  const bool gained =
      error < 0.99 * plain->stalled_error || clearly_lower(value, plain->stalled_value);
  plain->stalled_error = error;
  plain->stalled_value = fmin(value, plain->stalled_value);
  return gained;
}

static void plain_iterate(Plain *plain) {
  Adaptive *adaptive = plain->adaptive;
  const AdaptiveOutcome outcome = adaptive_iterate(adaptive);
  if (outcome == ADAPTIVE_MOVED) {
    reuse_factor(plain->reuse);
    monitor_iteration(adaptive->monitor, &adaptive->point);
  } else if (outcome == ADAPTIVE_ROUNDING && is_merely_slow(plain)) {
    adaptive_restart(adaptive);
  } else {
    adaptive_give_up(adaptive, outcome);
  }
}

void auto_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Oracle *oracle = monitor->oracle;
  const int order = settings->order ? settings->order : CHEAPEST_ORDER;
  Adaptive *adaptive = adaptive_new(oracle, monitor, settings->metric, order);
  Plain plain = {adaptive, reuse_new(adaptive), INFINITY, start->value};
  Safeguard *safeguard = NULL;
  FallWatch *fall = fall_watch_new(monitor, start);
  point_copy(oracle, start, &adaptive->point);
  monitor->descends = true;
  monitor_offer(monitor, start);
  monitor_note(monitor, "accelerated", 0);

  double halved = vector_norm(oracle->n, start->gradient);
  int wait = PATIENCE;
  while (!monitor_done(monitor)) {
    if (wait > 0) {
      const double before = monitor->iterations;
      plain_iterate(&plain);
      wait -= monitor->iterations > before;
    } else {
      if (!safeguard) safeguard = safeguard_new(monitor, start, adaptive->metric, order);
      wait = safeguard_iterate(safeguard, &adaptive->point) ? WINNING_SPACING : TURN_SPACING;
    }
    const double gradient_norm = vector_norm(oracle->n, adaptive->point.gradient);
    if (gradient_norm < halved / 2) {
      halved = gradient_norm;
      wait = PATIENCE;
    }
    fall_watch_check(fall, &adaptive->point);
  }
}
