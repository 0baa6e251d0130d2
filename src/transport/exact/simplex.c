#include "transport/exact/simplex.h"

#include <math.h>

enum { PIVOTS_PER_POLL = 256 };

static void thread(const Basis *basis, uint32_t first, uint32_t second) {
  basis->nodes[first].next = second;
  basis->links[second].previous = first;
}

/* Makes a node the first child of its parent, which is in the tree already. */
static void add_leaf(const Basis *basis, uint32_t node) {
  const uint32_t parent = basis->links[node].parent;
  basis->nodes[node].depth = basis->nodes[parent].depth + 1;
  thread(basis, node, basis->nodes[parent].next);
  thread(basis, parent, node);
}

/* A shipment uses up one of its ends, which becomes a child of the other. A column goes first, so
 * that only rows are left to hang from the root without flow. */
Basis basis_greedy(Runtime *runtime, uint32_t rows, uint32_t count, const int64_t *mass,
                   const Arc *arcs, size_t arc_count) {
  const Basis basis = {.rows = rows,
                       .root = count,
                       .nodes = runtime_alloc(runtime, (size_t)count + 1, sizeof(TreeNode)),
                       .links = runtime_alloc(runtime, (size_t)count + 1, sizeof(TreeLink))};
  TreeLink *links = basis.links;
  for (uint32_t node = 0; node < count; node++) links[node] = (TreeLink){mass[node], count, 0};
  uint32_t *used_up = runtime_alloc_raw(runtime, count, sizeof(uint32_t));
  size_t used = 0;
  for (size_t k = 0; k < arc_count; k++) {
    const Arc *arc = &arcs[k];
    const TreeLink *row = &links[arc->tail];
    const TreeLink *column = &links[arc->head];
    if (row->parent != count || column->parent != count || row->flow == 0) continue;
    const uint32_t child = column->flow <= row->flow ? arc->head : arc->tail;
    const uint32_t parent = child == arc->head ? arc->tail : arc->head;
    links[child].parent = parent;
    links[parent].flow -= links[child].flow;
    used_up[used++] = child;
  }
  thread(&basis, count, count);
  for (uint32_t node = 0; node < count; node++)
    if (links[node].parent == count) add_leaf(&basis, node);
  while (used > 0) add_leaf(&basis, used_up[--used]);
  runtime_free(runtime, used_up);
  return basis;
}

void basis_set_potentials(Basis *basis, ArcCost *cost, const void *data) {
  TreeNode *nodes = basis->nodes;
  for (uint32_t node = nodes[basis->root].next; node != basis->root; node = nodes[node].next) {
    const uint32_t parent = basis->links[node].parent;
    nodes[node].potential =
        nodes[parent].potential +
        (node < basis->rows ? cost(data, node, parent) : -cost(data, parent, node));
  }
}

/* The cycle that an arc closes: from the apex down to its tail, and from its head up again. */
typedef struct {
  uint32_t apex;
  uint32_t leaving; /* the node below the arc that leaves */
  bool above_head;  /* where that is */
  int64_t amount;   /* that can go round */
} Cycle;

/* Flow falls on the rows' links above the tail, and on the columns' above the head. Of the links
 * that run dry, the last along the cycle leaves: this keeps the tree strongly feasible. */
static Cycle find_cycle(const Basis *basis, const Arc *arc) {
  const TreeLink *links = basis->links;
  uint32_t tail = arc->tail;
  uint32_t head = arc->head;
  uint32_t tail_depth = basis->nodes[tail].depth;
  uint32_t head_depth = basis->nodes[head].depth;
  Cycle by_tail = {.amount = INT64_MAX};
  Cycle by_head = {.amount = INT64_MAX, .above_head = true};
  while (tail != head) {
    const bool climbs_tail = tail_depth >= head_depth;
    if (head_depth >= tail_depth) {
      if (head >= basis->rows && links[head].flow <= by_head.amount) {
        by_head.amount = links[head].flow;
        by_head.leaving = head;
      }
      head = links[head].parent;
      head_depth--;
    }
    if (climbs_tail) {
      if (tail < basis->rows && links[tail].flow < by_tail.amount) {
        by_tail.amount = links[tail].flow;
        by_tail.leaving = tail;
      }
      tail = links[tail].parent;
      tail_depth--;
    }
  }
  by_head.apex = by_tail.apex = tail;
  return by_head.amount <= by_tail.amount ? by_head : by_tail;
}

