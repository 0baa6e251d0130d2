#include "regression/fit/estimate.h"

#include "base/cholesky.h"
#include "kernels/vector.h"
#include "regression/fit/boundary.h"
#include "regression/fit/separation.h"
#include "regression/fit/start.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* glm.fit() ends one step beyond its tolerance, where the error is about the square of it. So that
 * is the aim, for an epsilon of at most the default. Rows in memory afford a finer one. */
static const double DEFAULT_EPSILON = 1e-8;
static const double FINER = 0.01;
/* An error within this multiple of its rounding passes, as it must for a perfect fit. */
static const double NEAR_ROUNDING = 100;
/* Iterations in which a trial left the domain, before the edge is taken to be in the way. A loss
 * that repels rows from it usually finds its own way round. */
enum { MOST_BLOCKED = 3, MOST_REPELLED = 10 };
/* A move along a separating direction is up to so many powers of ten longer than the point, and
 * must gain this share of what the tolerance allows. */
enum { OUTWARD_POWERS = 4 };
static const double LEAST_GAIN = 0.01;

static Rows *in_basis(Rows *rows, size_t columns, const double *matrix) {
  return rows->view(rows, &(View){.kind = VIEW_BASIS, .columns = columns, .matrix = matrix});
}

static bool is_clear_at_guesses(Rows *rows, Metric *factor) {
  rows_ask(rows, ASK_FIRST_INFORMATION, factor->factor);
  return aliasing_is_clear(rows->runtime, factor);
}

/* Sets the aliasing, the basis and the rows in it, and returns the likelihood of those, with the
 * information at the rows' guesses as its metric. NULL if no column is left.
 *
 * That matrix usually settles all. Otherwise the prior weights decide the rank. Where some means
 * are far larger than the rest the information can still lose its digits, and has the same cure. */
static Likelihood *choose_basis(Rows *rows, double tol, GlmEstimate *estimate) {
  Runtime *runtime = rows->runtime;
  const size_t n = rows->columns;
  Metric *factor = cholesky_metric(runtime, n);
  bool clear = is_clear_at_guesses(rows, factor);
  estimate->aliasing = clear ? aliasing_none(runtime, factor) : aliasing_find(rows, ASK_GRAM, tol);
  Directions basis = aliasing_directions(runtime, &estimate->aliasing, false);
  estimate->basis = basis.matrix;
  if (basis.count == 0) return NULL;
  if (!estimate->aliasing.plain || basis.count < n) {
    rows = rows->view(rows, &(View){.kind = VIEW_BASIS,
                                    .columns = basis.count,
                                    .matrix = basis.matrix,
                                    .whole = estimate->aliasing.directions,
                                    .dropped = estimate->aliasing.aliased});
    factor = cholesky_metric(runtime, basis.count);
    clear = is_clear_at_guesses(rows, factor);
  }
  if (!clear) {
    const Aliasing finer = aliasing_find(rows, ASK_FIRST_INFORMATION, 0);
    if (finer.rank == finer.n && !finer.plain) {
      const Directions inner = aliasing_directions(runtime, &finer, false);
      estimate->basis = directions_combine(runtime, basis, inner).matrix;
      rows = in_basis(rows, inner.count, inner.matrix);
    }
  }
  estimate->rows = rows;
  Likelihood *likelihood = likelihood_new(rows, clear ? factor : NULL);
  if (!clear) likelihood_factor(likelihood, ASK_FIRST_INFORMATION, NULL);
  return likelihood;
}

/* Descends freely, and under a barrier if an edge of the domain is in the way. Returns the error.
 */
static double maximize(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point,
                       double *held) {
  Oracle *oracle = &likelihood->oracle;
  const Family *family = &likelihood->rows->family;
  const bool can_hold = family_can_hold(family);
  Goal freely = goal;
  const bool has_edge = isfinite(family->lower) || isfinite(family->upper);
  if (has_edge) freely.most_blocked = can_hold ? MOST_BLOCKED : MOST_REPELLED;
  const double error = likelihood_descend(likelihood, monitor, freely, point);
  if (!has_edge) return error;
  if (error <= goal.tol && can_hold) {
    *held = boundary_rows(likelihood, point, goal.tol);
    return error;
  }
  /* Next to an edge that repels, the curvature can grow so fast that Newton's step promises next to
   * nothing, far from the optimum. Only a descent that went on to its aim rules that out. */
  const double aim = NEAR_ROUNDING * fmax(goal.aim, likelihood_rounding(likelihood, point));
  if (error <= fmin(goal.tol, aim)) return error;
  Point inner = point_new(oracle);
  point_copy(oracle, point, &inner);
  const double inner_error = boundary_follow(likelihood, monitor, goal, &inner, held);
  const double slack = goal.tol * goal.tol * likelihood_scale(likelihood, point) / 2;
  /* A convex loss has one minimum, so a lower point refutes the path's end. */
  const bool refuted = oracle->trusted && inner.value > point->value + 2 * slack;
  if (inner_error > goal.tol || !can_hold || refuted) *held = 0;
  if (refuted) return error;
  if (error <= goal.tol && !(inner.value < point->value - slack)) return error;
  if (inner_error > goal.tol && !(inner.value < point->value)) return error;
  point_copy(oracle, &inner, point);
  return inner_error;
}

