/* Keeps the semi-dual's model true to the problem: builds it, moves it and checks it. */
#include "transport/entropic/semidual.h"

#include "kernels/vector.h"
#include "transport/costs/masses.h"

#include <math.h>

/* The kernel is rebuilt once x spans this much. Neighbouring rows move together, so the entries
 * that were left out grow by far less. */
static const double MOST_DRIFT = 18;
/* A rebuild that multiplies the error by this much shows that the old kernel left out too much. */
static const double SURPRISE = 2;
static const double MARGIN_STEP = 6;
static const double MOST_MARGIN = 30;
/* Merged columns: a row must still meet a few, and enough must be left to stand for the rest. */
static const double LEAST_COLUMNS_MET = 3;
static const double LEAST_COLUMNS = 200;
enum { LEAST_STRIDE = 3, MOST_STRIDE = 16 };

/* An unbalanced target below this share of an even split is little more than the floor that
 * masses_raise_tiny() sets. */
static const double ABANDONED = 1e-15;

static void potential_at(const Model *model, const double *x, double *potential) {
  vector_combine(model->oracle.n, 1, ((const SemiDual *)model)->origin, model->reg, x, potential);
}

/* The potential F that goes with the cost's shares: share exp(F / reg) = row_mass exp(f / reg). */
static void match_shares(const SemiDual *dual, double *potential) {
  for (size_t j = 0; isfinite(dual->rho) && j < dual->cost->slots; j++)
    if (dual->target[j] > 0)
      potential[j] += dual->model.reg * (log(dual->row_mass[j]) - log(dual->target[j]));
}

/* Adds to the unbalanced potential the constant that makes the totals of the two marginals agree.
 * Sinkhorn updates alone would take rho / reg iterations to find it. */
static void translate(SemiDual *dual, double log_column_excess) {
  const double shift = -log_column_excess / (1 / dual->rho + 1 / (dual->rho + dual->model.reg));
  for (size_t j = 0; j < dual->cost->slots; j++) dual->origin[j] += shift;
  dual->log_scale -= shift / dual->rho;
}

/* Translates by the excess at `point`, which it returns. The point is stale afterwards. */
static double balance_totals(SemiDual *dual, const Point *point) {
  const SemiDualState state = semidual_state(dual, point);
  const size_t n = dual->cost->slots;
  const double excess = log(vector_sum(n, state.row_sums) / vector_sum(n, state.row_target));
  translate(dual, excess);
  vector_scale(dual->cost->columns, exp(-excess), dual->column_total, dual->column_total);
  return excess;
}

bool semidual_abandons(const SemiDual *dual, size_t slot) {
  return isfinite(dual->rho) && dual->target[slot] * (double)dual->cost->slots < ABANDONED;
}

static void set_origin(SemiDual *dual, const double *potential) {
  Cost *cost = dual->cost;
  const size_t n = cost->slots;
  /* A balanced potential is free up to a constant, and small numbers round less. */
  const double centre = isinf(dual->rho) ? vector_dot(n, dual->target, potential) : 0;
  for (size_t j = 0; j < n; j++)
    dual->origin[j] = cost->row_bin[j] == NO_BIN ? 0 : potential[j] - centre;
  if (isinf(dual->rho)) return;
  dual->log_scale = masses_tilt(n, dual->row_mass, -1 / dual->rho, dual->origin, dual->target);
  masses_raise_tiny(n, cost->row_bin, dual->target);
  cost_set_shares(cost, dual->target);
}

