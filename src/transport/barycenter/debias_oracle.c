#include "transport/barycenter/debias_oracle.h"

#include "base/cholesky.h"
#include "kernels/vector.h"

#include <math.h>

/* Entries of K below exp(-CUTOFF) are lost in the rounding of its largest ones. */
static const double CUTOFF = 20;
/* A step takes away at most this share of any d. */
static const double MOST_LOSS = 0.9;
/* Longer steps would be cut anyway, and their solves are slower. */
static const double LEAST_DAMPING = 0.5;

DebiasState debias_state(const Debias *debias, const Point *point) {
  const Oracle *dual = &debias->dual->model.oracle;
  double *own = point->state + 2 * dual->n + dual->state_size;
  const Point inner = {point->state, point->state + dual->n, point->state + 2 * dual->n,
                       own[2 * debias->oracle.n], 0};
  return (DebiasState){inner, own, own + debias->oracle.n};
}

static void columns_to_slots(const Debias *debias, const double *by_column, double *out) {
  const Cost *cost = debias->cost;
  bins_scatter(cost->columns, cost->column_bin, by_column, debias->bin_work);
  bins_gather(cost->slots, cost->row_bin, debias->bin_work, out);
}

/* out = K v for a positive v, by an exact pass. */
static void blur_exactly(const Debias *debias, const double *v, double *out) {
  const size_t n = debias->oracle.n;
  const double reg = debias->dual->model.reg;
  vector_log(n, v, out);
  vector_scale(n, reg, out, out);
  full_pass_softmin(debias->full, out, reg);
  columns_to_slots(debias, debias->full->softmin, out);
  vector_scale(n, -1 / reg, out, out);
  vector_exp(n, out, out);
  vector_scale(n, debias->dual->bins, out, out);
}

void debias_weigh(const Debias *debias, Point *point) {
  const DebiasState state = debias_state(debias, point);
  const double *barycenter = barycenter_at(&state.dual);
  point->value = vector_sum(debias->oracle.n, state.marginal) / 2 - state.dual.value;
  for (size_t i = 0; i < debias->oracle.n; i++) {
    const double barrier = debias->dual->bin[i] == NO_BIN ? 0 : debias->barrier;
    point->gradient[i] = (state.marginal[i] - barycenter[i] - barrier) / (1 + point->x[i]);
    if (point->x[i] != 0) point->value -= barrier * log1p(point->x[i]);
  }
}

/* Completes a point whose state holds the dual's, with this value. */
static void evaluate_self(const Debias *debias, Point *point, double dual_value) {
  const BarycenterDual *dual = debias->dual;
  const DebiasState state = debias_state(debias, point);
  const size_t n = debias->oracle.n;
  state.marginal[n] = dual_value;
  vector_fill(n, 0, state.scaling);
  for (size_t k = 0; k < dual->count; k++) {
    vector_add(n, dual->members[k].weight / dual->model.reg, dual->model.origin + k * n,
               state.scaling);
    vector_add(n, dual->members[k].weight, state.dual.x + k * n, state.scaling);
  }
  vector_exp(n, state.scaling, state.scaling);
  for (size_t i = 0; i < n; i++)
    if (dual->bin[i] == NO_BIN) state.scaling[i] = 0;
  blur_exactly(debias, state.scaling, state.marginal);
  vector_multiply(n, state.scaling, state.marginal, state.marginal);
  debias_weigh(debias, point);
}

void debias_centre(Debias *debias, const Point *base, Point *point) {
  Point inner = debias_state(debias, point).dual;
  debias->base = base;
  point_copy(&debias->dual->model.oracle, base, &inner);
  vector_fill(debias->oracle.n, 0, point->x);
  evaluate_self(debias, point, base->value);
}

static void evaluate(Oracle *oracle, Point *point) {
  const Debias *debias = (Debias *)oracle;
  const size_t n = oracle->n;
  Point inner = debias_state(debias, point).dual;
  for (size_t i = 0; i < n; i++) debias->work[i] = log1p(point->x[i]);
  for (size_t k = 0; k < debias->dual->count; k++)
    vector_combine(n, 1, debias->base->x + k * n, 1, debias->work, inner.x + k * n);
  oracle_evaluate(&debias->dual->model.oracle, &inner);
  evaluate_self(debias, point, inner.value);
}

/* The barrier's curvature in its primal-dual form, s - q for mu where that is more. It tells a step
 * that d cannot fall below 0. */
static double barrier_curvature(const Debias *debias, const Point *at, size_t i) {
  return debias->barrier + (at->gradient[i] > 0 ? at->gradient[i] : 0);
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  const Debias *debias = (Debias *)oracle;
  const DebiasState state = debias_state(debias, at);
  vector_multiply(oracle->n, state.scaling, h, debias->work);
  if (debias->dense) {
    for (size_t i = 0; i < oracle->n; i++)
      out[i] = vector_dot(oracle->n, debias->dense + i * oracle->n, debias->work);
  } else {
    kernel_sweep(debias->kernel, SWEEP_GATHER, DOUBLE_PRECISION, debias->work, NULL,
                 debias->column_work, NULL);
    columns_to_slots(debias, debias->column_work, out);
  }
  for (size_t i = 0; i < oracle->n; i++)
    out[i] = 2 * state.scaling[i] * out[i] + barrier_curvature(debias, at, i) * h[i];
}

