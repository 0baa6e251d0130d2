/* What one pass over a cost without a tree tells the next.
 *
 * Each line keeps the largest potential - cost of each block, and each block how far its potentials
 * have risen since. Their sum is a bound, so most blocks need not be read again. */
#ifndef TENSOROPT_RECALL_H
#define TENSOROPT_RECALL_H

#include "transport/costs/cost.h"

/* Lets a cost whose lines are dear recall its passes, within `bytes`. Returns what that takes. */
double cost_recall_passes(Cost *cost, double bytes);

/* Turns to these potentials, after any change to them. `recall` may be NULL. */
void recall_follow(Recall *recall, const Potentials *potentials);

/* Selects the blocks of `line`, and returns true, unless it is better read whole. */
bool recall_select(const Cost *cost, size_t index, LineSpace *space, double cutoff, CostLine *line);

/* Takes note of a line that has been read whole and selected. */
void recall_line(Recall *recall, size_t index, const CostLine *line);

#endif
