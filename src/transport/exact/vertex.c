#include "transport/exact/vertex.h"

#include "transport/exact/sum.h"

#include <math.h>

Vertex vertex_new(const Network *network) {
  Runtime *runtime = network->runtime;
  const CostSource *source = network->source;
  return (Vertex){.transfers =
                      runtime_alloc_raw(runtime, source->rows + source->columns, sizeof(Transfer)),
                  .f = runtime_doubles(runtime, source->rows),
                  .g = runtime_doubles(runtime, source->columns)};
}

void vertex_from_steps(Vertex *vertex, const Transfer *steps, size_t count) {
  vertex->count = 0;
  for (size_t k = 0; k < count; k++)
    if (steps[k].mass > 0) vertex->transfers[vertex->count++] = steps[k];
}

/* What goes to a reserve stays where it is. */
static void add_transfer(Vertex *vertex, const Network *network, size_t row, size_t column,
                         double mass) {
  const Transfer transfer = {network->bin[row], network->bin[column], mass};
  if (transfer.row != NO_BIN && transfer.column != NO_BIN)
    vertex->transfers[vertex->count++] = transfer;
}

/* Each tree of the basis has mass left only at its top, so pairing off the tops makes no cycle.
 * The rows' reserve comes first, and the columns' last: they do not meet. */
static void ship_the_rest(Vertex *vertex, const Network *network, const double *left) {
  size_t *nodes = runtime_alloc_raw(network->runtime, network->count, sizeof(size_t));
  Lineup rows = {0, nodes, left};
  for (uint32_t node = network->rows; node-- > 0;)
    if (left[node] > network->dust) nodes[rows.count++] = node;
  Lineup columns = {0, nodes + rows.count, left};
  for (uint32_t node = network->rows; node < network->count; node++)
    if (left[node] > network->dust) nodes[rows.count + columns.count++] = node;
  if (rows.count == 0 || columns.count == 0) return;
  const size_t count = rows.count + columns.count - 1;
  Transfer *steps = runtime_alloc_raw(network->runtime, count, sizeof(Transfer));
  staircase_steps(rows, columns, steps);
  for (const Transfer *step = steps; step < steps + count; step++)
    if (step->mass > 0 &&
        isfinite(network_cost(network, (uint32_t)step->row, (uint32_t)step->column)))
      add_transfer(vertex, network, step->row, step->column, step->mass);
}

/* While both reserves have mass left, a partial plan moves too much. */
static void trim(Vertex *vertex, const Network *network) {
  Sum total = {0};
  for (size_t k = 0; k < vertex->count; k++) sum_add(&total, vertex->transfers[k].mass);
  if (sum_value(total) <= network->moved + network->dust) return;
  const double share = network->moved / sum_value(total);
  for (size_t k = 0; k < vertex->count; k++) vertex->transfers[k].mass *= share;
}

/* The flows are found again from the true masses, leaves first. So a small bin keeps all its
 * digits, and parts that balance but for rounding exchange nothing. */
void vertex_from_basis(Vertex *vertex, const Network *network, const Basis *basis) {
  Runtime *runtime = network->runtime;
  const Allocation *mark = runtime_mark(runtime);
  Sum *shipped = runtime_alloc(runtime, network->count, sizeof(Sum)); /* with its children */
  double *below = runtime_doubles(runtime, network->count); /* the mass that this came from */
  double *left = runtime_doubles(runtime, network->count);
  const TreeLink *links = basis->links;
  vertex->count = 0;
  for (uint32_t node = links[basis->root].previous; node != basis->root;
       node = links[node].previous) {
    const uint32_t parent = links[node].parent;
    const Sum rest = sum_minus((Sum){network->mass[node], 0}, shipped[node]);
    const double mass = sum_value(rest);
    below[node] += network->mass[node];
    if (links[node].flow == 0 || mass <= MASS_CANCELLATION * below[node]) continue;
    if (parent == basis->root) {
      left[node] = mass;
      continue;
    }
    add_transfer(vertex, network, node < parent ? node : parent, node < parent ? parent : node,
                 mass);
    sum_add(&shipped[parent], rest.high);
    shipped[parent].low += rest.low;
    below[parent] += below[node];
  }
  ship_the_rest(vertex, network, left);
  if (network->partial) trim(vertex, network);
  runtime_release(runtime, mark);
}

/* One side's part in the error of the marginals and in the dual value. In partial transport, a bin
 * that is not used up has the side's largest potential, and the mass moved takes its place. */
static void measure_side(Vertex *vertex, const Network *network, size_t bins, const double *mass,
                         const double *potential, const Sum *shipped, Sum *bound) {
  double top = network->partial ? -INFINITY : 0;
  for (size_t k = 0; network->partial && k < bins; k++)
    if (mass[k] > 0 && potential[k] > top) top = potential[k];
  sum_add(bound, network->moved * top);
  for (size_t k = 0; k < bins; k++) {
    const double excess = sum_value(shipped[k]) - mass[k];
    vertex->marginal_error += network->partial ? fmax(excess, 0) : fabs(excess);
    sum_add(bound, mass[k] * (potential[k] - top));
    if (!network->partial || excess >= 0) continue;
    vertex->slack -= excess * (top - potential[k]);
    vertex->size -= excess * fabs(top);
  }
}

void vertex_measure(Vertex *vertex, const Network *network, const double *a, const double *b) {
  const CostSource *source = network->source;
  Sum *sent = runtime_alloc(network->runtime, source->rows + source->columns, sizeof(Sum));
  Sum *received = sent + source->rows;
  Sum total = {0};
  Sum cost = {0};
  vertex->slack = vertex->size = vertex->largest_cost = 0;
  for (const Transfer *pair = vertex->transfers; pair < vertex->transfers + vertex->count; pair++) {
    const double entry = source->entry(source, pair->row, pair->column);
    const double f = vertex->f[pair->row];
    const double g = vertex->g[pair->column];
    sum_add(&sent[pair->row], pair->mass);
    sum_add(&received[pair->column], pair->mass);
    sum_add(&total, pair->mass);
    sum_add(&cost, pair->mass * entry);
    vertex->slack += pair->mass * slack_of(entry, f, g);
    vertex->size += pair->mass * fabs(f) + pair->mass * fabs(g);
    vertex->largest_cost = fmax(vertex->largest_cost, fabs(entry));
  }
  vertex->cost = sum_value(cost);
  vertex->marginal_error = network->partial ? fabs(sum_value(total) - network->moved) : 0;
  Sum bound = {0};
  measure_side(vertex, network, source->rows, a, vertex->f, sent, &bound);
  measure_side(vertex, network, source->columns, b, vertex->g, received, &bound);
  vertex->bound = sum_value(bound);
  runtime_free(network->runtime, sent);
}
