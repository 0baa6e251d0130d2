/* The network simplex on a list of arcs, in whole numbers, so that ties are exact.
 *
 * Nodes below `rows` send, the others receive, and one more, the root, takes what a row does not
 * send and gives what a column does not get. So an arc leads from a row or the root to a column or
 * the root. Its reduced cost is cost - potential[tail] + potential[head].
 *
 * The basis is a tree that hangs from the root. It is strongly feasible: an arc without flow points
 * towards the root. Pivots keep it so, and therefore cannot cycle (Cunningham, 1976). */
#ifndef TENSOROPT_SIMPLEX_H
#define TENSOROPT_SIMPLEX_H

#include "base/runtime.h"

#include <stdint.h>

typedef struct {
  uint32_t tail, head;
  int64_t cost;
} Arc;

/* What a walk through a subtree touches, together in memory. */
typedef struct {
  int64_t potential;
  uint32_t next; /* in depth-first order, which closes at the root */
  uint32_t depth;
} TreeNode;

/* The arc between a node and its parent. It leaves a row, and enters a column. */
typedef struct {
  int64_t flow;
  uint32_t parent;
  uint32_t previous; /* in depth-first order */
} TreeLink;

typedef struct {
  uint32_t rows, root; /* the root is the last node */
  TreeNode *nodes;
  TreeLink *links;
  double pivots;
} Basis;

/* The basis that ships as much as it can along each of the `arcs` in turn, none of which touches
 * the root. Each of the `count` nodes has a positive `mass`. The potentials are not yet set. */
Basis basis_greedy(Runtime *runtime, uint32_t rows, uint32_t count, const int64_t *mass,
                   const Arc *arcs, size_t arc_count);

/* Sets the potentials that give the tree's arcs no reduced cost. No sum of costs along a path may
 * overflow. */
typedef int64_t ArcCost(const void *data, uint32_t tail, uint32_t head);
void basis_set_potentials(Basis *basis, ArcCost *cost, const void *data);

/* Pivots until no arc has a reduced cost below -tolerance, or the time is up. */
void basis_optimize(Runtime *runtime, Basis *basis, const Arc *arcs, size_t count,
                    int64_t tolerance);

#endif
