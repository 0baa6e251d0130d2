#include "base/lapack.h"

#include "methods/settle/remainder.h"

#include "kernels/vector.h"
#include "problems/custom/custom.h"

#include <math.h>

/* Eigenvalues of a differenced Hessian with a unit diagonal cannot be told from zero below this. */
static const double FLAT_EIGENVALUE = 1e-6;

/* What is left of a move that cut the gradient a hundredfold, with a margin of ten. */
static const double MOVE_LEFT = 0.1;

Remainder remainder_new(Oracle *oracle) {
  return (Remainder){.oracle = oracle,
                     .direction = runtime_doubles(oracle->runtime, oracle->n),
                     .step = runtime_doubles(oracle->runtime, oracle->n),
                     .curvature = runtime_doubles(oracle->runtime, oracle->n),
                     .concave = runtime_doubles(oracle->runtime, oracle->n)};
}

static void clear(Remainder *remainder) {
  const size_t n = remainder->oracle->n;
  vector_fill(n, 0, remainder->direction);
  vector_fill(n, 0, remainder->step);
  vector_fill(n, 0, remainder->curvature);
  remainder->decrement = INFINITY;
  remainder->is_saddle = false;
}

/* A variable is free unless its slope holds it at a bound beyond doubt. */
static bool is_free(const Oracle *oracle, const Point *at, size_t j) {
  if (!oracle_is_held(oracle, j, at->x[j], at->gradient[j])) return true;
  return oracle->lower[j] < oracle->upper[j] &&
         fabs(at->gradient[j]) <= custom_slope_error(oracle, at, j);
}

/* The Hessian of the free variables, each divided by the `root` of its curvature. */
typedef struct {
  size_t count;
  size_t *index;
  double *root, *vectors, *values;
} Modes;

static bool scale_hessian(Remainder *remainder, const Point *at, Modes *modes) {
  Oracle *oracle = remainder->oracle;
  const size_t n = oracle->n;
  double *matrix = modes->vectors;
  oracle_hessian(oracle, at, matrix);
  for (size_t j = 0; j < n; j++) {
    if (!is_free(oracle, at, j)) continue;
    const double curvature = remainder->curvature[j] = fabs(matrix[j * n + j]);
    if (curvature == 0 && fabs(at->gradient[j]) > custom_slope_error(oracle, at, j)) return false;
    modes->root[modes->count] = curvature > 0 ? sqrt(curvature) : 1 / oracle_size(oracle, j, 0);
    modes->index[modes->count++] = j;
  }
  const size_t count = modes->count;
  /* A kink is steep in each variable, and hides that the function may fall along it. */
  for (size_t a = 0; count > 1 && a < count; a++)
    if (custom_is_kinked(oracle, at, modes->index[a])) return false;
  for (size_t b = 0; b < count; b++)
    for (size_t a = 0; a < count; a++)
      matrix[b * count + a] =
          matrix[modes->index[b] * n + modes->index[a]] / modes->root[a] / modes->root[b];
  return !oracle->runtime->expired && vector_finite(count * count, matrix);
}

static bool decompose(Runtime *runtime, Modes *modes) {
  const int count = (int)modes->count;
  const int reals = 1 + 6 * count + 2 * count * count, integers = 3 + 5 * count;
  int info = 0;
  if (count > 0) F77_CALL(dsyevd)
  ("V", "L", &count, modes->vectors, &count, modes->values, runtime_doubles(runtime, (size_t)reals),
   &reals, runtime_alloc(runtime, (size_t)integers, sizeof(int)), &integers, &info FCONE FCONE);
  return info == 0;
}

/* Along a flat direction any point is a minimizer, unless a slope shows through the errors. `step`
 * collects the doubt that the errors leave. */
static void add_mode(Remainder *remainder, const Point *at, const Modes *modes, size_t k) {
  const double *vector = modes->vectors + k * modes->count;
  double slope = 0, error = 0;
  for (size_t a = 0; a < modes->count; a++) {
    const size_t j = modes->index[a];
    slope += vector[a] * at->gradient[j] / modes->root[a];
    error += fabs(vector[a]) * custom_slope_error(remainder->oracle, at, j) / modes->root[a];
  }
  if (modes->values[k] < FLAT_EIGENVALUE) {
    slope = copysign(fmax(fabs(slope) - error, 0), slope);
    error = 0;
  }
  const double value = fmax(fabs(modes->values[k]), FLAT_EIGENVALUE);
  remainder->decrement = hypot(remainder->decrement, (fabs(slope) + error) / sqrt(value));
  for (size_t a = 0; a < modes->count; a++) {
    remainder->direction[modes->index[a]] -= vector[a] * slope / value / modes->root[a];
    remainder->step[modes->index[a]] += fabs(vector[a]) * error / value / modes->root[a];
  }
}

static void add_modes(Remainder *remainder, const Point *at, const Modes *modes) {
  const size_t n = remainder->oracle->n;
  remainder->decrement = 0;
  for (size_t k = 0; k < modes->count; k++) add_mode(remainder, at, modes, k);
  const bool hidden = vector_norm1(n, remainder->direction) == 0;
  for (size_t j = 0; j < n; j++) {
    remainder->step[j] += fabs(remainder->direction[j]);
    if (hidden) remainder->direction[j] = remainder->step[j];
  }
  remainder->is_saddle = modes->count > 0 && modes->values[0] < -FLAT_EIGENVALUE;
  vector_fill(n, 0, remainder->concave);
  for (size_t a = 0; a < modes->count; a++)
    remainder->concave[modes->index[a]] = modes->vectors[a] / modes->root[a];
}

void remainder_from_hessian(Remainder *remainder, const Point *at) {
  Runtime *runtime = remainder->oracle->runtime;
  const size_t n = remainder->oracle->n;
  clear(remainder);
  if (!isfinite(at->gradient_noise)) return;
  Modes modes = {.index = runtime_alloc(runtime, n, sizeof(size_t)),
                 .root = runtime_doubles(runtime, n),
                 .vectors = runtime_doubles(runtime, n * n),
                 .values = runtime_doubles(runtime, n)};
  if (scale_hessian(remainder, at, &modes)) {
    const Allocation *mark = runtime_mark(runtime);
    if (decompose(runtime, &modes)) add_modes(remainder, at, &modes);
    runtime_release(runtime, mark);
  }
  runtime_free(runtime, modes.index);
  runtime_free(runtime, modes.root);
  runtime_free(runtime, modes.vectors);
  runtime_free(runtime, modes.values);
}

void remainder_from_move(Remainder *remainder, const Point *at, const double *before) {
  Oracle *oracle = remainder->oracle;
  clear(remainder);
  if (!isfinite(at->gradient_noise)) return;
  const double *diagonal = oracle->table->metric(oracle, at)->diagonal;
  double promise = 0;
  for (size_t j = 0; j < oracle->n; j++) {
    if (!is_free(oracle, at, j)) continue;
    const double slope = fabs(at->gradient[j]) + custom_slope_error(oracle, at, j);
    remainder->curvature[j] = diagonal[j];
    remainder->direction[j] =
        before ? MOVE_LEFT * (at->x[j] - before[j]) : -at->gradient[j] / diagonal[j];
    remainder->step[j] = fmax(fabs(remainder->direction[j]), slope / diagonal[j]);
    promise += slope * remainder->step[j];
  }
  if (!oracle->runtime->expired) remainder->decrement = sqrt(promise);
}
