/* The derivative of order k along h is X'(d_k (X h)^(k-1)), where d_k holds the weighted
 * derivatives of the rows' losses. A point has no state: most points need only their gradient, and
 * storing a number a row for each would cost more than computing X b again for the few others. */
#include "regression/glm.h"

#include "kernels/vector.h"
#include "base/cholesky.h"
#include "methods/methods.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Shares of its diagonal entry, below which a pivot of a Gram matrix is probably rounding error,
 * and below which it may be. */
static const double LEAST_PIVOT = 1e-13;
static const double DOUBTFUL_PIVOT = 1e-9;

/* The d_k of one point. */
typedef struct {
  double *x;
  double *rows;
} Derivatives;

typedef struct {
  Oracle oracle;
  Regression regression;
  double scale; /* 1 / rows */
  Derivatives derivatives[FAMILY_MAX_ORDER + 1];
  Metric *metric;
  double *gram; /* X'W X, when the metric is dense */
  Metric *preconditioner;
  double products_when_built;
  double *curvatures; /* the diagonal of the latest Hessian; zeros before the first */
} Glm;

static const double *from_row(const double *rows, size_t first) {
  return rows ? rows + first : NULL;
}

static double evaluate_rows(const void *data, size_t first, size_t count, double *block) {
  const Regression *regression = data;
  if (regression->offset) vector_add(count, 1, regression->offset + first, block);
  return family_evaluate(&regression->family, count, block, regression->y + first,
                         from_row(regression->weights, first), block);
}

/* A linear predictor is rounded at the size of its terms, which nearly aliased columns make far
 * larger than their sum. This is that size in an average over the rows, whose errors are
 * independent. Rows count by their curvature, and the latest Hessian is near enough for that. */
static double size_of_terms(const Glm *glm, const double *b) {
  double squares = 0;
  for (size_t j = 0; j < glm->oracle.n; j++) squares += fabs(glm->curvatures[j]) * b[j] * b[j];
  return isfinite(squares) ? sqrt(glm->scale * squares) : 0;
}

static void keep_curvatures(Glm *glm, const Point *at, const double *diagonal, size_t stride) {
  for (size_t j = 0; j < glm->oracle.n; j++) glm->curvatures[j] = diagonal[j * stride];
  glm->oracle.value_unit = fmax(1, size_of_terms(glm, at->x));
}

static double gradient_rounding(const Glm *glm, const double *b) {
  const double terms = size_of_terms(glm, b);
  if (terms == 0) return 0;
  return DBL_EPSILON / 2 * terms * sqrt(vector_norm1(glm->oracle.n, glm->curvatures));
}

static void evaluate(Oracle *oracle, Point *point) {
  const Glm *glm = (Glm *)oracle;
  const double ridge = glm->regression.ridge;
  point->value = glm->scale * design_pass(glm->regression.design, point->x, evaluate_rows,
                                          &glm->regression, point->gradient);
  if (ridge > 0) point->value += ridge / 2 * vector_dot(oracle->n, point->x, point->x);
  vector_combine(oracle->n, glm->scale, point->gradient, ridge, point->x, point->gradient);
  point->gradient_noise = gradient_rounding(glm, point->x);
}

typedef struct {
  const Regression *regression;
  int k;
} Order;

static double derivative_rows(const void *data, size_t first, size_t count, double *block) {
  const Order *order = data;
  const Regression *regression = order->regression;
  if (regression->offset) vector_add(count, 1, regression->offset + first, block);
  family_derivative(&regression->family, order->k, count, block, regression->y + first,
                    from_row(regression->weights, first), block);
  return 0;
}

/* d_k, which is kept for as long as the point stays the same. */
static const double *row_derivatives(Glm *glm, const Point *at, int k) {
  const Regression *regression = &glm->regression;
  const size_t n = glm->oracle.n;
  Derivatives *kept = &glm->derivatives[k];
  if (!kept->x) {
    kept->x = runtime_doubles(glm->oracle.runtime, n);
    kept->rows = runtime_alloc_raw(glm->oracle.runtime, regression->design->rows, sizeof(double));
  } else if (memcmp(kept->x, at->x, n * sizeof(double)) == 0) {
    return kept->rows;
  }
  vector_copy(n, at->x, kept->x);
  design_multiply(regression->design, at->x, kept->rows);
  derivative_rows(&(Order){regression, k}, 0, regression->design->rows, kept->rows);
  return kept->rows;
}

