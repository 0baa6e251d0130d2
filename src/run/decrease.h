/* Comparisons of a function's values that allow for rounding errors. */
#ifndef TENSOROPT_DECREASE_H
#define TENSOROPT_DECREASE_H

#include "problems/oracle.h"

/* Whether `value` is below `other` by more than rounding errors of their size. */
bool clearly_lower(double value, double other);

/* How far rounding errors may have moved a value of this size. */
double value_rounding(const Oracle *oracle, double value);

/* How far noise may have, in a function that loses digits. Gradients can overrule values that
 * close. */
double value_doubt(const Oracle *oracle, double value);

/* Whether rounding errors may explain the difference of the two values. */
bool values_indistinct(const Oracle *oracle, const Point *from, const Point *to);

/* Whether rounding errors hide f(from) - f(to), for the step h between the points. */
bool decrease_hidden(const Oracle *oracle, const Point *from, const Point *to, const double *h);

/* That decrease. Where it is hidden, it comes from the two gradients by the trapezoid rule. */
double measured_decrease(const Oracle *oracle, const Point *from, const Point *to, const double *h);

#endif
