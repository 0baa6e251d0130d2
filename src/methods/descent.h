/* The default method as a run that can be resumed, for a caller with a stopping rule of its own. */
#ifndef TENSOROPT_DESCENT_H
#define TENSOROPT_DESCENT_H

#include "methods/methods.h"

typedef struct Descent Descent;

/* On the oracle that `monitor` watches, from the evaluated `start`. */
Descent *descent_new(Monitor *monitor, const Point *start, const Settings *settings);

/* Takes only the cheap steps that begin a run on a user's function, until they promise a decrease
 * below `enough`. Returns false if the oracle has none. */
bool descent_travel(Descent *descent, double enough);

/* Goes on until the monitor is done, and then returns NULL, or until no step helps. It then returns
 * the likely cause, which may be an empty text, and leaves the verdict to the caller. One that
 * `minds_edges` gets DESCENT_CUT_SHORT as soon as a wall cuts a step to almost nothing, and may go
 * on. */
const char *descent_run(Descent *descent, bool minds_edges);

extern const char DESCENT_CUT_SHORT[];

#endif
