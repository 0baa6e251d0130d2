/* The transport problem on the pairs that are known so far, with its potentials in a box.
 *
 * The box starts from feasible potentials, its `corner`. A row's potential may not rise above the
 * corner, and a column's by at most `width`. For the simplex, mass may then stay unshipped at a
 * price of `width`. A narrow box keeps the potentials near a good start, hides the pairs whose
 * slack at the corner exceeds its width, and keeps the basis in small trees, where pivots are
 * cheap. Once the box is so wide that all mass is shipped, it has no effect.
 *
 * The simplex sees each pair's slack at the corner, in whole units that follow the width. */
#ifndef TENSOROPT_SUPPORT_H
#define TENSOROPT_SUPPORT_H

#include "transport/exact/pricing.h"
#include "transport/exact/simplex.h"

typedef struct {
  uint32_t row, column;
  double slack; /* at the corner */
} Pair;

typedef struct {
  const Network *network;
  Pricing *pricing;
  double *corner; /* by node */
  double width, unit;
  double tolerance;  /* a pair enters the basis if f + g - C exceeds this */
  double last_error; /* of the box before this one */
  Pair *pairs;
  size_t count, capacity;
  Arc *arcs;
  size_t arc_capacity;
  Basis basis;
} Support;

/* Starts from any finite `potential` at the rows' nodes, and makes it the feasible corner. The
 * first pairs are those of pricing_open(), and the first box is no wider than `widest`. */
Support *support_new(const Network *network, Pricing *pricing, double *potential, double blur,
                     double widest);

/* Optimizes on the known pairs, and widens the box while that gets more mass shipped. Out of time,
 * it leaves a valid basis. */
void support_optimize(Support *support);

/* Sets `potential` to that of the basis, lowered until it is feasible for all pairs, and learns
 * pairs that would improve the basis. Returns whether there were any. */
bool support_extend(Support *support, double *potential);

/* For a basis that no pair improves, and whose feasible `potential` does not prove it optimal:
 * widens the box if mass is unshipped, or else makes a narrow one at `potential`, to count in finer
 * units. Returns false if neither can help. */
bool support_move_box(Support *support, const double *potential);

#endif
