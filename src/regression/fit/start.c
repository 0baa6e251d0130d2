#include "regression/fit/start.h"

#include "kernels/vector.h"

#include <math.h>

/* Scoring has chosen its minimum once a step would remove less than this share of the deviance. */
static const double CHOSEN = 1e-6;
/* As in glm.fit() by default, a step that leaves the domain is halved up to so many times. */
enum { MOST_HALVINGS = 25 };
/* The first share by which the start of a convex loss is taken back. */
static const double FIRST_RETREAT = 1.0 / 16;
/* The error to which a band is approached. The domain is wider, so this need not be fine. */
static const double BAND_TOL = 1e-9;

/* The weighted least-squares fit whose two sides are the metric and the answer to `vector`. */
static bool solve(Likelihood *likelihood, Ask vector, Point *point) {
  likelihood_ask(likelihood, vector, NULL, point->x);
  metric_solve(likelihood->metric, point->x, point->x);
  return oracle_evaluate(&likelihood->oracle, point);
}

static bool solve_plainly(Likelihood *likelihood, Ask vector, Point *point) {
  likelihood_factor(likelihood, ASK_GRAM, NULL);
  return solve(likelihood, vector, point);
}

bool start_inside(Likelihood *likelihood, Point *point) {
  if (solve_plainly(likelihood, ASK_CENTRES, point)) return true;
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

static bool has_chosen(const Likelihood *likelihood, const Point *point) {
  return pow(metric_dual_norm(likelihood->metric, point->gradient), 2) <=
         CHOSEN * likelihood_scale(likelihood, point);
}

/* Scoring from `point`, which becomes the point that it settles at, or else its lowest. */
static void score(Likelihood *likelihood, double steps, Point *point) {
  Oracle *oracle = &likelihood->oracle;
  Point current = point_new(oracle);
  Point next = point_new(oracle);
  point_copy(oracle, point, &current);
  for (size_t k = 1; (double)k < steps && !runtime_expired(oracle->runtime); k++) {
    /* The last step's information is near enough to tell whether another is worth its cost. */
    if (k == 1 || !has_chosen(likelihood, &current))
      likelihood_factor(likelihood, ASK_INFORMATION, current.x);
    if (has_chosen(likelihood, &current)) {
      /* A point far above the lowest has settled on a plateau, or in a worse minimum. */
      if (likelihood_scale(likelihood, &current) < 2 * likelihood_scale(likelihood, point))
        point_copy(oracle, &current, point);
      return;
    }
    metric_solve(likelihood->metric, current.gradient, next.x);
    vector_combine(oracle->n, 1, current.x, -1, next.x, next.x);
    if (!retreat(oracle, &current, &next)) return;
    point_swap(&current, &next);
    keep_lower(oracle, &current, point);
  }
}

/* A first step of scoring often leaves the domain in only a few rows. So `to` goes back towards the
 * point `inside` by a share that starts small and grows. */
static void approach(Likelihood *likelihood, const Point *inside, Point *to) {
  Oracle *oracle = &likelihood->oracle;
  for (double share = FIRST_RETREAT; share < 1 && !likelihood->rows->remote; share *= 2) {
    vector_combine(oracle->n, share, inside->x, 1 - share, to->x, to->x);
    if (oracle_evaluate(oracle, to)) return;
  }
}

bool start_find(Likelihood *likelihood, double steps, Point *point) {
  Oracle *oracle = &likelihood->oracle;
  Point other = point_new(oracle);
  bool valid = solve(likelihood, ASK_FIRST_RESPONSE, point);
  if (!family_is_convex(&likelihood->rows->family)) {
    if (!valid && solve_plainly(likelihood, ASK_GUESSES, &other))
      valid = retreat(oracle, &other, point);
    if (valid) score(likelihood, steps, point);
  }
  /* Without offsets, a model with an intercept can always do as well as the mean. */
  const double spread = likelihood->survey[SURVEY_SPREAD];
  if (valid && likelihood_deviance(likelihood, point) <= spread) return true;
  if (start_inside(likelihood, &other)) {
    if (!valid) approach(likelihood, &other, point);
    keep_lower(oracle, &other, point);
  }
  if (!likelihood->rows->remote || !isfinite(point->value)) {
    if (solve_plainly(likelihood, ASK_GUESSES, &other)) keep_lower(oracle, &other, point);
    vector_fill(oracle->n, 0, other.x);
    if (oracle_evaluate(oracle, &other)) keep_lower(oracle, &other, point);
  }
  return isfinite(point->value);
}
