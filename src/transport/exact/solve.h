/* Exact transport: the finish from an entropic potential to an optimal vertex. */
#ifndef TENSOROPT_EXACT_SOLVE_H
#define TENSOROPT_EXACT_SOLVE_H

#include "run/monitor.h"
#include "transport/exact/vertex.h"

typedef struct {
  const CostSource *source;
  const double *a, *b; /* each totals 1 */
  double moved;        /* the mass to move; below 1, the marginals are upper bounds */
  /* All the bins of each side, in an order that may make the cost a Monge cost. */
  const size_t *row_order, *column_order;
} ExactTask;

typedef struct {
  Vertex vertex; /* measured; its potentials are feasible for all pairs, however the run ends */
  double pivots;
  double passes; /* over all pairs, after the entropic start */
} ExactSolution;

/* Solves a feasible problem. The run has converged if the marginals hold to 1e-12, and the plan's
 * slack is only rounding. Otherwise the solution is the one that came closest to that. */
ExactSolution exact_solve(Monitor *monitor, const ExactTask *task);

#endif
