/* A plan whose pairs form a forest, with feasible potentials, all by the user's bins. */
#ifndef TENSOROPT_VERTEX_H
#define TENSOROPT_VERTEX_H

#include "transport/exact/network.h"
#include "transport/exact/simplex.h"
#include "transport/exact/staircase.h"

typedef struct {
  Transfer *transfers; /* each with mass; fewer than there are bins */
  size_t count;
  double *f, *g;
  /* Set by vertex_measure(). */
  double cost;
  double bound;          /* the dual value, below the cost of any plan */
  double marginal_error; /* in L1. In partial transport, a marginal errs only by an excess */
  double slack;          /* sum(P * (C - f - g)): the gap, for the marginals that the plan has */
  double size;           /* sum(P * (|f| + |g|)) */
  double largest_cost;   /* in size, among the plan's pairs */
} Vertex;

Vertex vertex_new(const Network *network);

/* Sets the plan to that of a basis. Mass that the basis leaves unshipped is paired off in order, as
 * far as those pairs are allowed. */
void vertex_from_basis(Vertex *vertex, const Network *network, const Basis *basis);

/* Sets the plan to those of the `steps` that have mass. */
void vertex_from_steps(Vertex *vertex, const Transfer *steps, size_t count);

/* Measures the plan and the potentials against the masses `a` and `b`. */
void vertex_measure(Vertex *vertex, const Network *network, const double *a, const double *b);

#endif
