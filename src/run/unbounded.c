#include "run/unbounded.h"

#include "kernels/vector.h"
#include "run/infeasible.h"

#include <math.h>

struct FallWatch {
  Monitor *monitor;
  double *mark; /* the point of the last look */
  double start_value, mark_value, mark_gradient;
  double next_look;       /* an iteration */
  double fall_at_halving; /* f(start) - f when the gradient last halved, or at the first look */
  double first_fall;      /* the same after the first iteration that gained */
  double *direction;
  Point probe; /* allocated when first needed */
};

/* No finite test proves a function unbounded. We say so once it has fallen by this multiple of
 * 1 + |f(start)|, and by GROWTH times as much as when its gradient last halved. Where
 * rounding stops the method before that, the square roots of both suffice. */
static const double BOTTOMLESS = 1e12;
static const double GROWTH = 1e6;
/* Looks are this far apart, as a share of the iterations so far, and at least two iterations. */
static const double LOOK_SPACING = 0.25;
/* A stretch counts as straight if it ends with this share of its mean slope. */
static const double STRAIGHT = 0.99;
/* A ray is cheap to follow, so it must fall by this power of both. */
static const double RAY_EXPONENT = 8;
static const double RAY_GROWTH = 100;

static const char *const NO_DUAL_MINIMUM =
    "The dual function has no minimum: the constraints seem infeasible.";

FallWatch *fall_watch_new(Monitor *monitor, const Point *start) {
  const size_t n = monitor->oracle->n;
  FallWatch *watch = runtime_alloc(monitor->runtime, 1, sizeof(FallWatch));
  *watch = (FallWatch){.monitor = monitor,
                       .mark = runtime_doubles(monitor->runtime, n),
                       .start_value = start->value,
                       .mark_value = start->value,
                       .mark_gradient = oracle_gradient_norm(monitor->oracle, start),
                       .next_look = monitor->run->iterations + 2,
                       .direction = runtime_doubles(monitor->runtime, n)};
  vector_copy(n, start->x, watch->mark);
  return watch;
}

static bool is_bottomless(const FallWatch *watch, double value, double exponent, double earlier) {
  const double fall = watch->start_value - value;
  return fall > pow(BOTTOMLESS, exponent) * (1 + fabs(watch->start_value)) &&
         fall > pow(GROWTH, exponent) * earlier;
}

/* Follows the last stretch, if it was straight, for as long as it keeps half its slope. A method
 * whose steps are bounded would take very long to get that far. */
static bool ray_is_bottomless(FallWatch *watch, const Point *point) {
  Oracle *oracle = watch->monitor->oracle;
  const size_t n = oracle->n;
  vector_combine(n, 1, point->x, -1, watch->mark, watch->direction);
  for (size_t j = 0; j < n; j++)
    if (isfinite(oracle_clamp(oracle, j, copysign(INFINITY, watch->direction[j]))))
      watch->direction[j] = 0;
  const double slope = vector_dot(n, point->gradient, watch->direction);
  if (!(slope < 0 && slope <= STRAIGHT * (point->value - watch->mark_value))) return false;
  Point *probe = &watch->probe;
  if (!probe->x) *probe = point_new(oracle);
  double reach = 1;
  bool bottomless = false;
  while (!bottomless && !runtime_expired(oracle->runtime)) {
    reach *= RAY_GROWTH;
    vector_combine(n, 1, point->x, reach, watch->direction, probe->x);
    oracle_evaluate(oracle, probe);
    if (!(probe->value <= point->value + reach * slope / 2)) break;
    bottomless = is_bottomless(watch, probe->value, RAY_EXPONENT, watch->fall_at_halving);
  }
  return bottomless;
}

/* The default method takes a fragile function far only once it has fallen far. Its own cautious
 * steps fall deep on the way to a distant minimum too, so the bar is squared while the gradient
 * shrinks. */
static bool seems_bottomless(FallWatch *watch, const Point *point, bool stuck) {
  const Monitor *monitor = watch->monitor;
  if (monitor->oracle->trusted) return false;
  const bool cautious = monitor->descends && oracle_is_fragile(monitor->oracle);
  if (cautious && !is_bottomless(watch, point->value, 0.5, watch->first_fall)) return false;
  const bool nears =
      cautious && oracle_gradient_norm(monitor->oracle, point) < watch->mark_gradient;
  return is_bottomless(watch, point->value,
                       stuck   ? 0.5
                       : nears ? 2
                               : 1,
                       watch->fall_at_halving) ||
         ray_is_bottomless(watch, point);
}

static void look(FallWatch *watch, const Point *point, bool stuck) {
  Monitor *monitor = watch->monitor;
  const size_t n = monitor->oracle->n;
  const Status status = monitor->status == STATUS_RUNNING ? monitor->run->status : monitor->status;
  if (!(watch->first_fall > 0)) watch->first_fall = watch->start_value - point->value;
  const bool failed = stuck || status == STATUS_UNBOUNDED || status == STATUS_MAX_ITER;
  if (!failed && (status != STATUS_RUNNING || monitor->run->iterations < watch->next_look)) return;

  const double gradient = oracle_gradient_norm(monitor->oracle, point);
  const bool halved = gradient <= watch->mark_gradient / 2;
  if (halved || !(watch->fall_at_halving > 0))
    watch->fall_at_halving = watch->start_value - point->value;
  if ((failed || !halved) && (infeasible_proved(monitor, point, watch->mark, watch->direction) ||
                              seems_bottomless(watch, point, stuck))) {
    monitor_unbounded(monitor, monitor->primal ? NO_DUAL_MINIMUM : NULL);
  }
  vector_copy(n, point->x, watch->mark);
  watch->mark_value = point->value;
  if (halved) watch->mark_gradient = gradient;
  watch->next_look = monitor->run->iterations + fmax(2, LOOK_SPACING * monitor->run->iterations);
}

void fall_watch_check(FallWatch *watch, const Point *point) { look(watch, point, false); }

void fall_watch_stuck(FallWatch *watch, const Point *point) { look(watch, point, true); }
