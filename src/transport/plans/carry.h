/* Means of values under an entropic plan, without the plan. */
#ifndef TENSOROPT_CARRY_H
#define TENSOROPT_CARRY_H

#include "transport/plans/plan.h"

/* `values` has `count` columns, with a finite number for each bin of one side. For each bin of the
 * other side, which is the rows' if `to_rows`, `means` gets their means under its entries of the
 * plan. Bins that are empty, or have no allowed partner with mass, get NaN. */
void plan_carry(Runtime *runtime, const Plan *plan, bool to_rows, size_t count,
                const double *values, double *means);

#endif
