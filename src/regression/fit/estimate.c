#include "regression/fit/estimate.h"

#include "kernels/vector.h"
#include "regression/fit/boundary.h"
#include "regression/fit/separation.h"
#include "regression/fit/start.h"

#include <math.h>

/* glm.fit() ends one step beyond its tolerance, where the error is about the square of it. So that
 * is the aim, for an epsilon of at most the default. Rows in memory afford a finer one. */
static const double DEFAULT_EPSILON = 1e-8;
static const double FINER = 0.01;
/* An error within this multiple of its rounding passes, as it must for a perfect fit. */
static const double NEAR_ROUNDING = 100;

static Rows *in_basis(Rows *rows, size_t columns, const double *matrix) {
  return rows->view(rows, &(View){.kind = VIEW_BASIS, .columns = columns, .matrix = matrix});
}

/* Descends freely, and under a barrier if an edge of the domain is in the way. Returns the error. */
static double maximize(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point,
                       double *held) {
  Oracle *oracle = &likelihood->oracle;
  const Family *family = &likelihood->rows->family;
  const bool has_edge = isfinite(family->lower) || isfinite(family->upper);
  Goal freely = goal;
  freely.yields_to_edge = has_edge;
  const double error = likelihood_descend(likelihood, monitor, freely, point);
  if (!has_edge) return error;
  if (error <= goal.tol) {
    *held = boundary_rows(likelihood, point);
    return error;
  }
  Point inner = point_new(oracle);
  point_copy(oracle, point, &inner);
  const double inner_error = boundary_follow(likelihood, monitor, goal, &inner, held);
  if (inner_error > goal.tol) *held = 0;
  if (inner_error > goal.tol && !(inner.value < point->value)) return error;
  point_copy(oracle, &inner, point);
  return inner_error;
}

/* The test is made on the kept columns themselves, whose zeros are exact and which have names. */
static void test_separation(Rows *rows, const GlmSettings *settings, double mean_weight,
                            GlmEstimate *estimate) {
  Runtime *runtime = rows->runtime;
  const Aliasing *aliasing = &estimate->aliasing;
  const size_t rank = aliasing->rank;
  Rows *kept = aliasing->plain ? estimate->rows
                               : in_basis(rows, rank, aliasing_selection(runtime, aliasing->n, aliasing->aliased));
  double *norms = runtime_doubles(runtime, rank);
  double *at = runtime_doubles(runtime, rank);
  bool *culprits = runtime_alloc(runtime, rank, sizeof(bool));
  size_t intercept = rank;
  for (size_t j = 0, k = 0; j < aliasing->n; j++) {
    if (aliasing->aliased[j]) continue;
    if (j == settings->intercept) intercept = k;
    norms[k] = aliasing->norms[j];
    at[k++] = estimate->coefficients[j];
  }
  estimate->separated = separation_find(kept, norms, at, mean_weight, intercept, culprits);
  for (size_t j = 0, k = 0; j < aliasing->n; j++)
    if (!aliasing->aliased[j]) estimate->culprits[j] = culprits[k++];
}

GlmEstimate glm_estimate(Rows *rows, const GlmSettings *settings, Monitor *monitor) {
  Runtime *runtime = rows->runtime;
  const size_t n = rows->columns;
  GlmEstimate estimate = {.valid = true,
                          .aliasing = aliasing_find(rows, settings->aliasing_tol),
                          .coefficients = runtime_doubles(runtime, n),
                          .culprits = runtime_alloc(runtime, n, sizeof(bool))};
  const size_t rank = estimate.aliasing.rank;
  estimate.basis = aliasing_directions(runtime, &estimate.aliasing, false);
  estimate.par = runtime_doubles(runtime, rank);
  if (rank == 0) {
    monitor_expect(monitor, 0, 0);
    monitor_report(monitor, estimate.par, 0, 0);
    return estimate;
  }
  estimate.rows = estimate.aliasing.plain && rank == n ? rows : in_basis(rows, rank, estimate.basis);

  Likelihood *likelihood = likelihood_new(estimate.rows);
  Point point = point_new(&likelihood->oracle);
  estimate.valid = start_find(likelihood, monitor->max_iter, &point) || runtime_expired(runtime);
  if (!estimate.valid) return estimate;
  const Goal goal = {
      .tol = fmax(sqrt(settings->epsilon), NEAR_ROUNDING * likelihood_rounding(likelihood, &point)),
      .aim = fmin(settings->epsilon, DEFAULT_EPSILON) * (rows->remote ? 1 : FINER),
      .enough = -INFINITY};
  monitor_expect(monitor, rank, goal.tol);
  const double error =
      isfinite(point.value) ? maximize(likelihood, monitor, goal, &point, &estimate.held) : INFINITY;
  const double rounding = likelihood_rounding(likelihood, &point);
  monitor_expect(monitor, rank, fmax(goal.tol, NEAR_ROUNDING * rounding));
  monitor_report(monitor, point.x, error, rounding);
  if (!monitor_done(monitor)) monitor_stuck(monitor, NULL);

  estimate.counts = likelihood->oracle.counts;
  vector_copy(rank, point.x, estimate.par);
  for (size_t k = 0; k < rank; k++)
    vector_add(n, point.x[k], estimate.basis + k * n, estimate.coefficients);
  if (likelihood->survey[SURVEY_FALLING] > 0 && !runtime_expired(runtime))
    test_separation(rows, settings,
                    likelihood->survey[SURVEY_WEIGHT] / likelihood->survey[SURVEY_ROWS], &estimate);
  return estimate;
}
