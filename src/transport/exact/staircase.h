/* The monotone plan, which pairs off two rows of masses in their order. It is optimal for points on
 * a line under a convex cost of their distance, and for any other Monge cost. */
#ifndef TENSOROPT_STAIRCASE_H
#define TENSOROPT_STAIRCASE_H

#include "transport/costs/cost.h"

#include <float.h>

/* An entry of a plan. */
typedef struct {
  size_t row, column;
  double mass;
} Transfer;

/* What is left of sums and differences of masses counts as 0 up to this share of their total. */
#define MASS_CANCELLATION (2 * DBL_EPSILON)

/* Some bins in an order. */
typedef struct {
  size_t count;
  const size_t *bins;
  const double *mass; /* by bin */
} Lineup;

/* Writes the rows.count + columns.count - 1 steps from the first pair to the last, each of which
 * moves on by one bin. Those where both sides have run out together have no mass. */
void staircase_steps(Lineup rows, Lineup columns, Transfer *steps);

/* Sets potentials by bin with f + g = C on the steps. Returns false if they are seen not to be
 * feasible, which for most costs happens at once. True proves nothing. */
bool staircase_potentials(const CostSource *source, const Transfer *steps, size_t count, double *f,
                          double *g);

#endif