/* The test is made on the kept columns themselves, whose zeros are exact and which have names. */
static void test_separation(Rows *rows, size_t intercept, double mean_weight,
                            GlmEstimate *estimate) {
  Runtime *runtime = rows->runtime;
  const Aliasing *aliasing = &estimate->aliasing;
  const size_t n = aliasing->n;
  const size_t rank = aliasing->rank;
  const Allocation *mark = runtime_mark(runtime);
  const double *selection = aliasing_selection(runtime, n, aliasing->aliased);
  const bool is_basis = memcmp(selection, estimate->basis, n * rank * sizeof(double)) == 0;
  Rows *kept = is_basis ? estimate->rows : rank == n ? rows : in_basis(rows, rank, selection);
  double *norms = runtime_doubles(runtime, rank);
  double *at = runtime_doubles(runtime, rank);
  size_t kept_intercept = rank;
  for (size_t j = 0, k = 0; j < n; j++) {
    if (aliasing->aliased[j]) continue;
    if (j == intercept) kept_intercept = k;
    norms[k] = aliasing->norms[j];
    at[k++] = estimate->coefficients[j];
  }
  const Separation found = separation_find(kept, norms, at, mean_weight, kept_intercept);
  estimate->separated = found.rows;
  /* The basis is triangular in the kept columns. */
  for (size_t j = n, k = rank; found.rows > 0 && j-- > 0;) {
    if (aliasing->aliased[j]) continue;
    double left = found.direction[--k];
    estimate->culprits[j] = found.culprits[k];
    for (size_t l = k + 1; l < rank; l++)
      left -= estimate->basis[j + l * n] * estimate->outwards[l];
    estimate->outwards[k] = left / estimate->basis[j + k * n];
  }
  runtime_release(runtime, mark);
}

static void set_coefficients(const Point *point, GlmEstimate *estimate) {
  const size_t n = estimate->aliasing.n;
  vector_copy(estimate->aliasing.rank, point->x, estimate->par);
  vector_fill(n, 0, estimate->coefficients);
  for (size_t k = 0; k < estimate->aliasing.rank; k++)
    vector_add(n, point->x[k], estimate->basis + k * n, estimate->coefficients);
}

/* Makes `point` the estimate, and tests it for separation. */
static void adopt(Rows *rows, const GlmSettings *settings, Likelihood *likelihood,
                  const Point *point, GlmEstimate *estimate) {
  const size_t n = rows->columns;
  set_coefficients(point, estimate);
  estimate->separated = 0;
  memset(estimate->culprits, 0, n * sizeof(bool));
  if (likelihood->mean_weight == 0 || runtime_expired(rows->runtime)) return;
  /* Usually a few of the pinned rows already leave no direction. */
  likelihood_ask(likelihood, ASK_PINNED, point->x, likelihood->metric->factor);
  if (!aliasing_is_clear(rows->runtime, likelihood->metric))
    test_separation(rows, settings->intercept, likelihood->mean_weight, estimate);
}

/* Scoring, or a user's start, can lead to a plateau of a loss that is not convex. This descends
 * from the centre instead, and returns whether that gave a better `point`, with its `error`. */
static bool try_from_centre(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point,
                            double *error, double *held) {
  Point other = point_new(&likelihood->oracle);
  if (!start_inside(likelihood, &other)) return false;
  double other_held = 0;
  Monitor *aside = monitor_new(monitor->runtime, monitor->max_iter);
  const double other_error = maximize(likelihood, aside, goal, &other, &other_held);
  const double slack = goal.tol * goal.tol * likelihood_scale(likelihood, point) / 2;
  const bool settles = other_error <= goal.tol && *error > goal.tol;
  if (!(other.value < point->value + (settles ? slack : -slack))) return false;
  point_copy(&likelihood->oracle, &other, point);
  *error = other_error;
  *held = other_held;
  return true;
}

