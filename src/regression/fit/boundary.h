/* Fits whose optimum may lie on an edge of the domain, as when a log-binomial mean reaches 1. */
#ifndef TENSOROPT_BOUNDARY_H
#define TENSOROPT_BOUNDARY_H

#include "regression/fit/likelihood.h"

/* Follows the minima under an ever weaker barrier, each one iteration of `monitor`, and leaves
 * `point` at the last. Returns its error, which allows for the barrier, and sets the rows `held`.
 */
double boundary_follow(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point,
                       double *held);

/* The rows that lie on an edge at a point that was found without a barrier. */
double boundary_rows(Likelihood *likelihood, const Point *point, double tol);

#endif
