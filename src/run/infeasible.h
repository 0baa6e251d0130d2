/* Proofs that a dual falls for ever, from the way that a run has taken. */
#ifndef TENSOROPT_INFEASIBLE_H
#define TENSOROPT_INFEASIBLE_H

#include "run/monitor.h"

/* Whether the oracle accepts a direction found from `point` and an earlier point `mark`. It is
 * left in `direction`, which then becomes the primal side's `infeasible_along`. */
bool infeasible_proved(Monitor *monitor, const Point *point, const double *mark, double *direction);

#endif