/* Sends `amount` from a node up to the apex. */
static void send_up(const Basis *basis, uint32_t node, uint32_t apex, int64_t amount) {
  for (; node != apex; node = basis->links[node].parent)
    basis->links[node].flow += node < basis->rows ? amount : -amount;
}

/* Moves `node` and those that follow it, up to `stop` or the first at a depth of `floor` or less,
 * and returns the last that it moved. */
static uint32_t shift_run(TreeNode *nodes, uint32_t node, uint32_t stop, uint32_t floor,
                          uint32_t descent, int64_t shift) {
  for (;;) {
    const uint32_t next = nodes[node].next;
    nodes[node].potential += shift;
    nodes[node].depth += descent;
    if (next == stop || nodes[next].depth <= floor) return node;
    node = next;
  }
}

/* Cuts off the subtree of `top`, and hangs it from `parent` by its member `node`, through an arc
 * with this flow. The path from `node` up to `top` turns over. In depth-first order, each node of
 * that path now comes with what remains of its old subtree, before and after the node below it. */
static void rehang(const Basis *basis, uint32_t top, uint32_t node, uint32_t parent, int64_t flow,
                   int64_t shift) {
  TreeNode *nodes = basis->nodes;
  TreeLink *links = basis->links;
  const uint32_t first = node;
  const uint32_t anchor = parent;
  const uint32_t before = links[top].previous;
  uint32_t below = basis->root; /* the node of the path that was moved last */
  uint32_t last = basis->root;  /* the end of the new order so far */
  uint32_t after = basis->root; /* what followed the old subtree of `below` */
  for (; below != top; parent = below) {
    const uint32_t depth = nodes[node].depth;
    const uint32_t descent = nodes[parent].depth + 1 - depth;
    uint32_t end = shift_run(nodes, node, below, depth, descent, shift);
    if (node == first) {
      after = nodes[end].next;
    } else {
      thread(basis, last, node);
      if (nodes[after].depth > depth) {
        thread(basis, end, after);
        end = shift_run(nodes, after, basis->root, depth, descent, shift);
        after = nodes[end].next;
      }
    }
    last = end;
    const TreeLink old = links[node];
    links[node].parent = parent;
    links[node].flow = flow;
    flow = old.flow;
    below = node;
    node = old.parent;
  }
  thread(basis, before, after);
  thread(basis, last, nodes[anchor].next);
  thread(basis, anchor, first);
}

static int64_t reduced_cost(const TreeNode *nodes, const Arc *arc) {
  return arc->cost - nodes[arc->tail].potential + nodes[arc->head].potential;
}

static void pivot(Basis *basis, const Arc *arc) {
  const Cycle cycle = find_cycle(basis, arc);
  if (cycle.amount > 0) {
    send_up(basis, arc->head, cycle.apex, cycle.amount);
    send_up(basis, arc->tail, cycle.apex, -cycle.amount);
  }
  const int64_t reduced = reduced_cost(basis->nodes, arc);
  if (cycle.above_head)
    rehang(basis, cycle.leaving, arc->head, arc->tail, cycle.amount, -reduced);
  else
    rehang(basis, cycle.leaving, arc->tail, arc->head, cycle.amount, reduced);
  basis->pivots++;
}

/* The arcs are searched in blocks, round and round, and the best of a block enters. */
void basis_optimize(Runtime *runtime, Basis *basis, const Arc *arcs, size_t count,
                    int64_t tolerance) {
  const size_t block = (size_t)sqrt((double)count) + 1;
  size_t first = 0;
  for (size_t clean = 0, pivots = 0; clean < count;) {
    const size_t end = first + block < count ? first + block : count;
    size_t best = count;
    int64_t least = -tolerance;
    for (size_t k = first; k < end; k++) {
      const int64_t reduced = reduced_cost(basis->nodes, &arcs[k]);
      best = reduced < least ? k : best;
      least = reduced < least ? reduced : least;
    }
    clean = best == count ? clean + (end - first) : 0;
    first = end < count ? end : 0;
    if (best == count) continue;
    pivot(basis, &arcs[best]);
    if (++pivots % PIVOTS_PER_POLL == 0 && runtime_expired(runtime)) return;
  }
}
