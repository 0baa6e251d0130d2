/* Repairs a plan, so that its marginals are exact to rounding. */
#ifndef TENSOROPT_ROUNDING_H
#define TENSOROPT_ROUNDING_H

#include "transport/plans/plan.h"

/* Changes the entries of a feasible plan whose masses total 1. A dense plan changes in place, and a
 * sparse one gets new arrays, with about one new entry for each bin at most. No entry becomes
 * negative. With `stored`, the whole cost is read, so that no mass goes to a forbidden pair, nor
 * without need to a pair dearer than all that the plan uses. */
void round_plan(Runtime *runtime, const Plan *plan, bool stored, PlanEntries *entries);

#endif
