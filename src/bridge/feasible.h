/* Forbidden pairs that leave no transport plan. */
#ifndef TENSOROPT_BRIDGE_FEASIBLE_H
#define TENSOROPT_BRIDGE_FEASIBLE_H

#include "bridge/cost.h"

/* Raises a tensoropt_infeasible error unless some plan on the finite costs has the marginals `a`
 * and `b` of `args`, which total 1. It returns at once for a cost without Inf. */
void check_feasible(Runtime *runtime, const CostSource *source, SEXP args);

/* The same for partial transport, if they keep the field `mass` from being moved. */
void check_movable(Runtime *runtime, const CostSource *source, SEXP args);

#endif
