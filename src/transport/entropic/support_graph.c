#include "transport/entropic/support_graph.h"

#include "kernels/vector.h"
#include "linear/laplacian.h"
#include "transport/entropic/aggregates.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* An edge is strong if its share of the lighter of its two bins is this many times a typical
 * column's largest share. */
static const double STRONG_SHARE = 0.02;
/* The same for an edge between aggregates, as a share of all those of the lighter one. */
static const double STRONG_SUM = 0.003;
/* Entries above this share of their column's largest hold nearly all of its mass. */
static const double CORE_ENTRY = 0.002;
/* Bins are aggregated below a concentration. A forest's own graph is the better preconditioner, and
 * that of few bins is cheap until they are spread out. */
enum { MANY_BINS = 2000 };
static const double NEARLY_A_FOREST = 0.7;
static const double SPREAD_OUT = 0.2;
/* An edge this much lighter than its row's ground changes nothing. */
static const double NEGLIGIBLE = 0.01;
/* Weak edges are ranked by their binary exponent alone. */
enum { EXPONENTS = 2048 };
/* Entries between the same two aggregates come close together, so a small table finds their edge.
 * One that it has forgotten is only listed twice. */
enum { RECENT_BITS = 16 };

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
  /* The rest is for a graph of aggregates. */
  bool aggregated;
  size_t vertices;
  uint32_t *vertex;                     /* of each bin */
  double *scaling;                      /* the inverse of the rows' diagonal */
  double *sampled_scale, *sampled_sums; /* of the columns */
  EdgeList summed;
  uint32_t *recent; /* places in `summed`, by a hash of the ends */
};

