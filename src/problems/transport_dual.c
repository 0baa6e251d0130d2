#include "problems/transport_dual.h"

#include "kernels/vector.h"
#include "problems/gibbs.h"
#include "problems/softmax.h"

#include <float.h>
#include <math.h>

/* The metric's weight for a bin without mass. A step's rounding error in a bin grows as the inverse
 * square root of its weight. */
static const double LEAST_MASS = 1e-16;
/* A rescaling changes a bin's logarithm by at most this, which keeps empty bins finite and cannot
 * lift what the kernel has dropped into view. */
static const double MOST_RESCALING = 30;

typedef struct {
  Oracle oracle;
  Gibbs *plan;
  double *masses;
  double *centred;
  double *powers; /* SOFTMAX_MAX_ORDER vectors */
  Metric *metric;
  Oracle *smoother; /* made when first needed, with its own costs */
  double *smoother_cost;
} TransportDual;

static Gibbs *plan_at(Oracle *oracle, const Point *at) {
  Gibbs *plan = ((TransportDual *)oracle)->plan;
  gibbs_move(plan, at->x);
  return plan;
}

static void evaluate(Oracle *oracle, Point *point) {
  const TransportDual *self = (const TransportDual *)oracle;
  const Gibbs *plan = plan_at(oracle, point);
  point->value = plan->smax + vector_dot(oracle->n, point->x, self->masses);
  vector_combine(oracle->n, 1, self->masses, -1, plan->marginals, point->gradient);
}

/* The direction changes the exponents by u_ij = v_i + v_(rows + j). Writes v, each side centred. */
static void centre(const Gibbs *plan, const double *h, double *v) {
  const size_t rows = plan->rows, n = rows + plan->columns;
  const double row_mean = vector_dot(rows, plan->marginals, h);
  const double column_mean = vector_dot(n - rows, plan->marginals + rows, h + rows);
  for (size_t i = 0; i < n; i++) v[i] = ((i < rows ? row_mean : column_mean) - h[i]) / plan->reg;
}

/* Minus the marginals of P q(u). Those of P u^r follow from the binomial theorem and the products
 * of P with the powers of v. */
static void directional(Oracle *oracle, const Point *at, int k, const double *h, double *out) {
  const TransportDual *self = (const TransportDual *)oracle;
  Gibbs *plan = plan_at(oracle, at);
  const size_t n = oracle->n, degree = (size_t)k - 1;
  double *v = self->centred, *powers = self->powers;
  centre(plan, h, v);
  vector_copy(n, plan->marginals, powers);
  vector_copy(n, v, powers + n);
  for (size_t r = 2; r <= degree; r++) vector_multiply(n, v, powers + (r - 1) * n, powers + r * n);
  gibbs_products(plan, degree, powers + n, powers + n);
  /* Pascal's triangle, in place. */
  for (size_t level = 1; level <= degree; level++) {
    for (size_t r = degree; r >= level; r--) {
      vector_multiply(n, v, powers + (r - 1) * n, out);
      vector_add(n, 1, out, powers + r * n);
    }
  }
  double moments[SOFTMAX_MAX_ORDER] = {1}, q[SOFTMAX_MAX_ORDER];
  for (size_t r = 2; r <= degree; r++) moments[r] = vector_sum(plan->rows, powers + r * n);
  softmax_polynomial(k - 1, moments, q);
  vector_fill(n, 0, out);
  for (size_t r = 0; r <= degree; r++) vector_add(n, -q[r], powers + r * n, out);
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  directional(oracle, at, 2, h, out);
}

static void hessian(Oracle *oracle, const Point *at, double *out) {
  const Gibbs *plan = plan_at(oracle, at);
  const size_t n = oracle->n, rows = plan->rows;
  const double *marginals = plan->marginals;
  double *column = ((const TransportDual *)oracle)->centred;
  vector_fill(n * n, 0, out);
  for (size_t j = rows; j < n; j++) {
    gibbs_column(plan, j - rows, column);
    for (size_t i = 0; i < rows; i++) out[i * n + j] = column[i];
  }
  for (size_t j = 0; j < n; j++) {
    double *lower = out + j * n + j;
    *lower = marginals[j];
    vector_combine(n - j, 1 / plan->reg, lower, -marginals[j] / plan->reg, marginals + j, lower);
  }
}

static void diagonal(Oracle *oracle, const Point *at, double *out) {
  const Gibbs *plan = plan_at(oracle, at);
  vector_scale(oracle->n, 1 / plan->reg, plan->marginals, out);
}

static const Metric *metric(Oracle *oracle, const Point *at) {
  const TransportDual *self = (const TransportDual *)oracle;
  const Gibbs *plan = plan_at(oracle, at);
  for (size_t i = 0; i < oracle->n; i++)
    self->metric->diagonal[i] =
        fmax(fmax(self->masses[i], plan->marginals[i]), LEAST_MASS) / plan->reg;
  return self->metric;
}

/* Minimizes over the rows' variables, then over the columns': one Sinkhorn update. */
static void improve(Oracle *oracle, Point *point) {
  const TransportDual *self = (const TransportDual *)oracle;
  const Gibbs *plan = self->plan;
  for (size_t i = 0; i < oracle->n; i++) {
    if (i == 0 || i == plan->rows) plan_at(oracle, point);
    if (plan->marginals[i] == self->masses[i]) continue;
    const double excess = log(plan->marginals[i] / self->masses[i]);
    point->x[i] += plan->reg * fmax(fmin(excess, MOST_RESCALING), -MOST_RESCALING);
  }
  oracle_evaluate(oracle, point);
}

