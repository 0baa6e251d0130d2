/* The semi-dual's derivatives, and its hints to the adaptive method. */
#include "transport/entropic/semidual.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* Any part in metric() cures thin tails. A larger one shortens the steps of ordinary rows too. */
static const double ERROR_WEIGHT = 0.1;

SemiDualState semidual_state(const SemiDual *dual, const Point *point) {
  const size_t n = dual->cost->slots;
  const size_t m = dual->cost->columns;
  double *rows = point->state;
  double *columns = rows + 3 * n;
  return (SemiDualState){rows, rows + n, rows + 2 * n, columns, columns + m, columns + 2 * m};
}

/* Sets the sums, the column sums and K (column sums / s), and returns the columns' part of the
 * value. */
static double evaluate_columns(SemiDual *dual, const SemiDualState *state, double kappa) {
  const size_t m = dual->cost->columns;
  double *logs = dual->column_work[0];
  kernel_sweep(dual->kernel, kappa > 0 ? SWEEP_GATHER : SWEEP_DIVIDE, DOUBLE_PRECISION,
               state->scaling, dual->column_total, state->sums, state->row_sums);
  for (size_t l = 0; l < m; l++)
    if (dual->column_total[l] == 0) state->sums[l] = 1;
  vector_log(m, state->sums, logs);
  vector_copy(m, dual->column_total, state->column_sums);
  for (size_t l = 0; kappa > 0 && l < m; l++) {
    const double growth = expm1(kappa * logs[l]);
    state->column_sums[l] *= 1 + growth;
    logs[l] = growth / kappa;
  }
  double *weight = state->hessian_weight;
  vector_divide(m, state->column_sums, state->sums, weight);
  if (kappa > 0)
    kernel_sweep(dual->kernel, SWEEP_SCATTER, DOUBLE_PRECISION, NULL, weight, NULL,
                 state->row_sums);
  vector_divide(m, weight, state->sums, weight);
  vector_scale(m, 1 - kappa, weight, weight);
  return vector_dot(m, dual->column_total, logs);
}

static void evaluate(Oracle *oracle, Point *point) {
  SemiDual *dual = (SemiDual *)oracle;
  const SemiDualState state = semidual_state(dual, point);
  const size_t n = oracle->n;
  const double reg = dual->model.reg;
  const double tau = reg / dual->rho.rows;
  vector_exp(n, point->x, state.scaling);
  point->value = evaluate_columns(dual, &state, reg / (reg + dual->rho.columns));
  vector_multiply(n, state.scaling, state.row_sums, state.row_sums);

  vector_copy(n, dual->target, state.row_target);
  if (tau == 0) point->value -= vector_dot(n, dual->target, point->x);
  for (size_t j = 0; tau > 0 && j < n; j++) {
    const double fall = tau * point->x[j];
    state.row_target[j] = exp(dual->log_target[j] - fall);
    /* The difference of the two targets, without cancellation. */
    point->value +=
        (fall > 0 ? dual->target[j] * expm1(-fall) : -state.row_target[j] * expm1(fall)) / tau;
  }
  point->value += vector_dot(n, dual->defect, point->x);
  vector_combine(n, 1, state.row_sums, -1, state.row_target, point->gradient);
  vector_add(n, 1, dual->defect, point->gradient);
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  SemiDual *dual = (SemiDual *)oracle;
  const SemiDualState state = semidual_state(dual, at);
  const size_t n = oracle->n;
  double *work = dual->slot_work[0];
  vector_multiply(n, state.scaling, h, work);
  kernel_sweep(dual->kernel, SWEEP_MULTIPLY, dual->precision, work, state.hessian_weight,
               dual->column_work[0], out);
  vector_multiply(n, state.scaling, out, out);
  /* The diagonal term is raised by the product's rounding error, which keeps H positive. */
  const double rounding = 4 * (dual->precision == SINGLE_PRECISION ? FLT_EPSILON : DBL_EPSILON);
  vector_combine(n, 1 + rounding, state.row_sums, dual->model.reg / dual->rho.rows,
                 state.row_target, work);
  vector_multiply(n, work, h, work);
  vector_combine(n, 1, work, -1, out, out);
}

/* With m and q the means of h and h^2 in each column of the plan P:
 * D3[h, h] = c h^2 - 2 h P m + P (2 m^2 - q). */
static void third(Oracle *oracle, const Point *at, int k, const double *h, double *out) {
  (void)k;
  SemiDual *dual = (SemiDual *)oracle;
  const SemiDualState state = semidual_state(dual, at);
  const size_t n = oracle->n;
  double *power = dual->slot_work[0];
  double *spread_mean = dual->slot_work[1];
  double *first = dual->column_work[0];
  double *second = dual->column_work[1];
  vector_multiply(n, state.scaling, h, power);
  kernel_sweep(dual->kernel, SWEEP_MULTIPLY, dual->precision, power, state.hessian_weight, first,
               spread_mean);
  vector_multiply(n, power, h, power);
  kernel_sweep(dual->kernel, SWEEP_GATHER, dual->precision, power, NULL, second, NULL);
  for (size_t l = 0; l < dual->cost->columns; l++)
    second[l] = state.hessian_weight[l] * (2 * first[l] * first[l] / state.sums[l] - second[l]);
  kernel_sweep(dual->kernel, SWEEP_SCATTER, dual->precision, NULL, second, NULL, out);
  for (size_t j = 0; j < n; j++)
    out[j] =
        state.row_sums[j] * h[j] * h[j] + state.scaling[j] * (out[j] - 2 * h[j] * spread_mean[j]);
}

