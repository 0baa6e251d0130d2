/* Sets up the semi-dual of a transport problem, solves it, and reads off the potentials. */
#include "transport/entropic/solve.h"

#include "kernels/vector.h"
#include "transport/entropic/semidual.h"
#include "transport/entropic/stages.h"

#include <float.h>
#include <math.h>

/* An empty column weighs this much in an empty row's soft minimum. That is too little to matter,
 * except that exp((f + g - C) / reg) cannot overflow for the pair, so its entry is 0 and not NaN.
 */
static const double GHOST_MASS = 1e-250;

/* Gives the empty bins of one side the potential that an infinitesimal mass there would have.
 * Abandoned rows get their optimal one too, which leaves their mass negligible. */
static void fill_empty(const SemiDual *dual, const TransportTask *task, bool rows,
                       const TransportSolution *solution) {
  const CostSource *source = task->source;
  const size_t count = rows ? source->rows : source->columns;
  const size_t others = rows ? source->columns : source->rows;
  const double *own_mass = rows ? task->a : task->b;
  double *own = rows ? solution->f : solution->g;
  Runtime *runtime = dual->cost->runtime;
  double *wanted = runtime_doubles(runtime, count);
  for (size_t k = 0; k < count; k++) wanted[k] = own_mass[k] == 0;
  for (size_t j = 0; rows && j < dual->cost->slots; j++) {
    const size_t bin = dual->cost->row_bin[j];
    if (bin != NO_BIN && semidual_abandons(dual, j) &&
        dual->full->row_sums[j] <= DBL_EPSILON * solution->mass)
      wanted[bin] = 1;
  }
  if (vector_max(count, wanted) == 0) return;
  double *mass = runtime_doubles(runtime, others);
  for (size_t k = 0; k < others; k++)
    mass[k] = !rows ? task->a[k] : task->b[k] > 0 ? task->b[k] : GHOST_MASS;
  softmin_at(runtime, source, rows, mass, rows ? solution->g : solution->f, task->reg, wanted, own);
  for (size_t k = 0; k < count; k++)
    if (wanted[k] > 0) own[k] = isfinite(own[k]) ? own[k] / (1 + task->reg / task->rho) : 0;
}

static void write_solution(const SemiDual *dual, const Point *point, const TransportTask *task,
                           TransportSolution *solution) {
  const Cost *cost = dual->cost;
  const FullPass *full = dual->full;
  const size_t rows = task->source->rows;
  const size_t columns = task->source->columns;
  double *f = solution->f;
  double *g = solution->g;
  dual->model.table->potential(&dual->model, point->x, dual->slot_work[0]);
  bins_scatter(cost->slots, cost->row_bin, dual->slot_work[0], f);
  bins_scatter(cost->columns, cost->column_bin, full->softmin, g);
  if (isfinite(task->rho)) vector_scale(columns, 1 / (1 + task->reg / task->rho), g, g);
  solution->mass = vector_sum(cost->slots, full->row_sums);
  fill_empty(dual, task, false, solution);
  fill_empty(dual, task, true, solution);

  solution->cost = full->cost_total;
  solution->gradient_norm = vector_norm(cost->slots, point->gradient) * exp(dual->log_scale);
  solution->counts = dual->model.oracle.counts;
  if (isinf(task->rho)) {
    solution->value = -vector_dot(rows, task->a, f) - vector_dot(columns, task->b, g);
    return;
  }
  double penalty = 0;
  for (size_t i = 0; i < rows; i++)
    if (task->a[i] > 0) penalty += task->a[i] * expm1(-f[i] / task->rho);
  for (size_t j = 0; j < columns; j++)
    if (task->b[j] > 0) penalty += task->b[j] * expm1(-g[j] / task->rho);
  const double product = vector_sum(rows, task->a) * vector_sum(columns, task->b);
  solution->value = task->rho * penalty + task->reg * (solution->mass - product);
}

/* Hardly any mass crosses a cost of many times rho, so the first stages can go. Not all of them: a
 * cold start at a tiny reg is slow at any rho. */
static double effective_scale(const Cost *cost, double rho) {
  static const double CROSSED_PER_RHO = 10;
  static const double LEAST_SHARE = 0.1;
  const double scale = cost_scale(cost);
  return fmax(fmin(scale, CROSSED_PER_RHO * rho), LEAST_SHARE * scale);
}

void transport_solve(Monitor *monitor, const TransportTask *task, TransportSolution *solution) {
  Runtime *runtime = monitor->runtime;
  const CostSummary *summary = &task->source->summary;
  Cost *cost = cost_new(runtime, task->source, task->a, task->b, false);
  SemiDual *dual = semidual_new(cost, task->a, task->b, task->rho, runtime->memory);
  double *start = task->start ? runtime_doubles(runtime, cost->slots) : NULL;
  if (start) bins_gather(cost->slots, cost->row_bin, task->start, start);
  const Schedule schedule = {.reg = task->reg,
                             .tol = task->tol,
                             .scale = effective_scale(cost, task->rho),
                             .range = summary->highest - summary->lowest,
                             .start_reg = task->start_reg};
  Point point;
  solution->error = stages_solve(monitor, &dual->model, schedule, task->order, start, &point);
  write_solution(dual, &point, task, solution);
}
