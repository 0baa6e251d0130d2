/* Calls of the R functions that a problem holds. */
#ifndef TENSOROPT_CALLBACKS_H
#define TENSOROPT_CALLBACKS_H

#include "bridge/bridge.h"

typedef struct {
  Runtime *runtime;
  SEXP problem;
  SEXP names;  /* of the first argument, or R_NilValue */
  size_t n;    /* the length of each argument */
  double unit; /* divides `fn`, `gr` and `hess` */
} Callbacks;

Callbacks *callbacks_new(Runtime *runtime, SEXP problem, size_t n, SEXP names);

/* Calls the problem's function `name` on fresh copies of x and, if not NULL, h, for `length`
 * numbers. It is called by its name, so that an error reads "Error in gr(x)". */
void call_back(const Callbacks *callbacks, const char *name, const double *x, const double *h,
               size_t length, double *out);

#endif
