/* Passes over all pairs. They make potentials feasible, and pick the pairs that the simplex should
 * know: for each bin, the few where f + g - C is largest. Potentials are by node. */
#ifndef TENSOROPT_PRICING_H
#define TENSOROPT_PRICING_H

#include "transport/exact/network.h"

/* Takes a picked pair of nodes. It may allocate. */
typedef void PairTaker(void *data, uint32_t row, uint32_t column);

typedef struct Pricing Pricing;

Pricing *pricing_new(const Network *network);

/* From any finite potentials of the rows, sets the largest feasible ones of the columns. */
void pricing_transform(Pricing *pricing, double *potential);

/* The same, and then raises the rows' as far as they go. It picks among the pairs that come closest
 * to f + g = C, and by lot among those that differ by less than `blur`. */
void pricing_open(Pricing *pricing, double *potential, double blur, PairTaker *take, void *data);

/* Picks among the pairs with f + g > C, and lowers the columns' potentials until there are none. */
void pricing_correct(Pricing *pricing, double *potential, PairTaker *take, void *data);

/* So far. */
double pricing_passes(const Pricing *pricing);

#endif
