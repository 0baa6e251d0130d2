/* Minima on the edge of a user's domain, where the function turns infinite, undefined or into a
 * flat penalty. */
#ifndef TENSOROPT_EDGES_H
#define TENSOROPT_EDGES_H

#include "methods/descent.h"

/* descent_run(), and then, if that is stuck at such an edge, further descents along the edge. Each
 * replaces `*descent`. Returns as descent_run() does. */
const char *descent_run_to_edge(Descent **descent, Monitor *monitor, const Settings *settings);

#endif
