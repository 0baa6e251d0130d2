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
 * the likely cause, which may be an empty text, and leaves the verdict to the caller. */
const char *descent_run(Descent *descent);

/* The current point, with an accurate gradient unless a limit has ended the run. */
const Point *descent_point(const Descent *descent);

#endif
