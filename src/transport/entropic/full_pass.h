/* Passes over the whole cost in double precision. Certificates come from these alone. */
#ifndef TENSOROPT_FULL_PASS_H
#define TENSOROPT_FULL_PASS_H

#include "transport/costs/dense.h"

/* exp(-40) is 4e-18. */
#define BELOW_ROUNDING 40.0

/* The plan of a row potential F, with each column scaled to a given total:
 *
 *   softmin[l] = -reg log(sum of share * exp((F - C[, l]) / reg)),
 *   P[, l] = total[l] * share * exp((F + softmin[l] - C[, l]) / reg),
 *   total[l] = column_mass[l] * exp(-relaxation * softmin[l] / reg).
 *
 * `relaxation` is 0 in balanced transport. */
typedef struct {
  Cost *cost;
  /* A line skips terms that are proved to total less than exp(-cutoff) of its sum. That share
   * counts in the error of both marginals. It starts as BELOW_ROUNDING. */
  double cutoff;
  double *softmin;   /* for each column; +Inf where it has no bin or no finite cost */
  double *row_sums;  /* for each slot */
  double cost_total; /* sum(P * C) */
  /* What rounding can add to the L1 error of the marginals, for anyone who rebuilds P from the
   * potentials, as a share of its mass. */
  double rounding_error;
  Potentials potentials[MOST_LAYERS];
  double *marginals[MOST_LAYERS];
  struct PassPart *parts;
  Series *series; /* may be NULL */
  double *sums;   /* of its columns, and then their weights */
} FullPass;

FullPass *full_pass_new(Cost *cost);

/* Sets `softmin` only. */
void full_pass_softmin(FullPass *plan, const double *potential, double reg);

/* Sets all the results. `rounding_error` is a bound, unless that exceeds `negligible`: then, for a
 * balanced plan of one layer, each entry is computed again just as the formula above reads, and the
 * error is measured. */
void full_pass_marginals(FullPass *plan, const double *potential, double reg,
                         const double *column_mass, double relaxation, double negligible);

/* The soft minimum for chosen bins, by the user's indices: for each column with `wanted` > 0,
 * out = -reg log(sum of mass * exp((potential - C[, column]) / reg)). With `transposed`, rows and
 * columns change places. `cutoff` is as in FullPass. */
void softmin_at(Runtime *runtime, const CostSource *source, bool transposed, const double *mass,
                const double *potential, double reg, double cutoff, const double *wanted,
                double *out);

#endif
