#include "transport/exact/pricing.h"

#include "kernels/vector.h"
#include "transport/costs/pairs.h"

#include <float.h>
#include <math.h>

/* A bin gets so many picks, and more for each mean mass of a partner that it holds. Beyond the
 * most, it is for the partners to pick it. */
static const double PICKS = 4;
static const double PICKS_PER_PARTNER = 3;
static const double MOST_PICKS = 32;
/* If a larger share of the columns had more to offer than they could pick, the rows pick too. */
static const double CROWDED = 0.05;
/* Excesses that differ by this share are ties. If those did not fall by lot, all the columns would
 * pick the same rows. */
static const double TIE = 0x1p-30;

typedef struct {
  double rank; /* the excess, and the lot */
  size_t partner;
} Pick;

/* The picks of one bin: a heap, with the lowest rank first. */
typedef struct {
  Pick *picks;
  uint32_t count, room;
  double largest; /* excess */
} Shortlist;

typedef struct {
  PairFinder *finder;
  bool rows;
  uint32_t first, end; /* its nodes, without a reserve */
  Shortlist *lists;    /* by bin, like the next two */
  double *potential, *bar;
} Side;

struct Pricing {
  const Network *network;
  Side rows, columns;
  uint32_t passes;
};

typedef struct {
  const Side *side;
  double floor, blur;
  bool picking;
  uint64_t seed;
} Pass;

static Side side_new(const Network *network, bool rows) {
  Runtime *runtime = network->runtime;
  const size_t bins = rows ? network->source->rows : network->source->columns;
  const Side side = {.finder =
                         pair_finder_new(runtime, network->source, network->a, network->b, rows),
                     .rows = rows,
                     .first = rows ? 0 : network->rows,
                     .end = (rows ? network->rows : network->count) - network->partial,
                     .lists = runtime_alloc(runtime, bins, sizeof(Shortlist)),
                     .potential = runtime_doubles(runtime, bins),
                     .bar = runtime_doubles(runtime, bins)};
  const double partners = rows ? network->count - network->rows : network->rows;
  const double most = fmin(partners, MOST_PICKS);
  size_t total = 0;
  for (uint32_t node = side.first; node < side.end; node++) {
    const double picks =
        PICKS + round(PICKS_PER_PARTNER * partners * network->mass[node] / network->total);
    total += side.lists[network->bin[node]].room = (uint32_t)fmin(picks, most);
  }
  Pick *picks = runtime_alloc_raw(runtime, total, sizeof(Pick));
  for (size_t bin = 0; bin < bins; picks += side.lists[bin++].room) side.lists[bin].picks = picks;
  return side;
}

Pricing *pricing_new(const Network *network) {
  Pricing *pricing = runtime_alloc(network->runtime, 1, sizeof(Pricing));
  *pricing = (Pricing){network, side_new(network, true), side_new(network, false), 0};
  return pricing;
}

double pricing_passes(const Pricing *pricing) { return pricing->passes; }

/* A number in [0, 1) that looks random, and leaves R's seed alone. */
static double draw_lot(uint64_t seed, size_t row, size_t column) {
  static const uint64_t GOLDEN = 0x9e3779b97f4a7c15U;
  const uint64_t bits = (((uint64_t)row << 32 | column) + seed * GOLDEN) * GOLDEN;
  return (double)(int64_t)((bits ^ bits >> 29) * GOLDEN >> 11) * 0x1p-53;
}

/* Adds a pick to a list with room, or puts it in the place of the lowest. */
static void shortlist_add(Shortlist *list, Pick pick) {
  Pick *heap = list->picks;
  uint32_t place = 0;
  if (list->count < list->room) {
    for (place = list->count++; place > 0 && pick.rank < heap[(place - 1) / 2].rank;
         place = (place - 1) / 2)
      heap[place] = heap[(place - 1) / 2];
  } else {
    for (uint32_t child = 1; child < list->count; child = 2 * place + 1) {
      child += child + 1 < list->count && heap[child + 1].rank < heap[child].rank;
      if (pick.rank <= heap[child].rank) break;
      heap[place] = heap[child];
      place = child;
    }
  }
  heap[place] = pick;
}

static double spread_at(const Pass *pass, double excess) { return pass->blur + TIE * fabs(excess); }

static void see_pair(void *data, size_t row, size_t column, double excess) {
  const Pass *pass = data;
  const size_t bin = pass->side->rows ? row : column;
  Shortlist *list = &pass->side->lists[bin];
  if (excess > list->largest) list->largest = excess;
  if (!pass->picking) {
    pass->side->bar[bin] = list->largest;
    return;
  }
  const double rank = excess + spread_at(pass, excess) * draw_lot(pass->seed, row, column);
  if (list->count == list->room && rank <= list->picks[0].rank) return;
  shortlist_add(list, (Pick){rank, pass->side->rows ? column : row});
  if (list->count < list->room) return;
  const double bar = list->picks[0].rank - spread_at(pass, list->picks[0].rank);
  pass->side->bar[bin] = bar > pass->floor ? bar : pass->floor;
}

