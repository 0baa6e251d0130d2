/* A function that a user wrote, and the only calls of it. */
#ifndef TENSOROPT_FUNCTION_H
#define TENSOROPT_FUNCTION_H

#include "problems/oracle.h"

/* A symmetric matrix: n x n numbers, or compressed columns. Its arrays are the runtime's. */
typedef struct {
  double *values;
  int *starts, *rows; /* NULL when it is dense */
} UserMatrix;

/* The derivatives that its author did not write are NULL. */
typedef struct {
  size_t n;
  const double *sizes; /* the typical size of each variable; NULL means 1 */
  void *data;
  double (*value)(void *data, const double *x);
  void (*gradient)(void *data, const double *x, double *out);
  /* Replaces what `out` held, which is nothing at first. */
  void (*hessian)(void *data, const double *x, UserMatrix *out);
  void (*hvp)(void *data, const double *x, const double *h, double *out);
  void (*third)(void *data, const double *x, const double *h, double *out);
  Oracle *oracle; /* set by custom_new(): it holds the box and the counts */
} UserFunction;

/* These count their calls. Outside the box they make none, and give NaN. */
double user_value(const UserFunction *function, const double *x);
void user_gradient(const UserFunction *function, const double *x, double *out);

#endif
