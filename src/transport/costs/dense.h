/* Where the lines of a cost between clouds are long, a series can sum them all at once. */
#ifndef TENSOROPT_DENSE_H
#define TENSOROPT_DENSE_H

#include "transport/clouds/series.h"
#include "transport/costs/cost.h"

/* NULL unless the cost is the squared distance between large clouds in few dimensions. */
Series *dense_series(const Cost *cost);

/* About how many entries the lines select, or 0 if they are too short for a series to pay. */
double dense_entries(const Cost *cost, const Potentials *potentials, double cutoff);

/* Sets each column's `peak`, as cost_select() does. Out of time, a `hasty` search stops. */
void dense_peaks(const Cost *cost, const Potentials *potentials, bool hasty, double *peak);

#endif
