/* Potentials near the optimal ones, for the simplex to start from. */
#ifndef TENSOROPT_EXACT_START_H
#define TENSOROPT_EXACT_START_H

#include "transport/exact/solve.h"

/* Whether they are likely to save more time than they take. Only speed depends on it. */
bool exact_start_pays(const Network *network);

/* Sets `potential` at the rows' nodes, and returns the size of its errors between neighbours. The
 * monitor gets iterations, but no answer. */
double exact_start(Monitor *monitor, const Network *network, const ExactTask *task,
                   double *potential);

#endif
