/* Keeps the semi-dual's model true to the problem: builds it, moves it and checks it. */
#include "transport/entropic/semidual.h"

#include "kernels/vector.h"
#include "transport/costs/masses.h"

#include <float.h>
#include <math.h>

/* Merged columns: a row must still meet a few, and enough must be left to stand for the rest. */
static const double LEAST_COLUMNS_MET = 3;
static const double LEAST_COLUMNS = 200;
enum { MOST_STRIDE = 16 };

/* The potential F that goes with the cost's shares: share exp(F / reg) = row_mass exp(f / reg). */
static void match_shares(const SemiDual *dual, double *potential) {
  for (size_t j = 0; !dual->balanced && j < dual->cost->slots; j++)
    if (dual->share[j] > 0)
      potential[j] += dual->model.reg * (log(dual->row_mass[j]) - log(dual->share[j]));
}

/* Adds to the unbalanced potential the constant that makes the totals of the two marginals agree.
 * Sinkhorn updates alone would take rho / reg iterations to find it. */
static void translate(SemiDual *dual, double log_column_excess) {
  const double shift =
      -log_column_excess / (1 / dual->rho.rows + 1 / (dual->rho.columns + dual->model.reg));
  for (size_t j = 0; j < dual->cost->slots; j++) dual->model.origin[j] += shift;
  dual->lift += shift;
  dual->log_scale -= shift / dual->rho.rows;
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

/* Sets the rows' target and shares for the origin. */
static void aim_rows(SemiDual *dual) {
  const size_t n = dual->cost->slots;
  dual->log_scale =
      masses_tilt(n, dual->row_mass, -1 / dual->rho.rows, dual->model.origin, dual->log_target);
  vector_exp(n, dual->log_target, dual->target);
  vector_copy(n, dual->target, dual->share);
  masses_raise_tiny(n, dual->cost->row_bin, dual->share);
  cost_set_shares(dual->cost, dual->share);
}

static void build_kernel(SemiDual *dual, Point *point) {
  Model *model = &dual->model;
  const Cost *cost = dual->cost;
  const size_t n = cost->slots;
  const size_t m = cost->columns;
  /* A balanced potential is free up to a constant, and small numbers round less. */
  const double centre = dual->balanced ? vector_dot(n, dual->target, model->origin) : 0;
  for (size_t j = 0; j < n; j++)
    model->origin[j] = cost->row_bin[j] == NO_BIN ? 0 : model->origin[j] - centre;
  if (!dual->balanced) aim_rows(dual);
  vector_copy(n, model->origin, dual->built);
  match_shares(dual, dual->built);
  dual->lift = 0;
  kernel_build(dual->kernel, dual->built, model->reg, model->cutoff);
  if (model->oracle.runtime->expired) return;
  model->passes++;
  vector_fill(n, 0, dual->defect);
  if (!dual->balanced) {
    const double rate = 1 / (dual->rho.columns + model->reg);
    const double log_total =
        masses_tilt(m, dual->column_mass, rate, dual->kernel->peak, dual->column_total);
    vector_exp(m, dual->column_total, dual->column_total);
    /* A higher floor would let a column that is all but gone seem to serve a light row. */
    for (size_t l = 0; l < m; l++)
      if (cost->column_bin[l] != NO_BIN) dual->column_total[l] += MODEL_GHOST_MASS;
    translate(dual, log_total - dual->log_scale);
    oracle_evaluate(&model->oracle, point);
    balance_totals(dual, point);
  }
  oracle_evaluate(&model->oracle, point);
  vector_copy(m, semidual_state(dual, point).sums, dual->spread);
  vector_divide(m, dual->column_total, dual->spread, dual->column_work[0]);
  model->concentration = vector_sum(m, dual->column_work[0]);
  dual->precision = SINGLE_PRECISION;
  dual->factored = false;
}

/* How many columns can be merged into one, at the model's reg. The number of columns that a row
 * meets is about proportional to reg. */
static size_t widest_stride(const SemiDual *dual) {
  const Cost *cost = dual->cost;
  if (!dual->model.rough || cost->depth > 1 || cost->source->summary.has_infinity) return 1;
  double stride = (double)cost->columns / LEAST_COLUMNS;
  if (dual->model.concentration > 0) {
    const double met = (double)cost->columns / (double)cost->slots / dual->model.concentration;
    stride = fmin(stride, met * dual->model.reg / dual->kernel->reg / LEAST_COLUMNS_MET);
  }
  return (size_t)fmin(fmax(stride, 1), MOST_STRIDE);
}

static void merge_columns(SemiDual *dual, size_t stride) {
  if (!dual->balanced || stride == dual->stride) return;
  dual->stride = stride;
  dual->cost->column_weight = stride > 1 ? dual->column_total : NULL;
  masses_merge(dual->cost->columns, dual->column_mass, stride, dual->column_total);
}

static void build(Model *model, Point *point) {
  SemiDual *dual = (SemiDual *)model;
  do {
    merge_columns(dual, widest_stride(dual));
    build_kernel(dual, point);
  } while (!model->oracle.runtime->expired && 2 * widest_stride(dual) < dual->stride);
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
    if (state.row_sums[j] < least * dual->share[j]) wanted[cost->row_bin[j]] = 1;
  bins_scatter(cost->columns, cost->column_bin, column_softmin, potential);
  bins_scatter(cost->columns, cost->column_bin, state.column_sums, mass);
  softmin_at(runtime, cost->source, !cost->transposed, mass, potential, reg, BELOW_ROUNDING, wanted,
             softmin);
  for (size_t j = 0; j < cost->slots; j++) {
    const size_t bin = cost->row_bin[j];
    if (bin != NO_BIN && wanted[bin] > 0 && isfinite(softmin[bin]))
      log_sums[j] = log(dual->share[j]) + point->x[j] + (dual->built[j] - softmin[bin]) / reg;
  }
  runtime_release(runtime, mark);
}

/* Rows of which the kernel holds too little stay where they are, until together they lack a mass
 * that matters. Nor is an unbalanced row lowered once its sum is lost in rounding. */
static bool sinkhorn(Model *model, Point *point) {
  SemiDual *dual = (SemiDual *)model;
  const size_t n = model->oracle.n;
  const SemiDualState state = semidual_state(dual, point);
  const double tau = model->reg / dual->rho.rows;
  const double least = exp(2 - dual->kernel->cutoff);
  double *log_sums = dual->slot_work[0];
  double lacking = 0;
  for (size_t j = 0; j < n; j++) {
    const bool starved = state.row_sums[j] < least * dual->share[j];
    const double corrected = state.row_sums[j] + dual->defect[j];
    log_sums[j] = starved ? 0 : 2 * corrected > state.row_sums[j] ? corrected : state.row_sums[j];
    if (starved) lacking += state.row_target[j];
  }
  vector_log(n, log_sums, log_sums);
  const bool recovers = lacking > MODEL_NEGLIGIBLE * model->tol * semidual_unit(dual, 1);
  if (recovers) recover_starved(dual, point, least, log_sums);

  const double excess = dual->balanced ? 0 : balance_totals(dual, point);
  const double log_floor = log(masses_floor(n));
  for (size_t j = 0; j < n; j++) {
    const double log_target = dual->log_target[j] - tau * point->x[j];
    if (log_target < log_floor && log_sums[j] < log_floor + 1 && tau > 0) continue;
    const double step = (log_target - log_sums[j] + excess) / (1 + tau);
    if (isfinite(step)) point->x[j] += step;
  }
  return !recovers;
}

/* An entry that was left out is at most exp(-cutoff) share[i] v[i] column_sums[j] / s[j]. A change
 * of an unbalanced plan's total counts too, since its masses were raised for the old one. */
static double growth(Model *model, const Point *point) {
  SemiDual *dual = (SemiDual *)model;
  const SemiDualState state = semidual_state(dual, point);
  const size_t m = dual->cost->columns;
  vector_divide(m, state.column_sums, state.sums, dual->column_work[0]);
  return log(vector_dot(model->oracle.n, dual->share, state.scaling) *
             vector_sum(m, dual->column_work[0])) +
         2 * fabs(log(vector_sum(m, state.column_sums)));
}

static double value(Model *model, const Point *point) {
  SemiDual *dual = (SemiDual *)model;
  const SemiDualState state = semidual_state(dual, point);
  const size_t n = dual->cost->slots;
  const size_t m = dual->cost->columns;
  const double reg = model->reg;
  const double scale = exp(dual->log_scale);
  const double rows = vector_sum(n, dual->row_mass);
  const double columns = vector_sum(m, dual->column_mass);
  const double total = scale * vector_sum(m, state.column_sums);
  double sum = reg * (total - rows * columns);
  sum += isfinite(dual->rho.rows)
             ? dual->rho.rows * (scale * vector_sum(n, state.row_target) - rows)
             : -vector_dot(n, dual->row_mass, model->origin) -
                   reg * vector_dot(n, dual->row_mass, point->x);
  if (isfinite(dual->rho.columns)) return sum + dual->rho.columns * (total - columns);
  double *logs = dual->column_work[0];
  vector_log(m, state.sums, logs);
  for (size_t l = 0; l < m; l++)
    logs[l] = dual->column_total[l] > 0 ? dual->kernel->peak[l] + dual->lift + reg * logs[l] : 0;
  return sum + scale * vector_dot(m, state.column_sums, logs);
}

/* The defect acts as a change of the rows' target. One that left a row no positive target would
 * leave the model no minimum, so the rest of such a defect waits for the next kernel. */
static void correct(SemiDual *dual, Point *point, const double *gradient) {
  const SemiDualState state = semidual_state(dual, point);
  for (size_t j = 0; j < dual->cost->slots; j++) {
    const double own = state.row_sums[j] - state.row_target[j];
    const double defect = fmin(gradient[j] - own, state.row_target[j] / 2);
    point->value += (defect - dual->defect[j]) * point->x[j];
    point->gradient[j] = own + defect;
    dual->defect[j] = defect;
  }
}

static double measure(Model *model, Point *point) {
  /* A plan whose log mass is below this is zero for every purpose. */
  static const double LEAST_LOG_SCALE = -600;
  SemiDual *dual = (SemiDual *)model;
  const size_t n = model->oracle.n;
  double *potential = dual->slot_work[0];
  double *gradient = model->stale ? point->gradient : dual->slot_work[1];
  merge_columns(dual, 1);
  if (model->stale && !dual->balanced) aim_rows(dual);
  model_potential(model, point->x, potential);
  vector_scale(n, -1, dual->row_mass, gradient);
  for (size_t j = 0; isfinite(dual->rho.rows) && j < n; j++)
    if (dual->row_mass[j] > 0)
      gradient[j] = -exp(log(dual->row_mass[j]) - potential[j] / dual->rho.rows);
  match_shares(dual, potential);
  full_pass_marginals(dual->full, potential, model->reg, dual->column_mass,
                      model->reg / (model->reg + dual->rho.columns),
                      dual->balanced ? MODEL_NEGLIGIBLE * model->tol : INFINITY);
  vector_add(n, 1, dual->full->row_sums, gradient);
  const double inverse_scale = exp(-fmax(dual->log_scale, LEAST_LOG_SCALE));
  vector_scale(n, inverse_scale, gradient, gradient);
  if (!model->stale) correct(dual, point, gradient);
  const double total =
      dual->log_scale < LEAST_LOG_SCALE ? 1 : inverse_scale * vector_sum(n, dual->full->row_sums);
  const double unit = semidual_unit(dual, total);
  model->rounding = dual->full->rounding_error * total / unit;
  vector_multiply(n, dual->full->row_sums, potential, potential);
  model->resolution = dual->balanced ? DBL_EPSILON * vector_norm1(n, potential) / model->reg : 0;
  const double error = vector_norm1(n, gradient) / unit + model->rounding;
  /* A plan that has vanished is still a better answer than one that overflows. */
  return unit == 0 ? DBL_MAX : error;
}

SemiDual *semidual_new(Cost *cost, const double *row_mass, const double *column_mass, Prices rho,
                       double bytes) {
  static const ModelTable table = {build, sinkhorn, growth, value, measure};
  /* Recycling pays while its 64 vector operations stay in cache. */
  enum { MOST_RECYCLING_SLOTS = 1 << 15 };
  Runtime *runtime = cost->runtime;
  const size_t n = cost->slots;
  const size_t m = cost->columns;
  const bool balanced = isinf(rho.rows) && isinf(rho.columns);
  const Oracle oracle = {.table = &SEMIDUAL_TABLE,
                         .runtime = runtime,
                         .n = n,
                         .state_size = 3 * (n + m),
                         .user_size = cost->transposed ? cost->source->columns : cost->source->rows,
                         .max_order = balanced ? 3 : 2,
                         .least_damping = MODEL_DAMPING,
                         .product_cost = (double)n * (double)m,
                         .hessian_cost = INFINITY,
                         .recycles_directions = n <= MOST_RECYCLING_SLOTS};
  SemiDual *dual = runtime_alloc(runtime, 1, sizeof(SemiDual));
  *dual = (SemiDual){.model = {.oracle = oracle,
                               .table = &table,
                               .origin = runtime_doubles(runtime, n),
                               .pass_work = model_pass_work(cost)},
                     .cost = cost,
                     .kernel = kernel_new(cost, bytes),
                     .full = full_pass_new(cost),
                     .row_mass = runtime_doubles(runtime, n),
                     .column_mass = runtime_doubles(runtime, m),
                     .rho = rho,
                     .balanced = balanced,
                     .built = runtime_doubles(runtime, n),
                     .target = runtime_doubles(runtime, n),
                     .log_target = runtime_doubles(runtime, n),
                     .share = runtime_doubles(runtime, n),
                     .column_total = runtime_doubles(runtime, m),
                     .spread = runtime_doubles(runtime, m),
                     .defect = runtime_doubles(runtime, n),
                     .stride = 1,
                     .metric = metric_diagonal(runtime, n, NULL),
                     .slot_work = {runtime_doubles(runtime, n), runtime_doubles(runtime, n)},
                     .column_work = {runtime_doubles(runtime, m), runtime_doubles(runtime, m)}};
  dual->kernel->hasty = true;
  bins_gather(n, cost->row_bin, row_mass, dual->row_mass);
  bins_gather(m, cost->column_bin, column_mass, dual->column_mass);
  dual->mean_total = vector_sum(n, dual->row_mass) / 2 + vector_sum(m, dual->column_mass) / 2;
  if (isinf(rho.rows)) masses_raise_tiny(n, cost->row_bin, dual->row_mass);
  if (isinf(rho.columns)) masses_raise_tiny(m, cost->column_bin, dual->column_mass);
  if (balanced) {
    vector_copy(n, dual->row_mass, dual->target);
    vector_copy(n, dual->row_mass, dual->share);
    vector_log(n, dual->target, dual->log_target);
    vector_copy(m, dual->column_mass, dual->column_total);
    cost_set_shares(cost, dual->share);
  }
  return dual;
}
