/* Entropic transport: continuation in reg around the adaptive tensor method. */
#ifndef TENSOROPT_TRANSPORT_SOLVE_H
#define TENSOROPT_TRANSPORT_SOLVE_H

#include "run/monitor.h"
#include "transport/costs/cost.h"

typedef struct {
  const CostSource *source;
  const double *a, *b; /* the rows' and the columns' masses; each totals 1 unless rho is finite */
  double reg;
  double rho;        /* the price of a marginal's divergence; infinite in balanced transport */
  double column_rho; /* the columns' own price, or 0 if it is `rho` */
  double tol;
  double cutoff;       /* of the exact passes, as in FullPass, or 0 for the default */
  int order;           /* of the tensor steps, 2 or 3; 0 takes Sinkhorn updates alone */
  const double *start; /* a row potential to start from, or NULL */
  double start_reg;    /* the reg that it solved */
  const char *ended;   /* if not NULL, `start` is only measured: a run with this status found it */
} TransportTask;

/* The plan is P[i, j] = a[i] b[j] exp((f[i] + g[j] - C[i, j]) / reg). */
typedef struct {
  double *f, *g; /* the caller's, by the user's bins; finite at empty bins too */
  double cost;   /* sum(P * C) */
  double value;  /* the dual's, to be minimized */
  double mass;   /* sum(P) */
  double error;  /* what `tol` bounds, from the whole cost */
  double gradient_norm;
  double concentration; /* as in Model */
  Counts counts;
} TransportSolution;

/* Solves a feasible problem, and reports to `monitor`. The solution is the best that it has seen.
 */
void transport_solve(Monitor *monitor, const TransportTask *task, TransportSolution *solution);

/* A row potential near that of the linear program, from the rough stages of the balanced solver
 * alone: until a column's largest entry has a mean share of `concentration`, or gets no nearer to
 * it. `f` is by the user's bins, and left as it is at empty ones. Returns the reg reached, or 0 if
 * the costs looked all equal. The monitor gets iterations, but no answer. */
double transport_approach(Monitor *monitor, const CostSource *source, const double *a,
                          const double *b, double concentration, double *f);

#endif
