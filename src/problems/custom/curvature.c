/* Second and third derivatives of a user's function. */
#include "kernels/vector.h"
#include "problems/custom/state.h"

#include <math.h>

/* A second difference of gradients needs a longer step than a first: eps^(1/4) / eps^(1/3). */
static const double THIRD_STEP_RATIO = 20;
/* A Hessian from values is a mean over its steps, and still holds within this share of them. */
static const double SAME_PLACE = 0.01;

/* The share of its step over which a variable bends the function as much as the `other` does over
 * its own. Longer steps would add terms of higher order, and no accuracy. */
static double matched_share(const Partial *partial, const Partial *other) {
  const double share = sqrt(fabs(other->bend / partial->bend));
  return share > 0 && share < 1 ? share : 1;
}

/* The mixed derivative from the corner x + a + b, for steps a and b with the given signs. */
static double mixed_at_corner(Custom *custom, const Point *at, const size_t *pair,
                              const int *signs) {
  double *x = custom->moved, alone = 0, steps[2];
  for (int k = 0; k < 2; k++) {
    const Partial *partial = custom_partials(at) + pair[k];
    if (signs[k] * partial->side < 0) return NAN;
    const double share = matched_share(partial, custom_partials(at) + pair[1 - k]);
    steps[k] = (x[pair[k]] + signs[k] * share * partial->step) - x[pair[k]];
    const double square = pow(steps[k] / partial->step, 2);
    const double bend = partial->local_bend + square * (partial->bend - partial->local_bend);
    alone += steps[k] * partial->slope + square * bend / 2;
  }
  for (int k = 0; k < 2; k++) x[pair[k]] += steps[k];
  const double value = user_value(&custom->function, x);
  for (int k = 0; k < 2; k++) x[pair[k]] = at->x[pair[k]];
  return value == custom->penalty ? NAN : (value - at->value - alone) / steps[0] / steps[1];
}

/* From two opposite corners, whose third-order terms cancel, or else from any that are open. */
static double mixed_derivative(Custom *custom, const Point *at, size_t i, size_t j) {
  static const int corners[][2] = {{1, 1}, {-1, -1}, {1, -1}, {-1, 1}};
  const size_t pair[] = {i, j};
  double sum = 0, count = 0;
  for (int k = 0; k < 4 && (k % 2 == 1 || count == 0); k++) {
    const double mixed = mixed_at_corner(custom, at, pair, corners[k]);
    if (!isfinite(mixed)) continue;
    sum += mixed;
    count++;
  }
  return count == 0 ? 0 : sum / count;
}

/* At a very flat minimum the extrapolation leaves nothing, and the mean over the step stands in. */
static double second_derivative(const Point *at, size_t j) {
  const Partial *partial = custom_partials(at) + j;
  const bool agrees = fabs(partial->local_bend - partial->bend) < fabs(partial->bend) / 2;
  return (agrees ? partial->local_bend : partial->bend) / partial->step / partial->step;
}

static void build_column(Custom *custom, const Point *at, size_t j, double *out) {
  const UserFunction *function = &custom->function;
  const size_t n = function->n;
  if (function->hvp) {
    vector_fill(n, 0, custom->work);
    custom->work[j] = 1;
    custom_hvp(&custom->oracle, at, custom->work, out + j * n);
  } else if (function->gradient) {
    custom->steps[j] = difference_column(function, custom->moved, j, at->gradient, custom->steps[j],
                                         out + j * n, custom->work);
  } else {
    out[j * n + j] = second_derivative(at, j);
    for (size_t i = j + 1; i < n && !runtime_expired(custom->oracle.runtime); i++)
      if (!custom_is_fixed(custom, i))
        out[j * n + i] = out[i * n + j] = mixed_derivative(custom, at, i, j);
  }
}

