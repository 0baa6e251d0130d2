/* Transport costs from R. */
#ifndef TENSOROPT_BRIDGE_COST_H
#define TENSOROPT_BRIDGE_COST_H

#include "bridge/bridge.h"
#include "transport/costs/cost.h"

/* The field `name` of `list`: a matrix, or a list from cost_points() or cost_grid(). Raises an
 * input error for a cost that is NA, NaN or -Inf. */
CostSource *unpack_cost(Runtime *runtime, SEXP list, const char *name);

/* The field "cost", for a solve with the fields "reg" and "tol". A matrix may be replaced by the
 * grid whose costs it holds. */
CostSource *unpack_cost_to_solve(Runtime *runtime, SEXP list);

/* The field `name` as `count` finite masses, none negative and one at least positive. */
const double *unpack_masses(SEXP list, const char *name, size_t count);

#endif
