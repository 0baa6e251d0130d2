/* Sets up the semi-dual of a transport problem, solves it, and reads off the potentials. */
#include "transport/entropic/solve.h"

#include "kernels/vector.h"
#include "transport/costs/recall.h"
#include "transport/entropic/coarse.h"
#include "transport/entropic/semidual.h"
#include "transport/entropic/stages.h"

#include <math.h>

/* Whether a row lies within its share of `allowed`, and may be off its target. A balanced one that
 * is within a factor of 2 is not worth a pass. */
static bool is_unsettled(const SemiDual *dual, size_t slot, double potential, double allowed) {
  const double sum = dual->full->row_sums[slot];
  const double target = exp(log(dual->row_mass[slot]) - potential / dual->rho.rows);
  return (!dual->balanced || fmax(sum, target) >= 2 * fmin(sum, target)) &&
         fmax(sum, target) <= allowed / (double)dual->cost->slots;
}

/* Gives the `wanted` bins of one side the potential that balances them against the other side,
 * whose empty bins weigh `ghost`. */
static void fill_wanted(const SemiDual *dual, const TransportTask *task, bool rows,
                        const double *wanted, double ghost, const TransportSolution *solution) {
  const CostSource *source = task->source;
  const size_t count = rows ? source->rows : source->columns;
  const size_t others = rows ? source->columns : source->rows;
  const double *other_mass = rows ? task->b : task->a;
  double *own = rows ? solution->f : solution->g;
  const double rho = rows ? dual->rho.rows : dual->rho.columns;
  Runtime *runtime = dual->cost->runtime;
  if (vector_max(count, wanted) == 0) return;
  double *mass = runtime_doubles(runtime, others);
  double *potential = runtime_doubles(runtime, others);
  vector_copy(others, rows ? solution->g : solution->f, potential);
  /* A soft minimum drops subnormal masses, so they are raised. In an unbalanced plan they may have
   * grown to matter, and their potentials make up for it. */
  for (size_t k = 0; k < others; k++) {
    mass[k] = other_mass[k] > 0 ? fmax(other_mass[k], MODEL_GHOST_MASS) : ghost;
    if (!dual->balanced && other_mass[k] > 0)
      potential[k] += task->reg * log(other_mass[k] / mass[k]);
  }
  softmin_at(runtime, source, rows, mass, potential, task->reg, dual->full->cutoff, wanted, own);
  for (size_t k = 0; k < count; k++)
    if (wanted[k] > 0) own[k] = isfinite(own[k]) ? own[k] / (1 + task->reg / rho) : 0;
}

/* Gives the empty bins the potential that an infinitesimal mass there would have. So do rows whose
 * mass is too small for the solve to have settled them. That moves their error to the columns, and
 * cannot raise it. */
static void fill_empty(const SemiDual *dual, const TransportTask *task,
                       const TransportSolution *solution) {
  const CostSource *source = task->source;
  Runtime *runtime = dual->cost->runtime;
  double *wanted = runtime_doubles(runtime, source->rows);
  for (size_t j = 0; j < dual->cost->slots; j++) {
    const size_t bin = dual->cost->row_bin[j];
    if (bin != NO_BIN)
      wanted[bin] = is_unsettled(dual, j, solution->f[bin], task->tol * solution->mass);
  }
  fill_wanted(dual, task, true, wanted, 0, solution);
  double *empty_columns = runtime_doubles(runtime, source->columns);
  for (size_t k = 0; k < source->columns; k++) empty_columns[k] = task->b[k] == 0;
  fill_wanted(dual, task, false, empty_columns, 0, solution);
  /* With a ghost in the empty columns, exp((f + g - C) / reg) cannot overflow for an empty pair. */
  for (size_t k = 0; k < source->rows; k++) wanted[k] = task->a[k] == 0;
  fill_wanted(dual, task, true, wanted, MODEL_GHOST_MASS, solution);
}

/* One side's term of the dual value. */
static double side_value(size_t count, const double *mass, const double *potential, double rho) {
  if (isinf(rho)) return -vector_dot(count, mass, potential);
  double sum = 0;
  for (size_t k = 0; k < count; k++) {
    if (mass[k] == 0) continue;
    const double growth = -potential[k] / rho;
    sum += growth > 0 ? -exp(log(mass[k]) + growth) * expm1(-growth) : mass[k] * expm1(growth);
  }
  return rho * sum;
}

