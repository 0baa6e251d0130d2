#include "problems/custom/differences.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

/* The first step, relative to the coordinate. It is far from a power of two, so that only rounding
 * inside the function can give values that end in many zero bits. */
static const double FIRST_STEP = 7.390851332151607e-4;
/* Steps stay between these multiples of the coordinate. */
static const double SHORTEST_STEP = 16 * DBL_EPSILON, LONGEST_STEP = 1e15;
/* A variable is taken to be ignored if it changes nothing over so many typical sizes beyond its
 * own. That finds a scale up to 1e16 times the typical one, and does not overflow an exp(). */
static const double HORIZON = 64;
/* A change this far above rounding is beyond doubt, and gives a curvature good for Newton steps. */
static const double CLEAR = 1e6;
/* A multiple of the rounding that rounding can still explain. */
static const double BLUR = 16;
/* A polynomial describes the values if it misses at most this share of their change. */
static const double FITS = 1.0 / 64;
/* A slope with this relative error needs no better step: to be shown, and to take a step with. */
static const double GOOD_SLOPE = 1e-7, USABLE_SLOPE = 1e-3;
/* The step moves by factors of two, at most so many times either way. */
enum { MOST_MOVES = 160, CENTRAL_RUNGS = 3, SIDED_RUNGS = 5, RUNGS = 2 * MOST_MOVES + SIDED_RUNGS };

double difference_clamp(const UserFunction *function, size_t j, double coordinate, double step) {
  return fmin(fmax(step, SHORTEST_STEP * fabs(coordinate)),
              LONGEST_STEP * oracle_size(function->oracle, j, coordinate));
}

double difference_horizon(const UserFunction *function, size_t j, double coordinate) {
  return fabs(coordinate) + HORIZON * oracle_size(function->oracle, j, 0);
}

/* The rises f(x +- base 2^rung) - f(x), each computed once. */
typedef struct {
  const UserFunction *function;
  double *x;
  size_t j;
  double value, base, tolerated;
  double (*rises)[RUNGS];
  bool known[2][RUNGS];
} Ladder;

static double rise(Ladder *ladder, int side, int rung) {
  const int way = side > 0, place = rung + MOST_MOVES;
  if (!ladder->known[way][place]) {
    double *coordinate = ladder->x + ladder->j;
    const double centre = *coordinate;
    *coordinate = centre + side * ldexp(ladder->base, rung);
    ladder->rises[way][place] = user_value(ladder->function, ladder->x) - ladder->value;
    ladder->known[way][place] = true;
    *coordinate = centre;
  }
  return ladder->rises[way][place];
}

/* A polynomial through the rungs from `rung` up. */
typedef struct {
  int rung;
  double change;   /* of the values over the first step, both ways */
  double rounding; /* of the slope, times the step */
  double misfit;   /* what the polynomial leaves unexplained, likewise */
  Partial partial;
} Stencil;

/* The lowest bit that is set in a finite x; Inf for 0. */
static double last_bit(double x) {
  if (x == 0) return INFINITY;
  int exponent = 0;
  const uint64_t digits = (uint64_t)ldexp(frexp(fabs(x), &exponent), DBL_MANT_DIG);
  return ldexp((double)(digits & (~digits + 1)), exponent - DBL_MANT_DIG);
}

/* Of one value. The grid on which the rises lie reveals rounding inside the function, as in
 * (1e10 + x) - 1e10. */
static double value_error(const Ladder *ladder, int count, const double *rises, double slope) {
  double largest = 0, grid = INFINITY;
  for (int k = 0; k < count; k++) {
    largest = fmax(largest, fabs(rises[k]));
    grid = fmin(grid, last_bit(rises[k]));
  }
  const double size = fabs(ladder->value) + largest + fabs(slope * ladder->x[ladder->j]);
  return fmax(DBL_EPSILON * size, isfinite(grid) ? grid : 0);
}

/* A side is closed by values that are not finite, and by a constant that differs clearly from the
 * centre, which is how a flat penalty looks. */
