/* Bins that a plan leaves out because they are empty, or lighter than the rounding of the rest. */
#ifndef TENSOROPT_IDLE_H
#define TENSOROPT_IDLE_H

#include "transport/exact/vertex.h"

/* Gives each such bin the largest feasible potential. Unless the transport is partial, one that has
 * mass then ships it to a partner with f + g = C. `a` and `b` are the user's masses. */
void idle_bins_settle(Vertex *vertex, const Network *network, const double *a, const double *b);

#endif
