#include "problems/raking.h"

#include "kernels/vector.h"
#include "problems/softmax.h"

#include <float.h>
#include <math.h>

/* One exponential with its clamps, in arithmetic operations. */
static const double ROW_COST = 16;
/* vector_exp() takes no more. A ratio that large only belongs to a step that will be rejected. */
static const double LARGEST_EXPONENT = 700;
/* An entry of X d below this share of its terms is 0 but for rounding. */
static const double ROUNDED_ENTRY = 1e-13;

/* Where the rows rest, the dual is flat but for the rounding of the totals. Steps would chase that
 * to multipliers so large that no gap can be certified, so the Hessian gets this share of the
 * metric. */
static const double LEAST_CURVATURE = 1e-15;
/* A step that limit() has cut always looks good, so the damping would vanish, and the multipliers
 * of redundant terms drift off. With this floor a step is at most 1,000 long. */
static const double LEAST_DAMPING = 1e-3;

/* A step is cut where the slope along it has fallen to this share, or after so many looks. */
static const double FLAT_SLOPE = 0.01;
enum { MOST_LOOKS = 60 };

/* A point's state is w, and then the exponents u = -X lambda. */
typedef struct {
  Oracle oracle;
  RakingData data;
  double lowest, highest; /* the logarithms of the bounds */
  double *work, *moves;   /* a number for each row */
  Metric *metric;         /* each column's mean square */
} Raking;

typedef struct {
  const Raking *raking;
  double *weights;
} RowWeights;

static double clamp(double x, double least, double most) {
  const double raised = x < least ? least : x;
  return raised > most ? most : raised;
}

/* The weights of `count` rows from their exponents, which they may overwrite. */
static void weights_at(const Raking *self, size_t first, size_t count, const double *u, double *w) {
  const double least = self->data.least, most = self->data.most;
  const double *prior = self->data.prior + first;
  for (size_t i = 0; i < count; i++) w[i] = clamp(u[i], -DBL_MAX, LARGEST_EXPONENT);
  vector_exp(count, w, w);
  for (size_t i = 0; i < count; i++) w[i] = prior[i] * clamp(w[i], least, most);
}

/* With c the clamp of u to the logarithms of the bounds, a row adds w (1 + u - c). */
static double weigh(const void *data, size_t first, size_t count, double *block) {
  const RowWeights *rows = data;
  const Raking *self = rows->raking;
  const double lowest = self->lowest, highest = self->highest;
  double *w = rows->weights + first, *u = w + self->oracle.primal_size;
  vector_scale(count, -1, block, u);
  weights_at(self, first, count, u, w);
  for (size_t i = 0; i < count; i++) block[i] = 1 + (u[i] - clamp(u[i], lowest, highest));
  const double sum = vector_dot(count, w, block);
  vector_copy(count, w, block);
  return sum;
}

static void evaluate(Oracle *oracle, Point *point) {
  const Raking *self = (const Raking *)oracle;
  const size_t n = oracle->n;
  const double sum = design_pass(self->data.design, point->x, weigh,
                                 &(RowWeights){self, point->state}, point->gradient);
  point->value = sum + vector_dot(n, self->data.totals, point->x);
  point->gradient_noise = DBL_EPSILON / 2 * vector_norm(n, point->gradient);
  vector_combine(n, 1, self->data.totals, -1, point->gradient, point->gradient);
}

/* A row's curvature is its weight, or 0 where it rests on a bound. */
static double times_curvature(const void *data, size_t first, size_t count, double *block) {
  const RowWeights *rows = data;
  const double least = rows->raking->data.least, most = rows->raking->data.most;
  const double *prior = rows->raking->data.prior + first, *w = rows->weights + first;
  for (size_t i = 0; i < count; i++)
    block[i] *= w[i] * (double)((w[i] > prior[i] * least) & (w[i] < prior[i] * most));
  return 0;
}

/* It measures how far a step moves the exponents, and does not vanish where all rows rest. */
static const Metric *metric(Oracle *oracle, const Point *at) {
  (void)at;
  Raking *self = (Raking *)oracle;
  if (self->metric) return self->metric;
  self->metric = metric_diagonal(oracle->runtime, oracle->n, NULL);
  double *entries = self->metric->diagonal;
  design_squares(self->data.design, NULL, entries);
  for (size_t j = 0; j < oracle->n; j++) {
    const double square = entries[j] / (double)self->data.design->rows;
    entries[j] = isnormal(square) ? square : 1;
  }
  return self->metric;
}

static const double *curvatures(const Raking *self, const Point *at) {
  const size_t rows = self->data.design->rows;
  vector_fill(rows, 1, self->work);
  times_curvature(&(RowWeights){self, at->state}, 0, rows, self->work);
  return self->work;
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  const Raking *self = (const Raking *)oracle;
  design_pass(self->data.design, h, times_curvature, &(RowWeights){self, at->state}, out);
}

static void hessian(Oracle *oracle, const Point *at, double *out) {
  const Raking *self = (const Raking *)oracle;
  design_gram(self->data.design, curvatures(self, at), out);
  const double *squares = metric(oracle, at)->diagonal;
  const double ridge = LEAST_CURVATURE * vector_sum(oracle->primal_size, at->state);
  for (size_t j = 0; j < oracle->n; j++) out[j + j * oracle->n] += ridge * squares[j];
}

static void diagonal(Oracle *oracle, const Point *at, double *out) {
  const Raking *self = (const Raking *)oracle;
  design_squares(self->data.design, curvatures(self, at), out);
}