static void build(SemiDual *dual, const double *potential, Point *point) {
  Model *model = &dual->model;
  const size_t n = dual->cost->slots;
  const size_t m = dual->cost->columns;
  set_origin(dual, potential);
  vector_fill(n, 0, point->x);
  vector_copy(n, dual->origin, dual->built);
  match_shares(dual, dual->built);
  kernel_build(dual->kernel, dual->built, model->reg, model->cutoff + dual->margin,
               model->memory_fraction);
  if (model->oracle.runtime->expired) return;
  model->passes++;
  if (isfinite(dual->rho)) {
    const double log_total = masses_tilt(m, dual->column_mass, 1 / (dual->rho + model->reg),
                                         dual->kernel->peak, dual->column_total);
    masses_raise_tiny(m, dual->cost->column_bin, dual->column_total);
    translate(dual, log_total - dual->log_scale);
  }
  vector_fill(n, 0, dual->defect);
  oracle_evaluate(&model->oracle, point);
  if (isfinite(dual->rho)) {
    balance_totals(dual, point);
    oracle_evaluate(&model->oracle, point);
  }
  vector_divide(m, dual->column_total, semidual_state(dual, point).sums, dual->column_work[0]);
  dual->concentration = vector_sum(m, dual->column_work[0]);
  dual->precision = SINGLE_PRECISION;
  dual->graph_age = INFINITY;
}

/* How many columns can be merged into one, at the model's reg. The number of columns that a row
 * meets is about proportional to reg. */
static size_t widest_stride(const SemiDual *dual) {
  const Cost *cost = dual->cost;
  if (!dual->model.rough || cost->depth > 1 || cost->source->summary.has_infinity) return 1;
  double stride = (double)cost->columns / LEAST_COLUMNS;
  if (dual->concentration > 0) {
    const double met = (double)cost->columns / (double)cost->slots / dual->concentration;
    stride = fmin(stride, met * dual->model.reg / dual->kernel->reg / LEAST_COLUMNS_MET);
  }
  return stride >= LEAST_STRIDE ? (size_t)fmin(stride, MOST_STRIDE) : 1;
}

static void merge_columns(SemiDual *dual, size_t stride) {
  if (isfinite(dual->rho) || stride == dual->stride) return;
  dual->stride = stride;
  dual->cost->column_weight = stride > 1 ? dual->column_total : NULL;
  masses_merge(dual->cost->columns, dual->column_mass, stride, dual->column_total);
}

static void begin(Model *model, const double *potential, Point *point) {
  SemiDual *dual = (SemiDual *)model;
  do {
    merge_columns(dual, widest_stride(dual));
    build(dual, potential, point);
  } while (2 * widest_stride(dual) < dual->stride);
}

/* Where the kernel holds too little of a row to tell its sum, finds log(row sum) from the cost. */
static void recover_starved(SemiDual *dual, const Point *point, double least, double *log_sums) {
  const Cost *cost = dual->cost;
  Runtime *runtime = cost->runtime;
  const double reg = dual->model.reg;
  const SemiDualState state = semidual_state(dual, point);
  const size_t rows = dual->model.oracle.user_size;
  const size_t columns = cost->source->rows + cost->source->columns - rows;
  double *column_softmin = dual->column_work[0];
  vector_log(cost->columns, state.sums, column_softmin);
  for (size_t l = 0; l < cost->columns; l++)
    if (dual->column_total[l] > 0)
      column_softmin[l] = -dual->kernel->peak[l] - reg * column_softmin[l];

  const Allocation *mark = runtime_mark(runtime);
  double *wanted = runtime_doubles(runtime, rows);
  double *softmin = runtime_doubles(runtime, rows);
  double *mass = runtime_doubles(runtime, columns);
  double *potential = runtime_doubles(runtime, columns);
  for (size_t j = 0; j < cost->slots; j++)
    if (state.row_sums[j] < least * dual->target[j]) wanted[cost->row_bin[j]] = 1;
  bins_scatter(cost->columns, cost->column_bin, column_softmin, potential);
  bins_scatter(cost->columns, cost->column_bin, state.column_sums, mass);
  softmin_at(runtime, cost->source, !cost->transposed, mass, potential, reg, wanted, softmin);
  for (size_t j = 0; j < cost->slots; j++) {
    const size_t bin = cost->row_bin[j];
    if (bin != NO_BIN && wanted[bin] > 0 && isfinite(softmin[bin]))
      log_sums[j] = log(dual->target[j]) + point->x[j] + (dual->built[j] - softmin[bin]) / reg;
  }
  runtime_release(runtime, mark);
}

