/* The semi-dual of entropic transport, as a Model.
 *
 * The columns' potential is eliminated exactly, and x is the rows'. With v = exp(x) and s = K'v,
 *
 *   value = sum(b log(s)) - sum(a x),   gradient = c - a,   c = v * K (b / s),
 *   H h = c h - v * K (b / s^2 * K'(v h)).
 *
 * Unbalanced transport has the same form, with b s^kappa for the column sums and a exp(-tau x) for
 * the rows' target, where tau = reg / rho and kappa = tau / (1 + tau). Both are scaled to total 1.
 * The oracle's error is the L1 norm of the gradient. */
#ifndef TENSOROPT_SEMIDUAL_H
#define TENSOROPT_SEMIDUAL_H

#include "transport/entropic/full_pass.h"
#include "transport/entropic/model.h"
#include "transport/entropic/support_graph.h"

typedef struct {
  Model model;
  Cost *cost;
  Kernel *kernel;
  FullPass *full;                 /* holds the results of the last certify() */
  double *row_mass, *column_mass; /* by slot and by column */
  double rho;                     /* infinite in balanced transport */

  double *origin;                /* the rows' potential at x = 0 */
  double *built;                 /* the potential that the kernel was built at */
  double *target, *column_total; /* a and b of the formulas */
  double log_scale;              /* of the plan, which those two leave out */
  double mean_total;             /* of the two masses */
  double *defect;                /* the exact gradient less the model's, where last measured */

  /* The mean share of a column's largest entry: near 1 when the plan is nearly a forest. */
  double concentration;
  size_t stride;       /* columns merged into one */
  double margin;       /* added to the model's cutoff, after kernels that proved too narrow */
  double last_move;    /* the largest entry of the last tensor step */
  double graph_age;    /* the sum of those since the graph was factored */
  SupportGraph *graph; /* NULL until the diagonal has proved too weak a preconditioner */
  Precision precision; /* of Hessian products */
  Metric *metric;
  double *slot_work[2], *column_work[2];
} SemiDual;

/* Masses are by the user's bins, and the kernel may store `bytes`. */
SemiDual *semidual_new(Cost *cost, const double *row_mass, const double *column_mass, double rho,
                       double bytes);

/* Whether an unbalanced plan is to have next to no mass in this row. The model then only keeps the
 * row's sum from growing, and does not settle its potential. */
bool semidual_abandons(const SemiDual *dual, size_t slot);

/* The parts of a point's state. */
typedef struct {
  double *scaling;        /* v */
  double *row_sums;       /* c */
  double *row_target;     /* a exp(-tau x) */
  double *sums;           /* s */
  double *column_sums;    /* b s^kappa */
  double *hessian_weight; /* (1 - kappa) b s^kappa / s^2 */
} SemiDualState;

SemiDualState semidual_state(const SemiDual *dual, const Point *point);

/* The oracle's functions, in semidual_oracle.c. */
extern const OracleTable SEMIDUAL_TABLE;

/* The error for this gradient. An unbalanced one is relative to the plan's total or to
 * `mean_total`, whichever is less. */
double semidual_error(const SemiDual *dual, const double *gradient);

#endif
