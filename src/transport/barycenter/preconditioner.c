/* A step moves at least two members, in opposite directions. Its fast modes are those of each
 * member's diagonal, which is inverted exactly under the constraint. Its slowest modes are slow in
 * all the members, so once solves are long, the support graph of the plans' sum is added.
 */
#include "transport/barycenter/preconditioner.h"

#include "kernels/vector.h"
#include "transport/entropic/support_graph.h"

#include <float.h>
#include <math.h>

typedef struct BarycenterPreconditioner {
  double *inverse; /* by member: of the diagonal */
  double *total;   /* the sum of w_k^2 times those */
  SupportGraph *graph;
  bool uses_graph;
} Preconditioner;

static void invert_diagonals(BarycenterDual *dual, const Point *at, const Metric *metric,
                             double shift) {
  const Preconditioner *own = dual->preconditioner;
  const size_t n = dual->slots;
  vector_fill(n, 0, own->total);
  for (size_t k = 0; k < dual->count; k++) {
    const Member *member = &dual->members[k];
    const MemberState state = member_state(dual, at, k);
    double *inverse = own->inverse + k * n;
    kernel_sweep(member->kernel, SWEEP_SQUARES, DOUBLE_PRECISION, NULL, state.hessian_weight, NULL,
                 inverse);
    for (size_t i = 0; i < n; i++) {
      const double entry = state.marginal[i] - state.scaling[i] * state.scaling[i] * inverse[i];
      const double least = 4 * FLT_EPSILON * state.marginal[i] + dual->blind_mass;
      inverse[i] = 1 / (member->weight * ((entry > 0 ? entry : 0) + least) +
                        shift * metric->diagonal[k * n + i]);
    }
    vector_add(n, member->weight * member->weight, inverse, own->total);
  }
}

static void factor_graph(BarycenterDual *dual, const Point *at, const Metric *metric,
                         double shift) {
  Runtime *runtime = dual->model.oracle.runtime;
  ScaledKernel *plans = runtime_alloc(runtime, dual->count, sizeof(ScaledKernel));
  size_t columns = 0;
  for (size_t k = 0; k < dual->count; k++) columns += dual->members[k].cost->columns;
  double *scales = runtime_doubles(runtime, columns);
  double *scale = scales;
  for (size_t k = 0; k < dual->count; k++) {
    const Member *member = &dual->members[k];
    const MemberState state = member_state(dual, at, k);
    const size_t m = member->cost->columns;
    vector_divide(m, member->mass, state.sums, scale);
    plans[k] = (ScaledKernel){member->kernel,
                              state.scaling,
                              scale,
                              state.marginal,
                              member->mass,
                              NULL,
                              fmin(vector_sum(m, scale), 1)};
    scale += m;
  }
  double *ground = dual->slot_work[0];
  const double per_metric = (double)dual->count / dual->members->weight;
  vector_scale(dual->slots, per_metric * (shift + 4 * DBL_EPSILON), metric->diagonal, ground);
  Preconditioner *own = dual->preconditioner;
  if (!own->graph) own->graph = support_graph_new(runtime, dual->slots, columns);
  support_graph_factor(own->graph, plans, dual->count, ground, 0);
  runtime_free(runtime, scales);
  runtime_free(runtime, plans);
}

bool barycenter_prepare_preconditioner(Oracle *oracle, const Point *at, const Metric *metric,
                                       double shift, size_t products) {
  BarycenterDual *dual = (BarycenterDual *)oracle;
  if (!dual->preconditioner) {
    dual->preconditioner = runtime_alloc(oracle->runtime, 1, sizeof(Preconditioner));
    dual->preconditioner->inverse = runtime_doubles(oracle->runtime, oracle->n);
    dual->preconditioner->total = runtime_doubles(oracle->runtime, dual->slots);
  }
  Preconditioner *own = dual->preconditioner;
  invert_diagonals(dual, at, metric, shift);
  const SolveAdvice advice = model_advise(&dual->model, products, dual->count * dual->count);
  if (advice.slow || dual->model.careful) dual->precision = DOUBLE_PRECISION;
  own->uses_graph = advice.graph;
  if (own->uses_graph) factor_graph(dual, at, metric, shift);
  return true;
}

void barycenter_precondition(Oracle *oracle, const double *residual, double *out) {
  BarycenterDual *dual = (BarycenterDual *)oracle;
  const Preconditioner *own = dual->preconditioner;
  const size_t n = dual->slots;
  double *multiplier = dual->slot_work[0];
  double *work = dual->slot_work[1];
  vector_multiply(oracle->n, own->inverse, residual, out);
  vector_fill(n, 0, multiplier);
  for (size_t k = 0; k < dual->count; k++)
    vector_add(n, dual->members[k].weight, out + k * n, multiplier);
  vector_divide(n, multiplier, own->total, multiplier);
  for (size_t k = 0; k < dual->count; k++) {
    vector_multiply(n, own->inverse + k * n, multiplier, work);
    vector_add(n, -dual->members[k].weight, work, out + k * n);
    if (!own->uses_graph) continue;
    support_graph_solve(own->graph, residual + k * n, work);
    vector_add(n, (double)dual->count / dual->members[k].weight, work, out + k * n);
  }
  if (own->uses_graph) barycenter_project(dual, out);
}