/* Fills a side's lists with pairs whose excess is above the floor. */
static void search(Pricing *pricing, const double *potential, Pass pass) {
  const Network *network = pricing->network;
  const Side *side = pass.side;
  pass.seed = ++pricing->passes;
  network_scatter(network, potential, pricing->rows.potential, pricing->columns.potential);
  for (uint32_t node = side->first; node < side->end; node++) {
    const size_t bin = network->bin[node];
    side->lists[bin].count = 0;
    side->lists[bin].largest = side->bar[bin] = pass.floor;
  }
  pair_finder_search(side->finder,
                     &(PairSearch){pricing->rows.potential, pricing->columns.potential, side->bar,
                                   see_pair, &pass});
}

/* Takes each bin's largest excess off its potential. A bin with no allowed pair has none. Where
 * the two cancel, their rounding goes too, or it would be large beside what is left. */
static void level(const Network *network, const Side *side, double *potential) {
  for (uint32_t node = side->first; node < side->end; node++) {
    const double largest = side->lists[network->bin[node]].largest;
    const double rounding = 2 * DBL_EPSILON * fmin(fabs(potential[node]), fabs(largest));
    if (isfinite(largest)) potential[node] = potential[node] - largest - rounding;
  }
}

static bool has_picked(const Shortlist *list, size_t partner) {
  for (uint32_t k = 0; k < list->count; k++)
    if (list->picks[k].partner == partner) return true;
  return false;
}

static void hand_over(const Pricing *pricing, const Side *side, PairTaker *take, void *data) {
  const Network *network = pricing->network;
  for (uint32_t node = side->first; node < side->end; node++) {
    const size_t bin = network->bin[node];
    const Shortlist *list = &side->lists[bin];
    for (const Pick *pick = list->picks; pick < list->picks + list->count; pick++) {
      if (!side->rows)
        take(data, network->row_node[pick->partner], node);
      else if (!has_picked(&pricing->columns.lists[pick->partner], bin))
        take(data, node, network->column_node[pick->partner]);
    }
  }
}

/* A reserve's pairs cost nothing, so its potential is minus the largest of the other side. */
static void settle_reserves(const Network *network, double *potential) {
  const uint32_t rows = network->rows;
  potential[network->count - 1] = -vector_max(rows - 1, potential);
  potential[rows - 1] = -vector_max(network->count - rows - 1, potential + rows);
}

static void transform(Pricing *pricing, double *potential, Pass pass) {
  const Network *network = pricing->network;
  vector_fill(network->count - network->rows, 0, potential + network->rows);
  search(pricing, potential, pass);
  level(network, pass.side, potential);
}

void pricing_transform(Pricing *pricing, double *potential) {
  transform(pricing, potential, (Pass){.side = &pricing->columns, .floor = -INFINITY});
}

static void cap(const Side *side, double ceiling, double *potential) {
  for (uint32_t node = side->first; node < side->end; node++)
    potential[node] = fmin(potential[node], ceiling);
}

/* In partial transport each side keeps its ceiling, which the bins that are not used up share. The
 * columns' is at least that at which the first mass moves. */
void pricing_open(Pricing *pricing, double *potential, double blur, PairTaker *take, void *data) {
  const Network *network = pricing->network;
  const uint32_t rows = network->rows;
  Pass pass = {&pricing->columns, -INFINITY, fmax(blur, DBL_MIN), true, 0};
  transform(pricing, potential, pass);
  hand_over(pricing, pass.side, take, data);
  if (network->partial) {
    const double lowest = vector_min(pass.side->end - rows, potential + rows);
    cap(pass.side, fmax(-potential[rows - 1], lowest), potential);
    settle_reserves(network, potential);
  }
  pass.side = &pricing->rows;
  search(pricing, potential, pass);
  hand_over(pricing, pass.side, take, data);
  level(network, pass.side, potential);
  if (network->partial) cap(pass.side, -potential[network->count - 1], potential);
}

/* Of the columns, those that had more pairs to offer than they could pick. */
static double crowded_share(const Pricing *pricing) {
  const Side *side = &pricing->columns;
  double crowded = 0;
  for (uint32_t node = side->first; node < side->end; node++) {
    const Shortlist *list = &side->lists[pricing->network->bin[node]];
    crowded += list->count == list->room;
  }
  return crowded / (side->end - side->first);
}

void pricing_correct(Pricing *pricing, double *potential, PairTaker *take, void *data) {
  Pass pass = {.side = &pricing->columns, .picking = true};
  search(pricing, potential, pass);
  hand_over(pricing, pass.side, take, data);
  if (crowded_share(pricing) > CROWDED) {
    pass.side = &pricing->rows;
    search(pricing, potential, pass);
    hand_over(pricing, pass.side, take, data);
  }
  level(pricing->network, &pricing->columns, potential);
  if (pricing->network->partial) settle_reserves(pricing->network, potential);
}
