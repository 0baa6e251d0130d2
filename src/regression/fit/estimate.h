/* The maximum-likelihood fit of a generalized linear model, from its rows to the verdict. */
#ifndef TENSOROPT_REGRESSION_ESTIMATE_H
#define TENSOROPT_REGRESSION_ESTIMATE_H

#include "regression/fit/aliasing.h"
#include "run/monitor.h"

typedef struct {
  double epsilon;      /* the share of the deviance that one more step may still remove */
  double aliasing_tol; /* see aliasing_find() */
  size_t intercept;    /* its column, or SIZE_MAX */
} GlmSettings;

typedef struct {
  bool valid; /* false if no coefficients give valid means; only `aliasing` is then set */
  Aliasing aliasing;
  double *basis;        /* n x rank: the directions of the kept columns */
  Rows *rows;           /* with the design X basis */
  double *par;          /* the estimate in that basis */
  double *coefficients; /* basis par, with 0 for the aliased columns */
  double deviance;
  const double *information; /* in the basis, if the fit came by it; else NULL */
  double held;               /* rows on an edge of the domain */
  double separated;          /* rows that are predicted perfectly */
  bool *culprits;            /* the columns that separate them */
  double *outwards;          /* the direction that does so, in the basis */
  Counts counts;
} GlmEstimate;

/* `monitor` gets the iterations, with the deviance as their value, and gives the verdict. */
GlmEstimate glm_estimate(Rows *rows, const GlmSettings *settings, Monitor *monitor);

#endif
