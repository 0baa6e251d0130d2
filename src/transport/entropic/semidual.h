/* The semi-dual of entropic transport, as a Model.
 *
 * The columns' potential is eliminated exactly, and x is the rows'. With v = exp(x) and s = K'v,
 *
 *   value = sum(b log(s)) - sum(a x),   gradient = c - a,   c = v * K (b / s),
 *   H h = c h - v * K (b / s^2 * K'(v h)).
 *
 * Unbalanced transport has the same form, with b s^kappa for the column sums and a exp(-tau x) for
 * the rows' target, where tau = reg / rho for the rows' rho, and kappa = reg / (reg + rho) for the
 * columns'. Both are scaled to total 1. The oracle's error is the L1 norm of the gradient. */
#ifndef TENSOROPT_SEMIDUAL_H
#define TENSOROPT_SEMIDUAL_H

#include "transport/entropic/full_pass.h"
#include "transport/entropic/model.h"
#include "transport/entropic/support_graph.h"

/* Of a marginal's divergence from its masses. An infinite one fixes that marginal. */
typedef struct {
  double rows, columns;
} Prices;

typedef struct {
  Model model;
  Cost *cost;
  Kernel *kernel;
  FullPass *full;                 /* holds the results of the last exact pass */
  double *row_mass, *column_mass; /* by slot and by column */
  Prices rho;
  bool balanced;

  double *built;                 /* the potential that the kernel was built at */
  double lift;                   /* added to the origin since then */
  double *target, *column_total; /* a and b of the formulas */
  double *log_target;            /* where `target` underflows, it may still come back */
  double *share;                 /* the kernel's: `target`, with tiny masses raised */
  double log_scale;              /* of the plan, which those two leave out */
  double mean_total;             /* of the two masses */
  double *spread;                /* s where the kernel was built */
  double *defect;                /* the exact gradient less the model's, where last measured */

  size_t stride;         /* columns merged into one */
  bool factored;         /* the graph has been, on this kernel */
  size_t graph_products; /* in the solves since then */
  SupportGraph *graph;   /* NULL until the diagonal has proved too weak a preconditioner */
  Precision precision;   /* of Hessian products */
  Metric *metric;
  double *slot_work[2], *column_work[2];
} SemiDual;

/* Masses are by the user's bins, and the kernel may store `bytes`. */
SemiDual *semidual_new(Cost *cost, const double *row_mass, const double *column_mass, Prices rho,
                       double bytes);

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

/* What errors are relative to, for a plan of this `total` on the model's scale: that total, or
 * `mean_total` if it is less. */
double semidual_unit(const SemiDual *dual, double total);

#endif
