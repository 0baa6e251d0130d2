/* Derivatives along one coordinate by finite differences, with steps that find their own scale. At
 * a bound, or at the edge of the function's domain, they look to one side only. */
#ifndef TENSOROPT_DIFFERENCES_H
#define TENSOROPT_DIFFERENCES_H

#include "problems/custom/function.h"

typedef struct {
  double step;
  double side;     /* 0 for a central difference, else the sign of its steps */
  double slope;    /* not finite when no step stays inside the domain */
  double error;    /* of the slope: truncation and rounding */
  double rounding; /* what rounding alone would leave of that error, on a smooth function */
  double bend;     /* the second derivative times step^2 */
} Partial;

/* The partial derivative in x[j] from values, where f(x) = `value`. The search starts at the `step`
 * of an earlier call, or afresh at 0. x[j] is moved and put back. */
Partial difference_slope(const UserFunction *function, double *x, size_t j, double value,
                         double step);

/* Column j of the Hessian from gradients, of which `gradient` is the one at x. Takes `x` and `step`
 * as above and returns the step used. `work` holds 2 n numbers. */
double difference_column(const UserFunction *function, double *x, size_t j, const double *gradient,
                         double step, double *column, double *work);

/* The step that difference_column() tries first where variable j is `coordinate`. */
double difference_first_step(const UserFunction *function, size_t j, double coordinate);

/* The step nearest to `step` that either search may use there. */
double difference_clamp(const UserFunction *function, size_t j, double coordinate, double step);

/* How far from there to look for a change in a function that seems not to depend on variable j. */
double difference_horizon(const UserFunction *function, size_t j, double coordinate);

#endif
