#include "transport/entropic/support_graph.h"

#include "kernels/vector.h"
#include "linear/laplacian.h"

#include <math.h>
#include <string.h>

/* An edge is strong if its share of the lighter of its two bins is this many times a typical
 * column's largest share. */
static const double STRONG_SHARE = 0.02;
/* Entries this much further below the kernel's cutoff are still looked at, as they may have grown.
 */
static const double BEYOND_CUTOFF = 5;
/* An edge this much lighter than its row's ground changes nothing. */
static const double NEGLIGIBLE = 0.01;
/* Weak edges are ranked by their binary exponent alone. */
enum { EXPONENTS = 2048 };

typedef struct {
  Edge *edges;
  size_t count, capacity;
} EdgeList;

struct SupportGraph {
  Runtime *runtime;
  size_t slots, columns;
  Laplacian *laplacian;
  EdgeList kept, weak, ranked;
  uint32_t *parent; /* union-find over the slots, then the columns */
  double *work;
  const ScaledKernel *plan;
  size_t first_column; /* the vertex of that plan's first column */
  double strong_share;
};

SupportGraph *support_graph_new(Runtime *runtime, size_t slots, size_t columns) {
  const size_t vertices = slots + columns;
  SupportGraph *graph = runtime_alloc(runtime, 1, sizeof(SupportGraph));
  *graph = (SupportGraph){.runtime = runtime,
                          .slots = slots,
                          .columns = columns,
                          .laplacian = laplacian_new(runtime, vertices),
                          .parent = runtime_alloc(runtime, vertices, sizeof(uint32_t)),
                          .work = runtime_doubles(runtime, vertices)};
  return graph;
}

static void append(Runtime *runtime, EdgeList *list, Edge edge) {
  if (list->count == list->capacity)
    list->edges =
        runtime_reserve(runtime, list->edges, &list->capacity, list->count + 1, sizeof(Edge));
  list->edges[list->count++] = edge;
}

static uint32_t find(uint32_t *parent, uint32_t v) {
  while (parent[v] != v) v = parent[v] = parent[parent[v]];
  return v;
}

/* Returns whether the edge joined two pieces. */
static bool join(SupportGraph *graph, Edge edge) {
  const uint32_t from = find(graph->parent, edge.from);
  const uint32_t to = find(graph->parent, edge.to);
  graph->parent[to] = from;
  return from != to;
}

static bool bridges(SupportGraph *graph, Edge edge) {
  return find(graph->parent, edge.from) != find(graph->parent, edge.to);
}

static void classify(void *data, size_t slot, size_t column, double value) {
  SupportGraph *graph = data;
  const ScaledKernel *plan = graph->plan;
  const Edge edge = {(uint32_t)slot, (uint32_t)(graph->first_column + column),
                     value * plan->row_scale[slot] * plan->column_scale[column]};
  const double row = plan->row_sums[slot];
  const double lighter = row < plan->column_sums[column] ? row : plan->column_sums[column];
  if (edge.weight > graph->strong_share * lighter) {
    join(graph, edge);
    append(graph->runtime, &graph->kept, edge);
  } else if (edge.weight > NEGLIGIBLE * graph->work[slot] && bridges(graph, edge)) {
    append(graph->runtime, &graph->weak, edge);
  }
}

static size_t rank_of(double weight) {
  uint64_t bits = 0;
  memcpy(&bits, &weight, sizeof bits);
  return EXPONENTS - 1 - (size_t)(bits >> 52) % EXPONENTS;
}

/* Kruskal's algorithm on the weak edges between different pieces. */
static void span_pieces(SupportGraph *graph) {
  EdgeList *ranked = &graph->ranked;
  Edge *weak = graph->weak.edges;
  size_t starts[EXPONENTS + 1] = {0};
  size_t count = 0;
  for (size_t e = 0; e < graph->weak.count; e++) {
    if (!bridges(graph, weak[e])) continue;
    starts[rank_of(weak[e].weight) + 1]++;
    weak[count++] = weak[e];
  }
  ranked->edges =
      runtime_reserve(graph->runtime, ranked->edges, &ranked->capacity, count, sizeof(Edge));
  for (size_t rank = 0; rank < EXPONENTS; rank++) starts[rank + 1] += starts[rank];
  for (size_t e = 0; e < count; e++) ranked->edges[starts[rank_of(weak[e].weight)]++] = weak[e];
  for (size_t e = 0; e < count; e++)
    if (join(graph, ranked->edges[e])) append(graph->runtime, &graph->kept, ranked->edges[e]);
}

void support_graph_factor(SupportGraph *graph, const ScaledKernel *plans, size_t count,
                          const double *row_ground, double column_ground) {
  vector_copy(graph->slots, row_ground, graph->work);
  for (size_t v = 0; v < graph->slots + graph->columns; v++) graph->parent[v] = (uint32_t)v;
  graph->kept.count = graph->weak.count = 0;
  graph->first_column = graph->slots;
  for (const ScaledKernel *plan = plans; plan < plans + count; plan++) {
    const size_t columns = plan->kernel->cost->columns;
    vector_scale(columns, column_ground, plan->column_sums, graph->work + graph->first_column);
    graph->plan = plan;
    graph->strong_share = STRONG_SHARE * plan->concentration;
    kernel_each_entry(plan->kernel, exp(-plan->kernel->cutoff - BEYOND_CUTOFF), classify, graph);
    graph->first_column += columns;
  }
  span_pieces(graph);
  laplacian_factor(graph->laplacian, graph->kept.edges, graph->kept.count, graph->work);
}

void support_graph_solve(const SupportGraph *graph, const double *residual, double *out) {
  vector_copy(graph->slots, residual, graph->work);
  vector_fill(graph->columns, 0, graph->work + graph->slots);
  laplacian_solve(graph->laplacian, graph->work);
  vector_copy(graph->slots, graph->work, out);
}
