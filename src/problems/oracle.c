#include "problems/oracle.h"

#include "kernels/vector.h"

#include <math.h>

/* A reduction of this size takes about half a second with the reference BLAS, and cannot be
 * interrupted. */
static const double LARGEST_FACTOR = 1000;
/* The products that one step typically takes, its trials and corrections included. */
static const double PRODUCTS_PER_STEP = 100;
/* Below this many operations a factor is quick whatever the alternative, and it is more robust. */
static const double NEGLIGIBLE_COST = 3e7;

Point point_new(const Oracle *oracle) {
  Runtime *runtime = oracle->runtime;
  return (Point){.x = runtime_doubles(runtime, oracle->n),
                 .gradient = runtime_doubles(runtime, oracle->n),
                 .state = runtime_doubles(runtime, oracle->state_size),
                 .value = INFINITY};
}

void point_copy(const Oracle *oracle, const Point *from, Point *to) {
  vector_copy(oracle->n, from->x, to->x);
  vector_copy(oracle->n, from->gradient, to->gradient);
  vector_copy(oracle->state_size, from->state, to->state);
  to->value = from->value;
  to->gradient_noise = from->gradient_noise;
}

void point_swap(Point *a, Point *b) {
  const Point kept = *a;
  *a = *b;
  *b = kept;
}

bool oracle_evaluate(Oracle *oracle, Point *point) {
  if (!oracle_admits(oracle, point->x)) {
    point->value = INFINITY;
    return false;
  }
  oracle->counts.value += !oracle->counts_calls;
  oracle->counts.gradient += !oracle->counts_calls;
  point->gradient_noise = 0;
  oracle->table->evaluate(oracle, point);
  if (isfinite(point->value) && vector_finite(oracle->n, point->gradient)) return true;
  if (point->value != -INFINITY) point->value = INFINITY;
  return false;
}

void oracle_hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  oracle->counts.hvp += !oracle->counts_calls;
  oracle->table->hvp(oracle, at, h, out);
}

static void hessian_from_products(Oracle *oracle, const Point *at, double *out) {
  const size_t n = oracle->n;
  double *unit = runtime_doubles(oracle->runtime, n);
  vector_fill(n * n, 0, out);
  for (size_t j = 0; j < n && !runtime_expired(oracle->runtime); j++) {
    unit[j] = 1;
    oracle_hvp(oracle, at, unit, out + j * n);
    unit[j] = 0;
  }
  runtime_free(oracle->runtime, unit);
}

void oracle_hessian(Oracle *oracle, const Point *at, double *out) {
  const size_t n = oracle->n;
  oracle->counts.hessian += !oracle->counts_calls;
  if (oracle->table->hessian)
    oracle->table->hessian(oracle, at, out);
  else
    hessian_from_products(oracle, at, out);
  for (size_t j = 0; j < n; j++)
    for (size_t i = j + 1; i < n; i++) out[j + i * n] = out[i + j * n];
}

void oracle_directional(Oracle *oracle, const Point *at, int k, const double *h, double *out) {
  oracle->counts.third++;
  oracle->table->directional(oracle, at, k, h, out);
}

void oracle_diagonal(Oracle *oracle, const Point *at, double *out) {
  if (oracle->table->diagonal)
    oracle->table->diagonal(oracle, at, out);
  else
    vector_fill(oracle->n, 0, out);
}

bool oracle_is_fragile(const Oracle *oracle) {
  return oracle->table->value && oracle->primal_size == 0;
}

double oracle_size(const Oracle *oracle, size_t j, double x) {
  return fmax(fabs(x), oracle->sizes ? oracle->sizes[j] : 1);
}

bool oracle_admits(const Oracle *oracle, const double *x) {
  for (size_t j = 0; oracle->lower && j < oracle->n; j++)
    if (x[j] < oracle->lower[j] || x[j] > oracle->upper[j]) return false;
  return vector_finite(oracle->n, x);
}

void oracle_move(const Oracle *oracle, const double *x, const double *h, double *out) {
  vector_combine(oracle->n, 1, x, 1, h, out);
  for (size_t j = 0; oracle->lower && j < oracle->n; j++)
    out[j] = h[j] <= oracle->lower[j] - x[j]   ? oracle->lower[j]
             : h[j] >= oracle->upper[j] - x[j] ? oracle->upper[j]
                                               : oracle_clamp(oracle, j, out[j]);
}

double oracle_clamp(const Oracle *oracle, size_t j, double x) {
  if (!oracle->lower) return x;
  return x < oracle->lower[j] ? oracle->lower[j] : x > oracle->upper[j] ? oracle->upper[j] : x;
}

bool oracle_is_held(const Oracle *oracle, size_t j, double x, double slope) {
  return oracle->lower &&
         ((x <= oracle->lower[j] && slope >= 0) || (x >= oracle->upper[j] && slope <= 0));
}

double oracle_gradient_norm(const Oracle *oracle, const Point *at) {
  if (!oracle->lower) return vector_norm(oracle->n, at->gradient);
  enum { BLOCK = 256 };
  double norm = 0, free_slopes[BLOCK];
  for (size_t first = 0; first < oracle->n; first += BLOCK) {
    size_t count = 0;
    for (size_t j = first; j < oracle->n && count < BLOCK; j++)
      free_slopes[count++] =
          oracle_is_held(oracle, j, at->x[j], at->gradient[j]) ? 0 : at->gradient[j];
    norm = hypot(norm, vector_norm(count, free_slopes));
  }
  return norm;
}

bool oracle_is_blind(const Oracle *oracle, const Point *at) {
  return oracle_is_fragile(oracle) && oracle_gradient_norm(oracle, at) < 8 * at->gradient_noise;
}

double oracle_error(Oracle *oracle, const Point *at) {
  if (oracle->table->error) return oracle->table->error(oracle, at);
  return oracle_gradient_norm(oracle, at) + at->gradient_noise;
}

bool oracle_has_room(const Oracle *oracle, double matrices) {
  const double n = (double)oracle->n;
  return matrices * n * n * sizeof(double) <= oracle->runtime->memory;
}

bool oracle_favours_factor(const Oracle *oracle, double matrices) {
  const double n = (double)oracle->n;
  return n <= LARGEST_FACTOR && oracle_has_room(oracle, matrices) &&
         oracle->hessian_cost + 2 * n * n * n <=
             NEGLIGIBLE_COST + PRODUCTS_PER_STEP * oracle->product_cost;
}

size_t oracle_user_size(const Oracle *oracle) {
  return oracle->table->user_point ? oracle->user_size : oracle->n;
}

void oracle_user_point(Oracle *oracle, const double *x, double *out) {
  if (oracle->table->user_point)
    oracle->table->user_point(oracle, x, out);
  else
    vector_copy(oracle->n, x, out);
}
