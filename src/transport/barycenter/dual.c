/* Keeps the barycenter's model true to the problem: builds it, moves it and checks it. */
#include "transport/barycenter/dual.h"

#include "kernels/vector.h"
#include "transport/costs/masses.h"

#include <float.h>
#include <math.h>

/* A generous bound on the value's relative rounding error. */
static const double VALUE_ROUNDING = 1e-9;

double *barycenter_at(const Point *point) { return point->state; }

MemberState member_state(const BarycenterDual *dual, const Point *point, size_t k) {
  double *rows = point->state + dual->members[k].state_offset;
  double *columns = rows + 2 * dual->slots;
  return (MemberState){rows, rows + dual->slots, columns, columns + dual->members[k].cost->columns};
}

void barycenter_project(BarycenterDual *dual, double *h) {
  const size_t n = dual->slots;
  double *mean = dual->slot_work[0];
  vector_fill(n, 0, mean);
  for (size_t k = 0; k < dual->count; k++) vector_add(n, dual->members[k].weight, h + k * n, mean);
  for (size_t k = 0; k < dual->count; k++) vector_add(n, -1, mean, h + k * n);
}

static double value(Model *model, const Point *point) {
  const BarycenterDual *dual = (const BarycenterDual *)model;
  double sum = model->reg * (point->value + log(dual->bins));
  for (const Member *member = dual->members; member < dual->members + dual->count; member++)
    for (size_t l = 0; l < member->cost->columns; l++)
      if (member->mass[l] > 0) sum += member->weight * member->mass[l] * member->kernel->peak[l];
  return sum;
}

/* By weak duality, the value is at least minus the highest cost if there is a barycenter. */
static bool proves_infeasible(BarycenterDual *dual, const Point *point) {
  const CostSummary *summary = &dual->members->cost->source->summary;
  const double slack = dual->model.reg + VALUE_ROUNDING * fmax(summary->highest, -summary->lowest);
  return summary->has_infinity && !dual->debiasing &&
         value(&dual->model, point) < -summary->highest - slack;
}

static void build(Model *model, Point *point) {
  BarycenterDual *dual = (BarycenterDual *)model;
  if (!dual->debiasing) barycenter_project(dual, model->origin);
  vector_fill(model->oracle.n, 0, dual->defect);
  dual->blind_mass = exp(-model->cutoff) / dual->bins;
  for (size_t k = 0; k < dual->count; k++) {
    kernel_build(dual->members[k].kernel, model->origin + k * dual->slots, model->reg,
                 model->cutoff);
    if (model->oracle.runtime->expired) return;
  }
  model->passes++;
  oracle_evaluate(&model->oracle, point);
  model->concentration = 0;
  for (size_t k = 0; k < dual->count; k++) {
    const MemberState state = member_state(dual, point, k);
    model->concentration += dual->members[k].weight * vector_dot(dual->members[k].cost->columns,
                                                                 state.hessian_weight, state.sums);
  }
  dual->infeasible |= proves_infeasible(dual, point);
  if (dual->infeasible) point->value = -INFINITY;
}

/* An entry that was left out is at most exp(-cutoff) v[i] a[j] / (s[j] bins). */
static double growth(Model *model, const Point *point) {
  BarycenterDual *dual = (BarycenterDual *)model;
  double most = 0;
  for (size_t k = 0; k < dual->count; k++) {
    const MemberState state = member_state(dual, point, k);
    const double columns =
        vector_dot(dual->members[k].cost->columns, state.hessian_weight, state.sums);
    most = fmax(most, vector_sum(dual->slots, state.scaling) / dual->bins * columns);
  }
  return log(most);
}

/* The iterative Bregman projection: each r_k is scaled to their geometric mean. With the blind mass
 * added it still lowers the value, and it leaves alone the bins that no plan uses. */
static bool sinkhorn(Model *model, Point *point) {
  BarycenterDual *dual = (BarycenterDual *)model;
  const size_t n = dual->slots;
  double *logs = dual->member_work;
  for (size_t k = 0; k < dual->count; k++) {
    const double *marginal = member_state(dual, point, k).marginal;
    for (size_t i = 0; i < n; i++) {
      const double mass = marginal[i] + dual->defect[k * n + i];
      logs[k * n + i] = (mass > 0 ? mass : 0) + dual->blind_mass;
    }
  }
  vector_log(model->oracle.n, logs, logs);
  barycenter_project(dual, logs);
  vector_add(model->oracle.n, -1, logs, point->x);
  return true;
}

