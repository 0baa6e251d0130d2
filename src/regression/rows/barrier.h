/* The terms that a Barrier gives to `count` rows from `first` on, at their linear predictors. */
#ifndef TENSOROPT_BARRIER_H
#define TENSOROPT_BARRIER_H

#include "regression/glm.h"
#include "regression/rows/rows.h"

/* Adds the derivatives of order k, 1 or 2, to `out`. For the first it returns the barrier. */
double barrier_add(Barrier barrier, const Regression *regression, int k, size_t first, size_t count,
                   const double *eta, double *out);

/* Turns each row's `information` into 1 if only the barrier holds it inside, and else 0. Returns
 * the rows' share of EDGE_GAP. */
double barrier_mark_held(Barrier barrier, const Regression *regression, size_t first, size_t count,
                         const double *eta, double *information);

#endif
