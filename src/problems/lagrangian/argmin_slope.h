/* The derivative of a user's argmin() by finite differences. */
#ifndef TENSOROPT_ARGMIN_SLOPE_H
#define TENSOROPT_ARGMIN_SLOPE_H

#include "problems/lagrangian/argmin.h"

typedef struct ArgminSlope ArgminSlope;

ArgminSlope *argmin_slope_new(Runtime *runtime, UserPrimal user, size_t size);

/* The derivative along `way` at `s`, where argmin() is `x`. It takes two calls if the step that
 * served last still does. */
void argmin_slope(ArgminSlope *slope, const double *s, const double *x, const double *way,
                  double *out);

#endif
