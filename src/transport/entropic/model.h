/* A dual of entropic transport on truncated kernels. It is a model of the user's problem, valid
 * near the potential that the kernels were built at. Only certify() speaks for the problem. */
#ifndef TENSOROPT_MODEL_H
#define TENSOROPT_MODEL_H

#include "problems/oracle.h"

typedef struct Model Model;

typedef struct {
  /* Builds the kernel at `potential`, and sets `point` to x = 0, evaluated. Out of time, it may
   * leave both unfinished, and only jump() may follow. */
  void (*begin)(Model *model, const double *potential, Point *point);
  /* The potential at x. */
  void (*potential)(const Model *model, const double *x, double *potential);
  /* One Sinkhorn update, which leaves `point` evaluated. It may rebuild the kernel. */
  void (*sinkhorn)(Model *model, Point *point);
  /* The dual's value in the units of the cost. */
  double (*value)(const Model *model, const Point *point);
  /* Makes the exact pass at `point` and returns the true error, rounding included. The model's
   * gradient is exact at this point from then on. `tol` tells how much rounding is negligible. */
  double (*certify)(Model *model, Point *point, double tol);
  /* Moves to another reg at the same potential, and to x = 0. Only certify() may follow. */
  void (*jump)(Model *model, Point *point, double reg);
} ModelTable;

/* An oracle in x, the potential in units of reg, counted from where the kernel was built. */
struct Model {
  Oracle oracle;
  const ModelTable *table;
  /* Set before begin(). */
  double reg;
  double cutoff, memory_fraction; /* see kernel_build() */
  bool rough;                     /* a few percent of error is fine, so columns may be merged */

  double passes;         /* over the whole cost, so far */
  double rounding_error; /* the part of the last certified error that is rounding */
};

#endif
