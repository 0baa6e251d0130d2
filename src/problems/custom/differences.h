/* Derivatives along one coordinate by finite differences, with steps that find their own scale. At
 * a bound, or at the edge of the function's domain, they look to one side only. */
#ifndef TENSOROPT_DIFFERENCES_H
#define TENSOROPT_DIFFERENCES_H

#include "problems/custom/function.h"

/* A kink drives a step down to the last digits of its variable, below this share of it. */
static const double KINK_STEP = 1e-10;

typedef struct {
  double step;
  double side;       /* 0 for a central difference, else the sign of its steps */
  double slope;      /* not finite when no step stays inside the domain */
  double error;      /* of the slope: truncation and rounding */
  double rounding;   /* what rounding alone would leave of that error, on a smooth function */
  double bend;       /* the second derivative times step^2 */
  double local_bend; /* the same, extrapolated to a step of zero */
  bool kinked;       /* no polynomial describes the values, however short the step */
} Partial;

/* The partial derivative in x[j] from values, where f(x) = `value`. The search starts at the `step`
 * of an earlier call, or afresh at 0. With a positive `tolerated` error it settles for that, or
 * for a slope that is good enough for a step. x[j] is moved and put back. */
Partial difference_slope(const UserFunction *function, double *x, size_t j, double value,
                         double step, double tolerated);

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
