/* The entries of a transport plan, from its potentials. */
#ifndef TENSOROPT_PLAN_H
#define TENSOROPT_PLAN_H

#include "transport/costs/cost.h"

/* P[i, j] = a[i] b[j] exp((f[i] + g[j] - C[i, j]) / reg), by the user's bins. */
typedef struct {
  const CostSource *source;
  const double *a, *b, *f, *g;
  double reg;
} Plan;

/* Compressed columns: column j has the entries from start[j] up to start[j + 1], with their rows
 * ascending. `row` is NULL where all the entries are there. */
typedef struct {
  size_t *start;
  int *row;
  double *mass;
} PlanEntries;

/* Writes `count` whole columns to `out`: those listed, or the first ones if `columns` is NULL.
 * Returns false if an exponent is NaN or +Inf, as for a cost that is not valid. */
bool plan_columns(Runtime *runtime, const Plan *plan, const size_t *columns, size_t count,
                  double *out);

/* Sets `entries` to all but a negligible share of each column's mass, and returns their number. If
 * that is above `most`, nothing is set, and the number may be an estimate. */
double plan_sparse(Runtime *runtime, const Plan *plan, double most, PlanEntries *entries);

#endif
