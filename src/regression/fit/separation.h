/* The data are separated when some direction moves some linear predictors, each only to the side on
 * which its loss falls for ever: up for a success, down for a failure or a count of zero. */
#ifndef TENSOROPT_SEPARATION_H
#define TENSOROPT_SEPARATION_H

#include "regression/rows/rows.h"

typedef struct {
  double rows;       /* that are separated */
  double *direction; /* that separates them, if any */
  bool *culprits;    /* the columns to blame */
} Separation;

/* The design has full rank and the rough column `norms`, and `at` is a fit to it. The column
 * `intercept`, if that is below their number, is blamed only when no other is. */
Separation separation_find(Rows *rows, const double *norms, const double *at, double mean_weight,
                           size_t intercept);

#endif
