/* The accelerated scheme behind the default method: Monteiro-Svaiter acceleration without constants
 * or bisection (Carmon, Hausler, Jambulapati, Jin and Sidford, "Optimal and Adaptive
 * Monteiro-Svaiter Acceleration").
 *
 * Where the monitor admits averaged primal points it runs on the dual as it is, and averages.
 * Otherwise it runs on f_mu with the restarts of Algorithm 3 and a growing guess of R. */
#ifndef TENSOROPT_SAFEGUARD_H
#define TENSOROPT_SAFEGUARD_H

#include "methods/stepper.h"

typedef struct Safeguard Safeguard;

/* `start` outlives the safeguard. The metric is copied. */
Safeguard *safeguard_new(Monitor *monitor, const Point *start, const Metric *metric, int order);

/* One iteration, with its row of the trace, unless no step can be taken. `rival` is the point of
 * the plain steps: the scheme goes on from it if it is the lower, and replaces it if its own new
 * point is. */
void safeguard_iterate(Safeguard *safeguard, Point *rival);

#endif
