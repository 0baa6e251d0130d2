/* The oracle of a user's function. Finite differences stand in for the derivatives it lacks. */
#ifndef TENSOROPT_CUSTOM_H
#define TENSOROPT_CUSTOM_H

#include "problems/custom/function.h"

Oracle *custom_new(Runtime *runtime, UserFunction function);

/* The function behind an oracle from custom_new(), and its `data`. */
const UserFunction *custom_function(const Oracle *oracle);
void *custom_data(const Oracle *oracle);

/* A bound on the error of the gradient's entry j at an evaluated point; 0 for a user's gradient. */
double custom_slope_error(const Oracle *oracle, const Point *at, size_t j);

/* Whether the last Hessian found the function smooth only within the last digits of variable j. */
bool custom_is_kinked(const Oracle *oracle, const Point *at, size_t j);

/* Whether the slope along `step` may be negative at x + step. Outside the domain nothing falls. */
bool custom_may_fall(Oracle *oracle, const double *x, const double *step);

/* Drops the steps and the Hessian that were good enough for a descent. Later differences seek the
 * best accuracy. */
void custom_refine(Oracle *oracle);

#endif
