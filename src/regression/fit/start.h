/* Where a fit starts. Neither function needs a guess that is inside the domain. */
#ifndef TENSOROPT_REGRESSION_START_H
#define TENSOROPT_REGRESSION_START_H

#include "regression/fit/likelihood.h"

/* Sets and evaluates `point`, or returns false if no coefficients give valid means. The metric
 * must be the answer to ASK_FIRST_INFORMATION.
 *
 * For a convex loss it is the first step of Fisher scoring, or a plainer point if that fits badly.
 * Any other loss may have several minima, so scoring goes on as in glm.fit(), for up to `steps`,
 * until it has chosen one. A descent from there cannot end above glm.fit(). */
bool start_find(Likelihood *likelihood, double steps, Point *point);

/* The same for a point well inside the domain, whatever its loss. */
bool start_inside(Likelihood *likelihood, Point *point);

#endif
