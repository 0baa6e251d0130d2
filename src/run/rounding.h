/* How much of an oracle's error can be rounding. */
#ifndef TENSOROPT_RUN_ROUNDING_H
#define TENSOROPT_RUN_ROUNDING_H

#include "problems/oracle.h"

/* The oracle's own bound at the evaluated point `at`, if it has one. Otherwise a bound measured
 * from a few dozen gradients close by, which stops growing once it is `enough`. */
double rounding_of_error(Oracle *oracle, const Point *at, double enough);

#endif
