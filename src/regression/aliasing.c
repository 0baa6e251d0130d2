#include "regression/aliasing.h"

#include "kernels/vector.h"
#include "base/cholesky.h"

#include <math.h>

/* A pivot above this share of its diagonal entry has ten correct digits. A smaller one raises a
 * suspicion, which the design itself must confirm. */
static const double TRUSTED_PIVOT = 1e-6;
/* Outside this range, the squares of a column's entries may have overflowed or underflowed. */
static const double LEAST_NORM = 1e-100, MOST_NORM = 1e100;

static double weighted_squares(const void *data, size_t first, size_t count, double *block) {
  double weighted[DESIGN_BLOCK];
  vector_multiply(count, (const double *)data + first, block, weighted);
  const double sum = vector_dot(count, weighted, block);
  vector_copy(count, weighted, block);
  return sum;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a RowMap */
static double count_nonzeros(const void *data, size_t first, size_t count, double *block) {
  const double *weights = (const double *)data + first;
  double nonzeros = 0;
  for (size_t i = 0; i < count; i++) nonzeros += weights[i] != 0 && block[i] != 0;
  return nonzeros;
}

/* Whether |X z| <= bound in the weighted norm, at once or after one step of refinement. */
static bool annihilates(const Design *design, const double *weights, const Metric *factor,
                        const bool *aliased, size_t column, double bound, double *z) {
  double *correction = factor->work;
  if (bound == 0) return design_pass(design, z, count_nonzeros, weights, NULL) == 0;
  if (sqrt(design_pass(design, z, weighted_squares, weights, correction)) <= bound) return true;
  metric_whiten(factor, correction);
  for (size_t j = 0; j < design->columns; j++)
    if (aliased[j] || j > column) correction[j] = 0;
  metric_unwhiten(factor, correction);
  vector_add(design->columns, -1, correction, z);
  return sqrt(design_pass(design, z, weighted_squares, weights, NULL)) <= bound;
}

bool aliasing_find(const Design *design, const double *weights, double tol, bool *aliased,
                   double *null, double *norms) {
  Runtime *runtime = design->runtime;
  const size_t n = design->columns;
  Metric *factor = cholesky_metric(runtime, n);
  design_gram(design, weights, factor->factor);
  for (size_t j = 0; j < n; j++) {
    norms[j] = sqrt(factor->factor[j + j * n]);
    if (norms[j] != 0 && !(norms[j] > LEAST_NORM && norms[j] < MOST_NORM)) return false;
  }
  cholesky_complete(runtime, factor, TRUSTED_PIVOT, aliased);
  for (size_t j = 0; j < n; j++) {
    if (!aliased[j]) continue;
    vector_fill(n, 0, null);
    null[j] = factor->factor[j + j * n];
    metric_unwhiten(factor, null);
    if (!annihilates(design, weights, factor, aliased, j, tol * norms[j], null)) return false;
    null += n;
    runtime_expired(runtime);
  }
  return true;
}
