#include "linear/laplacian.h"

#include "kernels/vector.h"

#include <stdlib.h>

static const uint32_t NONE = UINT32_MAX;
/* Higher degrees share the last queue. */
enum { DEGREES = 64 };

/* Half an edge, in its vertex's list. Arcs 2k and 2k + 1 are twins. A dead arc has no weight. */
typedef struct {
  uint32_t to, next;
  double weight;
} Link;

typedef struct {
  uint32_t first;          /* arc */
  uint32_t degree;         /* live arcs; NONE once eliminated */
  uint32_t previous, next; /* in the queue of its degree */
  uint32_t place;          /* among the neighbours of the vertex being eliminated */
} Junction;

typedef struct {
  uint32_t vertex;
  double weight;
} Neighbour;

struct Laplacian {
  Runtime *runtime;
  size_t size;
  Junction *vertices;
  uint32_t queues[DEGREES];
  uint32_t lowest_queue;
  Link *arcs;
  size_t arc_count, arc_capacity;
  double *ground, *tails;
  uint64_t random;
  /* Column k of the factor belongs to order[k], and ends at entries[ends[k]]. */
  uint32_t *order;
  size_t *ends;
  double *inverse_pivots;
  Neighbour *entries;
  size_t entry_capacity;
};

Laplacian *laplacian_new(Runtime *runtime, size_t vertices) {
  Laplacian *laplacian = runtime_alloc(runtime, 1, sizeof(Laplacian));
  *laplacian = (Laplacian){.runtime = runtime,
                           .vertices = runtime_alloc_raw(runtime, vertices, sizeof(Junction)),
                           .ground = runtime_alloc_raw(runtime, vertices, sizeof(double)),
                           .tails = runtime_alloc_raw(runtime, vertices + 1, sizeof(double)),
                           .order = runtime_alloc_raw(runtime, vertices, sizeof(uint32_t)),
                           .ends = runtime_alloc_raw(runtime, vertices, sizeof(size_t)),
                           .inverse_pivots = runtime_alloc_raw(runtime, vertices, sizeof(double))};
  return laplacian;
}

static double uniform(Laplacian *graph) {
  graph->random = graph->random * 6364136223846793005ULL + 1442695040888963407ULL;
  return (double)(graph->random >> 11) * 0x1p-53;
}

static uint32_t queue_of(const Junction *vertex) {
  return vertex->degree < DEGREES ? vertex->degree : DEGREES - 1;
}

static void enqueue(Laplacian *graph, uint32_t v) {
  Junction *vertex = &graph->vertices[v];
  const uint32_t queue = queue_of(vertex);
  vertex->previous = NONE;
  vertex->next = graph->queues[queue];
  if (vertex->next != NONE) graph->vertices[vertex->next].previous = v;
  graph->queues[queue] = v;
  if (queue < graph->lowest_queue) graph->lowest_queue = queue;
}

static void dequeue(Laplacian *graph, uint32_t v) {
  const Junction *vertex = &graph->vertices[v];
  if (vertex->next != NONE) graph->vertices[vertex->next].previous = vertex->previous;
  if (vertex->previous != NONE)
    graph->vertices[vertex->previous].next = vertex->next;
  else
    graph->queues[queue_of(vertex)] = vertex->next;
}

static void add_arc(Laplacian *graph, uint32_t from, uint32_t to, double weight) {
  Junction *vertex = &graph->vertices[from];
  graph->arcs[graph->arc_count] = (Link){to, vertex->first, weight};
  vertex->first = (uint32_t)graph->arc_count++;
  vertex->degree++;
}

static void add_edge(Laplacian *graph, uint32_t a, uint32_t b, double weight) {
  add_arc(graph, a, b, weight);
  add_arc(graph, b, a, weight);
}

static int lighter(const void *a, const void *b) {
  const double difference = ((const Neighbour *)a)->weight - ((const Neighbour *)b)->weight;
  return (difference > 0) - (difference < 0);
}

static void sort_by_weight(Neighbour *list, size_t count) {
  enum { LONGEST_INSERTION_SORT = 48 };
  if (count > LONGEST_INSERTION_SORT) {
    qsort(list, count, sizeof(Neighbour), lighter);
    return;
  }
  for (size_t k = 1; k < count; k++) {
    const Neighbour moved = list[k];
    size_t place = k;
    for (; place > 0 && list[place - 1].weight > moved.weight; place--)
      list[place] = list[place - 1];
    list[place] = moved;
  }
}

/* Cuts v out of the graph, and lists its neighbours with parallel edges merged. They leave their
 * queues until their degrees are settled. */
