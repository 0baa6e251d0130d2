/* Sums over all pairs of two clouds under the squared distance, where the terms vary slowly.
 *
 * For x = c + u in one box and y = c' + v in another, exp(-|x - y|^2 / reg) is a factor in u, times
 * one in v, times exp(2 u . v / reg). In small boxes a short Taylor series gives the last to any
 * accuracy, and its terms separate too. So a pair of boxes costs the sum of their sizes, and not
 * the product. Every single term has a small relative error, whatever the potentials are. */
#ifndef TENSOROPT_SERIES_H
#define TENSOROPT_SERIES_H

#include "base/runtime.h"
#include "kernels/transport.h"

typedef struct Series Series;

/* The units in the last place that rounding can take from a term. */
#define SERIES_ROUNDING 300.0

/* For the points of `rows`, and `count` others, stored point by point in the order of a k-d tree.
 */
Series *series_new(Runtime *runtime, const PointTree *rows, size_t count, const double *columns);

/* K[i, j] = exp((weighted[i] - |x_i - y_j|^2 - peak[j]) / reg). It leaves out no entry that a
 * CostLine would select on its own account, and each other is right to a share `accuracy`. A column
 * whose peak is -Inf is empty. */
typedef struct {
  const double *potential, *weighted, *peak;
  double reg, cutoff, accuracy;
  bool hasty; /* out of time, it does not prepare, and products give NaN */
} SeriesMatrix;

/* Returns whether a product will take at most about `cycles`. If so, the next three may be called
 * while `weighted` stays as it is. */
bool series_prepare(Series *series, const SeriesMatrix *matrix, double cycles);

/* sums = K'x, where NULL stands for ones. */
void series_gather(Series *series, const double *x, double *sums);
/* out = K weights. Those of empty columns are not read. */
void series_scatter(Series *series, const double *weights, double *out);
/* The sum of K[i, j] |x_i - y_j|^2 weights[j]. */
double series_cost(Series *series, const double *weights);

#endif
