#include "run/decrease.h"

#include "kernels/vector.h"

#include <math.h>

/* Relative differences of values below this may be rounding errors. */
static const double VALUE_NOISE = 1e-13;
/* A function that solves a linear system or sums with cancellation can be this much noisier. */
static const double LOST_DIGITS = 1e4;

bool clearly_lower(double value, double other) { return value < other - VALUE_NOISE * fabs(other); }

double value_rounding(const Oracle *oracle, double value) {
  return VALUE_NOISE * ((oracle->value_unit > 0 ? oracle->value_unit : 1) + fabs(value));
}

double value_doubt(const Oracle *oracle, double value) {
  return LOST_DIGITS * value_rounding(oracle, value);
}

bool values_indistinct(const Oracle *oracle, const Point *from, const Point *to) {
  return fabs(from->value - to->value) <= value_rounding(oracle, from->value);
}

/* A convex function falls by no more than its first slope promises, and no less than its last. A
 * fall far outside shows values that cancellation has made noisier than VALUE_NOISE. */
bool decrease_hidden(const Oracle *oracle, const Point *from, const Point *to, const double *h) {
  if (values_indistinct(oracle, from, to)) return true;
  const double fall = from->value - to->value;
  if (!oracle->trusted && fabs(fall) > value_doubt(oracle, from->value)) return false;
  const double noise = from->gradient_noise + to->gradient_noise;
  const double most = -vector_dot(oracle->n, from->gradient, h);
  const double least = -vector_dot(oracle->n, to->gradient, h);
  const double slack =
      (fabs(most) + fabs(least)) / 4 + (noise > 0 ? noise * vector_norm(oracle->n, h) : 0);
  return fall > fmax(most, least) + slack || fall < fmin(most, least) - slack;
}

double measured_decrease(const Oracle *oracle, const Point *from, const Point *to,
                         const double *h) {
  const size_t n = oracle->n;
  if (!decrease_hidden(oracle, from, to, h)) return from->value - to->value;
  return -(vector_dot(n, from->gradient, h) + vector_dot(n, to->gradient, h)) / 2;
}