/* Where a tail is only a power, as with the cauchit link, the curvature of separated rows is lost
 * in rounding long before their loss is. So this follows the separating direction by values alone.
 */
static void go_outwards(Likelihood *likelihood, const double *outwards, double tol, Point *point,
                        double *error) {
  Oracle *oracle = &likelihood->oracle;
  Point trial = point_new(oracle);
  Point lowest = point_new(oracle);
  point_copy(oracle, point, &lowest);
  const double first = vector_norm(oracle->n, point->x) / vector_norm(oracle->n, outwards);
  const double gain = LEAST_GAIN * tol * tol * likelihood_scale(likelihood, point);
  /* One coefficient may be so far out that a move of the point's size drowns all the others. */
  const int shortest = (int)fmax(fmin(-log10(first), -OUTWARD_POWERS), -2 * DBL_DIG);
  for (int k = shortest; k <= OUTWARD_POWERS; k++) {
    vector_combine(oracle->n, 1, point->x, first * pow(10, k), outwards, trial.x);
    if (oracle_evaluate(oracle, &trial) && trial.value < lowest.value - gain)
      point_swap(&trial, &lowest);
    else if (lowest.value < point->value)
      break; /* further out there is only rounding to gain */
  }
  if (!(lowest.value < point->value)) return;
  const double lowest_error = likelihood_measure(likelihood, &lowest);
  if (lowest_error > fmax(*error, tol)) return;
  point_copy(oracle, &lowest, point);
  *error = lowest_error;
}

GlmEstimate glm_estimate(Rows *rows, const GlmSettings *settings, Monitor *monitor) {
  Runtime *runtime = rows->runtime;
  const size_t n = rows->columns;
  GlmEstimate estimate = {.valid = true,
                          .coefficients = runtime_doubles(runtime, n),
                          .culprits = runtime_alloc(runtime, n, sizeof(bool))};
  Likelihood *likelihood = choose_basis(rows, settings->aliasing_tol, &estimate);
  const size_t rank = estimate.aliasing.rank;
  estimate.par = runtime_doubles(runtime, rank);
  estimate.outwards = runtime_doubles(runtime, rank);
  if (!likelihood) {
    likelihood = likelihood_new(rows, NULL);
    Point origin = point_new(&likelihood->oracle);
    oracle_evaluate(&likelihood->oracle, &origin);
    estimate.deviance = likelihood_deviance(likelihood, &origin);
    monitor_expect(monitor, 0, 0);
    monitor_report(monitor, estimate.par, 0, 0);
    return estimate;
  }
  Point point = point_new(&likelihood->oracle);
  estimate.valid = start_find(likelihood, monitor->max_iter, &point) || runtime_expired(runtime);
  if (!estimate.valid) return estimate;
  const Goal goal = {
      .tol = fmax(sqrt(settings->epsilon), NEAR_ROUNDING * likelihood_rounding(likelihood, &point)),
      .aim = fmin(settings->epsilon, DEFAULT_EPSILON) * (rows->remote ? 1 : FINER),
      .enough = -INFINITY};
  monitor_expect(monitor, rank, goal.tol);
  double error = isfinite(point.value) ? maximize(likelihood, monitor, goal, &point, &estimate.held)
                                       : INFINITY;
  adopt(rows, settings, likelihood, &point, &estimate);
  const bool doubtful = !likelihood->oracle.trusted && (error > goal.tol || estimate.separated > 0);
  if (doubtful && !monitor->stop_requested && !runtime_expired(runtime) &&
      try_from_centre(likelihood, monitor, goal, &point, &error, &estimate.held))
    adopt(rows, settings, likelihood, &point, &estimate);
  if (!likelihood->oracle.trusted && estimate.separated > 0 && estimate.held == 0) {
    go_outwards(likelihood, estimate.outwards, goal.tol, &point, &error);
    set_coefficients(&point, &estimate);
  }

  const double rounding = likelihood_rounding(likelihood, &point);
  monitor_expect(monitor, rank, fmax(goal.tol, NEAR_ROUNDING * rounding));
  monitor_report(monitor, point.x, error, rounding);
  if (!monitor_done(monitor)) monitor_stuck(monitor, NULL);
  estimate.deviance = likelihood_deviance(likelihood, &point);
  estimate.information = likelihood_known_information(likelihood, &point);
  estimate.counts = likelihood->oracle.counts;
  return estimate;
}
