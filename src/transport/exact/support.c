#include "transport/exact/support.h"

#include "kernels/vector.h"
#include "transport/exact/sum.h"

#include <float.h>
#include <math.h>

/* The first box is as wide as the typical slack of the first pairs, and grows by this factor. */
static const double WIDENING = 4;
/* It is no wider than so many times the errors of the start, where those are known. */
static const double BLURS = 4;
/* The first basis ships along pairs whose slack is below this share of the width. */
static const double TIGHT = 0.01;
/* A widening that leaves more than this share of the unshipped mass is short of pairs. */
static const double USEFUL_WIDENING = 0.7;
/* Of the potentials' size. Tied costs differ by their rounding, which is not worth a pivot. */
static const double PIVOT_TOLERANCE = 8 * DBL_EPSILON;
/* Of a potential's own size. Lowered by this, it passes neither its own rounding nor that of a
 * computed cost on to its partners. */
static const double POTENTIAL_ROUNDING = 4 * DBL_EPSILON;
/* No arc costs more than two widths, and a path has at most all the nodes. With that many widths in
 * 2^COST_BITS units, a reduced cost cannot overflow. */
enum { COST_BITS = 60 };

static void set_width(Support *support, double width) {
  const int node_bits = ilogb(support->network->count) + 1;
  support->width = width;
  support->unit = fmax(ldexp(1, ilogb(width) + 1 + node_bits - COST_BITS), DBL_TRUE_MIN);
}

static int64_t in_units(const Support *support, double slack) {
  const double most = 2 * support->width;
  return (int64_t)((slack > most ? most : slack < -most ? -most : slack) / support->unit);
}

static double corner_slack(const Support *support, uint32_t row, uint32_t column) {
  const double cost = network_cost(support->network, row, column);
  return slack_of(cost, support->corner[row], support->corner[column]);
}

static int64_t arc_cost(const void *data, uint32_t tail, uint32_t head) {
  const Support *support = data;
  if (head == support->basis.root) return 0;
  return in_units(support,
                  tail == support->basis.root ? support->width : corner_slack(support, tail, head));
}

static void add_pair(Support *support, uint32_t row, uint32_t column, double slack) {
  if (support->count == support->capacity)
    support->pairs = runtime_reserve(support->network->runtime, support->pairs, &support->capacity,
                                     support->count + support->network->count, sizeof(Pair));
  support->pairs[support->count++] = (Pair){row, column, slack};
}

static void take_first(void *data, uint32_t row, uint32_t column) {
  add_pair(data, row, column, NAN);
}

/* Once there is a basis, only a pair that would enter it is kept. So none is kept twice, and each
 * pass that keeps one leads to a pivot. */
static void take_entering(void *data, uint32_t row, uint32_t column) {
  Support *support = data;
  const TreeNode *nodes = support->basis.nodes;
  const double slack = corner_slack(support, row, column);
  const int64_t reduced = in_units(support, slack) - nodes[row].potential + nodes[column].potential;
  if (slack < support->width && reduced < -in_units(support, support->tolerance))
    add_pair(support, row, column, slack);
}

static void add_reserves(Support *support) {
  const Network *network = support->network;
  for (uint32_t row = 0; row + 1 < network->rows; row++)
    add_pair(support, row, network->count - 1, NAN);
  for (uint32_t column = network->rows; column + 1 < network->count; column++)
    add_pair(support, network->rows - 1, column, NAN);
}

static void measure_slacks(const Support *support) {
  for (Pair *pair = support->pairs; pair < support->pairs + support->count; pair++)
    pair->slack = corner_slack(support, pair->row, pair->column);
}

/* A geometric mean, so that a few huge costs do not set it. Slacks that are only rounding do not
 * count. If none is left, the box starts at the size of rounding. */
static double typical_slack(const Support *support) {
  enum { SAMPLE = 64 };
  const double rounding = fmax(support->tolerance, DBL_MIN);
  double exponents = 0;
  double count = 0;
  for (size_t k = 0; k < support->count; k += support->count / SAMPLE + 1) {
    const double slack = support->pairs[k].slack;
    if (!(slack > rounding && slack < INFINITY)) continue;
    exponents += ilogb(slack);
    count++;
  }
  return count > 0 ? exp2(exponents / count) : fmax(rounding, cost_scale(support->network->cost));
}

/* Lists the pairs whose slack is below `most`, and returns their number. */
static size_t list_pairs(Support *support, double most) {
  const Network *network = support->network;
  support->arcs = runtime_reserve(network->runtime, support->arcs, &support->arc_capacity,
                                  support->count + network->count, sizeof(Arc));
  size_t count = 0;
  for (const Pair *pair = support->pairs; pair < support->pairs + support->count; pair++) {
    support->arcs[count] = (Arc){pair->row, pair->column, in_units(support, pair->slack)};
    count += pair->slack < most;
  }
  return count;
}

static int least_choice(const uint8_t *choices, const Arc *arc) {
  return choices[arc->tail] < choices[arc->head] ? choices[arc->tail] : choices[arc->head];
}

