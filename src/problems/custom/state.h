/* What the parts of a user's oracle share. */
#ifndef TENSOROPT_CUSTOM_STATE_H
#define TENSOROPT_CUSTOM_STATE_H

#include "problems/custom/differences.h"

#include <stdint.h>

/* A point with its value, which is NaN while there is none. */
typedef struct {
  double *x;
  double value;
} Visit;

typedef struct {
  Oracle oracle;
  UserFunction function;
  bool whole;     /* products go through the whole Hessian */
  double *steps;  /* where the next search along each coordinate starts */
  double *nudges; /* the steps of a rough gradient */
  Visit latest;   /* spares a second call of the function at one point */
  Visit sloping;  /* the last point at which the function was not flat */
  double penalty; /* a value that marks points outside the domain; NaN until one is found */
  double noise;   /* of the last accurate gradient */
  UserMatrix hessian;
  double *hessian_x; /* where that was built; NULL until then */
  Metric *metric;
  bool has_metric;
  uint64_t random;
  double *moved, *work, *probe, *product, *scales;
} Custom;

/* Without a gradient, the state of a point that is not rough holds one for each variable. */
static inline Partial *custom_partials(const Point *at) { return (Partial *)(void *)at->state; }

static inline bool custom_is_fixed(const Custom *custom, size_t j) {
  return custom->oracle.lower && custom->oracle.lower[j] == custom->oracle.upper[j];
}

/* The oracle's functions in curvature.c. */
void custom_hessian(Oracle *oracle, const Point *at, double *out);
void custom_hvp(Oracle *oracle, const Point *at, const double *h, double *out);
void custom_third(Oracle *oracle, const Point *at, int k, const double *h, double *out);
void custom_diagonal(Oracle *oracle, const Point *at, double *out);

/* scales.c */
const Metric *custom_metric(Oracle *oracle, const Point *at);

/* scrutiny.c */

/* Whether an evaluated point lies on a flat penalty, whose value then becomes `penalty`. */
bool custom_is_penalized(Custom *custom, const Point *point);

const char *custom_refute(Oracle *oracle, const Point *at);

#endif