static void write_solution(const SemiDual *dual, const Point *point, const TransportTask *task,
                           TransportSolution *solution) {
  const Cost *cost = dual->cost;
  const FullPass *full = dual->full;
  const size_t rows = task->source->rows;
  const size_t columns = task->source->columns;
  double *f = solution->f;
  double *g = solution->g;
  model_potential(&dual->model, point->x, dual->slot_work[0]);
  bins_scatter(cost->slots, cost->row_bin, dual->slot_work[0], f);
  bins_scatter(cost->columns, cost->column_bin, full->softmin, g);
  vector_scale(columns, 1 / (1 + task->reg / dual->rho.columns), g, g);
  solution->mass = vector_sum(cost->slots, full->row_sums);
  fill_empty(dual, task, solution);

  solution->concentration = dual->model.concentration;
  solution->cost = full->cost_total;
  solution->gradient_norm = vector_norm(cost->slots, point->gradient) * exp(dual->log_scale);
  solution->counts = dual->model.oracle.counts;
  solution->error = dual->model.true_error;
  solution->value = side_value(rows, task->a, f, dual->rho.rows) +
                    side_value(columns, task->b, g, dual->rho.columns);
  const double product = vector_sum(rows, task->a) * vector_sum(columns, task->b);
  if (!dual->balanced) solution->value += task->reg * (solution->mass - product);
}

/* Hardly any mass crosses a cost of many times rho, so the first stages can go. */
static Schedule schedule_for(const Cost *cost, double rho) {
  static const double CROSSED_PER_RHO = 10;
  const double scale = cost_scale(cost);
  return (Schedule){.scale = fmin(scale, CROSSED_PER_RHO * rho),
                    .reach = fmin(cost_reach(cost, scale), CROSSED_PER_RHO * rho),
                    .outlier_mass = 1 / fmax((double)cost->slots, (double)cost->columns)};
}

/* Where forbidden pairs strand mass, potentials lie as far apart as the price of losing it. */
static double potential_range(const CostSummary *summary, Prices rho) {
  const double price =
      fmax(isfinite(rho.rows) ? rho.rows : 0, isfinite(rho.columns) ? rho.columns : 0);
  return summary->highest - summary->lowest + (summary->has_infinity ? price : 0);
}

/* Recalling the passes takes a sixteenth of a whole kernel, and comes first. */
static double kernel_bytes(Cost *cost) {
  return cost->runtime->memory - cost_recall_passes(cost, cost->runtime->memory / 4);
}

void transport_solve(Monitor *monitor, const TransportTask *task, TransportSolution *solution) {
  Runtime *runtime = monitor->runtime;
  const CostSummary *summary = &task->source->summary;
  const Prices rho = {task->rho, task->column_rho > 0 ? task->column_rho : task->rho};
  Cost *cost = cost_new(runtime, task->source, task->a, task->b, false);
  SemiDual *dual = semidual_new(cost, task->a, task->b, rho, kernel_bytes(cost));
  if (task->cutoff > 0) dual->full->cutoff = task->cutoff;
  Schedule schedule = schedule_for(cost, fmax(rho.rows, rho.columns));
  schedule.reg = task->reg;
  schedule.tol = task->tol;
  schedule.range = potential_range(summary, rho);
  schedule.start_reg = task->start_reg;
  /* The rows' part of a negative cost, without which the first plan could overflow. */
  if (summary->lowest < 0 && isfinite(rho.columns))
    vector_fill(cost->slots, summary->lowest / (1 + (rho.columns + task->reg) / rho.rows),
                dual->model.origin);
  if (task->start)
    bins_gather(cost->slots, cost->row_bin, task->start, dual->model.origin);
  else
    coarse_start(monitor, task, cost, &schedule, dual->model.origin);
  const Point point = task->ended ? stages_recheck(monitor, &dual->model, schedule, task->ended)
                                  : stages_solve(monitor, &dual->model, schedule, task->order);
  write_solution(dual, &point, task, solution);
}

double transport_approach(Monitor *monitor, const CostSource *source, const double *a,
                          const double *b, double concentration, double *f) {
  /* No descent needs to go below this share of the cost's scale. */
  static const double LEAST_REG = 1e-9;
  Runtime *runtime = monitor->runtime;
  Cost *cost = cost_new(runtime, source, a, b, false);
  Model *model = &semidual_new(cost, a, b, (Prices){INFINITY, INFINITY}, kernel_bytes(cost))->model;
  Schedule schedule = schedule_for(cost, INFINITY);
  if (schedule.scale == 0) return 0;
  schedule.reg = LEAST_REG * schedule.scale;
  schedule.range = schedule.reach;
  const TransportTask task = {.source = source, .a = a, .b = b, .rho = INFINITY, .order = 2};
  coarse_start(monitor, &task, cost, &schedule, model->origin);
  stages_approach(monitor, model, schedule, concentration);
  bins_scatter(cost->slots, cost->row_bin, model->origin, f);
  return model->reg;
}