static bool holds_at(const Custom *custom, const Point *at) {
  const UserFunction *function = &custom->function;
  const bool from_values = !function->gradient && !function->hessian && !function->hvp;
  for (size_t j = 0; j < function->n; j++) {
    const double near = from_values ? SAME_PLACE * custom_partials(at)[j].step : 0;
    if (!(fabs(at->x[j] - custom->hessian_x[j]) <= near)) return false;
    const double bend = from_values ? second_derivative(at, j) : 0;
    if (from_values &&
        fabs(custom->hessian.values[j * function->n + j] - bend) > SAME_PLACE * fabs(bend))
      return false;
  }
  return true;
}

/* The metric, the factor and the products at one point share one Hessian. */
static const UserMatrix *cached_hessian(Custom *custom, const Point *at) {
  const UserFunction *function = &custom->function;
  Runtime *runtime = custom->oracle.runtime;
  const size_t n = function->n;
  UserMatrix *matrix = &custom->hessian;
  if (!custom->hessian_x)
    custom->hessian_x = runtime_doubles(runtime, n);
  else if (holds_at(custom, at))
    return matrix;
  custom->oracle.counts.hessian++;
  if (function->hessian) {
    function->hessian(function->data, at->x, matrix);
  } else {
    if (!matrix->values) matrix->values = runtime_alloc_raw(runtime, n, n * sizeof(double));
    vector_fill(n * n, 0, matrix->values);
    vector_copy(n, at->x, custom->moved);
    for (size_t j = 0; j < n && !runtime_expired(runtime); j++)
      if (!custom_is_fixed(custom, j)) build_column(custom, at, j, matrix->values);
  }
  double *out = matrix->values;
  for (size_t j = 0; j < n && !matrix->starts; j++)
    for (size_t i = j + 1; i < n; i++)
      out[j * n + i] = out[i * n + j] = out[j * n + i] / 2 + out[i * n + j] / 2;
  vector_copy(n, at->x, custom->hessian_x);
  return matrix;
}

void custom_hessian(Oracle *oracle, const Point *at, double *out) {
  const size_t n = oracle->n;
  const UserMatrix *matrix = cached_hessian((Custom *)oracle, at);
  if (!matrix->starts) {
    vector_copy(n * n, matrix->values, out);
    return;
  }
  vector_fill(n * n, 0, out);
  for (size_t j = 0; j < n; j++)
    for (int k = matrix->starts[j]; k < matrix->starts[j + 1]; k++)
      out[j * n + (size_t)matrix->rows[k]] = matrix->values[k];
}

static double column_dot(const UserMatrix *matrix, size_t n, size_t j, const double *h) {
  if (!matrix->starts) return vector_dot(n, matrix->values + j * n, h);
  double sum = 0;
  for (int k = matrix->starts[j]; k < matrix->starts[j + 1]; k++)
    sum += matrix->values[k] * h[matrix->rows[k]];
  return sum;
}

static double diagonal_entry(const UserMatrix *matrix, size_t n, size_t j) {
  if (!matrix->starts) return matrix->values[j * n + j];
  for (int k = matrix->starts[j]; k < matrix->starts[j + 1]; k++)
    if ((size_t)matrix->rows[k] == j) return matrix->values[k];
  return 0;
}

/* The largest t for which t h stays within each coordinate's step; Inf for h = 0. */
static double step_along(const Custom *custom, const Point *at, const double *h) {
  const Oracle *oracle = &custom->oracle;
  double t = INFINITY;
  for (size_t j = 0; j < oracle->n; j++) {
    if (h[j] == 0 || custom_is_fixed(custom, j)) continue;
    const double first = difference_first_step(&custom->function, j, at->x[j]);
    const double known = custom->function.gradient ? custom->steps[j] : custom_partials(at)[j].step;
    const double room = oracle->lower ? (oracle->upper[j] - oracle->lower[j]) / 4 : INFINITY;
    t = fmin(t, fmin(known > 0 ? fmin(known, 1e6 * first) : first, room) / fabs(h[j]));
  }
  return t;
}

/* The gradient at x + t h. A variable that the box would stop either way stays put one way, and
 * goes twice as far the other, so that the two points still differ by 2 t h. From values, the
 * gradient keeps the steps of `at`, so that the truncation errors cancel between nearby points. */
