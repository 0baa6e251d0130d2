/* Means over the rows of a plan between point clouds, without the plan. */
#ifndef TENSOROPT_POINT_MAP_H
#define TENSOROPT_POINT_MAP_H

#include "transport/costs/cost.h"

/* A point x goes to y[j] with a probability proportional to b[j] exp((g[j] - cost) / reg). */
typedef struct {
  const CostSource *source; /* |x - y|^power */
  size_t dimension;
  const double *x, *y; /* one point a row, column-major */
  const double *b, *g;
  double reg, power;
} PointMap;

/* For each x, the mean of y - x, or with `slope` of the cost's gradient in x, which counts as 0
 * where y = x. `out` has the shape of x. */
void point_map_means(Runtime *runtime, const PointMap *map, bool slope, double *out);

#endif
