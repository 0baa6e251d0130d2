#include "regression/fit/start.h"

#include "kernels/vector.h"

#include <math.h>

/* Scoring has chosen its minimum once a step would remove less than this share of the deviance. */
static const double CHOSEN = 1e-6;
/* As in glm.fit() by default, a step that leaves the domain is halved up to so many times. */
enum { MOST_HALVINGS = 25 };
/* The error to which a band is approached. The domain is wider, so this need not be fine. */
static const double BAND_TOL = 1e-9;

/* The weighted least-squares fit whose two sides answer the two questions. */
static bool solve(Likelihood *likelihood, Ask matrix, Ask vector, Point *point) {
  likelihood_factor(likelihood, matrix, NULL);
  likelihood_ask(likelihood, vector, NULL, point->x);
  metric_solve(likelihood->metric, point->x, point->x);
  return oracle_evaluate(&likelihood->oracle, point);
}

bool start_inside(Likelihood *likelihood, Point *point) {
  if (solve(likelihood, ASK_GRAM, ASK_CENTRES, point)) return true;
  const Family *family = &likelihood->rows->family;
  const double weight = likelihood->survey[SURVEY_WEIGHT];
  const double centre = likelihood->survey[SURVEY_CENTRE] / weight;
  Family band;
  for (int k = 1; family_band(family, centre, k, &band); k++) {
    const double margin = fmin(family_room(family, band.lower), family_room(family, centre));
    Likelihood *distance = likelihood_of_band(likelihood, &band, weight * margin * margin);
    if (!oracle_evaluate(&distance->oracle, point)) return false;
    const Goal goal = {.tol = BAND_TOL, .aim = BAND_TOL};
    likelihood_descend(distance, likelihood_aside(distance), goal, point);
    if (oracle_evaluate(&likelihood->oracle, point)) return true;
  }
  return false;
}

/* Evaluates `to`, after halving its way from `from` until it is inside the domain. */
static bool retreat(Oracle *oracle, const Point *from, Point *to) {
  for (int halvings = 0; !oracle_evaluate(oracle, to); halvings++) {
    if (halvings == MOST_HALVINGS || runtime_expired(oracle->runtime)) return false;
    vector_combine(oracle->n, 0.5, from->x, 0.5, to->x, to->x);
  }
  return true;
}

static void keep_lower(const Oracle *oracle, const Point *candidate, Point *best) {
  if (candidate->value < best->value) point_copy(oracle, candidate, best);
}

/* Scoring from `point`, which becomes the point that it settles at, or else its lowest. */
static void score(Likelihood *likelihood, double steps, Point *point) {
  Oracle *oracle = &likelihood->oracle;
  Point current = point_new(oracle);
  Point next = point_new(oracle);
  point_copy(oracle, point, &current);
  for (size_t k = 1; (double)k < steps && !runtime_expired(oracle->runtime); k++) {
    likelihood_factor(likelihood, ASK_INFORMATION, current.x);
    metric_solve(likelihood->metric, current.gradient, next.x);
    const double promised = vector_dot(oracle->n, current.gradient, next.x);
    /* A point far above the lowest has settled on a plateau, or in a worse minimum. */
    if (promised <= CHOSEN * likelihood_scale(likelihood, &current)) {
      if (likelihood_scale(likelihood, &current) < 2 * likelihood_scale(likelihood, point))
        point_copy(oracle, &current, point);
      return;
    }
    vector_combine(oracle->n, 1, current.x, -1, next.x, next.x);
    if (!retreat(oracle, &current, &next)) return;
    point_swap(&current, &next);
    keep_lower(oracle, &current, point);
  }
}

bool start_find(Likelihood *likelihood, double steps, Point *point) {
  Oracle *oracle = &likelihood->oracle;
  Point other = point_new(oracle);
  bool valid = solve(likelihood, ASK_FIRST_INFORMATION, ASK_FIRST_RESPONSE, point);
  if (!family_is_convex(&likelihood->rows->family)) {
    if (!valid && solve(likelihood, ASK_GRAM, ASK_GUESSES, &other))
      valid = retreat(oracle, &other, point);
    if (valid) score(likelihood, steps, point);
  }
  /* Without offsets, a model with an intercept can always do as well as the mean. */
  const double spread = likelihood->survey[SURVEY_SPREAD];
  if (valid && likelihood_deviance(likelihood, point) <= spread) return true;
  if (start_inside(likelihood, &other)) keep_lower(oracle, &other, point);
  if (!likelihood->rows->remote || !isfinite(point->value)) {
    if (solve(likelihood, ASK_GRAM, ASK_GUESSES, &other)) keep_lower(oracle, &other, point);
    vector_fill(oracle->n, 0, other.x);
    if (oracle_evaluate(oracle, &other)) keep_lower(oracle, &other, point);
  }
  return isfinite(point->value);
}