static void gradient_along(Custom *custom, const Point *at, double t, const double *h,
                           double *out) {
  const UserFunction *function = &custom->function;
  const Oracle *oracle = &custom->oracle;
  double *x = custom->moved;
  for (size_t j = 0; j < function->n; j++) {
    const double ahead = at->x[j] + t * h[j], behind = at->x[j] - t * h[j];
    x[j] = custom_is_fixed(custom, j) || oracle_clamp(oracle, j, ahead) != ahead ? at->x[j]
           : oracle_clamp(oracle, j, behind) != behind                           ? ahead + t * h[j]
                                                                                 : ahead;
  }
  if (function->gradient) {
    user_gradient(function, x, out);
    return;
  }
  vector_fill(function->n, 0, out);
  for (size_t j = 0; j < function->n && !runtime_expired(oracle->runtime); j++) {
    if (custom_is_fixed(custom, j)) continue;
    const Partial *partial = custom_partials(at) + j;
    const double centre = x[j];
    x[j] = centre + (partial->side + 1) * partial->step;
    const double up = user_value(function, x);
    x[j] = centre + (partial->side - 1) * partial->step;
    out[j] = (up - user_value(function, x)) / (2 * partial->step);
    x[j] = centre;
  }
}

void custom_hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  Custom *custom = (Custom *)oracle;
  const UserFunction *function = &custom->function;
  const size_t n = oracle->n;
  oracle->counts.hvp++;
  if (function->hvp) {
    function->hvp(function->data, at->x, h, out);
    return;
  }
  if (custom->whole) {
    const UserMatrix *matrix = cached_hessian(custom, at);
    for (size_t j = 0; j < n; j++) out[j] = column_dot(matrix, n, j, h);
    return;
  }
  const double t = step_along(custom, at, h);
  vector_fill(n, 0, out);
  if (!isfinite(t)) return;
  gradient_along(custom, at, t, h, out);
  gradient_along(custom, at, -t, h, custom->work);
  for (size_t j = 0; j < n; j++) out[j] = (out[j] - custom->work[j]) / (2 * t);
}

/* D^3 f[h, h], as a second difference of gradients. */
void custom_third(Oracle *oracle, const Point *at, int k, const double *h, double *out) {
  (void)k;
  Custom *custom = (Custom *)oracle;
  const UserFunction *function = &custom->function;
  const size_t n = oracle->n;
  if (function->third) {
    function->third(function->data, at->x, h, out);
    return;
  }
  const double t = step_along(custom, at, h) * (function->gradient ? THIRD_STEP_RATIO : 2);
  vector_fill(n, 0, out);
  if (!isfinite(t)) return;
  double *down = custom->work, *middle = custom->work + n;
  gradient_along(custom, at, t, h, out);
  gradient_along(custom, at, -t, h, down);
  if (function->gradient)
    vector_copy(n, at->gradient, middle);
  else
    gradient_along(custom, at, 0, h, middle);
  for (size_t j = 0; j < n; j++) out[j] = ((out[j] - middle[j]) + (down[j] - middle[j])) / t / t;
  /* Next to the domain's edge, the second-order model has to do. */
  if (!vector_finite(n, out)) vector_fill(n, 0, out);
}

/* The Hessian's diagonal, or the metric where that would cost n products. */
void custom_diagonal(Oracle *oracle, const Point *at, double *out) {
  Custom *custom = (Custom *)oracle;
  const size_t n = oracle->n;
  if (!custom->function.gradient) {
    for (size_t j = 0; j < n; j++) out[j] = fabs(second_derivative(at, j));
  } else if (custom->whole) {
    const UserMatrix *matrix = cached_hessian(custom, at);
    for (size_t j = 0; j < n; j++) out[j] = fabs(diagonal_entry(matrix, n, j));
  } else {
    vector_copy(n, custom->metric->diagonal, out);
  }
}
