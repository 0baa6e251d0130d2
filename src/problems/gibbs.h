/* The plan P = softmax(-(C_ij + x_i + x_(rows + j)) / reg) over all pairs, and its products.
 *
 * P is kept as diag(s) K diag(t). The kernel K is exponentiated at some earlier point, its anchor,
 * and only the scalings s and t follow x. Once they spread too far, K is built again. */
#ifndef TENSOROPT_GIBBS_H
#define TENSOROPT_GIBBS_H

#include "base/runtime.h"

enum { GIBBS_MAX_PRODUCTS = 4 };

typedef struct GibbsKernel GibbsKernel;

/* Vectors have an entry for each row, then one for each column. */
typedef struct {
  size_t rows, columns;
  const double *cost; /* column-major; +Inf forbids a pair */
  double reg;
  double smax;       /* reg log sum exp at the current point; not finite if that overflowed */
  double *marginals; /* of the current plan */
  GibbsKernel *kernel;
} Gibbs;

Gibbs *gibbs_new(Runtime *runtime, size_t rows, size_t columns, const double *cost, double reg);

/* To be called after the costs have changed. */
void gibbs_forget(Gibbs *gibbs);

/* Makes x the current point. It costs nothing if it already is. */
void gibbs_move(Gibbs *gibbs, const double *x);

/* For each of `count` vectors (h, g), one after the other in `in`, writes (P g, P'h) to `out`. It
 * reads the kernel once. `out` may be `in`. */
void gibbs_products(Gibbs *gibbs, size_t count, const double *in, double *out);

/* Column j of the plan. */
void gibbs_column(const Gibbs *gibbs, size_t j, double *out);

#endif