static void primal(Oracle *oracle, const Point *at, double *x) {
  const Gibbs *plan = plan_at(oracle, at);
  for (size_t j = 0; j < plan->columns; j++) gibbs_column(plan, j, x + j * plan->rows);
}

static double primal_value(Oracle *oracle, const double *x) {
  const Gibbs *plan = ((const TransportDual *)oracle)->plan;
  return softmax_conjugate(oracle->primal_size, x, plan->reg, plan->cost, 1);
}

static void primal_residual(Oracle *oracle, const double *x, double *out) {
  const TransportDual *self = (const TransportDual *)oracle;
  const size_t rows = self->plan->rows;
  vector_fill(rows, 0, out);
  for (size_t j = 0; j < self->plan->columns; j++) {
    vector_add(rows, 1, x + j * rows, out);
    out[rows + j] = vector_sum(rows, x + j * rows);
  }
  vector_combine(oracle->n, 1, self->masses, -1, out, out);
}

/* Each marginal is a share of the total 1, and rounds as its exponents do. */
static void row_sizes(Oracle *oracle, const Point *at, double *size, double *rounding) {
  const TransportDual *self = (const TransportDual *)oracle;
  const size_t n = oracle->n;
  const double reach = fmax(vector_max(n, at->x), -vector_min(n, at->x)) / self->plan->reg;
  vector_fill(n, 1, size);
  vector_scale(n, softmax_rounding(2 + reach), self->masses, rounding);
}

/* The slope at infinity along d is <masses, d> less the least d_i + d_(rows + j) of an allowed
 * pair. */
static bool proves_infeasible(Oracle *oracle, const double *direction) {
  const TransportDual *self = (const TransportDual *)oracle;
  const Gibbs *plan = self->plan;
  const size_t n = oracle->n, rows = plan->rows;
  const double gain = vector_dot(n, self->masses, direction);
  const double size = fmax(vector_max(n, direction), -vector_min(n, direction));
  for (size_t j = 0; j < plan->columns; j++)
    for (size_t i = 0; i < rows; i++)
      if (plan->cost[j * rows + i] < INFINITY &&
          !falls_for_ever(gain - direction[i] - direction[rows + j], size))
        return false;
  return true;
}

/* The mean of the exponents that are finite, below the largest. A descent needs its own costs and
 * kernel, so without room for them this is 0. */
static double sharpness(Oracle *oracle, const Point *at) {
  const Gibbs *plan = ((const TransportDual *)oracle)->plan;
  const size_t rows = plan->rows;
  if (2 * (double)oracle->primal_size * sizeof(double) > oracle->runtime->memory) return 0;
  double sum = 0, count = 0, least = INFINITY;
  for (size_t j = 0; j < plan->columns; j++) {
    for (size_t i = 0; i < rows; i++) {
      const double cost = plan->cost[j * rows + i] + at->x[i] + at->x[rows + j];
      if (cost == INFINITY) continue;
      sum += cost;
      count++;
      least = cost < least ? cost : least;
    }
  }
  return (sum / count - least) / plan->reg;
}

static Oracle *smoother(Oracle *oracle, double factor, const double *origin) {
  TransportDual *self = (TransportDual *)oracle;
  const Gibbs *plan = self->plan;
  const size_t rows = plan->rows, size = oracle->primal_size;
  if (!self->smoother) {
    self->smoother_cost = runtime_alloc_raw(oracle->runtime, size, sizeof(double));
    self->smoother = transport_dual_new(oracle->runtime, rows, plan->columns, self->masses,
                                        self->masses + rows, self->smoother_cost, 1);
  }
  double *cost = self->smoother_cost;
  for (size_t j = 0; j < plan->columns; j++)
    for (size_t i = 0; i < rows; i++)
      cost[j * rows + i] = plan->cost[j * rows + i] + origin[i] + origin[rows + j];
  const double least = vector_min(size, cost), reg = factor * plan->reg;
  for (size_t k = 0; k < size; k++) cost[k] = (cost[k] - least) / reg;
  gibbs_forget(((TransportDual *)self->smoother)->plan);
  return self->smoother;
}

Oracle *transport_dual_new(Runtime *runtime, size_t rows, size_t columns, const double *a,
                           const double *b, const double *cost, double reg) {
  static const OracleTable table = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .hessian = hessian,
                                    .directional = directional,
                                    .diagonal = diagonal,
                                    .metric = metric,
                                    .improve = improve,
                                    .primal = primal,
                                    .primal_value = primal_value,
                                    .primal_residual = primal_residual,
                                    .proves_infeasible = proves_infeasible,
                                    .row_sizes = row_sizes,
                                    .smoother = smoother,
                                    .sharpness = sharpness};
  const size_t n = rows + columns;
  TransportDual *self = runtime_alloc(runtime, 1, sizeof(TransportDual));
  *self = (TransportDual){.oracle = {.table = &table,
                                     .runtime = runtime,
                                     .n = n,
                                     .primal_size = rows * columns,
                                     .max_order = SOFTMAX_MAX_ORDER,
                                     .trusted = true,
                                     .reg = reg,
                                     .product_cost = 4 * (double)rows * (double)columns,
                                     .hessian_cost = 4 * (double)n * (double)n},
                          .plan = gibbs_new(runtime, rows, columns, cost, reg),
                          .masses = runtime_doubles(runtime, n),
                          .centred = runtime_doubles(runtime, n),
                          .powers = runtime_doubles(runtime, SOFTMAX_MAX_ORDER * n),
                          .metric = metric_diagonal(runtime, n, NULL)};
  vector_copy(rows, a, self->masses);
  vector_copy(columns, b, self->masses + rows);
  return &self->oracle;
}
