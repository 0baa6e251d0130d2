#include "transport/barycenter/barycenter.h"

#include "kernels/vector.h"
#include "transport/barycenter/debias.h"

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

void barycenter_solve(Monitor *monitor, const BarycenterTask *task, BarycenterSolution *solution) {
  const CostSource *source = task->source;
  BarycenterDual *dual = barycenter_dual_new(monitor->runtime, source, task->count,
                                             task->histograms, task->weights, task->support);
  double scale = 0;
  for (size_t k = 0; k < task->count; k++) scale = fmax(scale, cost_scale(dual->members[k].cost));
  const Schedule schedule = {.reg = task->reg,
                             .tol = task->tol,
                             .scale = scale,
                             .range = source->summary.highest - source->summary.lowest};
  Point point =
      stages_solve(task->debias ? monitor_stage(monitor) : monitor, &dual->model, schedule, 2);
  solution->error = task->debias && !dual->infeasible
                        ? debias_solve(monitor, dual, task->support, task->tol, &point)
                        : dual->model.true_error;
  write_solution(dual, &point, solution);
}