SupportGraph *support_graph_new(Runtime *runtime, size_t slots, size_t columns) {
  const size_t vertices = slots + columns;
  SupportGraph *graph = runtime_alloc(runtime, 1, sizeof(SupportGraph));
  *graph = (SupportGraph){.runtime = runtime,
                          .slots = slots,
                          .columns = columns,
                          .laplacian = laplacian_new(runtime, vertices),
                          .parent = runtime_alloc(runtime, vertices, sizeof(uint32_t)),
                          .work = runtime_doubles(runtime, vertices),
                          .vertex = runtime_alloc_raw(runtime, vertices, sizeof(uint32_t)),
                          .scaling = runtime_alloc_raw(runtime, slots, sizeof(double)),
                          .sampled_scale = runtime_alloc_raw(runtime, columns, sizeof(double)),
                          .sampled_sums = runtime_alloc_raw(runtime, columns, sizeof(double)),
                          .recent = runtime_alloc(runtime, 1 << RECENT_BITS, sizeof(uint32_t))};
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

static void classify(SupportGraph *graph, Edge edge, double strong) {
  if (edge.weight > strong) {
    join(graph, edge);
    append(graph->runtime, &graph->kept, edge);
  } else if (edge.weight > NEGLIGIBLE * graph->work[edge.from] && bridges(graph, edge)) {
    append(graph->runtime, &graph->weak, edge);
  }
}

static void classify_entry(void *data, size_t slot, size_t column, double value) {
  SupportGraph *graph = data;
  const ScaledKernel *plan = graph->plan;
  const Edge edge = {(uint32_t)slot, (uint32_t)(graph->first_column + column),
                     value * plan->row_scale[slot] * plan->column_scale[column]};
  const double row = plan->row_sums[slot];
  const double lighter = row < plan->column_sums[column] ? row : plan->column_sums[column];
  classify(graph, edge, graph->strong_share * lighter);
}

static void sum_entry(void *data, size_t slot, size_t column, double value) {
  SupportGraph *graph = data;
  const uint32_t one = graph->vertex[slot];
  const uint32_t other = graph->vertex[graph->first_column + column];
  const Edge edge = {one < other ? one : other, one < other ? other : one,
                     value * graph->plan->row_scale[slot] * graph->plan->column_scale[column]};
  const uint32_t hash = (edge.from * 0x9e3779b1U + edge.to * 0x85ebca6bU) >> (32 - RECENT_BITS);
  const size_t place = graph->recent[hash];
  EdgeList *summed = &graph->summed;
  if (place < summed->count && summed->edges[place].from == edge.from &&
      summed->edges[place].to == edge.to) {
    summed->edges[place].weight += edge.weight;
    return;
  }
  graph->recent[hash] = (uint32_t)summed->count;
  append(graph->runtime, summed, edge);
}

static void sum_bridge(void *data, size_t slot, size_t column, double value) {
  SupportGraph *graph = data;
  const Edge edge = {graph->vertex[slot], graph->vertex[graph->first_column + column], 0};
  if (value <= CORE_ENTRY && bridges(graph, edge)) sum_entry(data, slot, column, value);
}

/* An aggregate's edges are measured against their own total, which `degree` accumulates. */
static void classify_sums(SupportGraph *graph, double least, EntryVisitor *sum, double *degree) {
  graph->summed.count = 0;
  kernel_each_entry(graph->plan->kernel, least, graph->plan->column_scale, sum, graph);
  const Edge *end = graph->summed.edges + graph->summed.count;
  for (const Edge *edge = graph->summed.edges; edge < end; edge++) {
    if (edge->from == edge->to) continue;
    degree[edge->from] += edge->weight;
    degree[edge->to] += edge->weight;
  }
  for (const Edge *edge = graph->summed.edges; edge < end; edge++)
    if (edge->from != edge->to)
      classify(graph, *edge, STRONG_SUM * fmin(degree[edge->from], degree[edge->to]));
}

static bool is_connected(SupportGraph *graph) {
  uint32_t piece = UINT32_MAX;
  for (size_t j = 0; j < graph->slots; j++) {
    if (!(graph->plan->row_sums[j] > 0)) continue;
    const uint32_t own = find(graph->parent, graph->vertex[j]);
    if (piece != UINT32_MAX && own != piece) return false;
    piece = own;
  }
  return true;
}

/* Most entries are light, and matter only where the heavy ones leave the graph in pieces. */
static void link_aggregates(SupportGraph *graph, double least) {
  double *degree = runtime_doubles(graph->runtime, graph->vertices);
  classify_sums(graph, CORE_ENTRY, sum_entry, degree);
  if (!is_connected(graph)) classify_sums(graph, least, sum_bridge, degree);
  runtime_free(graph->runtime, degree);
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

/* Adds `values` to the `work` of their vertices, for `count` bins from `first` on. */
static void add_to_vertices(const SupportGraph *graph, size_t first, size_t count, double factor,
                            const double *values) {
  for (size_t k = 0; k < count; k++) graph->work[graph->vertex[first + k]] += factor * values[k];
}

void support_graph_factor(SupportGraph *graph, const ScaledKernel *plans, size_t count,
                          const double *row_ground, double column_ground) {
  graph->aggregated = count == 1 && plans->concentration <
                                        (graph->slots >= MANY_BINS ? NEARLY_A_FOREST : SPREAD_OUT);
  ScaledKernel sampled = *plans;
  if (graph->aggregated && plans->spread) {
    aggregate_sample(plans, graph->scaling, graph->sampled_scale, graph->sampled_sums);
    sampled.column_scale = graph->sampled_scale;
    sampled.column_sums = graph->sampled_sums;
    plans = &sampled;
  }
  graph->vertices = graph->slots + graph->columns;
  if (graph->aggregated) graph->vertices = aggregate_bins(graph->runtime, plans, graph->vertex);
  for (size_t v = 0; v < graph->vertices; v++) graph->parent[v] = (uint32_t)v;
  if (!graph->aggregated) memcpy(graph->vertex, graph->parent, graph->vertices * sizeof(uint32_t));
  vector_fill(graph->vertices, 0, graph->work);
  add_to_vertices(graph, 0, graph->slots, 1, row_ground);
  graph->kept.count = graph->weak.count = 0;
  graph->first_column = graph->slots;
  for (const ScaledKernel *plan = plans; plan < plans + count; plan++) {
    const size_t columns = plan->kernel->cost->columns;
    add_to_vertices(graph, graph->first_column, columns, column_ground, plan->column_sums);
    graph->plan = plan;
    graph->strong_share = STRONG_SHARE * plan->concentration;
    const double least = exp(-plan->kernel->cutoff);
    if (graph->aggregated)
      link_aggregates(graph, least);
    else
      kernel_each_entry(plan->kernel, least, NULL, classify_entry, graph);
    graph->first_column += columns;
  }
  for (size_t j = 0; graph->aggregated && j < graph->slots; j++) {
    const double diagonal = plans->row_sums[j] + row_ground[j];
    graph->scaling[j] = diagonal >= DBL_MIN ? 1 / diagonal : 0;
  }
  span_pieces(graph);
  laplacian_factor(graph->laplacian, graph->vertices, graph->kept.edges, graph->kept.count,
                   graph->work);
}

void support_graph_solve(const SupportGraph *graph, const double *residual, double *out) {
  vector_fill(graph->vertices, 0, graph->work);
  add_to_vertices(graph, 0, graph->slots, 1, residual);
  laplacian_solve(graph->laplacian, graph->work);
  for (size_t j = 0; j < graph->slots; j++)
    out[j] =
        graph->work[graph->vertex[j]] + (graph->aggregated ? graph->scaling[j] * residual[j] : 0);
}
