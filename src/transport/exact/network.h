/* A transport problem as nodes with masses, rows first.
 *
 * The simplex counts mass in whole units, of about 2^-61 of the total. A bin with less has no node,
 * and gets its potential and its partner at the end.
 *
 * Partial transport adds a reserve to each side, as its last node. It takes the mass of the other
 * side that stays behind, at no cost. The pair of the two reserves is forbidden. */
#ifndef TENSOROPT_NETWORK_H
#define TENSOROPT_NETWORK_H

#include "transport/costs/cost.h"

typedef struct {
  Runtime *runtime;
  const CostSource *source;
  bool partial;
  double moved;  /* the mass to move */
  double *a, *b; /* by bin: the masses, or 0 where there is no node */
  Cost *cost;    /* arranged for those */

  uint32_t rows, count;
  size_t *bin;                      /* of each node; NO_BIN for a reserve */
  uint32_t *row_node, *column_node; /* of each bin that has one */
  double *mass;
  int64_t *units;
  double unit;
  double total; /* of one side's nodes */
  double dust;  /* so much mass may stay unshipped, as the rounding of the masses */
} Network;

/* `a` and `b` total 1, and `moved` is in (0, 1]. */
Network *network_new(Runtime *runtime, const CostSource *source, const double *a, const double *b,
                     double moved);

/* The cost from a row's node to a column's. */
double network_cost(const Network *network, uint32_t row, uint32_t column);

/* From potentials by node to `f` and `g` by bin, which stay as they are where there is no node. */
void network_scatter(const Network *network, const double *potential, double *f, double *g);

/* The mean size of f + that of g under the masses. Rounding is measured against it. */
double network_size(const Network *network, const double *potential);

#endif
