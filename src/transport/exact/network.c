#include "transport/exact/network.h"

#include "transport/exact/sum.h"

#include <float.h>
#include <math.h>

/* Both sides together then have under 2^63 units. */
enum { MASS_BITS = 61 };
/* As a share of the mass to move: many times the rounding of masses that were scaled to total 1,
 * and far within the tolerance on the marginals. */
static const double DUST = 0x1p-46;

/* No bin can ship more than is moved. A cap of twice that never binds, and lets a tiny share be
 * counted in units of its own size. */
static double *capped(Runtime *runtime, size_t bins, const double *mass, double moved,
                      double *total) {
  double *out = runtime_alloc_raw(runtime, bins, sizeof(double));
  Sum sum = {0};
  for (size_t k = 0; k < bins; k++) {
    out[k] = mass[k] < 2 * moved ? mass[k] : 2 * moved;
    sum_add(&sum, out[k]);
  }
  *total = sum_value(sum);
  return out;
}

static void drop_below(size_t bins, double least, double *mass) {
  for (size_t k = 0; k < bins; k++)
    if (mass[k] < least) mass[k] = 0;
}

static void add_node(Network *network, size_t bin, double mass) {
  network->bin[network->count] = bin;
  network->mass[network->count] = mass;
  network->units[network->count++] = (int64_t)(mass / network->unit + 0.5);
}

/* Nodes follow the cost's own order, in which neighbours are close. */
static uint32_t *add_side(Network *network, size_t places, const size_t *bin_at, size_t bins,
                          const double *mass, double other_total) {
  uint32_t *node_of = runtime_alloc(network->runtime, bins, sizeof(uint32_t));
  for (size_t place = 0; place < places; place++) {
    if (bin_at[place] == NO_BIN) continue;
    node_of[bin_at[place]] = network->count;
    add_node(network, bin_at[place], mass[bin_at[place]]);
  }
  if (network->partial)
    add_node(network, NO_BIN, fmax(other_total - network->moved, network->unit));
  return node_of;
}

Network *network_new(Runtime *runtime, const CostSource *source, const double *a, const double *b,
                     double moved) {
  Network *network = runtime_alloc(runtime, 1, sizeof(Network));
  const size_t most = source->rows + source->columns + 2;
  *network = (Network){.runtime = runtime,
                       .source = source,
                       .partial = moved < 1,
                       .moved = moved,
                       .bin = runtime_alloc_raw(runtime, most, sizeof(size_t)),
                       .mass = runtime_alloc_raw(runtime, most, sizeof(double)),
                       .units = runtime_alloc_raw(runtime, most, sizeof(int64_t)),
                       .dust = DUST * moved};
  double a_total = 0;
  double b_total = 0;
  network->a = capped(runtime, source->rows, a, moved, &a_total);
  network->b = capped(runtime, source->columns, b, moved, &b_total);
  network->total = network->partial ? a_total + b_total - moved : 1;
  network->unit = fmax(ldexp(1, ilogb(network->total) + 1 - MASS_BITS), DBL_TRUE_MIN);
  drop_below(source->rows, network->unit, network->a);
  drop_below(source->columns, network->unit, network->b);
  const Cost *cost = network->cost = cost_new(runtime, source, network->a, network->b, false);
  network->row_node =
      add_side(network, cost->slots, cost->row_bin, source->rows, network->a, b_total);
  network->rows = network->count;
  network->column_node =
      add_side(network, cost->columns, cost->column_bin, source->columns, network->b, a_total);
  return network;
}

double network_cost(const Network *network, uint32_t row, uint32_t column) {
  const size_t i = network->bin[row];
  const size_t j = network->bin[column];
  if (i == NO_BIN || j == NO_BIN) return i == j ? INFINITY : 0;
  return network->source->entry(network->source, i, j);
}

void network_scatter(const Network *network, const double *potential, double *f, double *g) {
  const uint32_t rows = network->rows;
  bins_scatter(rows, network->bin, potential, f);
  bins_scatter(network->count - rows, network->bin + rows, potential + rows, g);
}

double network_size(const Network *network, const double *potential) {
  double size = 0;
  for (uint32_t node = 0; node < network->count; node++)
    size += network->mass[node] / network->total * fabs(potential[node]);
  return size;
}