static size_t detach(Laplacian *graph, uint32_t v, Neighbour *list) {
  size_t count = 0;
  for (uint32_t a = graph->vertices[v].first; a != NONE; a = graph->arcs[a].next) {
    const Link *arc = &graph->arcs[a];
    if (arc->weight == 0) continue;
    Junction *other = &graph->vertices[arc->to];
    if (other->place == NONE) {
      dequeue(graph, arc->to);
      other->place = (uint32_t)count;
      list[count++] = (Neighbour){arc->to, 0};
    }
    list[other->place].weight += arc->weight;
    other->degree--;
    graph->arcs[a ^ 1].weight = 0;
  }
  return count;
}

/* The first place after k whose tail is below `level`, less one. */
static size_t draw_partner(const double *tails, size_t k, size_t count, double level) {
  size_t low = k + 1;
  size_t high = count - 1;
  while (low < high) {
    const size_t middle = (low + high + 1) / 2;
    if (tails[middle] >= level)
      low = middle;
    else
      high = middle - 1;
  }
  return low;
}

/* Eliminates v. `list` becomes its column of the factor, and the pivot's inverse is set. */
static size_t eliminate(Laplacian *graph, uint32_t v, Neighbour *list, double *inverse_pivot) {
  const size_t count = detach(graph, v, list);
  sort_by_weight(list, count);
  double *tails = graph->tails;
  tails[count] = 0;
  for (size_t k = count; k-- > 0;) tails[k] = tails[k + 1] + list[k].weight;
  const double pivot = tails[0] + graph->ground[v];
  *inverse_pivot = pivot > 0 ? 1 / pivot : 0;
  for (size_t k = 0; k < count; k++) {
    list[k].weight *= *inverse_pivot;
    graph->ground[list[k].vertex] += list[k].weight * graph->ground[v];
    /* One edge stands for all those from this neighbour to the heavier ones. */
    const double weight = list[k].weight * tails[k + 1];
    if (weight > 0) {
      const size_t partner = draw_partner(tails, k, count, uniform(graph) * tails[k + 1]);
      add_edge(graph, list[k].vertex, list[partner].vertex, weight);
    }
    graph->vertices[list[k].vertex].place = NONE;
    enqueue(graph, list[k].vertex);
  }
  return count;
}

static void reserve_arcs(Laplacian *graph, size_t edges) {
  graph->arcs = runtime_reserve(graph->runtime, graph->arcs, &graph->arc_capacity,
                                graph->arc_count + 2 * edges, sizeof(Link));
}

void laplacian_factor(Laplacian *graph, size_t vertices, const Edge *edges, size_t count,
                      const double *ground) {
  enum { VERTICES_PER_POLL = 4096 };
  graph->size = vertices;
  vector_copy(graph->size, ground, graph->ground);
  graph->random = 1;
  graph->arc_count = 0;
  graph->lowest_queue = 0;
  for (size_t queue = 0; queue < DEGREES; queue++) graph->queues[queue] = NONE;
  for (size_t v = 0; v < graph->size; v++)
    graph->vertices[v] = (Junction){NONE, 0, NONE, NONE, NONE};
  reserve_arcs(graph, count);
  for (size_t e = 0; e < count; e++) add_edge(graph, edges[e].from, edges[e].to, edges[e].weight);
  for (size_t v = 0; v < graph->size; v++) enqueue(graph, (uint32_t)v);

  size_t used = 0;
  for (size_t k = 0; k < graph->size; k++) {
    if (k % VERTICES_PER_POLL == VERTICES_PER_POLL - 1 && runtime_expired(graph->runtime)) {
      graph->size = k;
      return;
    }
    while (graph->queues[graph->lowest_queue] == NONE) graph->lowest_queue++;
    const uint32_t v = graph->queues[graph->lowest_queue];
    const size_t degree = graph->vertices[v].degree;
    dequeue(graph, v);
    reserve_arcs(graph, degree);
    graph->entries = runtime_reserve(graph->runtime, graph->entries, &graph->entry_capacity,
                                     used + degree + 1, sizeof(Neighbour));
    used += eliminate(graph, v, graph->entries + used, &graph->inverse_pivots[k]);
    graph->order[k] = v;
    graph->ends[k] = used;
  }
}

void laplacian_solve(const Laplacian *laplacian, double *x) {
  const Neighbour *entries = laplacian->entries;
  size_t e = 0;
  for (size_t k = 0; k < laplacian->size; k++) {
    const double value = x[laplacian->order[k]];
    for (; e < laplacian->ends[k]; e++) x[entries[e].vertex] += entries[e].weight * value;
  }
  for (size_t k = laplacian->size; k-- > 0;) {
    double value = x[laplacian->order[k]] * laplacian->inverse_pivots[k];
    for (const size_t start = k > 0 ? laplacian->ends[k - 1] : 0; e > start; e--)
      value += entries[e - 1].weight * x[entries[e - 1].vertex];
    x[laplacian->order[k]] = value;
  }
}