static void sinkhorn(Model *model, Point *point) {
  SemiDual *dual = (SemiDual *)model;
  const size_t n = model->oracle.n;
  const SemiDualState state = semidual_state(dual, point);
  const double tau = model->reg / dual->rho;
  const double error_before = semidual_error(dual, point->gradient);
  double *log_sums = dual->slot_work[0];
  double *work = dual->slot_work[1];
  const double least = exp(2 - dual->kernel->cutoff);
  vector_divide(n, state.row_sums, dual->target, work);
  for (size_t j = 0; tau > 0 && j < n; j++)
    if (semidual_abandons(dual, j)) work[j] = 1;
  const bool starved = vector_min(n, work) < least;
  for (size_t j = 0; j < n; j++) {
    const double corrected = state.row_sums[j] + dual->defect[j];
    log_sums[j] = 2 * corrected > state.row_sums[j] ? corrected : state.row_sums[j];
  }
  vector_log(n, log_sums, log_sums);
  if (starved) recover_starved(dual, point, least, log_sums);

  const double excess = tau > 0 ? balance_totals(dual, point) : 0;
  vector_log(n, state.row_target, work);
  for (size_t j = 0; j < n; j++) {
    const double step = work[j] - log_sums[j] + excess;
    if (step > 0 && semidual_abandons(dual, j)) continue;
    if (isfinite(step)) point->x[j] += step * (1 / (1 + tau));
  }

  if (!starved && vector_max(n, point->x) - vector_min(n, point->x) <= MOST_DRIFT) {
    oracle_evaluate(&model->oracle, point);
    return;
  }
  potential_at(model, point->x, work);
  build(dual, work, point);
  if (semidual_error(dual, point->gradient) > SURPRISE * error_before)
    dual->margin = fmin(dual->margin + MARGIN_STEP, MOST_MARGIN);
}

static double value(const Model *model, const Point *point) {
  const SemiDual *dual = (const SemiDual *)model;
  const size_t n = dual->cost->slots;
  const size_t m = dual->cost->columns;
  if (isfinite(dual->rho)) {
    const SemiDualState state = semidual_state(dual, point);
    const double rows = vector_sum(n, dual->row_mass);
    const double columns = vector_sum(m, dual->column_mass);
    const double scaled = dual->rho * vector_sum(n, state.row_target) +
                          (dual->rho + model->reg) * vector_sum(m, state.column_sums);
    return exp(dual->log_scale) * scaled - dual->rho * (rows + columns) -
           model->reg * rows * columns;
  }
  double sum = model->reg * point->value - vector_dot(n, dual->target, dual->origin);
  for (size_t l = 0; l < m; l++)
    if (dual->column_total[l] > 0) sum += dual->column_total[l] * dual->kernel->peak[l];
  return sum;
}

static double certify(Model *model, Point *point, double tol) {
  /* A plan whose log mass is below this is zero for every purpose. */
  static const double LEAST_LOG_SCALE = -600;
  SemiDual *dual = (SemiDual *)model;
  const size_t n = model->oracle.n;
  const double tau = model->reg / dual->rho;
  double *potential = dual->slot_work[0];
  double *gradient = dual->slot_work[1];
  potential_at(model, point->x, potential);
  vector_scale(n, -1, dual->row_mass, gradient);
  for (size_t j = 0; tau > 0 && j < n; j++)
    if (dual->row_mass[j] > 0)
      gradient[j] = -exp(log(dual->row_mass[j]) - potential[j] / dual->rho);
  match_shares(dual, potential);
  full_pass_marginals(dual->full, potential, model->reg, dual->column_mass, tau / (1 + tau),
                      tol / 50);
  model->passes++;
  model->rounding_error = dual->full->rounding_error;
  vector_add(n, 1, dual->full->row_sums, gradient);
  vector_scale(n, exp(-fmax(dual->log_scale, LEAST_LOG_SCALE)), gradient, gradient);

  vector_add(n, -1, point->gradient, dual->defect);
  vector_add(n, 1, gradient, dual->defect);
  point->value += vector_dot(n, gradient, point->x) - vector_dot(n, point->gradient, point->x);
  vector_copy(n, gradient, point->gradient);
  if (tau == 0 || dual->log_scale < LEAST_LOG_SCALE)
    return semidual_error(dual, gradient) + model->rounding_error;
  /* The plan's total has moved since `log_scale` was set. */
  const double total = vector_sum(n, dual->full->row_sums);
  const double scale = fmin(total, dual->mean_total);
  model->rounding_error *= total / scale;
  return vector_norm1(n, gradient) * exp(dual->log_scale) / scale + model->rounding_error;
}

