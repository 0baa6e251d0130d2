/* A small gradient proves nothing on a flat penalty, or when it is not the function's gradient.
 * Both show in the values. */
#include "kernels/vector.h"
#include "problems/custom/state.h"

#include <float.h>
#include <math.h>

/* A function meets a plateau smoothly if it comes this close to it, as a share of where it began.
 */
static const double MEETS = 1e-3;
/* Values that differ by this share differ beyond doubt. */
static const double DISTINCT = 1e-9;
/* A constant this large, with no other value in sight, is a penalty and not a constant function. */
static const double LEAST_PENALTY = 1e4;
/* Up to this many variables are each tested on their own; more are mixed into so many directions.
 */
enum { MOST_DIRECTIONS = 12, MIXED_DIRECTIONS = 2 };

static const char *const FLAT =
    "The function is constant around this point, as on a flat penalty or far out in a tail. Start "
    "where it changes.";
static const char *const NOT_ITS_GRADIENT =
    "The function falls where its gradient says that it cannot. The gradient may be wrong: see "
    "check_derivatives().";

static double value_at(Custom *custom, double a, const double *x, double b, const double *y) {
  vector_combine(custom->oracle.n, a, x, b, y, custom->moved);
  for (size_t j = 0; custom->oracle.lower && j < custom->oracle.n; j++)
    custom->moved[j] = oracle_clamp(&custom->oracle, j, custom->moved[j]);
  return user_value(&custom->function, custom->moved);
}

static double least_difference(const Custom *custom, double value) {
  return DISTINCT * (fabs(value) + custom->oracle.value_unit);
}

/* Whether the function jumps on to the plateau of `flat`, coming from `other`. Bisection finds the
 * plateau's edge. */
static bool jumps(Custom *custom, const Point *flat, Visit other) {
  const double gap =
      fmax(MEETS * fabs(other.value - flat->value), least_difference(custom, flat->value));
  double on = 0, off = 1, beyond = other.value;
  for (int k = 0; k < DBL_MANT_DIG && !runtime_expired(custom->oracle.runtime); k++) {
    if (fabs(beyond - flat->value) <= gap) return false;
    const double share = (on + off) / 2;
    const double value = value_at(custom, 1 - share, flat->x, share, other.x);
    if (value == flat->value) {
      on = share;
    } else {
      off = share;
      beyond = value;
    }
  }
  return on > 0 && isfinite(beyond);
}

/* A user's gradient often takes no notice of the penalty. That matters only after a fall on to it,
 * from a still larger value, and then one more value tells. */
static bool is_flat(Custom *custom, const Point *point) {
  const Visit *from = &custom->sloping;
  if (vector_norm1(custom->oracle.n, point->gradient) == 0) return true;
  return custom->function.gradient && point->value >= LEAST_PENALTY &&
         from->value > (1 + MEETS) * point->value &&
         value_at(custom, 1 - DISTINCT * 1e3, point->x, DISTINCT * 1e3, from->x) == point->value;
}

bool custom_is_penalized(Custom *custom, const Point *point) {
  if (!is_flat(custom, point)) {
    vector_copy(custom->oracle.n, point->x, custom->sloping.x);
    custom->sloping.value = point->value;
    return false;
  }
  if (isnan(custom->sloping.value) || !jumps(custom, point, custom->sloping)) return false;
  custom->penalty = point->value;
  return true;
}

/* Direction k of `count`, in typical sizes: one variable, or all with signs that follow no pattern,
 * after the first. */
static void set_direction(const Custom *custom, const Point *at, size_t k, bool mixed,
                          double *out) {
  for (size_t j = 0; j < custom->oracle.n; j++) {
    const double share = mixed ? cos((double)(k * j * j)) : j == k;
    out[j] = custom_is_fixed(custom, j) ? 0 : share * oracle_size(&custom->oracle, j, at->x[j]);
  }
}

static size_t single_directions(const Custom *custom) {
  return custom->oracle.n <= MOST_DIRECTIONS ? custom->oracle.n : 0;
}

/* At a start where the gradient is zero: looks outwards for the first other value on each ray. */
static bool is_stranded(Custom *custom, const Point *at) {
  const size_t singles = single_directions(custom);
  double *direction = custom->probe, *seen = custom->product;
  bool varies = false;
  for (size_t k = 0; k < 2 * (singles + MIXED_DIRECTIONS); k++) {
    const bool mixed = k / 2 >= singles;
    set_direction(custom, at, mixed ? k / 2 - singles : k / 2, mixed, direction);
    for (int power = -10; power <= 4 && !runtime_expired(custom->oracle.runtime); power++) {
      const double value = value_at(custom, 1, at->x, ldexp(k % 2 ? -0.9 : 0.9, power), direction);
      if (!isfinite(value)) break;
      if (value == at->value) continue;
      varies = true;
      vector_copy(custom->oracle.n, custom->moved, seen);
      if (power > -10 && value < at->value - least_difference(custom, at->value) * MEETS)
        return true;
      if (power > -10 && jumps(custom, at, (Visit){seen, value})) return true;
      break;
    }
  }
  return !varies && at->value >= LEAST_PENALTY;
}

/* Whether the parabola through three values leads lower than the gradient can explain. */
static bool falls_along(Custom *custom, const Point *at, const double *direction) {
  const size_t n = custom->oracle.n;
  const double step = sqrt(DISTINCT);
  const double up = value_at(custom, 1, at->x, step, direction) - at->value;
  const double down = value_at(custom, 1, at->x, -step, direction) - at->value;
  const double slope = (up - down) / 2, bend = fmax(up + down, fabs(slope) * MEETS);
  const double margin = least_difference(custom, at->value);
  if (!(slope * slope > 2 * bend * margin)) return false;
  const double value = value_at(custom, 1, at->x, -step * slope / bend, direction);
  vector_combine(n, 1, custom->moved, -1, at->x, custom->moved);
  return value < at->value - 2 * fabs(vector_dot(n, at->gradient, custom->moved)) - margin;
}

const char *custom_refute(Oracle *oracle, const Point *at) {
  Custom *custom = (Custom *)oracle;
  if (oracle->primal_size > 0) return NULL;
  if (isnan(custom->sloping.value) && is_stranded(custom, at)) return FLAT;
  if (!custom->function.gradient) return NULL;
  const size_t singles = single_directions(custom);
  for (size_t k = 0; k < (singles > 0 ? singles : MIXED_DIRECTIONS); k++) {
    set_direction(custom, at, k, singles == 0, custom->probe);
    if (falls_along(custom, at, custom->probe)) return NOT_ITS_GRADIENT;
  }
  return NULL;
}
