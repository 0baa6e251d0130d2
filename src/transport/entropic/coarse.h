/* The early stages of a solve between large clouds, on coarser clouds.
 *
 * At a large reg a point's mass spreads over thousands of others, and a few points stand for all of
 * them. So each stage takes just enough that the plan is about as sparse as it will be in the end.
 * The stages then grow geometrically, and together cost less than the last one. */
#ifndef TENSOROPT_COARSE_H
#define TENSOROPT_COARSE_H

#include "methods/continuation.h"
#include "transport/entropic/solve.h"

/* Runs those stages of `schedule` that need few points. If there are any, it sets `start`, by the
 * slots of the task's `cost`, and the schedule's `start_reg`. */
void coarse_start(Monitor *monitor, const TransportTask *task, const Cost *cost, Schedule *schedule,
                  double *start);

#endif
