/* Keeps the barycenter's model true to the problem: builds it, moves it and checks it. */
#include "transport/barycenter/dual.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* What the kernel leaves out may grow by the exponential of this before it is built again. */
static const double MOST_DRIFT = 6;
/* Bins with next to no mass make flat directions, which would take most of a solve's products. */
static const double LEAST_DAMPING = 0.03;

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

static void potential_at(const Model *model, const double *x, double *potential) {
  const BarycenterDual *dual = (const BarycenterDual *)model;
  vector_combine(model->oracle.n, 1, dual->origin, model->reg, x, potential);
}

static double value(const Model *model, const Point *point) {
  const BarycenterDual *dual = (const BarycenterDual *)model;
  double sum = model->reg * (point->value + log(dual->bins));
  for (const Member *member = dual->members; member < dual->members + dual->count; member++)
    for (size_t l = 0; l < member->cost->columns; l++)
      if (member->mass[l] > 0) sum += member->weight * member->mass[l] * member->kernel->peak[l];
  return sum;
}

/* By weak duality, the value is at least minus the highest cost if there is a barycenter. */
static bool proves_infeasible(const BarycenterDual *dual, const Point *point) {
  const CostSummary *summary = &dual->members->cost->source->summary;
  const double slack = dual->model.reg + VALUE_ROUNDING * fmax(summary->highest, -summary->lowest);
  return summary->has_infinity && !dual->debiasing &&
         value(&dual->model, point) < -summary->highest - slack;
}

/* Out of time, it leaves the kernels unfinished and the point without a value. */
static void begin(Model *model, const double *potential, Point *point) {
  BarycenterDual *dual = (BarycenterDual *)model;
  vector_copy(model->oracle.n, potential, dual->origin);
  if (!dual->debiasing) barycenter_project(dual, dual->origin);
  vector_fill(model->oracle.n, 0, dual->defect);
  vector_fill(model->oracle.n, 0, point->x);
  dual->blind_mass = exp(-model->cutoff) / dual->bins;
  dual->measured = false;
  point->value = INFINITY;
  for (size_t k = 0; k < dual->count; k++) {
    dual->members[k].kernel->hasty = true;
    kernel_build(dual->members[k].kernel, dual->origin + k * dual->slots, model->reg, model->cutoff,
                 model->memory_fraction);
    if (model->oracle.runtime->expired) return;
  }
  model->passes++;
  oracle_evaluate(&model->oracle, point);
  dual->infeasible |= proves_infeasible(dual, point);
  if (dual->infeasible) point->value = -INFINITY;
}

static void jump(Model *model, Point *point, double reg) {
  potential_at(model, point->x, ((BarycenterDual *)model)->origin);
  vector_fill(model->oracle.n, 0, point->x);
  model->reg = reg;
}

/* A dropped entry gains on its column by at most max(v) / min(s), and each s starts at 1 or more.
 */
void barycenter_settle(BarycenterDual *dual, Point *point) {
  Model *model = &dual->model;
  point->value = INFINITY;
  if (runtime_expired(model->oracle.runtime)) return;
  bool drifted =
      vector_max(model->oracle.n, point->x) > MOST_DRIFT || !oracle_evaluate(&model->oracle, point);
  for (size_t k = 0; k < dual->count && !drifted; k++) {
    const double least =
        vector_min(dual->members[k].cost->columns, member_state(dual, point, k).sums);
    drifted = vector_max(dual->slots, point->x + k * dual->slots) - log(least) > MOST_DRIFT;
  }
  if (!drifted) return;
  const bool measured = dual->measured;
  potential_at(model, point->x, dual->origin);
  begin(model, dual->origin, point);
  /* A new kernel has new rounding errors. */
  if (measured && isfinite(point->value)) model->table->certify(model, point, INFINITY);
}

/* The iterative Bregman projection: each r_k is scaled to their geometric mean. With the blind mass
 * added it still lowers the value, and it leaves alone the bins that no plan uses. */
static void sinkhorn(Model *model, Point *point) {
  BarycenterDual *dual = (BarycenterDual *)model;
  const size_t n = dual->slots;
  double *logs = point->gradient;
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
  barycenter_settle(dual, point);
}

/* The histograms' potentials are shifted before the user sees them, which rounds them a second
 * time. So their rounding is always bounded, and never measured. */
static double certify(Model *model, Point *point, double tol) {
  (void)tol;
  BarycenterDual *dual = (BarycenterDual *)model;
  const size_t n = dual->slots;
  double *potential = dual->slot_work[0];
  dual->measured = true;
  model->rounding_error = 0;
  for (size_t k = 0; k < dual->count; k++) {
    const Member *member = &dual->members[k];
    vector_combine(n, 1, dual->origin + k * n, model->reg, point->x + k * n, potential);
    full_pass_marginals(member->full, potential, model->reg, member->mass, 0, INFINITY);
    model->rounding_error = fmax(model->rounding_error, member->full->rounding_error);
    vector_combine(n, 1, member->full->row_sums, -1, member_state(dual, point, k).marginal,
                   dual->defect + k * n);
  }
  model->rounding_error = 2 * (model->rounding_error + DBL_EPSILON * log(dual->bins));
  model->passes++;
  if (!model->oracle.runtime->expired) oracle_evaluate(&model->oracle, point);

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
  return oracle_error(&model->oracle, point) + model->rounding_error;
}

BarycenterDual *barycenter_dual_new(Runtime *runtime, const CostSource *source, size_t count,
                                    const double *histograms, const double *weights,
                                    const double *support) {
  static const ModelTable table = {begin, potential_at, sinkhorn, value, certify, jump};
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
                         .least_damping = LEAST_DAMPING,
                         .product_cost = (double)(count * n) * (double)source->columns,
                         .hessian_cost = INFINITY};
  BarycenterDual *dual = runtime_alloc(runtime, 1, sizeof(BarycenterDual));
  *dual = (BarycenterDual){.model = {.oracle = oracle, .table = &table},
                           .count = count,
                           .slots = n,
                           .members = members,
                           .bin = members->cost->row_bin,
                           .bins = vector_sum(source->rows, support),
                           .origin = runtime_doubles(runtime, count * n),
                           .defect = runtime_doubles(runtime, count * n),
                           .precision = SINGLE_PRECISION,
                           .metric = metric_diagonal(runtime, count * n, NULL),
                           .slot_work = {runtime_doubles(runtime, n), runtime_doubles(runtime, n)},
                           .column_work = runtime_doubles(runtime, source->columns)};
  return dual;
}
