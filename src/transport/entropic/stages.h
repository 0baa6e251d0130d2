/* Solves a Model: continuation in reg around Sinkhorn updates and the adaptive tensor method. */
#ifndef TENSOROPT_STAGES_H
#define TENSOROPT_STAGES_H

#include "methods/continuation.h"
#include "run/monitor.h"
#include "transport/entropic/model.h"

/* All start from the model's `origin`, and set the schedule's `n`, `solve` and `data`. */

/* Reports potentials to `monitor` until its run is over. `order` is that of the tensor steps, 2 or
 * 3; 0 takes Sinkhorn updates alone. The point that is returned is the best at the schedule's reg,
 * and the model's last exact pass was made there. */
Point stages_solve(Monitor *monitor, Model *model, Schedule schedule, int order);

/* Reports the start alone, which a run of another method found before it `ended` with that status.
 * No kernel is built. */
Point stages_recheck(Monitor *monitor, Model *model, Schedule schedule, const char *ended);

/* Only the rough stages, until the model has this `concentration` or gets no nearer to it. Nothing
 * is measured or reported. The potential reached becomes the model's `origin`. */
void stages_approach(Monitor *monitor, Model *model, Schedule schedule, double concentration);

#endif
