#include "problems/logsumexp.h"

#include "kernels/vector.h"
#include "problems/logsumexp_state.h"
#include "problems/softmax.h"

#include <float.h>
#include <math.h>

/* A column whose variance is below this share of its mean square is constant but for rounding. */
static const double CONSTANT_COLUMN = 1e-12;
/* Below this share, a variance that is a difference of squares has too few digits for a Hessian. */
static const double CANCELLED_VARIANCE = 1e-10;
/* Noise below this share of the gradient's norm is left out. */
static const double SLIGHT_NOISE = 0.01;
/* One exponential, in arithmetic operations. */
static const double EXP_COST = 10;

static const double *row_mean(const LogSumExp *self, const Point *at) {
  return at->state + self->terms;
}

/* What the row maps below read and write. */
typedef struct {
  const double *in;
  double *out;
  double number;
} MapArguments;

static double write_exponents(const void *data, size_t first, size_t count, double *block) {
  const MapArguments *rows = data;
  vector_combine(count, rows->number, block, 1, rows->in + first, rows->out + first);
  return 0;
}

static double exponentiate(const void *data, size_t first, size_t count, double *block) {
  const MapArguments *rows = data;
  vector_fill(count, -rows->number, block);
  vector_add(count, 1, rows->out + first, block);
  const double check = vector_sum(count, block);
  vector_exp(count, block, block);
  vector_copy(count, block, rows->out + first);
  return isnan(check) ? NAN : vector_sum(count, block);
}

static double centre_and_weigh(const void *data, size_t first, size_t count, double *block) {
  const MapArguments *rows = data;
  vector_multiply(count, rows->in + first, block, block);
  vector_add(count, -rows->number, rows->in + first, block);
  return vector_sum(count, block);
}

/* An exponent is rounded at the size of its terms, which may cancel, and its weight moves by as
 * much. The columns' sizes under equal weights tell whether that is worth a pass under the true. */
static double exponent_noise(LogSumExp *self, const Point *at) {
  Oracle *oracle = &self->oracle;
  const size_t n = oracle->n;
  const double *mean = row_mean(self, at);
  double *squares = self->squares;
  logsumexp_measure_columns(self);
  vector_multiply(n, self->sizes, at->x, squares);
  const double rough = DBL_EPSILON * vector_norm(n, squares) / self->data.reg;
  if (!(rough * vector_norm(n, self->spreads) > SLIGHT_NOISE * oracle_gradient_norm(oracle, at)))
    return 0;
  design_squares(self->data.design, at->state, squares);
  double terms = 0, variance = 0;
  for (size_t j = 0; j < n; j++) {
    terms = hypot(terms, sqrt(squares[j]) * at->x[j]);
    if (!oracle_is_held(oracle, j, at->x[j], at->gradient[j]))
      variance += fmax(squares[j] - mean[j] * mean[j], 0);
  }
  const double noise = DBL_EPSILON / 2 * terms / self->data.reg * sqrt(variance) *
                       vector_norm(self->terms, at->state);
  return isfinite(noise) ? noise : 0;
}

static void evaluate(Oracle *oracle, Point *point) {
  LogSumExp *self = (LogSumExp *)oracle;
  const LogSumExpData *data = &self->data;
  const size_t n = oracle->n;
  double *p = point->state, *mean = p + self->terms;
  design_pass(data->design, point->x, write_exponents,
              &(MapArguments){data->offset, p, data->sign / data->reg}, NULL);
  const double top = vector_max(self->terms, p);
  const double total =
      design_pass(data->design, NULL, exponentiate, &(MapArguments){NULL, p, top}, mean);
  vector_scale(self->terms + n, 1 / total, p, p);

  vector_combine(n, 1, data->linear, data->ridge / 2, point->x, point->gradient);
  point->value = data->reg * (top + log(total)) + vector_dot(n, point->gradient, point->x);
  vector_combine(n, 1, data->linear, data->ridge, point->x, point->gradient);
  vector_add(n, data->sign, mean, point->gradient);
  /* The terms can cancel to exactly 0, which certifies nothing below their last place. */
  if (!oracle->lower) point->gradient_noise = DBL_EPSILON / 2 * vector_norm(n, mean);
  for (size_t j = 0; oracle->lower && j < n; j++) {
    const double noise = DBL_EPSILON / 2 * fabs(mean[j]), slope = point->gradient[j];
    if (!oracle_is_held(oracle, j, point->x[j], slope) || fabs(slope) <= noise)
      point->gradient_noise = hypot(point->gradient_noise, noise);
  }
  /* A dual's gradient is the true residual of the weights as they were computed. */
  if (oracle->primal_size == 0) point->gradient_noise += exponent_noise(self, point);
}

