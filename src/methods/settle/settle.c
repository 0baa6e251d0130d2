/* The descent stops on the gradient's norm. After each such round the remainder is measured, and it
 * says how much smaller the gradient must get. */
#include "methods/settle/settle.h"

#include "kernels/vector.h"
#include "methods/edges.h"
#include "methods/settle/remainder.h"
#include "problems/custom/custom.h"
#include "run/decrease.h"

#include <float.h>
#include <math.h>

/* The largest Hessian that is built and decomposed. */
enum { MOST_INSPECTED = 500 };
/* A function whose minimizer is still not in sight after so many rounds has none. */
enum { MOST_ROUNDS = 8 };
/* The longest remaining step, over `tol` times a variable's size. */
static const double STEP_SHARE = 100;
/* The share of each variable that its rounding, and the differences around it, may hide. */
static const double POINT_ROUNDING = 1e-12;
/* A round cuts the gradient at least to this share. */
static const double ROUND_CUT = 0.01;

static const char *const NO_MINIMIZER =
    "The gradient vanishes but the steps do not: the function may have no minimizer.";

typedef struct {
  Monitor *monitor, *stage;
  const Settings *settings;
  Descent *descent;
  Remainder remainder;
  Point moved;
  double *step;
} Search;

static double longest_step(const Search *search, const Point *at, size_t j) {
  return STEP_SHARE * search->monitor->tol * oracle_size(search->monitor->oracle, j, at->x[j]);
}

/* By what factor the remainder misses the rule. The scale of the values is the fall so far, kept
 * between 1 and the value's own size, so that neither a large constant nor a poor start inflates
 * it. */
static double excess_of(const Search *search, const Point *at) {
  const Monitor *monitor = search->monitor;
  const Remainder *remainder = &search->remainder;
  const double size = fabs(at->value);
  const double scale = fmax(fmin(monitor->start.value - at->value, fmax(size, 1)), fmin(size, 1));
  double excess = 0, extent = 0;
  for (size_t j = 0; j < monitor->oracle->n; j++) {
    excess = fmax(excess, remainder->step[j] / longest_step(search, at, j));
    const double length = fabs(at->x[j]) + oracle_size(monitor->oracle, j, 0) / STEP_SHARE;
    extent = hypot(extent, sqrt(remainder->curvature[j]) * length);
  }
  if (!isfinite(remainder->decrement)) return INFINITY;
  const double allowed = monitor->tol * sqrt(2 * scale) + POINT_ROUNDING * extent;
  return remainder->decrement > 0 ? fmax(excess, remainder->decrement / allowed) : excess;
}

/* Newton's step is too short where the curvature vanishes at the minimizer, or where differences
 * overstate it. So the slope must also have turned after the longest step that the rule allows. */
static bool may_still_fall(Search *search, const Point *at) {
  Oracle *oracle = search->monitor->oracle;
  const double *direction = search->remainder.direction;
  double share = 0;
  for (size_t j = 0; j < oracle->n; j++)
    share = fmax(share, fabs(direction[j]) / longest_step(search, at, j));
  if (!isnormal(share)) return false;
  vector_scale(oracle->n, 1 / share, direction, search->step);
  return custom_may_fall(oracle, at->x, search->step);
}

static void descend_from(Search *search, const Point *point) {
  monitor_watch(search->stage, search->monitor->oracle, 0);
  monitor_watch_values(search->stage, point);
  search->descent = descent_new(search->stage, point, search->settings);
}

/* Goes on from the lowest point along the concave direction, unless the values do not bear the
 * Hessian out, as happens with differences at a very flat minimum. */
