/* Derivatives along one coordinate by finite differences, with steps that find their own scale. */
#ifndef TENSOROPT_DIFFERENCES_H
#define TENSOROPT_DIFFERENCES_H

#include <stddef.h>

/* A function with as many derivatives as its author wrote; the others are NULL. */
typedef struct {
  size_t n;
  const double *sizes; /* the typical size of each variable; NULL means 1 */
  void *data;
  double (*value)(void *data, const double *x);
  void (*gradient)(void *data, const double *x, double *out);
  void (*hessian)(void *data, const double *x, double *out);
  void (*hvp)(void *data, const double *x, const double *h, double *out);
  void (*third)(void *data, const double *x, const double *h, double *out);
} UserFunction;

typedef struct {
  double step;
  double slope; /* not finite when no step stays inside the domain */
  double error; /* of the slope: truncation and rounding */
  double bend;  /* f(x + step) + f(x - step) - 2 f(x) */
} Partial;

/* The partial derivative in x[j] from values, where f(x) = `value`. The search starts at the `step`
 * of an earlier call, or afresh at 0. x[j] is moved and put back. */
Partial difference_slope(const UserFunction *function, double *x, size_t j, double value,
                         double step);

/* Column j of the Hessian from gradients, where the gradient's j-th entry is `slope`. Takes `x` and
 * `step` as above and returns the step used. `work` holds 2 n numbers. */
double difference_column(const UserFunction *function, double *x, size_t j, double slope,
                         double step, double *column, double *work);

/* The step that difference_column() tries first at a coordinate of this size. */
double difference_first_step(double coordinate);

#endif
