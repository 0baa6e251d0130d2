#include "transport/exact/idle.h"

#include "kernels/vector.h"
#include "transport/costs/pairs.h"

#include <math.h>

typedef struct {
  size_t bins;
  const double *mass;
  double *potential;
  double *settled; /* 1 or 0 */
  double ceiling;  /* on a potential */
} Side;

typedef struct {
  bool rows;
  double *largest; /* the partner's potential - C */
  size_t *partner;
} Partners;

static void see_partner(void *data, size_t row, size_t column, double excess) {
  const Partners *partners = data;
  const size_t bin = partners->rows ? row : column;
  partners->largest[bin] = excess;
  partners->partner[bin] = partners->rows ? column : row;
}

/* For each `wanted` bin, the best among the other side's settled ones. */
static Partners find_partners(const Network *network, const Side *sides, bool rows,
                              const double *wanted) {
  Runtime *runtime = network->runtime;
  const size_t bins = sides[!rows].bins;
  const Side *others = &sides[rows];
  Partners partners = {rows, runtime_doubles(runtime, bins),
                       runtime_alloc(runtime, bins, sizeof(size_t))};
  vector_fill(bins, -INFINITY, partners.largest);
  const double *zeros = runtime_doubles(runtime, bins);
  PairFinder *finder = pair_finder_new(runtime, network->source, rows ? wanted : others->settled,
                                       rows ? others->settled : wanted, rows);
  pair_finder_search(finder, &(PairSearch){rows ? zeros : others->potential,
                                           rows ? others->potential : zeros, partners.largest,
                                           see_partner, &partners});
  return partners;
}

/* Settles the bins of one side that have mass, or else the empty ones. */
static void settle(Vertex *vertex, const Network *network, const Side *sides, bool rows,
                   bool with_mass) {
  Runtime *runtime = network->runtime;
  const Side *own = &sides[!rows];
  size_t first = 0;
  while (first < own->bins && (own->settled[first] > 0 || (own->mass[first] > 0) != with_mass))
    first++;
  if (first == own->bins) return;
  const Allocation *mark = runtime_mark(runtime);
  double *wanted = runtime_doubles(runtime, own->bins);
  for (size_t k = first; k < own->bins; k++)
    wanted[k] = own->settled[k] == 0 && (own->mass[k] > 0) == with_mass;
  const Partners partners = find_partners(network, sides, rows, wanted);
  for (size_t k = first; k < own->bins; k++) {
    if (wanted[k] == 0) continue;
    const double largest = fmin(-partners.largest[k], own->ceiling);
    own->potential[k] = isfinite(largest) ? largest : 0;
    own->settled[k] = 1;
    if (!with_mass || network->partial || isinf(largest)) continue;
    const size_t other = partners.partner[k];
    vertex->transfers[vertex->count++] =
        (Transfer){rows ? k : other, rows ? other : k, own->mass[k]};
  }
  runtime_release(runtime, mark);
}

/* A bin with a node is settled, unless it may have been left out of the plan as dust. */
static Side side_new(const Network *network, size_t bins, const double *mass,
                     const double *node_mass, double *potential) {
  Side side = {bins, mass, potential, runtime_doubles(network->runtime, bins),
               network->partial ? -INFINITY : INFINITY};
  for (size_t k = 0; k < bins; k++) {
    side.settled[k] = node_mass[k] > (network->partial ? 0 : network->dust);
    if (side.settled[k] > 0) side.ceiling = fmax(side.ceiling, potential[k]);
  }
  return side;
}

/* Each step respects all that is settled before it. Empty bins come last, and are no partners. */
void idle_bins_settle(Vertex *vertex, const Network *network, const double *a, const double *b) {
  const Side sides[] = {side_new(network, network->source->rows, a, network->a, vertex->f),
                        side_new(network, network->source->columns, b, network->b, vertex->g)};
  for (size_t k = 0; k < vertex->count; k++)
    sides[0].settled[vertex->transfers[k].row] = sides[1].settled[vertex->transfers[k].column] = 1;
  settle(vertex, network, sides, false, true);
  settle(vertex, network, sides, true, true);
  settle(vertex, network, sides, false, false);
  settle(vertex, network, sides, true, false);
}
