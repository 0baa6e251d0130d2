/* A preconditioner for the semi-dual where a diagonal will not do.
 *
 * The semi-dual's Hessian is what is left of the Laplacian of the plan's bipartite graph when the
 * columns are eliminated. This keeps the edges that carry a real share of a bin's mass, joins the
 * pieces by a maximum spanning forest of the others, and factors the result.
 *
 * A large plan that is spread out has too many such edges. There the graph is that of its
 * aggregates, and the diagonal sees to the differences within them. */
#ifndef TENSOROPT_SUPPORT_GRAPH_H
#define TENSOROPT_SUPPORT_GRAPH_H

#include "transport/entropic/kernel.h"

typedef struct SupportGraph SupportGraph;

/* The plan diag(row_scale) K diag(column_scale), with its marginals. */
typedef struct {
  Kernel *kernel;
  const double *row_scale, *column_scale;
  const double *row_sums, *column_sums;
  const double *spread; /* each column's total over its largest entry, roughly; may be NULL */
  double concentration; /* the mean share of a column's largest entry */
} ScaledKernel;

/* For plans that share their rows, and have so many columns together. */
SupportGraph *support_graph_new(Runtime *runtime, size_t slots, size_t columns);

/* `row_ground` and `column_ground` times the column sums are added to the Laplacian's diagonal. */
void support_graph_factor(SupportGraph *graph, const ScaledKernel *plans, size_t count,
                          const double *row_ground, double column_ground);

/* The approximate solution on the rows, for a residual on the rows. */
void support_graph_solve(const SupportGraph *graph, const double *residual, double *out);

#endif
