/* The tensor step T(x) = x + h, where h minimizes the model
 *
 *   Taylor_p(x; h) + weight |h|^q / q,   q = p + nu.
 *
 * With weight = M / ((nu + 1) ... (nu + p - 1)) and nu = 1, the last term is the paper's
 * M |h|^(p+1) / (p+1)!. The model is convex for M >= p M_p; otherwise h is a local minimizer. */
#ifndef TENSOROPT_TENSOR_STEP_H
#define TENSOROPT_TENSOR_STEP_H

#include "linear/quasi_newton.h"

/* The model at one h. */
typedef struct {
  double *h, *gradient;
  double *curved; /* H h */
  double value;   /* less f(x) */
  double length;  /* |h| */
  double shift;   /* weight |h|^(q-2): the last term's gradient is shift B h */
  double bend;    /* mean curvature of the terms beyond the second, along h */
} TaylorModel;

typedef struct {
  ShiftedSystem *system;
  const Metric *metric;
  int order;
  double power; /* q */
  double scale; /* (nu + 1) ... (nu + p - 1) */
  double weight;
  Point from, to;
  TaylorModel model; /* at the step */
  int iterations;
  bool exhausted; /* the iteration limit ended the minimization */

  /* What the gradient at `to` shows, in the dual norm and net of rounding errors. */
  double rounding;  /* about the error of that gradient */
  double lipschitz; /* the least M_p that explains its distance from the Taylor model's */
  double misfit;    /* |grad f(T) + shift B h| / (shift |h|): at most M_p / M for an exact step */

  TaylorModel trial;
  QuasiNewton *memory;
  double *direction, *curved_direction, *work;
} TensorStep;

/* A NULL metric is Euclidean. */
TensorStep *tensor_step_new(Oracle *oracle, const Metric *metric, int order, double holder);

/* Takes in the Hessian at `from`, which the caller has set and evaluated. Returns false if it is
 * not finite. */
bool tensor_step_prepare(TensorStep *step);

/* Sets and evaluates `to`, where |grad model| <= inexact |grad f| or rounding allows no less.
 * Returns false if the model or the function is not finite there, or time ran out. */
bool tensor_step_take(TensorStep *step, double M, double inexact);

#endif
