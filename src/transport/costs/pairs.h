/* The pairs whose potentials come closest to their cost, or exceed it most. Points in up to three
 * dimensions and grids find them without a look at the others. */
#ifndef TENSOROPT_PAIRS_H
#define TENSOROPT_PAIRS_H

#include "transport/costs/cost.h"

typedef struct PairFinder PairFinder;

/* For the pairs of bins with mass in `a` and `b`. Its lines are the columns, or else the rows. */
PairFinder *pair_finder_new(Runtime *runtime, const CostSource *source, const double *a,
                            const double *b, bool by_rows);

/* All is by the user's bins. A pair's excess is f[row] + g[column] - C[row, column], and a
 * potential of -Inf leaves its bin out. */
typedef struct {
  const double *f, *g;
  /* For each line; may be -Inf. `visit` may raise that of its own line. A line starts with the
   * neighbours of its best pair, so keeping its few best costs few visits. */
  const double *bar;
  void (*visit)(void *data, size_t row, size_t column, double excess);
  void *data;
} PairSearch;

/* Visits once each pair whose excess is above its line's bar at that time, up to the rounding of
 * the excess. A forbidden pair never is. It runs on one thread, and always to its end. */
void pair_finder_search(PairFinder *finder, const PairSearch *search);

#endif
