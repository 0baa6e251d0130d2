/* An order for the bins of a stored cost, whose points, if there are any, are not known. */
#ifndef TENSOROPT_LANDMARKS_H
#define TENSOROPT_LANDMARKS_H

#include "transport/costs/cost.h"

/* Sorts `count` rows, or with `transposed` columns, so that those of a block have similar costs,
 * and says whether it did. It leaves bins that are in such an order already, or have none. */
bool order_by_landmarks(Runtime *runtime, const CostSource *source, bool transposed, size_t *bins,
                        size_t count);

#endif
