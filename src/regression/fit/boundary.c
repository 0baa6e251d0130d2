/* An interior-point method. A row that rests on the edge ends at a distance in proportion to the
 * barrier's strength. The reach falls only as the root of that, so such a row stays within it,
 * while every other row leaves it and is then fitted without bias. */
#include "regression/fit/boundary.h"

#include "kernels/vector.h"
#include "regression/fit/start.h"

#include <math.h>

/* The first strength, as a share of the deviance for a unit of weight, and its fall at each stage.
 */
static const double FIRST_STRENGTH = 0.03;
static const double WEAKENING = 0.02;
/* A step to the next stage stays inside only if the last was solved to less than WEAKENING of a
 * row's distance. This is the square of that accuracy. */
static const double CENTRING = 1e-5;
/* The barrier may cost this share of what the tolerance allows, since the coefficients are off in
 * proportion. Below the least share of the deviance, rows would be within rounding of the edge. */
static const double GAP_SHARE = 1e-3;
static const double LEAST_GAP = 1e-13;
/* The path starts this share of the way from the given point, which may hug the edge, inwards. */
static const double INWARDS = 0.1;
/* The share of the first strength that is left at the end of a usual path. */
static const double FAINT = 1e-10;
enum { MOST_CUTS = 6 };

/* A barrier whose strength is the share `fall` of the first. */
static Barrier barrier_at(const Likelihood *likelihood, double scale, double fall) {
  const double weight = likelihood->survey[SURVEY_WEIGHT];
  const double centre = likelihood->survey[SURVEY_CENTRE] / weight;
  return (Barrier){fall * FIRST_STRENGTH * scale / weight,
                   sqrt(fall) * family_room(&likelihood->rows->family, centre)};
}

/* A step with the last stage's Hessian follows the tangent of the path. Newton's own would
 * overshoot, as the weaker barrier has little curvature where the rows now are. */
static void predict(Likelihood *likelihood, Point *point, Point *trial) {
  Oracle *oracle = &likelihood->oracle;
  double length = 1;
  for (int cuts = 0; cuts < MOST_CUTS; cuts++) {
    metric_solve(likelihood->metric, point->gradient, trial->x);
    vector_combine(oracle->n, 1, point->x, -length, trial->x, trial->x);
    if (oracle_evaluate(oracle, trial) && trial->value <= point->value) {
      point_copy(oracle, trial, point);
      return;
    }
    length *= 1 - ldexp(WEAKENING, cuts);
  }
}

/* Sets `edge`, and returns the share of the deviance that the barrier may cost. */
static double measure_gap(const Likelihood *likelihood, const Point *point, double *edge) {
  likelihood_ask(likelihood, ASK_EDGE, point->x, edge);
  return 2 * edge[EDGE_GAP] / likelihood_scale(likelihood, point);
}

double boundary_follow(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point,
                       double *held) {
  Oracle *oracle = &likelihood->oracle;
  const double first_scale = likelihood_scale(likelihood, point);
  const double mean_weight = likelihood->survey[SURVEY_WEIGHT] / likelihood->survey[SURVEY_ROWS];
  const double allowed = goal.tol * goal.tol;
  const double target = fmin(allowed / 2, fmax(GAP_SHARE * allowed, LEAST_GAP));
  Point trial = point_new(oracle);
  if (start_inside(likelihood, &trial))
    vector_combine(oracle->n, 1 - INWARDS, point->x, INWARDS, trial.x, point->x);

  double error = INFINITY;
  double edge[EDGE_ENTRIES] = {0};
  for (int stage = 0; !monitor_done(monitor); stage++) {
    likelihood->barrier = barrier_at(likelihood, first_scale, pow(WEAKENING, stage));
    if (!oracle_evaluate(oracle, point)) break;
    if (stage > 0) predict(likelihood, point, &trial);
    const double share = likelihood->barrier.strength * mean_weight;
    const double tol = sqrt(CENTRING * share / likelihood_scale(likelihood, point));
    const Goal centred = {.tol = tol, .aim = tol, .enough = -INFINITY};
    error = likelihood_descend(likelihood, likelihood_aside(likelihood), centred, point);
    double gap = measure_gap(likelihood, point, edge);
    if (gap <= target || !isfinite(error)) {
      /* The finer descent may yet bring a row within the barrier's reach. */
      error = likelihood_descend(likelihood, likelihood_aside(likelihood), goal, point);
      gap = measure_gap(likelihood, point, edge);
    }
    const bool last = gap <= target || !isfinite(error);
    error = hypot(error, sqrt(gap));
    monitor_record(monitor, point->x, likelihood_deviance(likelihood, point),
                   vector_norm(oracle->n, point->gradient));
    if (last) break;
  }
  *held = edge[EDGE_ROWS];
  likelihood->barrier = (Barrier){0, 0};
  oracle_evaluate(oracle, point);
  return error;
}

double boundary_rows(Likelihood *likelihood, const Point *point, double tol) {
  double edge[EDGE_ENTRIES];
  /* A free descent leaves such a row as far out as a barrier that costs what `tol` allows. */
  const double fall = fmax(tol * tol, FAINT);
  likelihood->barrier = barrier_at(likelihood, likelihood_scale(likelihood, point), fall);
  likelihood_ask(likelihood, ASK_EDGE, point->x, edge);
  likelihood->barrier = (Barrier){0, 0};
  return edge[EDGE_ROWS];
}
