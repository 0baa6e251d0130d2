/* What logsumexp.c and logsumexp_primal.c share. */
#ifndef TENSOROPT_LOGSUMEXP_STATE_H
#define TENSOROPT_LOGSUMEXP_STATE_H

#include "problems/logsumexp.h"

/* A point's state is the softmax p, then the mean X'p of the rows. */
typedef struct {
  Oracle oracle;
  LogSumExpData data;
  size_t terms;
  double *work;            /* a number for each term */
  double *sizes, *spreads; /* of each column: see logsumexp_measure_columns() */
  double *squares;         /* a number for each column */
  double *unit;            /* zeros, but while it holds a unit vector */
  Metric *metric;
  Oracle *smoother; /* made when first needed, with its own offset and linear term */
  double *smoother_offset, *smoother_linear;
} LogSumExp;

/* Under equal weights, each column's root mean square and its standard deviation. That of a
 * constant column is replaced by its size. Only the first call does any work. */
void logsumexp_measure_columns(LogSumExp *self);

/* The entries of the oracle's table that have these names. */
void logsumexp_primal(Oracle *oracle, const Point *at, double *x);
double logsumexp_primal_value(Oracle *oracle, const double *x);
void logsumexp_primal_residual(Oracle *oracle, const double *x, double *out);
bool logsumexp_proves_infeasible(Oracle *oracle, const double *direction);
void logsumexp_row_sizes(Oracle *oracle, const Point *at, double *size, double *rounding);

#endif
