/* Tells a function without a minimum, or an infeasible problem, from a slow run. */
#ifndef TENSOROPT_UNBOUNDED_H
#define TENSOROPT_UNBOUNDED_H

#include "run/monitor.h"

typedef struct FallWatch FallWatch;

FallWatch *fall_watch_new(Monitor *monitor, const Point *start);

/* To be called with the current point after each iteration.
 * It may end the run as unbounded, in place of any other failure, and on a dual it then sets
 * the primal side's `infeasible_along` if the oracle accepts a proof. It costs next to nothing
 * while the gradient keeps halving. */
void fall_watch_check(FallWatch *watch, const Point *point);

/* The same for a method that is stuck, before it says so to the monitor. */
void fall_watch_stuck(FallWatch *watch, const Point *point);

#endif
