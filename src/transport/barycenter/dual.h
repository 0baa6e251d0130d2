/* The dual of the entropic barycenter, as an oracle on one truncated kernel for each histogram.
 *
 * Each histogram's own potential is eliminated exactly. The variable holds a potential x_k on the
 * barycenter's bins for each histogram a_k, and steps keep the weighted sum of the x_k as it is.
 * With v_k = exp(x_k), s_k = K_k'v_k, and the plan's marginal r_k = v_k * K_k (a_k / s_k),
 *
 *   value = sum of w_k sum(a_k log(s_k)),   gradient_k = w_k (r_k - q),   q = sum of w_k r_k.
 *
 * At the minimum all the r_k equal the barycenter q. */
#ifndef TENSOROPT_BARYCENTER_DUAL_H
#define TENSOROPT_BARYCENTER_DUAL_H

#include "transport/entropic/full_pass.h"
#include "transport/entropic/kernel.h"
#include "transport/entropic/stages.h"

/* One histogram. The rows of its cost are the barycenter's bins, with equal shares. */
typedef struct {
  double weight;
  Cost *cost;
  Kernel *kernel;
  FullPass *full;
  double *mass;        /* by column */
  size_t state_offset; /* of its MemberState */
} Member;

/* Arrays "by member" hold `slots` numbers for each member in turn. */
typedef struct {
  Model model; /* its error is the largest L1 norm of r_k - q */
  size_t count, slots;
  Member *members;
  const size_t *bin;   /* the user's index in each slot, or NO_BIN */
  double bins;         /* slots that have one */
  double *defect;      /* by member: the exact r_k less the model's, where last measured */
  bool debiasing;      /* whether the weighted sum of the potentials is log(d), and not 0 */
  bool infeasible;     /* proved by a value that no barycenter allows; points then have -Inf */
  double blind_mass;   /* what the truncation can hide in one slot */
  Precision precision; /* of Hessian products */
  Metric *metric;
  struct BarycenterPreconditioner *preconditioner;
  double *slot_work[2], *column_work, *member_work;
} BarycenterDual;

/* `histograms` holds `count` distributions over the source's columns, and their positive `weights`
 * total 1. `support` is 1 for the rows that the barycenter may use, else 0. */
BarycenterDual *barycenter_dual_new(Runtime *runtime, const CostSource *source, size_t count,
                                    const double *histograms, const double *weights,
                                    const double *support);

typedef struct {
  double *scaling;        /* v_k */
  double *marginal;       /* r_k, without the defect */
  double *sums;           /* s_k */
  double *hessian_weight; /* a_k / s_k^2 */
} MemberState;

MemberState member_state(const BarycenterDual *dual, const Point *point, size_t k);

/* q, by slot. It is the first part of a point's state. */
double *barycenter_at(const Point *point);

/* Subtracts from each member's part of `h` the weighted mean of all of them. */
void barycenter_project(BarycenterDual *dual, double *h);

/* The oracle's functions, in dual_oracle.c. */
extern const OracleTable BARYCENTER_TABLE;

#endif
