#include "regression/fit/likelihood.h"

#include "base/cholesky.h"
#include "kernels/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* This share of a matrix's diagonal covers its rounding, and keeps it definite. */
static const double JITTER = 1e-14;
/* glm.fit() adds this to a deviance. Here it shrinks with a spread below 1, or tiny responses and
 * weights would pass at any point. */
static const double SPARE_DEVIANCE = 0.1;
/* The rounding of a gradient, as a share of the root of the survey's size. */
static const double GRADIENT_ROUNDING = 1e-14;

static void ask_along(const Likelihood *likelihood, Ask ask, const double *at,
                      const double *direction, double *out) {
  const Question question = {.ask = ask,
                             .at = at,
                             .direction = direction,
                             .barrier = likelihood->barrier,
                             .band = likelihood->band,
                             .mean_weight = likelihood->mean_weight};
  likelihood->rows->answer(likelihood->rows, &question, out);
}

void likelihood_ask(const Likelihood *likelihood, Ask ask, const double *at, double *out) {
  ask_along(likelihood, ask, at, NULL, out);
}

void likelihood_ask_line(const Likelihood *likelihood, const double *at, const double *step,
                         double *values) {
  ask_along(likelihood, ASK_LINE, at, step, values);
}

static void evaluate(Oracle *oracle, Point *point) {
  Likelihood *likelihood = (Likelihood *)oracle;
  point->value = INFINITY;
  if (!vector_finite(oracle->n, point->x)) return;
  likelihood_ask(likelihood, ASK_LOSS, point->x, likelihood->answer);
  vector_copy(oracle->n, likelihood->answer, point->gradient);
  /* A loss is bounded below, so -Inf is an overflow like any other. */
  if (isfinite(likelihood->answer[oracle->n]))
    point->value = likelihood->answer[oracle->n];
  else
    likelihood->refusals++;
}

static void ask_matrix(const Likelihood *likelihood, Ask ask, const double *at, double *out) {
  const size_t n = likelihood->oracle.n;
  likelihood_ask(likelihood, ask, at, out);
  for (size_t j = 0; j < n; j++) out[j + j * n] += JITTER * fabs(out[j + j * n]);
}

static bool has_hessian_at(const Likelihood *likelihood, const Point *at) {
  return likelihood->has_hessian &&
         memcmp(likelihood->hessian_at, at->x, likelihood->oracle.n * sizeof(double)) == 0;
}

const double *likelihood_known_information(const Likelihood *likelihood, const Point *point) {
  const bool known =
      family_is_canonical(&likelihood->rows->family) && has_hessian_at(likelihood, point);
  return known ? likelihood->hessian : NULL;
}

static const double *hessian_at(Likelihood *likelihood, const Point *at) {
  const size_t n = likelihood->oracle.n;
  if (!has_hessian_at(likelihood, at)) {
    ask_matrix(likelihood, ASK_HESSIAN, at->x, likelihood->hessian);
    vector_copy(n, at->x, likelihood->hessian_at);
    likelihood->has_hessian = true;
  }
  return likelihood->hessian;
}

static void hessian(Oracle *oracle, const Point *at, double *out) {
  vector_copy(oracle->n * oracle->n, hessian_at((Likelihood *)oracle, at), out);
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  Likelihood *likelihood = (Likelihood *)oracle;
  if (!likelihood->rows->remote) {
    ask_along(likelihood, ASK_PRODUCT, at->x, h, out);
    return;
  }
  const double *matrix = hessian_at(likelihood, at);
  for (size_t j = 0; j < oracle->n; j++) out[j] = vector_dot(oracle->n, matrix + j * oracle->n, h);
}

static double error(Oracle *oracle, const Point *at) {
  return metric_dual_norm(((Likelihood *)oracle)->metric, at->gradient);
}

static bool prepare_preconditioner(Oracle *oracle, const Point *at, const Metric *metric,
                                   double shift, size_t products) {
  (void)at, (void)metric, (void)shift, (void)products;
  return ((Likelihood *)oracle)->has_metric;
}

static void precondition(Oracle *oracle, const double *residual, double *out) {
  metric_solve(((Likelihood *)oracle)->metric, residual, out);
}

static Likelihood *allocate(Rows *rows, const double *survey, Metric *metric) {
  static const OracleTable table = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .hessian = hessian,
                                    .error = error,
                                    .prepare_preconditioner = prepare_preconditioner,
                                    .precondition = precondition};
  Runtime *runtime = rows->runtime;
  const size_t n = rows->columns;
  Likelihood *likelihood = runtime_alloc(runtime, 1, sizeof(Likelihood));
  *likelihood = (Likelihood){.oracle = {.table = &table,
                                        .runtime = runtime,
                                        .n = n,
                                        .max_order = 2,
                                        .value_unit = survey[SURVEY_SIZE],
                                        .trusted = family_is_convex(&rows->family),
                                        .product_cost = rows->pass_cost,
                                        .hessian_cost = rows->gram_cost},
                             .rows = rows,
                             .metric = metric ? metric : cholesky_metric(runtime, n),
                             .has_metric = metric != NULL,
                             .flat = runtime_alloc(runtime, n, sizeof(bool)),
                             .answer = runtime_doubles(runtime, n + 1),
                             .hessian = runtime_alloc_raw(runtime, n * n, sizeof(double)),
                             .hessian_at = runtime_doubles(runtime, n)};
  /* glm.fit() finds a zero of the score, whatever the deviance does. Where an edit has made the two
   * disagree, values say nothing, and the method must measure each decrease by its gradients. */
  if (survey[SURVEY_MISMATCH] > 0) likelihood->oracle.value_unit = DBL_MAX;
  vector_copy(SURVEY_ENTRIES, survey, likelihood->survey);
  return likelihood;
}

