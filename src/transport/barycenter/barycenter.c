#include "transport/barycenter/barycenter.h"

#include "kernels/vector.h"
#include "transport/barycenter/debias.h"
#include "transport/costs/masses.h"

#include <math.h>

static void write_solution(const BarycenterDual *dual, const Point *point,
                           BarycenterSolution *solution) {
  const Model *model = &dual->model;
  const size_t n = dual->slots;
  for (size_t k = 0; k < dual->count; k++) {
    const Cost *cost = dual->members[k].cost;
    const FullPass *full = dual->members[k].full;
    vector_combine(n, 1, model->origin + k * n, model->reg, point->x + k * n, dual->slot_work[0]);
    bins_scatter(n, dual->bin, dual->slot_work[0], solution->g + k * cost->source->rows);
    for (size_t l = 0; l < cost->columns; l++)
      dual->column_work[l] = full->softmin[l] - model->reg * log(dual->bins);
    bins_scatter(cost->columns, cost->column_bin, dual->column_work,
                 solution->f + k * cost->source->columns);
    solution->costs[k] = full->cost_total;
  }
  bins_scatter(n, dual->bin, barycenter_at(point), solution->masses);
  solution->gradient_norm = vector_norm(model->oracle.n, point->gradient);
  solution->counts = model->oracle.counts;
  solution->infeasible = dual->infeasible;
}

/* A stage leaves bins unplaced that together weigh less than its tolerance. A thin tail is then
 * hundreds of a later stage's reg from its place, and each step regains only a part of it. At a
 * large reg, a few Sinkhorn updates place it all. */
static double tail_caution(const Member *member) {
  /* Images and samples are at least this even. */
  static const double NO_TAIL = 0.03;
  return 2 * log(NO_TAIL / masses_evenness(member->cost->columns, member->mass));
}

static bool are_equal(const BarycenterTask *task) {
  const size_t bins = task->source->columns;
  for (size_t k = bins; k < task->count * bins; k++)
    if (task->histograms[k] != task->histograms[k - bins]) return false;
  return true;
}

/* Equal histograms are their own debiased barycenter, with all the detail that a deconvolution
 * would lose. */
static void solve_own(Monitor *monitor, const BarycenterTask *task, BarycenterSolution *solution) {
  const CostSource *source = task->source;
  double *support = runtime_doubles(monitor->runtime, source->rows);
  for (size_t i = 0; i < source->rows; i++) support[i] = task->histograms[i] > 0;
  BarycenterDual *dual = barycenter_dual_new(monitor->runtime, source, task->count,
                                             task->histograms, task->weights, support);
  double *own = runtime_doubles(monitor->runtime, dual->slots);
  bins_gather(dual->slots, dual->bin, task->histograms, own);
  Point point = point_new(&dual->model.oracle);
  model_jump(&dual->model, dual->model.origin, task->reg, &point);
  solution->error = debias_solve(monitor, dual, support, task->tol, own, &point);
  write_solution(dual, &point, solution);
}

void barycenter_solve(Monitor *monitor, const BarycenterTask *task, BarycenterSolution *solution) {
  if (task->debias && are_equal(task)) {
    solve_own(monitor, task, solution);
    return;
  }
  const CostSource *source = task->source;
  BarycenterDual *dual = barycenter_dual_new(monitor->runtime, source, task->count,
                                             task->histograms, task->weights, task->support);
  double scale = 0;
  double caution = 0;
  for (const Member *member = dual->members; member < dual->members + dual->count; member++) {
    scale = fmax(scale, cost_scale(member->cost));
    caution = fmax(caution, tail_caution(member));
  }
  const Schedule schedule = {.reg = task->reg,
                             .tol = task->tol,
                             .scale = scale,
                             .range = source->summary.highest - source->summary.lowest,
                             .caution = caution};
  Point point =
      stages_solve(task->debias ? monitor_stage(monitor) : monitor, &dual->model, schedule, 2);
  solution->error = task->debias && !dual->infeasible
                        ? debias_solve(monitor, dual, task->support, task->tol, NULL, &point)
                        : dual->model.true_error;
  write_solution(dual, &point, solution);
}
