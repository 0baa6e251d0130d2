/* Sums that carry their rounding error along, and so have about twice the digits of a double. */
#ifndef TENSOROPT_SUM_H
#define TENSOROPT_SUM_H

typedef struct {
  double high, low;
} Sum;

static inline void sum_add(Sum *sum, double term) {
  const double high = sum->high + term;
  const double taken = high - sum->high;
  sum->low += (sum->high - (high - taken)) + (term - taken);
  sum->high = high;
}

static inline Sum sum_minus(Sum sum, Sum other) {
  sum_add(&sum, -other.high);
  sum.low -= other.low;
  return sum;
}

static inline double sum_value(Sum sum) { return sum.high + sum.low; }

/* cost - f - g, right to its own last digits however much cancels. */
static inline double slack_of(double cost, double f, double g) {
  Sum sum = {cost, 0};
  sum_add(&sum, -f);
  sum_add(&sum, -g);
  return sum_value(sum);
}

#endif
