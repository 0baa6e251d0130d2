/* A Gram matrix holds only half the digits of its design. So a column of which its factor leaves
 * little is a suspect: it is replaced by that remainder, which the rows themselves then measure.
 * Each pass resolves at least three more digits, and most designs need no second one. */
#include "regression/fit/aliasing.h"

#include "base/cholesky.h"
#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* A pivot above this share of its diagonal entry has ten correct digits. */
static const double TRUSTED_PIVOT = 1e-6;
/* A smaller share of a column is the rounding of the products that measure it. */
static const double LEAST_TOL = 1e-13;
/* Outside this range, the squares of a column's entries may have overflowed or underflowed. */
static const double LEAST_NORM = 1e-100, MOST_NORM = 1e100;
/* Enough to reach LEAST_TOL. What is suspect after them is rounding, and counts as aliased. */
enum { MOST_PASSES = 7 };

static void measure(Rows *rows, Ask ask, const Aliasing *aliasing, double *gram) {
  const Allocation *mark = runtime_mark(rows->runtime);
  const View view = {.kind = VIEW_BASIS, .columns = aliasing->n, .matrix = aliasing->directions};
  rows_ask(rows->view(rows, &view), ask, gram);
  runtime_release(rows->runtime, mark);
}

static bool is_in_range(double square) {
  return sqrt(square) > LEAST_NORM && sqrt(square) < MOST_NORM;
}

/* Scales the columns whose squares are out of range to a size near 1. Returns whether any was. */
static bool rescale(Rows *rows, const Aliasing *aliasing, const double *gram) {
  const size_t n = aliasing->n;
  double *sizes = NULL;
  bool rescaled = false;
  for (size_t j = 0; j < n; j++) {
    if (is_in_range(gram[j + j * n])) continue;
    if (!sizes) {
      sizes = runtime_doubles(rows->runtime, n);
      rows_ask(rows, ASK_SIZES, sizes);
    }
    if (sizes[j] == 0) continue;
    aliasing->directions[j + j * n] = ldexp(1, -ilogb(fmin(fmax(sizes[j], DBL_MIN), DBL_MAX)));
    rescaled = true;
  }
  return rescaled;
}

static void alias(Aliasing *aliasing, size_t j, double *gram) {
  const size_t n = aliasing->n;
  aliasing->aliased[j] = true;
  for (size_t i = 0; i < n; i++) gram[i + j * n] = gram[j + i * n] = 0;
}

/* Takes from direction j what the earlier ones explain of it. */
static void take_remainder(const Aliasing *aliasing, const Metric *factor, size_t j) {
  const size_t n = aliasing->n;
  double *shares = factor->work;
  vector_fill(n, 0, shares);
  shares[j] = factor->factor[j + j * n];
  metric_unwhiten(factor, shares);
  for (size_t k = 0; k < j; k++)
    if (shares[k] != 0)
      vector_add(k + 1, shares[k], aliasing->directions + k * n, aliasing->directions + j * n);
}

/* Factors the Gram matrix of the columns that leave more than their `bounds`. */
static void factor_kept(Runtime *runtime, Aliasing *aliasing, double *gram, const double *bounds,
                        Metric *factor, bool *suspect) {
  const size_t n = aliasing->n;
  for (size_t j = 0; j < n; j++)
    if (aliasing->aliased[j] || !(sqrt(gram[j + j * n]) > bounds[j])) alias(aliasing, j, gram);
  for (;;) {
    vector_copy(n * n, gram, factor->factor);
    cholesky_complete(runtime, factor, TRUSTED_PIVOT, suspect);
    size_t j = 0;
    while (j < n && (suspect[j] || factor->factor[j + j * n] > bounds[j])) j++;
    if (j == n) return;
    take_remainder(aliasing, factor, j);
    alias(aliasing, j, gram);
  }
}

static Aliasing aliasing_new(Runtime *runtime, size_t n) {
  return (Aliasing){.n = n,
                    .aliased = runtime_alloc(runtime, n, sizeof(bool)),
                    .norms = runtime_doubles(runtime, n),
                    .directions = aliasing_selection(runtime, n, NULL),
                    .plain = true};
}

