/* A small graph that has the slow modes of a spread-out plan's own.
 *
 * Rows that draw on the same columns move together in every mode that a diagonal preconditioner is
 * slow to find. So they and their columns become one vertex. The further the plan spreads, the more
 * a vertex holds, and each keeps about the same number of neighbours. */
#ifndef TENSOROPT_AGGREGATES_H
#define TENSOROPT_AGGREGATES_H

#include "transport/entropic/support_graph.h"

/* Where each row meets many columns, a sample of them has the same slow modes. This sets the scales
 * and sums of a plan that keeps those alone, in place of the others. `work` holds the slots. */
void aggregate_sample(const ScaledKernel *plan, double *work, double *column_scale,
                      double *column_sums);

/* Sets `vertex` for the slots, and then for the columns. Returns how many vertices there are. */
size_t aggregate_bins(Runtime *runtime, const ScaledKernel *plan, uint32_t *vertex);

#endif
