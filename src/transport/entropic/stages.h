/* Solves a Model: continuation in reg around the adaptive tensor method. */
#ifndef TENSOROPT_STAGES_H
#define TENSOROPT_STAGES_H

#include "methods/continuation.h"
#include "run/monitor.h"
#include "transport/entropic/model.h"

/* Fills in the schedule's `n`, `solve` and `data`. `order` is that of the tensor steps, 2 or 3; 0
 * takes Sinkhorn updates alone. `start` is a potential or NULL. Returns the true error at `*point`,
 * where certify() was last called, at the schedule's reg. */
double stages_solve(Monitor *monitor, Model *model, Schedule schedule, int order,
                    const double *start, Point *point);

#endif