static void hvp(Oracle *oracle, const Point *at, const double *h, double *out) {
  Glm *glm = (Glm *)oracle;
  design_gram_product(glm->regression.design, row_derivatives(glm, at, 2), h, out);
  vector_combine(oracle->n, glm->scale, out, glm->regression.ridge, h, out);
}

typedef struct {
  const double *derivatives;
  int k;
} Directional;

static double directional_rows(const void *data, size_t first, size_t count, double *block) {
  const Directional *directional = data;
  double product[DESIGN_BLOCK];
  vector_multiply(count, directional->derivatives + first, block, product);
  for (int k = 3; k < directional->k; k++) vector_multiply(count, product, block, product);
  vector_multiply(count, product, block, block);
  return 0;
}

static void directional(Oracle *oracle, const Point *at, int k, const double *h, double *out) {
  Glm *glm = (Glm *)oracle;
  const Directional data = {row_derivatives(glm, at, k), k};
  design_pass(glm->regression.design, h, directional_rows, &data, out);
  vector_scale(oracle->n, glm->scale, out, out);
}

/* out = share sums / rows + ridge I */
static void average_with_ridge(const Glm *glm, double share, const double *sums, double *out) {
  const size_t n = glm->oracle.n;
  vector_scale(n * n, share * glm->scale, sums, out);
  for (size_t j = 0; j < n; j++) out[j + j * n] += glm->regression.ridge;
}

/* Whether all rows have one curvature: in least squares, and at the origin for a canonical link. */
static bool equal_curvatures(const Glm *glm, const Point *at) {
  const Regression *regression = &glm->regression;
  const Family *family = &regression->family;
  if (family->loss == LOSS_GAUSSIAN) return true;
  return (family->loss == LOSS_LOGIT || family->loss == LOSS_POISSON) && family->power == 0 &&
         !regression->offset && vector_norm1(glm->oracle.n, at->x) == 0;
}

static void hessian(Oracle *oracle, const Point *at, double *out) {
  Glm *glm = (Glm *)oracle;
  if (glm->gram && equal_curvatures(glm, at)) {
    double curvature = 0;
    family_derivative(&glm->regression.family, 2, 1, &curvature, glm->regression.y, NULL,
                      &curvature);
    average_with_ridge(glm, curvature, glm->gram, out);
  } else {
    design_mapped_gram(glm->regression.design, at->x, derivative_rows,
                       &(Order){&glm->regression, 2}, out);
    average_with_ridge(glm, 1, out, out);
  }
  keep_curvatures(glm, at, out, oracle->n + 1);
}

static void average_squares(const Glm *glm, const double *weights, double *out) {
  design_squares(glm->regression.design, weights, out);
  for (size_t j = 0; j < glm->oracle.n; j++) out[j] = glm->scale * out[j] + glm->regression.ridge;
}

static void diagonal(Oracle *oracle, const Point *at, double *out) {
  Glm *glm = (Glm *)oracle;
  average_squares(glm, row_derivatives(glm, at, 2), out);
  keep_curvatures(glm, at, out, 1);
}

/* A true pivot j gives the direction L'^-1 e_j a length of 1, when the design itself measures it.
 */
static bool doubtful_pivots_hold(const Glm *glm, double *direction, double *product) {
  const Metric *factor = glm->metric;
  const size_t n = factor->n;
  for (size_t j = 0; j < n && !runtime_expired(glm->oracle.runtime); j++) {
    if (pow(factor->factor[j + j * n], 2) > DOUBTFUL_PIVOT * factor->diagonal[j]) continue;
    vector_fill(n, 0, direction);
    direction[j] = 1;
    metric_unwhiten(factor, direction);
    design_gram_product(glm->regression.design, glm->regression.weights, direction, product);
    vector_combine(n, glm->scale, product, glm->regression.ridge, direction, product);
    if (!(fabs(vector_dot(n, direction, product) - 1) < 0.1)) return false;
  }
  return true;
}

static void factor_gram(Glm *glm, double least_pivot) {
  average_with_ridge(glm, 1, glm->gram, glm->metric->factor);
  cholesky_complete(glm->oracle.runtime, glm->metric, least_pivot, NULL);
}

