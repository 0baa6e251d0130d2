/* A cloud in up to TREE_DIMENSIONS, seen at any resolution. Space is halved again and again, one
 * axis after another, and the points of a cell stand together. Cells have one size wherever they
 * are, so none joins two clusters, and a point far from the others stays alone. */
#ifndef TENSOROPT_CELLS_H
#define TENSOROPT_CELLS_H

#include "transport/clouds/order.h"

typedef struct Cells Cells;

/* For the points with positive `mass`. It keeps both pointers. */
Cells *cells_new(Runtime *runtime, const Cloud *cloud, const double *mass);

/* How many points have mass. */
size_t cells_points(const Cells *cells);

typedef struct {
  Cloud centres; /* of mass */
  double *mass;
} Coarsened;

/* The occupied cells, at the resolution where their number is nearest to `wanted`. */
Coarsened cells_coarsen(Runtime *runtime, const Cells *cells, double wanted);

#endif
