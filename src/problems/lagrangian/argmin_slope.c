/* Differences of argmin() itself do not depend on the units of the rows, and their errors shrink
 * with A'h where rows are nearly dependent. Those of the dual's gradient do neither.
 *
 * The secants over [-t, 0] and [0, 2 t] give a slope of second order, and their disagreement shows
 * a step that is too long. Equal steps would miss that at the centre of an odd function. */
#include "problems/lagrangian/argmin_slope.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* Relative errors of a slope: one that ends the search, and one that can be told from a kink. */
static const double ACCURATE = 1e-9, ROUGH = 1e-2;
/* The search begins no lower than this share of |s|, below which a step is lost in rounding. */
static const double LEAST_SHARE = 1e-12;
static const double FIRST_LENGTH = 1e-5, RESIZING = 20;
enum { MOST_RESIZINGS = 16 };

struct ArgminSlope {
  Runtime *runtime;
  UserPrimal user;
  size_t size;
  double length; /* of the step that served last */
  const double *s, *x, *way;
  double *moved, *ahead, *behind;
};

/* Both are relative to the slope, and infinite if there is none. */
typedef struct {
  double truncation, rounding;
} Error;

static double total(Error error) { return error.truncation + error.rounding; }

static bool is_too_long(Error error) { return error.truncation > error.rounding; }

ArgminSlope *argmin_slope_new(Runtime *runtime, UserPrimal user, size_t size) {
  ArgminSlope *slope = runtime_alloc(runtime, 1, sizeof(ArgminSlope));
  *slope = (ArgminSlope){.runtime = runtime,
                         .user = user,
                         .size = size,
                         .length = FIRST_LENGTH,
                         .moved = runtime_doubles(runtime, size),
                         .ahead = runtime_doubles(runtime, size),
                         .behind = runtime_doubles(runtime, size)};
  return slope;
}

static bool secant(ArgminSlope *slope, double t, double *out) {
  const size_t size = slope->size;
  vector_combine(size, 1, slope->s, t, slope->way, slope->moved);
  if (!vector_finite(size, slope->moved)) return false;
  slope->user.argmin(slope->user.data, slope->moved, out);
  vector_add(size, -1, slope->x, out);
  vector_scale(size, 1 / t, out, out);
  return vector_finite(size, out);
}

/* Leaves the slope in `ahead`. */
static Error differ(ArgminSlope *slope, double length) {
  const size_t size = slope->size;
  const double t = length / vector_norm(size, slope->way);
  double *ahead = slope->ahead, *behind = slope->behind, *terms = slope->moved;
  if (!secant(slope, 2 * t, ahead) || !secant(slope, -t, behind)) return (Error){INFINITY, 0};
  vector_add(size, -1, ahead, behind);
  vector_add(size, 2.0 / 3, behind, ahead);
  const double norm = vector_norm(size, ahead);
  if (norm == 0) return (Error){0, INFINITY};
  for (size_t i = 0; i < size; i++) terms[i] = ahead[i] != 0 ? slope->x[i] : 0;
  const double of_x = vector_norm(size, terms) / (t * norm);
  for (size_t i = 0; i < size; i++) terms[i] = ahead[i] != 0 ? slope->s[i] : 0;
  const double of_s = vector_norm(size, terms) / length;
  return (Error){pow(vector_norm(size, behind) / norm, 2), DBL_EPSILON * (of_x + of_s)};
}

void argmin_slope(ArgminSlope *slope, const double *s, const double *x, const double *way,
                  double *out) {
  const size_t size = slope->size;
  vector_fill(size, 0, out);
  if (!isnormal(vector_norm(size, way))) return;
  slope->s = s;
  slope->x = x;
  slope->way = way;
  const double first_length = fmax(slope->length, LEAST_SHARE * vector_norm(size, s));
  const Error first = differ(slope, first_length);
  /* Where argmin() stands still, a longer step must not take a kink nearby for a slope. */
  double least = isinf(first.rounding) ? ROUGH : total(first);
  if (isfinite(total(first))) vector_copy(size, slope->ahead, out);
  /* The second way is for an argmin() that iterates, whose noise looks like truncation. */
  bool shrinks = is_too_long(first);
  for (int ways = shrinks ? 2 : 1; ways > 0; ways--, shrinks = !shrinks) {
    double length = first_length;
    for (int k = 0; k < MOST_RESIZINGS && least > ACCURATE && !runtime_expired(slope->runtime);
         k++) {
      length *= shrinks ? 1 / RESIZING : RESIZING;
      const Error error = differ(slope, length);
      if (total(error) < least) {
        least = total(error);
        if (least < ROUGH) slope->length = length;
        vector_copy(size, slope->ahead, out);
      } else if (least < ROUGH || is_too_long(error) != shrinks) {
        break;
      }
    }
  }
}
