/* An approximate Cholesky factor of a graph's Laplacian plus a positive diagonal, after Kyng and
 * Sachdeva. Vertices are eliminated in order of degree, and the clique that each would leave is
 * replaced by a random tree with the same expectation. A vertex of degree two or less is eliminated
 * exactly, so the factor is exact on a forest. Nothing is subtracted, so weights may span any
 * range. The random numbers are the factor's own, and the same in every run. */
#ifndef TENSOROPT_LAPLACIAN_H
#define TENSOROPT_LAPLACIAN_H

#include "base/runtime.h"

#include <stdint.h>

typedef struct {
  uint32_t from, to;
  double weight;
} Edge;

typedef struct Laplacian Laplacian;

/* For graphs of at most so many vertices. */
Laplacian *laplacian_new(Runtime *runtime, size_t vertices);

/* Factors the matrix of these edges, all of positive weight, plus diag(ground). Out of time, it
 * leaves a factor that is safe to use, and of no use. */
void laplacian_factor(Laplacian *graph, size_t vertices, const Edge *edges, size_t count,
                      const double *ground);

/* Solves in place. A vertex without edges or ground gets 0. */
void laplacian_solve(const Laplacian *laplacian, double *x);

#endif