/* The rows' covariance times h. The weights of the second product sum to zero but for rounding, and
 * what they leave is taken out again: it would swamp the covariance of a concentrated softmax. */
static void covariance_product(const LogSumExp *self, const Point *at, const double *h,
                               double *out) {
  const size_t n = self->oracle.n;
  const MapArguments rows = {at->state, NULL, vector_dot(n, row_mean(self, at), h)};
  const double left = design_pass(self->data.design, h, centre_and_weigh, &rows, out);
  vector_add(n, -left, row_mean(self, at), out);
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  covariance_product(self, at, h, out);
  vector_combine(oracle->n, 1 / self->data.reg, out, self->data.ridge, h, out);
}

static void hessian(Oracle *oracle, const Point *at, double *out) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  const size_t n = oracle->n;
  const double *mean = row_mean(self, at);
  design_gram(self->data.design, at->state, out);
  for (size_t j = 0; j < n; j++) vector_add(n, -mean[j], mean, out + j * n);
  for (size_t j = 0; j < n; j++) {
    double *column = out + j * n;
    if (column[j] >= CANCELLED_VARIANCE * mean[j] * mean[j] || runtime_expired(oracle->runtime))
      continue;
    self->unit[j] = 1;
    covariance_product(self, at, self->unit, column);
    self->unit[j] = 0;
    for (size_t i = 0; i < n; i++) out[i * n + j] = column[i];
  }
  vector_scale(n * n, 1 / self->data.reg, out, out);
  for (size_t j = 0; j < n; j++) out[j * n + j] += self->data.ridge;
}

static void diagonal(Oracle *oracle, const Point *at, double *out) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  const double *mean = row_mean(self, at);
  design_squares(self->data.design, at->state, out);
  for (size_t j = 0; j < oracle->n; j++) {
    const double variance = fmax(out[j] - mean[j] * mean[j], CONSTANT_COLUMN * out[j]);
    out[j] = variance / self->data.reg + self->data.ridge;
  }
}

static void directional(Oracle *oracle, const Point *at, int k, const double *h, double *out) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  const double *p = at->state, scale = self->data.sign / self->data.reg;
  double *u = self->work, moments[SOFTMAX_MAX_ORDER] = {1}, q[SOFTMAX_MAX_ORDER];
  design_multiply(self->data.design, h, u);
  for (size_t i = 0; i < self->terms; i++) u[i] = p[i] > 0 ? u[i] : 0;
  const double centre = vector_dot(self->terms, p, u);
  for (size_t i = 0; i < self->terms; i++) {
    u[i] = p[i] > 0 ? scale * (u[i] - centre) : 0;
    const double second = p[i] * u[i] * u[i];
    moments[2] += second;
    moments[3] += second * u[i];
    moments[4] += second * u[i] * u[i];
  }
  softmax_polynomial(k - 1, moments, q);
  for (size_t i = 0; i < self->terms; i++) {
    double sum = q[k - 1];
    for (int r = k - 2; r >= 0; r--) sum = sum * u[i] + q[r];
    u[i] = self->data.sign * p[i] * sum;
  }
  design_transposed(self->data.design, u, out);
  vector_add(oracle->n, -vector_sum(self->terms, u), row_mean(self, at), out);
}

void logsumexp_measure_columns(LogSumExp *self) {
  if (self->sizes) return;
  const size_t n = self->oracle.n;
  double *share = self->work;
  self->sizes = runtime_doubles(self->oracle.runtime, n);
  for (size_t i = 0; i < self->terms; i++) share[i] = self->data.offset[i] > -INFINITY;
  vector_scale(self->terms, 1 / vector_sum(self->terms, share), share, share);
  design_squares(self->data.design, share, self->sizes);
  design_transposed(self->data.design, share, self->spreads);
  for (size_t j = 0; j < n; j++) {
    const double square = self->sizes[j], variance = square - self->spreads[j] * self->spreads[j];
    self->spreads[j] = sqrt(variance > CONSTANT_COLUMN * square ? variance : square);
    self->sizes[j] = sqrt(square);
  }
}

/* The Hessian's diagonal under equal weights. It measures how far a step moves the exponents,
 * whatever the columns' units, and does not vanish where the softmax is concentrated. */
static const Metric *metric(Oracle *oracle, const Point *at) {
  (void)at;
  LogSumExp *self = (LogSumExp *)oracle;
  logsumexp_measure_columns(self);
  for (size_t j = 0; j < oracle->n; j++) {
    const double entry = self->spreads[j] * self->spreads[j] / self->data.reg + self->data.ridge;
    self->metric->diagonal[j] = isnormal(entry) ? entry : 1;
  }
  return self->metric;
}

