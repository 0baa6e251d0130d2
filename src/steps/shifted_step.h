/* The tensor step for a given shift: at order 2 exactly, and beyond to one correction, a
 * stationary point h of
 *
 *   Taylor_p(x; h) + shift / 2 |h|^2.
 *
 * It is the step T(x) of order p for M = p! shift / |h|^(p-1). A method that adapts M anyway can
 * adapt the shift instead, and so needs no secular equation. */
#ifndef TENSOROPT_SHIFTED_STEP_H
#define TENSOROPT_SHIFTED_STEP_H

#include "steps/box_step.h"

typedef struct {
  ShiftedSystem *system;
  BoxStep *box; /* NULL without a box. Within one, the step is of order 2 */
  double *h;
  double decrease; /* f(x) - Taylor_p(x; h), positive */
  int order;       /* the order reached: 2 when the higher terms were too large to trust */
  double *rhs, *term;
} ShiftedStep;

ShiftedStep *shifted_step_new(ShiftedSystem *system);

/* Computes the step from the system's prepared point, to the relative `tolerance`. Returns false
 * if H + shift B is not positive definite. */
bool shifted_step_take(ShiftedStep *step, int order, double shift, double tolerance);

/* The terms of the Taylor model beyond the second: writes their gradient at h, the sum of
 * D^k f[h]^(k-1) / (k-1)! for k from 3 to `order`, and returns their value. `term` is scratch. */
double taylor_higher_terms(Oracle *oracle, const Point *at, int order, const double *h,
                           double *gradient, double *term);

#endif