static const Metric *metric(Oracle *oracle, const Point *at) {
  (void)at;
  Glm *glm = (Glm *)oracle;
  if (glm->metric) return glm->metric;
  Runtime *runtime = oracle->runtime;
  const size_t n = oracle->n;
  if (oracle_favours_factor(oracle, 5)) {
    glm->gram = runtime_alloc_raw(runtime, n * n, sizeof(double));
    design_gram(glm->regression.design, glm->regression.weights, glm->gram);
    glm->metric = cholesky_metric(runtime, n);
    factor_gram(glm, LEAST_PIVOT);
    if (!doubtful_pivots_hold(glm, runtime_doubles(runtime, n), runtime_doubles(runtime, n)))
      factor_gram(glm, DOUBTFUL_PIVOT);
  } else {
    glm->metric = metric_diagonal(runtime, n, NULL);
    double *squares = glm->metric->diagonal;
    average_squares(glm, glm->regression.weights, squares);
    for (size_t j = 0; j < n; j++)
      if (!isnormal(squares[j])) squares[j] = 1;
  }
  return glm->metric;
}

/* A factor of H + shift B. It is built, and later rebuilt, when the products since the last one
 * have cost as much as it does, so it can at most double the work. */
static bool prepare_preconditioner(Oracle *oracle, const Point *at, const Metric *norm,
                                   double shift, size_t products) {
  (void)products;
  Glm *glm = (Glm *)oracle;
  const size_t n = oracle->n;
  const double solve_cost = glm->preconditioner ? 4 * pow((double)n, 2) : 0;
  const double spent =
      (oracle->counts.hvp - glm->products_when_built) * (oracle->product_cost + solve_cost);
  if (spent < oracle->hessian_cost + pow((double)n, 3) / 2 || !oracle_has_room(oracle, 3))
    return glm->preconditioner != NULL;
  if (!glm->preconditioner) glm->preconditioner = cholesky_metric(oracle->runtime, n);
  glm->products_when_built = oracle->counts.hvp;
  double *matrix = glm->preconditioner->factor;
  double *column = glm->preconditioner->work;
  oracle_hessian(oracle, at, matrix);
  for (size_t j = 0; j < n && !runtime_expired(oracle->runtime); j++) {
    vector_fill(n, 0, column);
    column[j] = shift;
    metric_apply(norm, column, column);
    vector_add(n, 1, column, matrix + j * n);
  }
  cholesky_complete(oracle->runtime, glm->preconditioner, LEAST_PIVOT, NULL);
  return true;
}

static void precondition(Oracle *oracle, const double *residual, double *out) {
  metric_solve(((Glm *)oracle)->preconditioner, residual, out);
}

Oracle *glm_oracle(Runtime *runtime, const Regression *regression) {
  static const OracleTable table = {.evaluate = evaluate,
                                    .hvp = hvp,
                                    .hessian = hessian,
                                    .directional = directional,
                                    .diagonal = diagonal,
                                    .metric = metric,
                                    .prepare_preconditioner = prepare_preconditioner,
                                    .precondition = precondition};
  const Design *design = regression->design;
  const double loss_cost = FAMILY_ROW_COST * (double)design->rows;
  Glm *glm = runtime_alloc(runtime, 1, sizeof(Glm));
  *glm = (Glm){.oracle = {.table = &table,
                          .runtime = runtime,
                          .n = design->columns,
                          .max_order = FAMILY_MAX_ORDER,
                          .trusted = family_is_convex(&regression->family),
                          .product_cost = design->pass_cost + loss_cost,
                          .hessian_cost = design->gram_cost + loss_cost},
               .regression = *regression,
               .scale = 1 / (double)design->rows,
               .curvatures = runtime_doubles(runtime, design->columns)};
  return &glm->oracle;
}

/* Steps towards one band. The distance from it is piecewise quadratic, so few are needed. */
static const double MOST_BAND_STEPS = 50;
/* They end when the gradient has fallen to this share of its first size. */
static const double BAND_GRADIENT = 1e-10;

bool glm_find_inside(Runtime *runtime, const Regression *regression, double centre, double *b) {
  Oracle *oracle = glm_oracle(runtime, regression);
  Point point = point_new(oracle);
  Regression distance = *regression;
  distance.ridge = 0;
  for (int k = 0; family_band(&regression->family, centre, k, &distance.family); k++) {
    Monitor *monitor = monitor_new(runtime, MOST_BAND_STEPS);
    Oracle *band = glm_oracle(runtime, &distance);
    if (!oracle_evaluate(band, &point)) return false;
    monitor_watch(monitor, band, BAND_GRADIENT * vector_norm(band->n, point.gradient));
    monitor_watch_values(monitor, &point);
    if (!monitor_offer(monitor, &point)) auto_minimize(monitor, &point, &(Settings){0});
    vector_copy(band->n, monitor->best.x, point.x);
    if (!oracle_evaluate(oracle, &point)) continue;
    vector_copy(oracle->n, point.x, b);
    return true;
  }
  return false;
}