/* The row sums of H. All its entries are positive, so they scale it better than its diagonal. */
static void diagonal(Oracle *oracle, const Point *at, double *out) {
  const Debias *debias = (Debias *)oracle;
  const DebiasState state = debias_state(debias, at);
  for (size_t i = 0; i < oracle->n; i++)
    out[i] = 2 * state.marginal[i] + barrier_curvature(debias, at, i);
}

static double error(Oracle *oracle, const Point *at) {
  return vector_norm1(oracle->n, at->gradient);
}

static const Metric *metric(Oracle *oracle, const Point *at) {
  const Debias *debias = (Debias *)oracle;
  const double *marginal = debias_state(debias, at).marginal;
  for (size_t i = 0; i < oracle->n; i++)
    debias->metric->diagonal[i] = marginal[i] + debias->barrier;
  return debias->metric;
}

static void limit(Oracle *oracle, const Point *at, double *h) {
  (void)at;
  const Debias *debias = (Debias *)oracle;
  const double loss = fmax(-vector_min(oracle->n, h), MOST_LOSS);
  const double share = fmin(debias->relaxation, MOST_LOSS / loss);
  vector_scale(oracle->n, share, h, h);
}

static void store_dense(Debias *debias) {
  const size_t n = debias->oracle.n;
  const size_t *bin = debias->dual->bin;
  const CostSource *source = debias->cost->source;
  debias->dense = runtime_doubles(debias->oracle.runtime, n * n);
  debias->factor = cholesky_metric(debias->oracle.runtime, n);
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n && bin[j] != NO_BIN; i++)
      if (bin[i] != NO_BIN)
        debias->dense[i + j * n] =
            exp(-source->entry(source, bin[i], bin[j]) / debias->dual->model.reg);
}

/* The finest detail has a curvature near the barrier's. Conjugate gradients are slow to resolve it,
 * and below 1e-7 the kernel's rounding hides it. So a dense factor takes over once a solve has cost
 * as much as one. */
static bool prepare_preconditioner(Oracle *oracle, const Point *at, const Metric *norm,
                                   double shift, size_t products) {
  Debias *debias = (Debias *)oracle;
  const size_t n = oracle->n;
  if (!debias->dense) {
    const bool pays = 6 * (double)products * debias->kernel->entries >= pow((double)n, 3);
    if (!pays || !oracle_has_room(oracle, 2)) return false;
    store_dense(debias);
  }
  const double *scaling = debias_state(debias, at).scaling;
  for (size_t j = 0; j < n; j++) {
    double *column = debias->factor->factor + j * n + j;
    vector_multiply(n - j, scaling + j, debias->dense + j * n + j, column);
    vector_scale(n - j, 2 * scaling[j], column, column);
    *column += barrier_curvature(debias, at, j) + shift * norm->diagonal[j];
  }
  cholesky_complete(oracle->runtime, debias->factor, 0, NULL);
  return true;
}

static void precondition(Oracle *oracle, const double *residual, double *out) {
  metric_solve(((Debias *)oracle)->factor, residual, out);
}

Debias *debias_new(BarycenterDual *dual, const double *support) {
  static const OracleTable table = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .diagonal = diagonal,
                                    .error = error,
                                    .metric = metric,
                                    .limit = limit,
                                    .prepare_preconditioner = prepare_preconditioner,
                                    .precondition = precondition};
  const Oracle *inner = &dual->model.oracle;
  Runtime *runtime = inner->runtime;
  const size_t n = dual->slots;
  Cost *cost = cost_new(runtime, dual->members->cost->source, support, support, false);
  Debias *debias = runtime_alloc(runtime, 1, sizeof(Debias));
  *debias = (Debias){.oracle = {.table = &table,
                                .runtime = runtime,
                                .n = n,
                                .state_size = 2 * inner->n + inner->state_size + 2 * n + 1,
                                .max_order = 2,
                                .least_damping = LEAST_DAMPING,
                                .product_cost = inner->product_cost,
                                .hessian_cost = INFINITY},
                     .dual = dual,
                     .relaxation = 1,
                     .cost = cost,
                     .kernel = kernel_new(cost, runtime->memory / (double)(dual->count + 1)),
                     .full = full_pass_new(cost),
                     .metric = metric_diagonal(runtime, n, NULL),
                     .work = runtime_doubles(runtime, n),
                     .bin_work = runtime_doubles(runtime, cost->source->rows),
                     .column_work = runtime_doubles(runtime, cost->columns)};
  return debias;
}

/* At the potential 0 each column peaks on the diagonal, so the kernel is K itself. */
void debias_build(Debias *debias) {
  vector_fill(debias->oracle.n, 0, debias->work);
  kernel_build(debias->kernel, debias->work, debias->dual->model.reg, CUTOFF);
}
