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
/* Beyond this relative mismatch, a family's deviance is not the integral of its score. */
static const double MOST_MISMATCH = 1e-3;

void likelihood_ask(const Likelihood *likelihood, Ask ask, const double *at, double *out) {
  const Question question = {
      .ask = ask, .at = at, .barrier = likelihood->barrier, .band = likelihood->band};
  likelihood->rows->answer(likelihood->rows, &question, out);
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

static const double *hessian_at(Likelihood *likelihood, const Point *at) {
  const size_t n = likelihood->oracle.n;
  if (!likelihood->has_hessian || memcmp(likelihood->hessian_at, at->x, n * sizeof(double)) != 0) {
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
  Rows *rows = likelihood->rows;
  if (!rows->remote) {
    rows->answer(rows, &(Question){ASK_PRODUCT, at->x, h, likelihood->barrier, likelihood->band},
                 out);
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

static Likelihood *allocate(Rows *rows, const double *survey) {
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
                             .metric = cholesky_metric(runtime, n),
                             .answer = runtime_doubles(runtime, n + 1),
                             .hessian = runtime_alloc_raw(runtime, n * n, sizeof(double)),
                             .hessian_at = runtime_doubles(runtime, n)};
  vector_copy(SURVEY_ENTRIES, survey, likelihood->survey);
  return likelihood;
}

Likelihood *likelihood_new(Rows *rows) {
  double survey[SURVEY_ENTRIES];
  rows_ask(rows, ASK_SURVEY, survey);
  return allocate(rows, survey);
}

Likelihood *likelihood_of_band(const Likelihood *likelihood, const Family *band, double size) {
  const double survey[SURVEY_ENTRIES] = {[SURVEY_SPREAD] = size, [SURVEY_SIZE] = size};
  Likelihood *distance = allocate(likelihood->rows, survey);
  distance->band = band;
  distance->oracle.trusted = true;
  return distance;
}

static void complete_metric(Likelihood *likelihood) {
  cholesky_complete(likelihood->oracle.runtime, likelihood->metric, 0, NULL);
  likelihood->has_metric = true;
}

void likelihood_factor(Likelihood *likelihood, Ask ask, const double *at) {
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

/* Writes the Hessian, or its magnitude where it need not be definite, for the metric to factor. */
static void write_curvature(Likelihood *likelihood, const Point *point) {
  if (likelihood->oracle.trusted)
    hessian(&likelihood->oracle, point, likelihood->metric->factor);
  else
    ask_matrix(likelihood, ASK_MAGNITUDE, point->x, likelihood->metric->factor);
}

/* A Hessian that promises more than the whole deviance has directions that are all but flat, and a
 * step along them would swamp the rest. So the metric gets a share of X'W X: the curvature at which
 * this gradient would remove just that deviance. */
static void stiffen(Likelihood *likelihood, const Point *point, double scale) {
  Runtime *runtime = likelihood->oracle.runtime;
  const size_t n = likelihood->oracle.n;
  Metric *metric = likelihood->metric;
  double *gram = runtime_alloc_raw(runtime, n * n, sizeof(double));
  ask_matrix(likelihood, ASK_GRAM, NULL, gram);
  vector_copy(n * n, gram, metric->factor);
  complete_metric(likelihood);
  const double share = pow(metric_dual_norm(metric, point->gradient) / sqrt(scale), 2);
  write_curvature(likelihood, point);
  vector_add(n * n, share, gram, metric->factor);
  complete_metric(likelihood);
  runtime_free(runtime, gram);
}

/* glm.fit() finds a zero of the score, whatever the deviance does. Where an edit has made the two
 * disagree, values say nothing, and the method must measure each decrease by its gradients. */
static void check_values(Likelihood *likelihood, const Point *point) {
  if (likelihood->rows->family.loss != LOSS_OWN || likelihood->band) return;
  double mismatch[2];
  likelihood_ask(likelihood, ASK_MISMATCH, point->x, mismatch);
  if (mismatch[0] > MOST_MISMATCH * mismatch[1]) likelihood->oracle.value_unit = DBL_MAX;
}

double likelihood_measure(Likelihood *likelihood, const Point *point) {
  const size_t n = likelihood->oracle.n;
  likelihood->has_hessian = false;
  check_values(likelihood, point);
  write_curvature(likelihood, point);
  const bool finite = vector_finite(n * n, likelihood->metric->factor);
  complete_metric(likelihood);
  const double scale = likelihood_scale(likelihood, point);
  const double found = metric_dual_norm(likelihood->metric, point->gradient) / sqrt(scale);
  if (!finite || !isfinite(scale) || runtime_expired(likelihood->oracle.runtime)) return INFINITY;
  if (!(found <= 1)) stiffen(likelihood, point, scale);
  return isnan(found) ? INFINITY : found;
}