static void jump(Model *model, Point *point, double reg) {
  SemiDual *dual = (SemiDual *)model;
  potential_at(model, point->x, dual->slot_work[0]);
  set_origin(dual, dual->slot_work[0]);
  vector_fill(model->oracle.n, 0, point->x);
  merge_columns(dual, 1);
  model->reg = reg;
}

SemiDual *semidual_new(Cost *cost, const double *row_mass, const double *column_mass, double rho,
                       double bytes) {
  static const ModelTable table = {begin, potential_at, sinkhorn, value, certify, jump};
  /* Recycling pays while a sweep is much longer than 64 vector operations that stay in cache. */
  enum { LEAST_RECYCLING_COLUMNS = 100, MOST_RECYCLING_SLOTS = 1 << 15 };
  Runtime *runtime = cost->runtime;
  const size_t n = cost->slots;
  const size_t m = cost->columns;
  const Oracle oracle = {.table = &SEMIDUAL_TABLE,
                         .runtime = runtime,
                         .n = n,
                         .state_size = 3 * (n + m),
                         .user_size = cost->transposed ? cost->source->columns : cost->source->rows,
                         .max_order = isinf(rho) ? 3 : 2,
                         .product_cost = (double)n * (double)m,
                         .hessian_cost = INFINITY,
                         .recycles_directions =
                             m >= LEAST_RECYCLING_COLUMNS && n <= MOST_RECYCLING_SLOTS};
  SemiDual *dual = runtime_alloc(runtime, 1, sizeof(SemiDual));
  *dual = (SemiDual){.model = {.oracle = oracle, .table = &table},
                     .cost = cost,
                     .kernel = kernel_new(cost, bytes),
                     .full = full_pass_new(cost),
                     .row_mass = runtime_doubles(runtime, n),
                     .column_mass = runtime_doubles(runtime, m),
                     .rho = rho,
                     .origin = runtime_doubles(runtime, n),
                     .built = runtime_doubles(runtime, n),
                     .target = runtime_doubles(runtime, n),
                     .column_total = runtime_doubles(runtime, m),
                     .defect = runtime_doubles(runtime, n),
                     .stride = 1,
                     .metric = metric_diagonal(runtime, n, NULL),
                     .slot_work = {runtime_doubles(runtime, n), runtime_doubles(runtime, n)},
                     .column_work = {runtime_doubles(runtime, m), runtime_doubles(runtime, m)}};
  dual->kernel->hasty = true;
  bins_gather(n, cost->row_bin, row_mass, dual->row_mass);
  bins_gather(m, cost->column_bin, column_mass, dual->column_mass);
  dual->mean_total = vector_sum(n, dual->row_mass) / 2 + vector_sum(m, dual->column_mass) / 2;
  if (isinf(rho)) {
    masses_raise_tiny(n, cost->row_bin, dual->row_mass);
    masses_raise_tiny(m, cost->column_bin, dual->column_mass);
    vector_copy(n, dual->row_mass, dual->target);
    vector_copy(m, dual->column_mass, dual->column_total);
    cost_set_shares(cost, dual->target);
  }
  return dual;
}