static bool is_open(Ladder *ladder, int side, int rung, int count) {
  for (int k = count - 1; k >= 0; k--)
    if (!isfinite(rise(ladder, side, rung + k))) return false;
  const double far = rise(ladder, side, rung + count - 1);
  return far != rise(ladder, side, rung + count - 2) ||
         fabs(far) <= CLEAR * DBL_EPSILON * fabs(ladder->value) ||
         fabs(far) <= BLUR * last_bit(ladder->value);
}

/* Richardson's extrapolation of three central differences. The misfit is the disagreement of the
 * lower extrapolations, odd and even. */
static void fit_central(Ladder *ladder, Stencil *stencil) {
  double rises[2 * CENTRAL_RUNGS], odd[CENTRAL_RUNGS], even[CENTRAL_RUNGS];
  for (int k = 0; k < CENTRAL_RUNGS; k++) {
    const double up = rises[k] = rise(ladder, 1, stencil->rung + k);
    const double down = rises[CENTRAL_RUNGS + k] = rise(ladder, -1, stencil->rung + k);
    odd[k] = ldexp(up - down, -k - 1);
    even[k] = ldexp(up + down, -2 * k);
  }
  const double fine = (4 * odd[0] - odd[1]) / 3, coarse = (4 * odd[1] - odd[2]) / 3;
  stencil->partial.slope = (16 * fine - coarse) / 15 / stencil->partial.step;
  stencil->partial.bend = even[0];
  stencil->partial.local_bend = (4 * even[0] - even[1]) / 3;
  stencil->change = fabs(rises[0]) + fabs(rises[CENTRAL_RUNGS]);
  stencil->rounding = value_error(ladder, 2 * CENTRAL_RUNGS, rises, stencil->partial.slope);
  stencil->misfit = fabs(fine - coarse) + fabs(4 * even[0] - 5 * even[1] + even[2]) / 6;
}

/* Neville's extrapolation of one-sided differences, whose weights add up to about 8 in size. */
static void fit_sided(Ladder *ladder, Stencil *stencil, int side) {
  double rises[SIDED_RUNGS], table[SIDED_RUNGS];
  for (int k = 0; k < SIDED_RUNGS; k++) {
    rises[k] = rise(ladder, side, stencil->rung + k);
    table[k] = ldexp(rises[k], -k);
  }
  stencil->partial.bend = stencil->partial.local_bend = 5 * table[1] - 4 * table[0] - table[2];
  for (int level = 1; level < SIDED_RUNGS; level++) {
    stencil->misfit = fabs(table[0] - table[1]);
    for (int k = 0; k + level < SIDED_RUNGS; k++)
      table[k] += (table[k] - table[k + 1]) / (ldexp(1, level) - 1);
  }
  stencil->partial.side = side;
  stencil->partial.slope = side * table[0] / stencil->partial.step;
  stencil->change = 2 * fabs(rises[0]);
  stencil->rounding = 8 * value_error(ladder, SIDED_RUNGS, rises, stencil->partial.slope);
}

static Stencil fit(Ladder *ladder, int rung) {
  Stencil stencil = {.rung = rung, .partial.step = ldexp(ladder->base, rung)};
  const bool up = is_open(ladder, 1, rung, CENTRAL_RUNGS);
  const bool down = is_open(ladder, -1, rung, CENTRAL_RUNGS);
  if (up && down) {
    fit_central(ladder, &stencil);
  } else if ((up || down) && is_open(ladder, up ? 1 : -1, rung, SIDED_RUNGS)) {
    fit_sided(ladder, &stencil, up ? 1 : -1);
  } else {
    stencil.partial.slope = NAN;
    stencil.misfit = INFINITY;
  }
  stencil.partial.error = (stencil.misfit + stencil.rounding) / stencil.partial.step;
  return stencil;
}

static bool can_move(const Ladder *ladder, const Stencil *stencil, int way) {
  const int rung = stencil->rung + way;
  const double step = ldexp(ladder->base, rung);
  return rung > -MOST_MOVES && rung < MOST_MOVES && step >= DBL_MIN &&
         step == difference_clamp(ladder->function, ladder->j, ladder->x[ladder->j], step);
}

