/* Steps that are cut short by an edge stall there, however far the other variables are from their
 * places. So the edges next to a stuck point become bounds, for one descent. Then they are dropped
 * again, since an edge need not be parallel to an axis, and only the user's own problem can be
 * certified. */
#include "methods/edges.h"

#include "kernels/vector.h"
#include "run/decrease.h"

#include <float.h>
#include <math.h>

/* An edge counts if it is within this share of the variable's size. */
static const double NEAR = 1e-2;
/* On a slanted edge each descent gains a little, and it would never end. */
enum { MOST_SLIDES = 6 };

static const char *const ON_EDGE =
    "The lowest point lies on the edge of the function's domain, where its gradient is not zero. "
    "If "
    "that edge is a bound on a parameter, give it as `lower` or `upper` to certify the point.";

/* Outside means not finite, or constant over two points that are clearly above the one inside. */
static bool is_outside(Oracle *oracle, const Point *inside, double *x, size_t j,
                       double coordinate) {
  x[j] = coordinate;
  const double value = oracle->table->value(oracle, x);
  x[j] = oracle_clamp(
      oracle, j,
      coordinate + (coordinate - inside->x[j]) +
          copysign(NEAR * oracle_size(oracle, j, coordinate), coordinate - inside->x[j]));
  const bool outside = !isfinite(value) || (value > inside->value + value_doubt(oracle, value) &&
                                            oracle->table->value(oracle, x) == value);
  x[j] = inside->x[j];
  return outside;
}

/* The last coordinate inside the domain on this side, or NaN if no edge is near. */
static double find_edge(Oracle *oracle, const Point *point, double *x, size_t j, int side) {
  const double size = oracle_size(oracle, j, point->x[j]);
  double in = point->x[j], out = oracle_clamp(oracle, j, in + side * NEAR * size);
  if (out == in || !is_outside(oracle, point, x, j, out)) return NAN;
  while (fabs(out - in) > DBL_EPSILON * size && !runtime_expired(oracle->runtime)) {
    const double middle = in * out < 0 ? 0 : (in + out) / 2;
    *(is_outside(oracle, point, x, j, middle) ? &out : &in) = middle;
  }
  return in;
}

/* The oracle's box, narrowed to the edges next to `point`. False if there are none. */
static bool fence_in(Oracle *oracle, const Point *point, double *lower, double *upper) {
  double *x = runtime_doubles(oracle->runtime, oracle->n);
  vector_copy(oracle->n, point->x, x);
  bool found = false;
  for (size_t j = 0; j < oracle->n && !runtime_expired(oracle->runtime); j++) {
    const double below = find_edge(oracle, point, x, j, -1);
    const double above = find_edge(oracle, point, x, j, 1);
    lower[j] = fmax(oracle_clamp(oracle, j, -INFINITY), below);
    upper[j] = fmin(oracle_clamp(oracle, j, INFINITY), above);
    found = found || !isnan(point->gradient[j] > 0 ? below : above);
  }
  runtime_free(oracle->runtime, x);
  return found;
}

/* Descends from `point` within the fences, and leaves it evaluated on the user's own problem. */
static bool slide(Monitor *monitor, const Settings *settings, const double *lower,
                  const double *upper, Point *point) {
  Oracle *oracle = monitor->oracle;
  const double *own_lower = oracle->lower, *own_upper = oracle->upper;
  oracle->lower = lower;
  oracle->upper = upper;
  Monitor *stage = monitor_stage(monitor);
  monitor_watch(stage, oracle, monitor->tol);
  monitor_watch_values(stage, point);
  descent_run(descent_new(stage, point, settings), false);
  oracle->lower = own_lower;
  oracle->upper = own_upper;
  vector_copy(oracle->n, stage->best.x, point->x);
  return oracle_evaluate(oracle, point);
}

/* Whether the slope presses some variable against an edge that is not a bound of the user's. */
static bool is_pressed(const Oracle *oracle, const Point *point, const double *lower,
                       const double *upper) {
  for (size_t j = 0; j < oracle->n; j++) {
    const double x = point->x[j], slope = point->gradient[j];
    if (x == (slope > 0 ? lower : upper)[j] && !oracle_is_held(oracle, j, x, slope)) return true;
  }
  return false;
}

const char *descent_run_to_edge(Descent **descent, Monitor *monitor, const Settings *settings) {
  Oracle *oracle = monitor->oracle;
  const char *cause = descent_run(*descent, true);
  if (!cause || !oracle_is_fragile(oracle)) return cause;
  double *lower = runtime_doubles(oracle->runtime, oracle->n);
  double *upper = runtime_doubles(oracle->runtime, oracle->n);
  Point point = point_new(oracle);
  bool pressed = false;
  for (int slides = 1; cause; slides++) {
    point_copy(oracle, &monitor->best, &point);
    const double before = point.value;
    if (fence_in(oracle, &point, lower, upper)) {
      if (!slide(monitor, settings, lower, upper, &point)) return ON_EDGE;
      if (monitor_offer(monitor, &point)) return NULL;
      pressed = is_pressed(oracle, &point, lower, upper);
      const bool last =
          slides >= MOST_SLIDES || before - point.value <= value_rounding(oracle, before);
      if (pressed && last) return ON_EDGE;
      *descent = descent_new(monitor, &point, settings);
      if (last) return descent_run(*descent, false);
      if (!pressed) cause = descent_run(*descent, true);
    } else if (pressed) {
      pressed = false;
      cause = descent_run(*descent, true);
    } else if (cause == DESCENT_CUT_SHORT) {
      cause = descent_run(*descent, slides < MOST_SLIDES);
    } else {
      return cause;
    }
  }
  return NULL;
}