static bool leave_saddle(Search *search, const Point *at) {
  Oracle *oracle = search->monitor->oracle;
  const double *concave = search->remainder.concave;
  double length = 0, lowest = at->value, best = 0;
  for (size_t j = 0; j < oracle->n; j++)
    length = fmax(length, fabs(concave[j]) / oracle_size(oracle, j, at->x[j]));
  for (int way = 1; way >= -1; way -= 2) {
    for (int power = 1 - DBL_MANT_DIG / 2; power < 0; power += 2) {
      vector_scale(oracle->n, ldexp(way, power) / length, concave, search->step);
      oracle_move(oracle, at->x, search->step, search->moved.x);
      const double value = oracle->table->value(oracle, search->moved.x);
      if (value > at->value + value_doubt(oracle, at->value)) break;
      if (value < lowest) best = ldexp(way, power) / length;
      lowest = fmin(lowest, value);
    }
  }
  if (!clearly_lower(lowest, at->value)) return false;
  vector_scale(oracle->n, best, concave, search->step);
  oracle_move(oracle, at->x, search->step, search->moved.x);
  if (!oracle_evaluate(oracle, &search->moved)) return false;
  descend_from(search, &search->moved);
  return true;
}

static void run_round(Search *search, double tol) {
  Monitor *stage = search->stage;
  monitor_aim(stage, tol);
  const char *cause = descent_run_to_edge(&search->descent, stage, search->settings);
  if (cause) monitor_stuck(stage, *cause ? cause : NULL);
}

/* A tolerance for the gradient that would end the search, with room for the gradient's own noise.
 */
static double next_tolerance(const Oracle *oracle, const Point *at, double excess) {
  const double gradient = oracle_gradient_norm(oracle, at), noise = 2 * at->gradient_noise;
  const double cut = fmax(ROUND_CUT / fmax(excess, 1), sqrt(DBL_EPSILON));
  return fmax(cut * gradient + (gradient > 2 * noise ? noise : 0), DBL_MIN);
}

static bool report(Search *search, double excess) {
  return monitor_judge(search->monitor, &search->stage->best, excess * search->monitor->tol, 0);
}

void settle_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Oracle *oracle = monitor->oracle;
  Search search = {.monitor = monitor,
                   .stage = monitor_stage(monitor),
                   .settings = settings,
                   .remainder = remainder_new(oracle),
                   .moved = point_new(oracle),
                   .step = runtime_doubles(monitor->runtime, oracle->n)};
  const Monitor *stage = search.stage;
  const Point *point = &stage->best;
  const bool inspected = oracle->n <= MOST_INSPECTED;
  double *before = runtime_doubles(monitor->runtime, oracle->n);
  monitor->descends = true;
  descend_from(&search, start);
  const double enough = pow(monitor->tol, 2) * fmin(fabs(start->value), 1);
  bool fresh = !inspected || !descent_travel(search.descent, enough);
  double tol = inspected ? monitor->tol : monitor->tol / ROUND_CUT;
  if (!inspected) tol = fmin(tol, ROUND_CUT * stage->best_error);

  for (int rounds = 0; rounds < MOST_ROUNDS; fresh = true) {
    vector_copy(oracle->n, point->x, before);
    if (fresh) run_round(&search, tol);
    if (stage->status == STATUS_UNBOUNDED) {
      report(&search, INFINITY);
      monitor_end_with(monitor, stage);
      return;
    }
    const bool at_limit = stage->status == STATUS_PRECISION_LIMIT;
    const bool stuck = at_limit || stage->status == STATUS_NO_PROGRESS;
    if (inspected)
      remainder_from_hessian(&search.remainder, point);
    else
      remainder_from_move(&search.remainder, point,
                          at_limit || stage->best_error == 0 ? NULL : before);
    double excess = excess_of(&search, point);
    rounds += stage->best_error <= monitor->tol;
    if (search.remainder.is_saddle && (fresh || excess <= 1) && leave_saddle(&search, point)) {
      report(&search, INFINITY);
      tol = monitor->tol;
      continue;
    }
    if (excess <= 1 && may_still_fall(&search, point)) excess = 1 / sqrt(ROUND_CUT);
    if (report(&search, excess)) return;
    if (stuck) {
      monitor_end_with(monitor, stage);
      return;
    }
    tol = next_tolerance(oracle, point, inspected ? excess : sqrt(excess));
  }
  monitor_refute(monitor, NO_MINIMIZER);
}
