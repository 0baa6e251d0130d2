/* Values and gradients of a user's function. */
#include "problems/custom/custom.h"

#include "kernels/vector.h"
#include "problems/custom/state.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Up to this size a Hessian by differences takes no more calls than conjugate gradients would. */
enum { MOST_WHOLE_VARIABLES = 200 };
/* A call of an interpreted function, in arithmetic operations: overhead, and for each variable. */
static const double CALL_COST = 1e4, VARIABLE_COST = 100;

static double value(Oracle *oracle, const double *x) {
  Custom *custom = (Custom *)oracle;
  Visit *latest = &custom->latest;
  if (isnan(latest->value) || memcmp(latest->x, x, oracle->n * sizeof(double)) != 0) {
    latest->value = user_value(&custom->function, x);
    vector_copy(oracle->n, x, latest->x);
  }
  if (isnan(latest->value) || latest->value == custom->penalty) latest->value = INFINITY;
  return latest->value;
}

/* One forward difference for each variable, or a backward one at an edge. */
static void rough_gradient(Custom *custom, Point *point) {
  double *x = custom->moved;
  point->gradient_noise = INFINITY;
  for (size_t j = 0; j < custom->oracle.n && !runtime_expired(custom->oracle.runtime); j++) {
    const double centre = x[j], nudge = fmax(custom->nudges[j], sqrt(DBL_EPSILON) * fabs(centre));
    for (int side = 1; side >= -1 && !custom_is_fixed(custom, j); side -= 2) {
      x[j] = centre + side * nudge;
      const double beside = user_value(&custom->function, x);
      point->gradient[j] = (beside - point->value) / (x[j] - centre);
      if (isfinite(beside) && beside != custom->penalty) break;
    }
    x[j] = centre;
  }
}

/* The best forward step is about sqrt(eps) of the distance over which the value changes by itself.
 */
static double nudge_of(const Partial *partial, double value, double size) {
  const double change =
      fmax(sqrt(fabs(partial->bend / value)), fabs(partial->slope * partial->step / value));
  if (!(change > 0)) return sqrt(DBL_EPSILON) * size;
  const double share = sqrt(DBL_EPSILON) / fmin(change, 1);
  return partial->step * fmin(share, 1);
}

/* A slope that holds its variable at a bound, whatever its error, adds none to the gradient's. */
static bool counts_as_error(const Oracle *oracle, size_t j, double x, const Partial *partial) {
  return !oracle_is_held(oracle, j, x, partial->slope) || partial->error > fabs(partial->slope);
}

static void accurate_gradient(Custom *custom, Point *point) {
  Oracle *oracle = &custom->oracle;
  /* As a rule one variable has most of the noise. Where that failed, each gets its share. */
  const bool shared = custom->noise > oracle->tolerated_noise;
  const double tolerated = oracle->tolerated_noise / (shared ? sqrt((double)oracle->n) : 1);
  for (size_t j = 0; j < oracle->n; j++) {
    Partial *partial = custom_partials(point) + j;
    *partial = (Partial){.step = difference_first_step(&custom->function, j, point->x[j])};
    if (custom_is_fixed(custom, j)) continue;
    if (runtime_expired(oracle->runtime)) {
      point->gradient_noise = INFINITY;
      continue;
    }
    *partial = difference_slope(&custom->function, custom->moved, j, point->value, custom->steps[j],
                                tolerated);
    point->gradient[j] = partial->slope;
    if (!isfinite(partial->slope)) return;
    if (counts_as_error(oracle, j, point->x[j], partial))
      point->gradient_noise = hypot(point->gradient_noise, partial->error);
    custom->steps[j] = partial->step;
    custom->nudges[j] = nudge_of(partial, point->value, oracle_size(oracle, j, point->x[j]));
  }
  custom->noise = point->gradient_noise;
}

static void evaluate(Oracle *oracle, Point *point) {
  Custom *custom = (Custom *)oracle;
  const size_t n = oracle->n;
  vector_fill(n, 0, point->gradient);
  point->value = value(oracle, point->x);
  if (!isfinite(point->value)) return;
  if (custom->function.gradient) {
    user_gradient(&custom->function, point->x, point->gradient);
  } else {
    oracle->counts.gradient++;
    vector_copy(n, point->x, custom->moved);
    (oracle->rough ? rough_gradient : accurate_gradient)(custom, point);
  }
  if (oracle->primal_size > 0 || oracle->runtime->expired) return;
  if (custom_is_penalized(custom, point)) point->value = INFINITY;
  double size = fabs(point->value);
  for (size_t j = 0; j < n && size < 1; j++)
    size += fabs(point->gradient[j]) * oracle_size(oracle, j, point->x[j]);
  if (isfinite(size)) oracle->value_unit = fmin(fmax(oracle->value_unit, size), 1);
}