/* Writes the exponents at x, less the largest. */
static void exponents_at(const LogSumExp *self, const double *x, double *out) {
  const LogSumExpData *data = &self->data;
  design_pass(data->design, x, write_exponents,
              &(MapArguments){data->offset, out, data->sign / data->reg}, NULL);
  const double top = vector_max(self->terms, out);
  for (size_t i = 0; i < self->terms; i++) out[i] -= top;
}

static double mean_depth(const LogSumExp *self, const double *x) {
  double sum = 0, count = 0;
  exponents_at(self, x, self->work);
  for (size_t i = 0; i < self->terms; i++) {
    if (self->data.offset[i] == -INFINITY) continue;
    sum -= self->work[i];
    count++;
  }
  return sum / count;
}

/* A ridge lets x move as far as gradient / ridge, where the exponents may spread much more. */
static double sharpness(Oracle *oracle, const Point *at) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  const double here = mean_depth(self, at->x);
  if (self->data.ridge == 0) return here;
  double *far = runtime_doubles(oracle->runtime, oracle->n);
  vector_combine(oracle->n, 1, at->x, -1 / self->data.ridge, at->gradient, far);
  return fmax(here, mean_depth(self, far));
}

/* The gradient in standard deviations of the columns. */
static double standardized_error(Oracle *oracle, const Point *at) {
  const double *squares = metric(oracle, at)->diagonal;
  double sum = 0;
  for (size_t j = 0; j < oracle->n; j++)
    if (!oracle_is_held(oracle, j, at->x[j], at->gradient[j]))
      sum += at->gradient[j] / squares[j] * at->gradient[j];
  return sqrt(sum);
}

static Oracle *smoother(Oracle *oracle, double factor, const double *origin) {
  LogSumExp *self = (LogSumExp *)oracle;
  const LogSumExpData *data = &self->data;
  Runtime *runtime = oracle->runtime;
  if (!self->smoother) {
    self->smoother_offset = runtime_doubles(runtime, self->terms);
    self->smoother_linear = runtime_doubles(runtime, oracle->n);
    self->smoother =
        logsumexp_new(runtime, (LogSumExpData){data->design, self->smoother_offset,
                                               self->smoother_linear, data->sign, 1, data->ridge});
    OracleTable *table = runtime_alloc(runtime, 1, sizeof(OracleTable));
    *table = *oracle->table;
    table->error = standardized_error;
    self->smoother->table = table;
  }
  exponents_at(self, origin, self->smoother_offset);
  vector_scale(self->terms, 1 / factor, self->smoother_offset, self->smoother_offset);
  vector_combine(oracle->n, 1, data->linear, data->ridge, origin, self->smoother_linear);
  ((LogSumExp *)self->smoother)->data.ridge = data->ridge * data->reg * factor;
  return self->smoother;
}

Oracle *logsumexp_new(Runtime *runtime, LogSumExpData data) {
  static const OracleTable table = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .hessian = hessian,
                                    .directional = directional,
                                    .diagonal = diagonal,
                                    .metric = metric,
                                    .primal = logsumexp_primal,
                                    .primal_value = logsumexp_primal_value,
                                    .primal_residual = logsumexp_primal_residual,
                                    .proves_infeasible = logsumexp_proves_infeasible,
                                    .row_sizes = logsumexp_row_sizes,
                                    .smoother = smoother,
                                    .sharpness = sharpness};
  const size_t n = data.design->columns, terms = data.design->rows;
  LogSumExp *self = runtime_alloc(runtime, 1, sizeof(LogSumExp));
  *self =
      (LogSumExp){.oracle = {.table = &table,
                             .runtime = runtime,
                             .n = n,
                             .state_size = terms + n,
                             .primal_size = data.sign > 0 ? 0 : terms + (data.ridge > 0 ? n : 0),
                             .max_order = SOFTMAX_MAX_ORDER,
                             .trusted = true,
                             .reg = data.reg,
                             .product_cost = data.design->pass_cost + EXP_COST * (double)terms,
                             .hessian_cost = data.design->gram_cost},
                  .data = data,
                  .terms = terms,
                  .work = runtime_alloc_raw(runtime, terms, sizeof(double)),
                  .spreads = runtime_doubles(runtime, n),
                  .metric = metric_diagonal(runtime, n, NULL),
                  .squares = runtime_doubles(runtime, n),
                  .unit = runtime_doubles(runtime, n)};
  return &self->oracle;
}