/* The row sums scale H as well as its true diagonal, which would take a sweep. */
static void diagonal(Oracle *oracle, const Point *at, double *out) {
  SemiDual *dual = (SemiDual *)oracle;
  const SemiDualState state = semidual_state(dual, at);
  const size_t n = oracle->n;
  vector_combine(n, 1, state.row_sums, dual->model.reg / dual->rho.rows, state.row_target, out);
}

double semidual_unit(const SemiDual *dual, double total) {
  return dual->balanced ? 1 : fmin(total, dual->mean_total * exp(-dual->log_scale));
}

static double error(Oracle *oracle, const Point *at) {
  const SemiDual *dual = (SemiDual *)oracle;
  const double total = vector_sum(oracle->n, semidual_state(dual, at).row_sums);
  return vector_norm1(oracle->n, at->gradient) / semidual_unit(dual, total);
}

static void user_point(Oracle *oracle, const double *x, double *out) {
  SemiDual *dual = (SemiDual *)oracle;
  model_potential(&dual->model, x, dual->slot_work[0]);
  vector_fill(oracle->user_size, NAN, out);
  bins_scatter(oracle->n, dual->cost->row_bin, dual->slot_work[0], out);
}

/* Each row's mass, plus a part of its share of the error. The gradient's dual norm is then within a
 * fixed factor of its L1 norm, however thin the tails. And since H is a graph's Laplacian, a shift
 * of damping * |gradient| bounds the step of every single row. */
static const Metric *metric(Oracle *oracle, const Point *at) {
  SemiDual *dual = (SemiDual *)oracle;
  const double per_error = ERROR_WEIGHT / vector_norm1(oracle->n, at->gradient);
  for (size_t j = 0; j < oracle->n; j++)
    dual->metric->diagonal[j] =
        dual->share[j] > 0 ? dual->share[j] + per_error * fabs(at->gradient[j]) : 1;
  return dual->metric;
}

/* Clipping, unlike scaling, lets the other rows move while a weakly connected one is held back. */
static void limit(Oracle *oracle, const Point *at, double *h) {
  (void)at;
  SemiDual *dual = (SemiDual *)oracle;
  const double centre = dual->balanced ? vector_dot(oracle->n, dual->target, h) : 0;
  for (size_t j = 0; j < oracle->n; j++) {
    const double step = dual->share[j] > 0 ? h[j] - centre : 0;
    h[j] = step > MODEL_REACH ? MODEL_REACH : step < -MODEL_REACH ? -MODEL_REACH : step;
  }
}

/* Whether it takes many columns to cover the rows. A diagonal then needs many products. */
static bool is_long(const SemiDual *dual) {
  static const double MANY_COLUMNS = 300;
  return dual->cost->local && !dual->kernel->expanded &&
         dual->model.concentration * (double)dual->cost->slots >
             MANY_COLUMNS * (double)dual->stride;
}

/* On the same kernel, a factor is kept until its solves have cost as much as a new one. */
static bool needs_factor(const SemiDual *dual) {
  enum { PRODUCTS_PER_FACTOR = 16 };
  return !dual->factored || dual->model.careful || dual->graph_products >= PRODUCTS_PER_FACTOR;
}

static bool prepare_preconditioner(Oracle *oracle, const Point *at, const Metric *norm,
                                   double shift, size_t products) {
  SemiDual *dual = (SemiDual *)oracle;
  const SolveAdvice advice = model_advise(&dual->model, products, 1);
  /* A weak edge is lost in the rounding of a single-precision product. */
  if (advice.graph || advice.slow || dual->model.careful) dual->precision = DOUBLE_PRECISION;
  if (!advice.graph && !is_long(dual)) return false;
  if (!dual->graph)
    dual->graph = support_graph_new(oracle->runtime, oracle->n, dual->cost->columns);
  dual->graph_products += products;
  if (!needs_factor(dual)) return true;
  dual->factored = true;
  dual->graph_products = 0;
  const SemiDualState state = semidual_state(dual, at);
  const double tau = dual->model.reg / dual->rho.rows;
  double *ground = dual->slot_work[0];
  double *column_scale = dual->column_work[0];
  vector_combine(oracle->n, shift, norm->diagonal, tau, state.row_target, ground);
  vector_add(oracle->n, 4 * DBL_EPSILON, state.row_sums, ground);
  vector_divide(dual->cost->columns, state.column_sums, state.sums, column_scale);
  const ScaledKernel plan = {dual->kernel,
                             state.scaling,
                             column_scale,
                             state.row_sums,
                             state.column_sums,
                             dual->spread,
                             dual->model.concentration};
  support_graph_factor(dual->graph, &plan, 1, ground, dual->model.reg / dual->rho.columns);
  return true;
}

static void precondition(Oracle *oracle, const double *residual, double *out) {
  support_graph_solve(((SemiDual *)oracle)->graph, residual, out);
}

const OracleTable SEMIDUAL_TABLE = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .directional = third,
                                    .diagonal = diagonal,
                                    .error = error,
                                    .user_point = user_point,
                                    .metric = metric,
                                    .limit = limit,
                                    .prepare_preconditioner = prepare_preconditioner,
                                    .precondition = precondition};