/* Whether the values show too little of the function, which may be flat only to rounding. A line
 * that is exact to twice as many digits as a clear bend has, is a line. */
static bool is_blurred(const Ladder *ladder, const Stencil *stencil) {
  const double noise = stencil->rounding;
  const double span = ldexp(stencil->partial.step, CENTRAL_RUNGS);
  /* Once the outer values show more than the polynomial, further ones could only do harm. */
  if (stencil->misfit > BLUR * noise) return false;
  if (stencil->change <= BLUR * noise)
    return span <= difference_horizon(ladder->function, ladder->j, ladder->x[ladder->j]);
  return fabs(stencil->partial.bend) <= CLEAR * noise && stencil->change <= CLEAR * CLEAR * noise;
}

/* Whether the step is so long that the values' own size inflates their rounding. */
static bool is_inflated(const Ladder *ladder, const Stencil *stencil) {
  return fabs(stencil->partial.bend) > fabs(ladder->value);
}

/* Moves one way while the error falls, and returns whether it did. A step that is merely lucky is
 * caught by its neighbour, whose disagreement enters the error, and is then passed over. */
static bool descend(Ladder *ladder, Stencil *stencil, int way, double first) {
  const int from = stencil->rung;
  while (can_move(ladder, stencil, way)) {
    Partial *partial = &stencil->partial;
    const double share = ladder->tolerated > 0 ? USABLE_SLOPE : GOOD_SLOPE;
    if (partial->error <= fmax(share * fabs(partial->slope), ladder->tolerated)) break;
    const bool too_long = stencil->misfit > stencil->rounding || is_inflated(ladder, stencil);
    if (way > 0 ? partial->step >= 8 * first : !too_long) break;
    Stencil next = fit(ladder, stencil->rung + way);
    if (way < 0 && !(next.partial.error < partial->error)) {
      partial->error = fmax(partial->error, fabs(next.partial.slope - partial->slope) / 2);
      if (next.misfit > CLEAR * next.rounding && can_move(ladder, &next, way))
        next = fit(ladder, next.rung + way);
    }
    if (!(next.partial.error < partial->error)) break;
    *stencil = next;
  }
  return stencil->rung != from;
}

Partial difference_slope(const UserFunction *function, double *x, size_t j, double value,
                         double step, double tolerated) {
  const double first = FIRST_STEP * oracle_size(function->oracle, j, x[j]);
  /* A small variable is often one that must not change its sign. */
  if (step == 0) step = x[j] == 0 ? first : fmin(first, ldexp(fabs(x[j]) * FIRST_STEP, 7));
  double rises[2][RUNGS];
  Ladder ladder = {.function = function,
                   .x = x,
                   .j = j,
                   .value = value,
                   .base = difference_clamp(function, j, x[j], step),
                   .tolerated = tolerated,
                   .rises = rises};
  Stencil stencil = fit(&ladder, 0);

  /* Into the domain, and down to where a polynomial describes the values. A step left over from a
   * far point can do that too, but with values so large that their rounding hides the slope. */
  while (can_move(&ladder, &stencil, -1) &&
         (!isfinite(stencil.partial.error) ||
          stencil.misfit > FITS * stencil.change + BLUR * stencil.rounding ||
          (stencil.partial.step > first && stencil.change > BLUR * fabs(value))))
    stencil = fit(&ladder, stencil.rung - 1);
  if (!isfinite(stencil.partial.error)) return stencil.partial;

  while (is_blurred(&ladder, &stencil) && can_move(&ladder, &stencil, 1)) {
    const Stencil next = fit(&ladder, stencil.rung + 1);
    if (!isfinite(next.partial.error)) break;
    stencil = next;
  }
  if (!descend(&ladder, &stencil, -1, first)) descend(&ladder, &stencil, 1, first);

  /* At a kink, rounding would seem to explain all. */
  stencil.partial.kinked = stencil.partial.step < KINK_STEP * fabs(x[j]) ||
                           stencil.misfit > FITS * stencil.change + BLUR * stencil.rounding;
  stencil.partial.rounding =
      stencil.rounding / (stencil.partial.kinked ? first : stencil.partial.step);
  return stencil.partial;
}
