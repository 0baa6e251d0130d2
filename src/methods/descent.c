/* Plain adaptive steps are the fastest in practice but have a poor worst case. So whenever they
 * stop halving the gradient, the accelerated safeguard gets a fixed share of the iterations, and
 * each side goes on from the lower of their points. The run is then at most a constant factor
 * longer than the safeguard's alone, plus a few steps for each halving. */
#include "methods/descent.h"

#include "methods/reuse.h"
#include "methods/safeguard.h"
#include "methods/travel.h"
#include "run/decrease.h"
#include "run/rounding.h"

#include <float.h>
#include <math.h>

/* Plain steps without a halving before the safeguard's first turn. */
enum { PATIENCE = 8 };
/* Plain steps between its turns, which so get a quarter of the work. */
enum { TURN_SPACING = 3 };
/* A third-order correction costs a gradient, as a quasi-Newton step on the same factor does, and
 * gains less; without a factor it costs a whole solve. */
enum { CHEAPEST_ORDER = 2 };

static const char *const NO_DESCENT =
    "No step lowers the function, though the tolerance is not met. It may have a kink or noise "
    "there, or flatten out with no minimum, or a derivative may be wrong (see "
    "check_derivatives()).";
const char DESCENT_CUT_SHORT[] = "The steps are cut short where the function jumps.";
static const char *const BAD_HESSIAN =
    "The Hessian is not finite. A derivative may be wrong, or the function not smooth.";

struct Descent {
  Adaptive *adaptive;
  Travel *travel; /* NULL once it is over */
  Reuse *reuse;
  Safeguard *safeguard;
  FallWatch *fall;
  Point start;
  double stalled_error, stalled_value; /* the least at the times when the steps stalled */
  double halved;                       /* the gradient when it last halved */
  bool at_rounding;                    /* the travel ended with a gradient that is all rounding */
  int wait;                            /* plain steps before the safeguard's turn */
};

Descent *descent_new(Monitor *monitor, const Point *start, const Settings *settings) {
  Oracle *oracle = monitor->oracle;
  const int order = settings->order && !oracle->lower ? settings->order : CHEAPEST_ORDER;
  Adaptive *adaptive = adaptive_new(oracle, monitor, settings->metric, order);
  point_copy(oracle, start, &adaptive->point);
  const bool travels = !settings->order && !settings->metric;
  Descent *descent = runtime_alloc(monitor->runtime, 1, sizeof(Descent));
  *descent = (Descent){.adaptive = adaptive,
                       .travel = travels ? travel_new(adaptive) : NULL,
                       .reuse = reuse_new(adaptive),
                       .fall = fall_watch_new(monitor, start),
                       .start = point_new(oracle),
                       .stalled_error = INFINITY,
                       .stalled_value = start->value,
                       .halved = oracle_gradient_norm(oracle, start),
                       .wait = PATIENCE};
  point_copy(oracle, start, &descent->start);
  monitor->descends = true;
  monitor_offer(monitor, start);
  monitor_note(monitor, "accelerated", 0);
  monitor_note(monitor, "M", NAN);
  return descent;
}

/* Without a factor, it takes many dear steps to see them stall. A few gradients show it sooner. */
static bool is_at_rounding(Descent *descent, double error_before) {
  Adaptive *adaptive = descent->adaptive;
  Oracle *oracle = adaptive->oracle;
  const double error = adaptive->monitor->least_error;
  descent->at_rounding =
      !adaptive->system->factored && oracle->differenced == DIFFERENCED_HESSIAN &&
      error > error_before / 2 && values_indistinct(oracle, &adaptive->point, &adaptive->trial) &&
      !monitor_done(adaptive->monitor) && error <= rounding_of_error(oracle, &adaptive->point, 0);
  return descent->at_rounding;
}