static double rounding(Oracle *oracle, const Point *at) {
  double norm = 0;
  for (size_t j = 0; j < oracle->n; j++) {
    const Partial *partial = custom_partials(at) + j;
    const double digit = DBL_EPSILON * fabs(at->x[j] * partial->bend / partial->step);
    if (counts_as_error(oracle, j, at->x[j], partial) && partial->rounding > 0)
      norm = hypot(norm, partial->rounding * fmax(1, digit / partial->error / partial->step));
  }
  return norm;
}

static void estimate_costs(Custom *custom) {
  const UserFunction *function = &custom->function;
  const double n = (double)function->n, call = CALL_COST + VARIABLE_COST * n;
  const double gradient = function->gradient ? call : 2 * n * call;
  const double product = function->hvp ? call : 2 * gradient;
  custom->oracle.product_cost = product;
  custom->oracle.hessian_cost = function->hessian                     ? call + 10 * n * n
                                : function->gradient || function->hvp ? n * product
                                                                      : n * n * call;
  /* The metric builds the Hessian anyway, and products with it are then cheap. */
  if (custom->whole) custom->oracle.hessian_cost = fmin(custom->oracle.hessian_cost, product);
}

Oracle *custom_new(Runtime *runtime, UserFunction function) {
#define CUSTOM_TABLE                                                                               \
  .evaluate = evaluate, .value = value, .hvp = custom_hvp, .hessian = custom_hessian,              \
  .directional = custom_third, .diagonal = custom_diagonal, .metric = custom_metric,               \
  .refute = custom_refute
  static const OracleTable with_gradient = {CUSTOM_TABLE};
  static const OracleTable from_values = {CUSTOM_TABLE, .rounding = rounding};
#undef CUSTOM_TABLE
  const size_t n = function.n;
  Custom *custom = runtime_alloc(runtime, 1, sizeof(Custom));
  *custom = (Custom){
      .oracle = {.table = function.gradient ? &with_gradient : &from_values,
                 .runtime = runtime,
                 .n = n,
                 .state_size = function.gradient ? 0 : n * sizeof(Partial) / sizeof(double),
                 .max_order = 3,
                 .sizes = function.sizes,
                 .counts_calls = true,
                 .differenced = function.hessian || function.hvp ? DIFFERENCED_NOTHING
                                : function.gradient              ? DIFFERENCED_HESSIAN
                                                                 : DIFFERENCED_GRADIENT},
      .function = function,
      .whole = n <= MOST_WHOLE_VARIABLES || (function.hessian && !function.hvp),
      .steps = runtime_doubles(runtime, n),
      .nudges = runtime_doubles(runtime, n),
      .latest = {runtime_doubles(runtime, n), NAN},
      .sloping = {runtime_doubles(runtime, n), NAN},
      .penalty = NAN,
      .metric = metric_diagonal(runtime, n, NULL),
      .moved = runtime_doubles(runtime, n),
      .work = runtime_doubles(runtime, 2 * n),
      .probe = runtime_doubles(runtime, n),
      .product = runtime_doubles(runtime, n),
      .scales = runtime_doubles(runtime, n)};
  custom->function.oracle = &custom->oracle;
  for (size_t j = 0; function.sizes && j < n; j++)
    if (isnormal(function.sizes[j] * function.sizes[j]))
      custom->metric->diagonal[j] = 1 / (function.sizes[j] * function.sizes[j]);
  estimate_costs(custom);
  return &custom->oracle;
}

const UserFunction *custom_function(const Oracle *oracle) {
  return &((const Custom *)oracle)->function;
}

double custom_slope_error(const Oracle *oracle, const Point *at, size_t j) {
  return custom_function(oracle)->gradient ? 0 : custom_partials(at)[j].error;
}

bool custom_is_kinked(const Oracle *oracle, const Point *at, size_t j) {
  const Custom *custom = (const Custom *)oracle;
  if (!custom->function.gradient) return custom_partials(at)[j].kinked;
  return custom->steps[j] > 0 && custom->steps[j] < KINK_STEP * fabs(at->x[j]);
}

void custom_refine(Oracle *oracle) {
  Custom *custom = (Custom *)oracle;
  oracle->tolerated_noise = 0;
  vector_fill(oracle->n, 0, custom->steps);
  if (custom->hessian_x) custom->hessian_x[0] = NAN;
}

void *custom_data(const Oracle *oracle) { return custom_function(oracle)->data; }