/* A copy of the first `count` arcs, with those first at whose ends there is the least choice. */
static Arc *by_choice(const Support *support, size_t count) {
  enum { MOST_CHOICES = 8 };
  Runtime *runtime = support->network->runtime;
  const Arc *arcs = support->arcs;
  Arc *sorted = runtime_alloc_raw(runtime, count, sizeof(Arc));
  uint8_t *choices = runtime_alloc(runtime, support->network->count, sizeof(uint8_t));
  for (const Arc *arc = arcs; arc < arcs + count; arc++) {
    choices[arc->tail] += choices[arc->tail] < MOST_CHOICES;
    choices[arc->head] += choices[arc->head] < MOST_CHOICES;
  }
  size_t next[MOST_CHOICES + 1] = {0};
  for (const Arc *arc = arcs; arc < arcs + count; arc++) next[least_choice(choices, arc)]++;
  for (int k = 1; k < MOST_CHOICES; k++) next[k] += next[k - 1];
  for (const Arc *arc = arcs; arc < arcs + count; arc++)
    sorted[next[least_choice(choices, arc) - 1]++] = *arc;
  runtime_free(runtime, choices);
  return sorted;
}

Support *support_new(const Network *network, Pricing *pricing, double *potential, double blur,
                     double widest) {
  Runtime *runtime = network->runtime;
  Support *support = runtime_alloc(runtime, 1, sizeof(Support));
  support->network = network;
  support->last_error = INFINITY;
  support->pricing = pricing;
  support->corner = runtime_doubles(runtime, network->count);
  pricing_open(pricing, potential, blur, take_first, support);
  if (network->partial) add_reserves(support);
  vector_copy(network->count, potential, support->corner);
  measure_slacks(support);
  support->tolerance = PIVOT_TOLERANCE * network_size(network, potential);
  if (blur > 0) widest = fmin(widest, BLURS * blur);
  set_width(support, fmin(typical_slack(support), fmax(widest, fmax(support->tolerance, DBL_MIN))));
  const size_t tight = list_pairs(support, TIGHT * support->width);
  Arc *arcs = by_choice(support, tight);
  support->basis =
      basis_greedy(runtime, network->rows, network->count, network->units, arcs, tight);
  runtime_free(runtime, arcs);
  return support;
}

/* The mass that some row has left and some column lacks. */
static double unshipped(const Support *support) {
  const Basis *basis = &support->basis;
  int64_t left[2] = {0, 0};
  for (uint32_t node = 0; node < basis->root; node++)
    if (basis->links[node].parent == basis->root)
      left[node < basis->rows] += basis->links[node].flow;
  return (double)(left[0] < left[1] ? left[0] : left[1]) * support->network->unit;
}

static void optimize_in_box(Support *support) {
  Basis *basis = &support->basis;
  size_t count = list_pairs(support, support->width);
  const int64_t width = in_units(support, support->width);
  for (uint32_t node = 0; node < basis->root; node++)
    support->arcs[count++] =
        node < basis->rows ? (Arc){node, basis->root, 0} : (Arc){basis->root, node, width};
  basis_set_potentials(basis, arc_cost, support);
  basis_optimize(support->network->runtime, basis, support->arcs, count,
                 in_units(support, support->tolerance));
}

/* Mass that can be shipped at all has a path of allowed pairs. A box that is wider than the slack
 * of any such path gains nothing. */
static bool widen(Support *support) {
  const Network *network = support->network;
  const double lowest_corner = vector_min(network->count, support->corner);
  const double longest =
      network->count * (fabs(network->source->summary.highest) + 2 * fabs(lowest_corner));
  if (support->width > fmin(longest, DBL_MAX / (4 * WIDENING))) return false;
  set_width(support, WIDENING * support->width);
  return true;
}

void support_optimize(Support *support) {
  for (double before = INFINITY;;) {
    optimize_in_box(support);
    const double left = unshipped(support);
    if (left <= support->network->dust || left > USEFUL_WIDENING * before ||
        runtime_expired(support->network->runtime) || !widen(support))
      return;
    before = left;
  }
}

/* A constant can go from the rows to the columns. The one that leaves the rows' mean where it is at
 * the corner keeps the width of the box out of the potentials. */
static void read_potentials(const Support *support, double *potential) {
  const Network *network = support->network;
  const TreeNode *nodes = support->basis.nodes;
  const int64_t first = nodes[0].potential;
  double mean = 0;
  for (uint32_t row = 0; row < network->rows; row++)
    mean += network->mass[row] / network->total * (double)(nodes[row].potential - first);
  for (uint32_t node = 0; node < network->count; node++) {
    const double rise = (double)(nodes[node].potential - first - (int64_t)mean) * support->unit;
    const double value = support->corner[node] + (node < network->rows ? rise : -rise);
    potential[node] = value - POTENTIAL_ROUNDING * fabs(value);
  }
}

bool support_extend(Support *support, double *potential) {
  const size_t known = support->count;
  read_potentials(support, potential);
  pricing_correct(support->pricing, potential, take_entering, support);
  return support->count > known;
}

bool support_move_box(Support *support, const double *potential) {
  const Network *network = support->network;
  if (unshipped(support) > network->dust) return widen(support);
  /* Each arc of a path is off by a unit and the tolerance at most. */
  const double error = support->unit + support->tolerance;
  support->tolerance = PIVOT_TOLERANCE * network_size(network, potential);
  const double width = 2 * error * network->count;
  if (!(support->tolerance < error / 2 && error < support->last_error / 2)) return false;
  support->last_error = error;
  vector_copy(network->count, potential, support->corner);
  measure_slacks(support);
  set_width(support, width);
  return true;
}