bool descent_travel(Descent *descent, double enough) {
  Adaptive *adaptive = descent->adaptive;
  adaptive->oracle->tolerated_noise = fmax(adaptive->monitor->tol / 8, DBL_MIN);
  if (!descent->travel) return false;
  while (descent->travel && !monitor_done(adaptive->monitor)) {
    const double before = adaptive->monitor->least_error;
    if (!travel_iterate(descent->travel, enough)) descent->travel = NULL;
    if (is_at_rounding(descent, before)) descent->travel = NULL;
    if (adaptive->trial.value == -INFINITY) monitor_unbounded(adaptive->monitor, NULL);
    fall_watch_check(descent->fall, &adaptive->point);
  }
  descent->halved = oracle_gradient_norm(adaptive->oracle, &adaptive->point);
  return true;
}

/* Slow steps stall as those at the limit of precision do, but they gain between two stalls. */
static bool is_merely_slow(Descent *descent) {
  const double error = descent->adaptive->monitor->least_error;
  const double value = descent->adaptive->point.value;
  const bool gained =
      error < 0.99 * descent->stalled_error || clearly_lower(value, descent->stalled_value);
  descent->stalled_error = error;
  descent->stalled_value = fmin(value, descent->stalled_value);
  return gained && !oracle_is_blind(descent->adaptive->oracle, &descent->adaptive->point);
}

static const char *plain_iterate(Descent *descent) {
  Adaptive *adaptive = descent->adaptive;
  switch (adaptive_iterate(adaptive)) {
  case ADAPTIVE_MOVED:
    reuse_factor(descent->reuse);
    monitor_iteration(adaptive->monitor, &adaptive->point);
    descent->wait--;
    return NULL;
  case ADAPTIVE_STUCK:
    if (!is_merely_slow(descent)) return adaptive->oracle->trusted ? "" : NO_DESCENT;
    adaptive_restart(adaptive);
    if (oracle_is_fragile(adaptive->oracle)) adaptive->damping = 0;
    return NULL;
  case ADAPTIVE_UNBOUNDED:
    monitor_unbounded(adaptive->monitor, NULL);
    return NULL;
  case ADAPTIVE_BAD_HESSIAN:
    return BAD_HESSIAN;
  default:
    return NULL;
  }
}

/* The safeguard knows no box. Its long extrapolations pay only on a convex function, and can take a
 * user's into places where it fails. */
static bool is_safeguards_turn(const Descent *descent) {
  const Adaptive *adaptive = descent->adaptive;
  return descent->wait <= 0 && !adaptive->oracle->lower &&
         !(adaptive->nonconvex && oracle_is_fragile(adaptive->oracle));
}

static void safeguard_turn(Descent *descent) {
  Adaptive *adaptive = descent->adaptive;
  if (!descent->safeguard)
    descent->safeguard =
        safeguard_new(adaptive->monitor, &descent->start, adaptive->metric, adaptive->order);
  safeguard_iterate(descent->safeguard, &adaptive->point);
  descent->wait = TURN_SPACING;
}

const char *descent_run(Descent *descent, bool minds_edges) {
  Adaptive *adaptive = descent->adaptive;
  descent_travel(descent, 0);
  if (descent->at_rounding) return "";
  while (!monitor_done(adaptive->monitor)) {
    if (minds_edges && adaptive->at_edge) {
      adaptive->at_edge = false;
      return DESCENT_CUT_SHORT;
    }
    const char *cause = NULL;
    if (is_safeguards_turn(descent))
      safeguard_turn(descent);
    else
      cause = plain_iterate(descent);
    if (cause) {
      fall_watch_stuck(descent->fall, &adaptive->point);
      return monitor_done(adaptive->monitor) ? NULL : cause;
    }
    const double gradient_norm = oracle_gradient_norm(adaptive->oracle, &adaptive->point);
    if (gradient_norm < descent->halved / 2) {
      descent->halved = gradient_norm;
      descent->wait = PATIENCE;
    }
    fall_watch_check(descent->fall, &adaptive->point);
  }
  return NULL;
}
