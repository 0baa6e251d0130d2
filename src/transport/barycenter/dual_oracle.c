/* The derivatives of the barycenter's dual, and its hints to the adaptive method. */
#include "kernels/vector.h"
#include "transport/barycenter/preconditioner.h"

#include <float.h>
#include <math.h>

static double evaluate_member(BarycenterDual *dual, const Point *point, size_t k) {
  const Member *member = &dual->members[k];
  const MemberState state = member_state(dual, point, k);
  const size_t n = dual->slots;
  const size_t m = member->cost->columns;
  const double *x = point->x + k * n;
  vector_exp(n, x, state.scaling);
  kernel_sweep(member->kernel, SWEEP_DIVIDE, DOUBLE_PRECISION, state.scaling, member->mass,
               state.sums, state.marginal);
  vector_multiply(n, state.scaling, state.marginal, state.marginal);
  for (size_t l = 0; l < m; l++)
    if (member->mass[l] == 0) state.sums[l] = 1;
  vector_multiply(m, state.sums, state.sums, state.hessian_weight);
  vector_divide(m, member->mass, state.hessian_weight, state.hessian_weight);
  vector_log(m, state.sums, dual->column_work);
  return vector_dot(m, member->mass, dual->column_work) + vector_dot(n, dual->defect + k * n, x);
}

/* Turns the members' own gradients into one for steps that keep the weighted sum. */
static void restrict_gradient(BarycenterDual *dual, double *gradient) {
  barycenter_project(dual, gradient);
  for (size_t k = 0; k < dual->count; k++, gradient += dual->slots)
    vector_scale(dual->slots, dual->members[k].weight, gradient, gradient);
}

static void evaluate(Oracle *oracle, Point *point) {
  BarycenterDual *dual = (BarycenterDual *)oracle;
  const size_t n = dual->slots;
  point->value = 0;
  vector_fill(n, 0, barycenter_at(point));
  for (size_t k = 0; k < dual->count; k++) {
    double *marginal = point->gradient + k * n;
    point->value += dual->members[k].weight * evaluate_member(dual, point, k);
    vector_combine(n, 1, member_state(dual, point, k).marginal, 1, dual->defect + k * n, marginal);
    vector_add(n, dual->members[k].weight, marginal, barycenter_at(point));
  }
  restrict_gradient(dual, point->gradient);
}

/* out = P_k diag(1 / a_k) P_k' h. A member's Hessian is diag(r_k) less this smoothing. */
static void member_smooth(BarycenterDual *dual, const Point *at, size_t k, const double *h,
                          double *out) {
  const MemberState state = member_state(dual, at, k);
  vector_multiply(dual->slots, state.scaling, h, dual->slot_work[0]);
  kernel_sweep(dual->members[k].kernel, SWEEP_MULTIPLY, dual->precision, dual->slot_work[0],
               state.hessian_weight, dual->column_work, out);
  vector_multiply(dual->slots, state.scaling, out, out);
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  BarycenterDual *dual = (BarycenterDual *)oracle;
  const size_t n = dual->slots;
  /* The diagonal term is raised by the product's rounding error, which keeps H positive. */
  const double raised = 1 + 4 * (dual->precision == SINGLE_PRECISION ? FLT_EPSILON : DBL_EPSILON);
  for (size_t k = 0; k < dual->count; k++) {
    member_smooth(dual, at, k, h + k * n, out + k * n);
    vector_multiply(n, member_state(dual, at, k).marginal, h + k * n, dual->slot_work[0]);
    vector_combine(n, raised, dual->slot_work[0], -1, out + k * n, out + k * n);
  }
  restrict_gradient(dual, out);
}

static double error(Oracle *oracle, const Point *at) {
  const BarycenterDual *dual = (BarycenterDual *)oracle;
  double largest = 0;
  for (size_t k = 0; k < dual->count; k++) {
    const double own =
        vector_norm1(dual->slots, at->gradient + k * dual->slots) / dual->members[k].weight;
    if (!(own <= largest)) largest = isnan(own) ? INFINITY : own;
  }
  return largest;
}

static void user_point(Oracle *oracle, const double *x, double *out) {
  const BarycenterDual *dual = (BarycenterDual *)oracle;
  const size_t n = dual->slots;
  vector_fill(oracle->user_size, NAN, out);
  for (size_t k = 0; k < dual->count; k++) {
    vector_combine(n, 1, dual->model.origin + k * n, dual->model.reg, x + k * n,
                   dual->slot_work[0]);
    bins_scatter(n, dual->bin, dual->slot_work[0], out + k * (oracle->user_size / dual->count));
  }
}

/* The barycenter's masses, plus each bin's share of the error. It is the same for all the members,
 * up to their weights, so that B h of a step is a gradient of the restricted kind. */
static const Metric *metric(Oracle *oracle, const Point *at) {
  BarycenterDual *dual = (BarycenterDual *)oracle;
  const size_t n = dual->slots;
  const double share = 1 / error(oracle, at);
  double *mass = dual->slot_work[0];
  for (size_t i = 0; i < n; i++) mass[i] = fabs(barycenter_at(at)[i]) + dual->blind_mass;
  for (size_t k = 0; k < dual->count; k++)
    for (size_t i = 0; i < n; i++) mass[i] += share * fabs(at->gradient[k * n + i]);
  for (size_t k = 0; k < dual->count; k++)
    vector_scale(n, dual->members[k].weight, mass, dual->metric->diagonal + k * n);
  return dual->metric;
}

/* A member's potential is free up to a constant. Each bin's step is shortened for all the members
 * at once, which keeps their weighted sum. */
static void limit(Oracle *oracle, const Point *at, double *h) {
  BarycenterDual *dual = (BarycenterDual *)oracle;
  const size_t n = dual->slots;
  for (size_t k = 0; k < dual->count; k++) {
    const double centre = vector_dot(n, barycenter_at(at), h + k * n);
    for (size_t i = 0; i < n; i++)
      h[k * n + i] = dual->bin[i] == NO_BIN ? 0 : h[k * n + i] - centre;
  }
  barycenter_project(dual, h);
  double *longest = dual->slot_work[0];
  vector_fill(n, MODEL_REACH, longest);
  for (size_t k = 0; k < dual->count; k++)
    for (size_t i = 0; i < n; i++)
      if (fabs(h[k * n + i]) > longest[i]) longest[i] = fabs(h[k * n + i]);
  vector_scale(n, 1 / MODEL_REACH, longest, longest);
  for (size_t k = 0; k < dual->count; k++) vector_divide(n, h + k * n, longest, h + k * n);
}

const OracleTable BARYCENTER_TABLE = {.evaluate = evaluate,
                                      .hvp = hvp,
                                      .error = error,
                                      .user_point = user_point,
                                      .metric = metric,
                                      .limit = limit,
                                      .prepare_preconditioner = barycenter_prepare_preconditioner,
                                      .precondition = barycenter_precondition};
