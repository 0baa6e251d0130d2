/* Entropic barycenters, plain and debiased. */
#ifndef TENSOROPT_BARYCENTER_H
#define TENSOROPT_BARYCENTER_H

#include "run/monitor.h"
#include "transport/costs/cost.h"

typedef struct {
  const CostSource *source; /* its rows are the barycenter's bins */
  size_t count;
  const double *histograms; /* one after the other, over the source's columns; each totals 1 */
  const double *weights;    /* positive, with total 1 */
  const double *support;    /* 1 for the rows that every histogram can reach, else 0 */
  double reg, tol;
  bool debias; /* needs a symmetric cost with a zero diagonal and no negative entry */
} BarycenterTask;

/* Plan k is P[i, j] = a_k[j] exp((g_k[i] + f_k[j] - C[i, j]) / reg). The arrays are the caller's,
 * by the user's bins, with one histogram after the other. Entries of `f` at empty bins, and of `g`
 * and `masses` outside the support, are left as they were. */
typedef struct {
  double *masses, *f, *g;
  double *costs; /* sum(P * C) of each plan */
  double error;  /* what `tol` bounds, from the whole cost */
  double gradient_norm;
  Counts counts;
  bool infeasible; /* the run proved that forbidden pairs leave no barycenter */
} BarycenterSolution;

/* Reports to `monitor`. The solution is the best that the run has seen. */
void barycenter_solve(Monitor *monitor, const BarycenterTask *task, BarycenterSolution *solution);

#endif