/* The histograms' potentials are shifted before the user sees them, which rounds them a second
 * time. So their rounding is always bounded, and never measured. */
static double measure(Model *model, Point *point) {
  BarycenterDual *dual = (BarycenterDual *)model;
  const size_t n = dual->slots;
  double *potential = dual->slot_work[0];
  model->rounding = 0;
  for (size_t k = 0; k < dual->count; k++) {
    const Member *member = &dual->members[k];
    vector_combine(n, 1, model->origin + k * n, model->reg, point->x + k * n, potential);
    full_pass_marginals(member->full, potential, model->reg, member->mass, 0, INFINITY);
    model->rounding = fmax(model->rounding, member->full->rounding_error);
    vector_combine(n, 1, member->full->row_sums, -1, member_state(dual, point, k).marginal,
                   dual->defect + k * n);
  }
  model->rounding = 2 * (model->rounding + DBL_EPSILON * log(dual->bins));
  if (!model->stale) oracle_evaluate(&model->oracle, point);

  /* The same again, without a number from the model. */
  double *barycenter = barycenter_at(point);
  vector_fill(n, 0, barycenter);
  for (size_t k = 0; k < dual->count; k++)
    vector_add(n, dual->members[k].weight, dual->members[k].full->row_sums, barycenter);
  for (size_t k = 0; k < dual->count; k++) {
    const Member *member = &dual->members[k];
    vector_combine(n, member->weight, member->full->row_sums, -member->weight, barycenter,
                   point->gradient + k * n);
  }
  return oracle_error(&model->oracle, point) + model->rounding;
}

BarycenterDual *barycenter_dual_new(Runtime *runtime, const CostSource *source, size_t count,
                                    const double *histograms, const double *weights,
                                    const double *support) {
  static const ModelTable table = {build, sinkhorn, growth, value, measure};
  Member *members = runtime_alloc(runtime, count, sizeof(Member));
  size_t state_size = 0;
  for (size_t k = 0; k < count; k++) {
    const double *histogram = histograms + k * source->columns;
    Cost *cost = cost_new(runtime, source, support, histogram, false);
    if (k == 0) state_size = cost->slots;
    members[k] = (Member){.weight = weights[k],
                          .cost = cost,
                          .kernel = kernel_new(cost, runtime->memory / (double)(count + 1)),
                          .full = full_pass_new(cost),
                          .mass = runtime_doubles(runtime, cost->columns),
                          .state_offset = state_size};
    bins_gather(cost->columns, cost->column_bin, histogram, members[k].mass);
    masses_raise_tiny(cost->columns, cost->column_bin, members[k].mass);
    members[k].kernel->hasty = true;
    state_size += 2 * (cost->slots + cost->columns);
    runtime_expired(runtime);
  }
  const size_t n = members->cost->slots;
  const Oracle oracle = {.table = &BARYCENTER_TABLE,
                         .runtime = runtime,
                         .n = count * n,
                         .state_size = state_size,
                         .user_size = count * source->rows,
                         .max_order = 2,
                         .least_damping = MODEL_DAMPING,
                         .product_cost = (double)(count * n) * (double)source->columns,
                         .hessian_cost = INFINITY};
  BarycenterDual *dual = runtime_alloc(runtime, 1, sizeof(BarycenterDual));
  *dual = (BarycenterDual){.model = {.oracle = oracle,
                                     .table = &table,
                                     .origin = runtime_doubles(runtime, count * n),
                                     .pass_work = (double)count * model_pass_work(members->cost)},
                           .count = count,
                           .slots = n,
                           .members = members,
                           .bin = members->cost->row_bin,
                           .bins = vector_sum(source->rows, support),
                           .member_work = runtime_doubles(runtime, count * n),
                           .defect = runtime_doubles(runtime, count * n),
                           .precision = SINGLE_PRECISION,
                           .metric = metric_diagonal(runtime, count * n, NULL),
                           .slot_work = {runtime_doubles(runtime, n), runtime_doubles(runtime, n)},
                           .column_work = runtime_doubles(runtime, source->columns)};
  return dual;
}