/* How much the slope has risen after `share` of a step that moves the exponents by v. */
static double slope_rise(const Raking *self, const Point *at, const double *v, double share) {
  const size_t rows = self->oracle.primal_size;
  vector_combine(rows, 1, at->state + rows, share, v, self->work);
  weights_at(self, 0, rows, self->work, self->work);
  vector_combine(rows, 1, self->work, -1, at->state, self->work);
  return vector_dot(rows, self->work, v);
}

/* The Hessian knows nothing of a resting row that a step sets free, and damping alone would creep
 * up to that row. So the step is cut at the minimum along it, where the row has joined the Hessian.
 */
static void limit(Oracle *oracle, const Point *at, double *h) {
  const Raking *self = (const Raking *)oracle;
  const double fall = -vector_dot(oracle->n, at->gradient, h);
  double *v = self->moves;
  design_multiply(self->data.design, h, v);
  vector_scale(oracle->primal_size, -1, v, v);
  if (slope_rise(self, at, v, 1) <= 1.5 * fall) return;
  double under = 0, over = 1, share = 1;
  for (int look = 0; look < MOST_LOOKS; look++) {
    share = under > 0 ? (under + over) / 2 : over / 4;
    const double slope = slope_rise(self, at, v, share) - fall;
    if (fabs(slope) <= FLAT_SLOPE * fall) break;
    *(slope < 0 ? &under : &over) = share;
  }
  vector_scale(oracle->n, share, h, h);
}

static double residual_unit(Oracle *oracle, const Point *at) {
  const Raking *self = (const Raking *)oracle;
  return self->data.relative ? vector_sum(oracle->primal_size, at->state) : 1;
}

static void primal(Oracle *oracle, const Point *at, double *x) {
  vector_copy(oracle->primal_size, at->state, x);
}

static double primal_value(Oracle *oracle, const double *x) {
  const Raking *self = (const Raking *)oracle;
  const size_t rows = oracle->primal_size;
  vector_log(rows, self->data.prior, self->work);
  return softmax_conjugate(rows, x, 1, self->work, -1) - vector_sum(rows, x);
}

static void primal_residual(Oracle *oracle, const double *x, double *out) {
  const Raking *self = (const Raking *)oracle;
  design_transposed(self->data.design, x, out);
  vector_combine(oracle->n, 1, self->data.totals, -1, out, out);
}

/* The exponents round by a share of their terms, and the weights with them. */
static void row_sizes(Oracle *oracle, const Point *at, double *size, double *rounding) {
  const Raking *self = (const Raking *)oracle;
  const double *squares = metric(oracle, NULL)->diagonal;
  const double total = vector_sum(oracle->primal_size, at->state);
  const double reach = metric_norm(self->metric, at->x);
  for (size_t j = 0; j < oracle->n; j++) {
    size[j] = sqrt(squares[j]);
    rounding[j] = DBL_EPSILON * (fabs(self->data.totals[j]) + total * size[j] * (1 + reach));
  }
}

/* The slope at infinity along d is <totals, d> plus the largest <w, v> for v = -X d. Each row takes
 * its least weight, and those with v > 0 their most. Where sum w = 1, what is above the least
 * weights can do no better than to go to the largest v. */
static bool proves_infeasible(Oracle *oracle, const double *direction) {
  const Raking *self = (const Raking *)oracle;
  const RakingData *data = &self->data;
  const size_t rows = data->design->rows;
  const double *squares = metric(oracle, NULL)->diagonal;
  double spread = 0, mass = data->least; /* the sizes of v and of sum w */
  for (size_t j = 0; j < oracle->n; j++) {
    spread += fabs(direction[j]) * sqrt(squares[j]);
    mass = fmax(mass, fabs(data->totals[j]) / sqrt(squares[j]));
  }
  double *v = self->work;
  design_multiply(data->design, direction, v);
  vector_scale(rows, -1, v, v);
  if (!vector_finite(rows, v)) return false;
  const double top = vector_max(rows, v), lower = data->least * vector_dot(rows, data->prior, v);
  double above = 0;
  if (top > ROUNDED_ENTRY * spread) {
    for (size_t i = 0; i < rows; i++) v[i] = clamp(v[i], 0, INFINITY);
    above = (data->most - data->least) * vector_dot(rows, data->prior, v);
  }
  if (data->unit_total) above = fmin(above, (1 - data->least) * top);
  return falls_for_ever(vector_dot(oracle->n, data->totals, direction) + lower + above,
                        mass * spread);
}

Oracle *raking_new(Runtime *runtime, RakingData data) {
  static const OracleTable table = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .hessian = hessian,
                                    .diagonal = diagonal,
                                    .metric = metric,
                                    .limit = limit,
                                    .primal = primal,
                                    .primal_value = primal_value,
                                    .primal_residual = primal_residual,
                                    .row_sizes = row_sizes,
                                    .residual_unit = residual_unit,
                                    .proves_infeasible = proves_infeasible};
  const size_t rows = data.design->rows;
  Raking *self = runtime_alloc(runtime, 1, sizeof(Raking));
  *self = (Raking){.oracle = {.table = &table,
                              .runtime = runtime,
                              .n = data.design->columns,
                              .state_size = 2 * rows,
                              .primal_size = rows,
                              .max_order = 2,
                              .trusted = true,
                              .least_damping = LEAST_DAMPING,
                              .product_cost = data.design->pass_cost + ROW_COST * (double)rows,
                              .hessian_cost = data.design->gram_cost},
                   .data = data,
                   .lowest = log(data.least),
                   .highest = fmin(log(data.most), LARGEST_EXPONENT),
                   .work = runtime_alloc_raw(runtime, rows, sizeof(double)),
                   .moves = runtime_alloc_raw(runtime, rows, sizeof(double))};
  return &self->oracle;
}
