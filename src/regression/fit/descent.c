/* Each iteration measures the point by its own Hessian, and then steps in that norm. Steps that
 * reuse the Hessian follow, and usually reach the aim, so the next measurement only confirms it. */
#include "kernels/vector.h"
#include "methods/reuse.h"
#include "regression/fit/line.h"

#include <float.h>
#include <math.h>

/* The first trial of an iteration is all but Newton's step: its shift is this share of the metric.
 */
static const double FIRST_SHIFT = 1e-10;
/* An iteration that leaves more than this share of the error shows that the convergence is only
 * linear, as on separated data, or at the limit of rounding. */
static const double SLOW = 0.3;
/* A line is followed while it gains this share of what the tolerance allows. */
static const double LINE_SLACK = 0.01;
/* On a design too wide for a factor at each step, so many steps share one preconditioner. */
enum { SHARED_STEPS = 12 };
/* A descent on the side takes about ten iterations, so this limit only ends a hopeless one. */
static const double MOST_ASIDE = 100;

Monitor *likelihood_aside(const Likelihood *likelihood) {
  return monitor_new(likelihood->oracle.runtime, MOST_ASIDE);
}

/* The steps of one iteration, towards a gradient of at most `target`. False if none was possible.
 */
static bool step(Adaptive *adaptive, Reuse *reuse, double target) {
  Monitor *stage = adaptive->monitor;
  monitor_watch(stage, adaptive->oracle, target);
  monitor_watch_values(stage, &adaptive->point);
  stage->descends = true;
  const int steps = reuse && !adaptive->system->factored ? SHARED_STEPS : 1;
  for (int k = 0; k < steps && !monitor_done(stage); k++) {
    adaptive->damping = FIRST_SHIFT / oracle_error(adaptive->oracle, &adaptive->point);
    if (adaptive_iterate(adaptive) != ADAPTIVE_MOVED) return k > 0;
    if (reuse) reuse_factor(reuse);
  }
  return true;
}

/* Separated rows whose means are clamped have no curvature left. A step along them can be so long
 * that it drowns the other coefficients, and the value is then lower by its rounding alone. */
static bool has_flown(size_t n, const Point *from, const Point *to) {
  return sqrt(DBL_EPSILON) * vector_norm(n, to->x) > 1 + vector_norm(n, from->x);
}

double likelihood_descend(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point) {
  Oracle *oracle = &likelihood->oracle;
  Monitor *stage = monitor_stage(monitor);
  Adaptive *adaptive = adaptive_new(oracle, stage, likelihood->metric, 2);
  /* Remote rows send a Hessian with every gradient, so there is nothing to save. */
  Reuse *reuse = likelihood->rows->remote ? NULL : reuse_new(adaptive);
  /* The lowest point of a line would leave a row in a cusp, from which Newton's steps crawl. */
  const bool uses_lines = likelihood->rows->remote && !family_has_cusp(&likelihood->rows->family);
  Line *line = uses_lines ? line_new(likelihood) : NULL;
  Point *current = &adaptive->point;
  point_copy(oracle, point, &adaptive->point);

  double error = INFINITY;
  /* A preconditioner need not be fresh, so a wide design begins with the one at hand. */
  bool measures = adaptive->system->factored || !reuse || !likelihood->has_metric;
  bool aim_met = false;
  bool searches = false;
  for (int blocked = 0; likelihood_deviance(likelihood, current) > goal.enough; measures = true) {
    const double before = error;
    if (measures) error = likelihood_measure(likelihood, current);
    const double aim = fmax(goal.aim, likelihood_rounding(likelihood, current));
    const bool slow = before <= goal.tol && error > SLOW * before;
    if (error <= aim || (error <= goal.tol && (aim_met || slow))) break;
    if ((goal.most_blocked > 0 && blocked >= goal.most_blocked) || monitor_done(monitor)) break;

    point_copy(oracle, current, point);
    const size_t refusals = likelihood->refusals;
    const double scale = likelihood_scale(likelihood, current);
    /* A line costs as much as a Hessian, so it waits until Newton's steps have shown a fault. */
    searches |= line && (error > SLOW * before || refusals > 0);
    const bool searched = searches && error > goal.tol &&
                          line_step(line, LINE_SLACK * goal.tol * goal.tol * scale, current);
    const bool moved = searched || step(adaptive, reuse, aim * sqrt(scale));
    if (!moved && measures) break;
    if (error <= goal.tol && has_flown(oracle->n, point, current)) return error;
    blocked += likelihood->refusals > refusals;
    aim_met = measures && !searched && monitor_converged(stage);
    monitor_record(monitor, current->x, likelihood_deviance(likelihood, current),
                   vector_norm(oracle->n, current->gradient));
  }
  point_copy(oracle, current, point);
  return error;
}