Likelihood *likelihood_new(Rows *rows, Metric *metric) {
  double survey[SURVEY_ENTRIES];
  rows_ask(rows, ASK_SURVEY, survey);
  Likelihood *likelihood = allocate(rows, survey, metric);
  if (survey[SURVEY_FALLING] > 0 || family_can_strand(&rows->family))
    likelihood->mean_weight = survey[SURVEY_WEIGHT] / survey[SURVEY_ROWS];
  return likelihood;
}

Likelihood *likelihood_of_band(const Likelihood *likelihood, const Family *band, double size) {
  const double survey[SURVEY_ENTRIES] = {[SURVEY_SPREAD] = size, [SURVEY_SIZE] = size};
  Likelihood *distance = allocate(likelihood->rows, survey, NULL);
  distance->band = band;
  distance->oracle.trusted = true;
  return distance;
}

/* Factors the matrix in the metric, and returns whether it was positive definite. */
static bool complete_metric(Likelihood *likelihood) {
  cholesky_complete(likelihood->oracle.runtime, likelihood->metric, 0, likelihood->flat);
  likelihood->has_metric = true;
  return !memchr(likelihood->flat, true, likelihood->oracle.n * sizeof(bool));
}

static const double *gram(Likelihood *likelihood) {
  const size_t n = likelihood->oracle.n;
  if (!likelihood->gram) {
    likelihood->gram = runtime_alloc_raw(likelihood->oracle.runtime, n * n, sizeof(double));
    ask_matrix(likelihood, ASK_GRAM, NULL, likelihood->gram);
  }
  return likelihood->gram;
}

void likelihood_factor(Likelihood *likelihood, Ask ask, const double *at) {
  const size_t n = likelihood->oracle.n;
  if (ask == ASK_GRAM)
    vector_copy(n * n, gram(likelihood), likelihood->metric->factor);
  else
    ask_matrix(likelihood, ask, at, likelihood->metric->factor);
  complete_metric(likelihood);
}

double likelihood_deviance(const Likelihood *likelihood, const Point *point) {
  return 2 * (point->value - likelihood->survey[SURVEY_SATURATED]);
}

double likelihood_scale(const Likelihood *likelihood, const Point *point) {
  const double spread = likelihood->survey[SURVEY_SPREAD];
  return fabs(likelihood_deviance(likelihood, point)) +
         SPARE_DEVIANCE * (spread > 0 ? fmin(spread, 1) : 1);
}

double likelihood_rounding(const Likelihood *likelihood, const Point *point) {
  return GRADIENT_ROUNDING *
         sqrt(likelihood->survey[SURVEY_SIZE] / likelihood_scale(likelihood, point));
}

/* Makes the Hessian plus a `share` of X'W X the metric. Where that is not definite, the magnitudes
 * of the rows' curvatures stand in for them. Returns whether the matrix was finite. */
static bool factor_curvature(Likelihood *likelihood, const Point *point, double share) {
  const size_t n = likelihood->oracle.n;
  double *matrix = likelihood->metric->factor;
  hessian(&likelihood->oracle, point, matrix);
  const bool finite = vector_finite(n * n, matrix);
  if (share > 0) vector_add(n * n, share, gram(likelihood), matrix);
  if (complete_metric(likelihood) || likelihood->oracle.trusted) return finite;
  ask_matrix(likelihood, ASK_MAGNITUDE, point->x, matrix);
  if (share > 0) vector_add(n * n, share, gram(likelihood), matrix);
  complete_metric(likelihood);
  return finite;
}

/* A Hessian that promises more than the whole deviance has directions that are all but flat, and a
 * step along them would swamp the rest. So the metric gets a share of X'W X: the curvature at which
 * this gradient would remove just that deviance. */
static void stiffen(Likelihood *likelihood, const Point *point, double scale) {
  likelihood_factor(likelihood, ASK_GRAM, NULL);
  const double norm = metric_dual_norm(likelihood->metric, point->gradient);
  factor_curvature(likelihood, point, pow(norm / sqrt(scale), 2));
}

double likelihood_measure(Likelihood *likelihood, const Point *point) {
  likelihood->has_hessian = false;
  const bool finite = factor_curvature(likelihood, point, 0);
  const double scale = likelihood_scale(likelihood, point);
  const double found = metric_dual_norm(likelihood->metric, point->gradient) / sqrt(scale);
  if (!finite || !isfinite(scale) || runtime_expired(likelihood->oracle.runtime)) return INFINITY;
  if (!(found <= 1)) stiffen(likelihood, point, scale);
  return isnan(found) ? INFINITY : found;
}