Aliasing aliasing_find(Rows *rows, Ask ask, double tol) {
  Runtime *runtime = rows->runtime;
  const size_t n = rows->columns;
  Aliasing aliasing = aliasing_new(runtime, n);
  const Allocation *mark = runtime_mark(runtime);
  double *gram = runtime_alloc_raw(runtime, n * n, sizeof(double));
  double *bounds = runtime_doubles(runtime, n);
  bool *suspect = runtime_alloc(runtime, n, sizeof(bool));
  Metric *factor = cholesky_metric(runtime, n);
  rows_ask(rows, ask, gram);
  if (rescale(rows, &aliasing, gram)) measure(rows, ask, &aliasing, gram);
  for (size_t j = 0; j < n; j++) {
    bounds[j] = fmax(tol, LEAST_TOL) * sqrt(gram[j + j * n]);
    aliasing.norms[j] = sqrt(gram[j + j * n]) / aliasing.directions[j + j * n];
  }
  for (int pass = 1;; pass++) {
    factor_kept(runtime, &aliasing, gram, bounds, factor, suspect);
    bool replaced = false;
    for (size_t j = 0; j < n && !runtime_expired(runtime); j++) {
      if (!suspect[j] || aliasing.aliased[j]) continue;
      take_remainder(&aliasing, factor, j);
      aliasing.aliased[j] = pass == MOST_PASSES;
      replaced = true;
    }
    if (!replaced || pass == MOST_PASSES) break;
    measure(rows, ask, &aliasing, gram);
  }
  runtime_release(runtime, mark);
  for (size_t j = 0; j < n; j++) {
    if (aliasing.aliased[j]) continue;
    const double *direction = aliasing.directions + j * n;
    aliasing.rank++;
    aliasing.plain &= direction[j] == 1 && vector_norm1(j, direction) == 0;
  }
  return aliasing;
}

bool aliasing_is_clear(Runtime *runtime, Metric *factor) {
  const size_t n = factor->n;
  bool *suspect = runtime_alloc(runtime, n, sizeof(bool));
  cholesky_complete(runtime, factor, TRUSTED_PIVOT, suspect);
  for (size_t j = 0; j < n; j++)
    if (suspect[j] || !is_in_range(factor->diagonal[j])) return false;
  return true;
}

Aliasing aliasing_none(Runtime *runtime, const Metric *factor) {
  Aliasing aliasing = aliasing_new(runtime, factor->n);
  aliasing.rank = factor->n;
  for (size_t j = 0; j < factor->n; j++) aliasing.norms[j] = sqrt(factor->diagonal[j]);
  return aliasing;
}

Directions directions_combine(Runtime *runtime, Directions outer, Directions inner) {
  const Directions result = {outer.n, inner.count, runtime_doubles(runtime, outer.n * inner.count)};
  for (size_t k = 0; k < inner.count; k++)
    for (size_t l = 0; l < outer.count; l++)
      if (inner.matrix[l + k * inner.n] != 0)
        vector_add(outer.n, inner.matrix[l + k * inner.n], outer.matrix + l * outer.n,
                   result.matrix + k * outer.n);
  return result;
}

Directions aliasing_directions(Runtime *runtime, const Aliasing *aliasing, bool aliased) {
  const size_t n = aliasing->n;
  const size_t count = aliased ? n - aliasing->rank : aliasing->rank;
  double *matrix = runtime_doubles(runtime, n * count);
  for (size_t j = 0, k = 0; j < n; j++)
    if (aliasing->aliased[j] == aliased)
      vector_copy(n, aliasing->directions + j * n, matrix + n * k++);
  return (Directions){n, count, matrix};
}

double *aliasing_selection(Runtime *runtime, size_t n, const bool *dropped) {
  double *matrix = runtime_doubles(runtime, n * n);
  for (size_t j = 0, k = 0; j < n; j++)
    if (!dropped || !dropped[j]) matrix[j + n * k++] = 1;
  return matrix;
}
