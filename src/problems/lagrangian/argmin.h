/* A user's convex f with the minimizer of f(x) + <s, x>, and a test that the two agree. */
#ifndef TENSOROPT_ARGMIN_H
#define TENSOROPT_ARGMIN_H

#include "base/runtime.h"

typedef struct {
  void *data;
  double (*value)(void *data, const double *x);
  /* The minimizer of f(x) + <s, x>, and its derivative along h, which may be NULL. */
  void (*argmin)(void *data, const double *s, double *x);
  void (*argmin_derivative)(void *data, const double *s, const double *h, double *out);
} UserPrimal;

/* Looks near x = argmin(s) for a point with a lower f(x) + <s, x>. Returns by how much it is lower,
 * or 0 unless that exceeds both `slack` and rounding. It takes a few dozen calls. */
double argmin_excess(Runtime *runtime, const UserPrimal *user, size_t size, const double *s,
                     const double *x, double slack);

#endif
