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
/* A round aims at this share of the gradient that would do, or without a Hessian of the last one.
 */
static const double ROUND_CUT = 0.01;

static const char *const NO_MINIMIZER =
    "The gradient vanishes but the steps do not: the function may have no minimizer.";

typedef struct {
  Monitor *monitor, *stage;
  const Settings *settings;
  Descent *descent;
  Remainder remainder;
  Point moved;
  double *before; /* where the last round began */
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

/* Makes `moved` a lower point along the concave direction, unless the values do not bear the
 * Hessian out, as happens with differences at a very flat minimum. */
static bool find_below_saddle(Search *search, const Point *at) {
  Oracle *oracle = search->monitor->oracle;
  const double *concave = search->remainder.concave;
  double length = 0;
  for (size_t j = 0; j < oracle->n; j++)
    length = fmax(length, fabs(concave[j]) / oracle_size(oracle, j, at->x[j]));
  const double downhill = vector_dot(oracle->n, at->gradient, concave) > 0 ? -1 : 1;
  for (int trial = 0; trial < DBL_MANT_DIG / 2; trial++) {
    const double share = ldexp(trial % 2 ? -downhill : downhill, -2 - trial / 2 * 2);
    vector_scale(oracle->n, share / length, concave, search->step);
    oracle_move(oracle, at->x, search->step, search->moved.x);
    if (clearly_lower(oracle->table->value(oracle, search->moved.x), at->value) &&
        oracle_evaluate(oracle, &search->moved))
      return true;
  }
  return false;
}

static bool is_stuck(const Monitor *stage) {
  return stage->status == STATUS_PRECISION_LIMIT || stage->status == STATUS_NO_PROGRESS;
}

static void run_round(Search *search, double tol) {
  Monitor *stage = search->stage;
  if (is_stuck(stage) || stage->status == STATUS_UNBOUNDED) return;
  vector_copy(stage->oracle->n, stage->best.x, search->before);
  monitor_aim(stage, tol);
  const char *cause = descent_run_to_edge(&search->descent, stage, search->settings);
  if (cause) monitor_stuck(stage, *cause ? cause : NULL);
}

/* A tolerance that cuts the gradient to this share, with room for the gradient's own noise. */
static double cut_tolerance(const Monitor *stage, double cut) {
  const double gradient = oracle_gradient_norm(stage->oracle, &stage->best);
  const double noise = 2 * stage->best.gradient_noise;
  cut = fmax(cut, sqrt(DBL_EPSILON));
  return fmax(gradient > 2 * noise ? cut * gradient + noise : cut * stage->best_error, DBL_MIN);
}

static bool is_inspected(const Search *search) {
  return search->monitor->oracle->n <= MOST_INSPECTED;
}

/* Goes as far as it takes for a first look at the remainder to be worth its cost. */
static void approach(Search *search, const Point *start) {
  const Monitor *stage = search->stage;
  const double tol = search->monitor->tol;
  monitor_watch(search->stage, search->monitor->oracle, 0);
  monitor_watch_values(search->stage, start);
  search->descent = descent_new(search->stage, start, search->settings);
  if (!is_inspected(search)) {
    run_round(search, fmin(tol / pow(ROUND_CUT, 2), ROUND_CUT * stage->best_error));
    run_round(search, cut_tolerance(stage, ROUND_CUT));
  } else if (!descent_travel(search->descent, tol * tol * fmin(fabs(start->value), 1))) {
    run_round(search, tol);
  }
}

static double measure_excess(Search *search) {
  const Monitor *stage = search->stage;
  search->remainder.is_saddle = false;
  if (stage->status == STATUS_UNBOUNDED) return INFINITY;
  if (is_inspected(search))
    remainder_from_hessian(&search->remainder, &stage->best);
  else if (is_stuck(stage) || stage->best_error == 0)
    remainder_from_move(&search->remainder, &stage->best, NULL);
  else if (monitor_converged(stage))
    remainder_from_move(&search->remainder, &stage->best, search->before);
  else
    return INFINITY;
  return excess_of(search, &stage->best);
}

void settle_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Oracle *oracle = monitor->oracle;
  Search search = {.monitor = monitor,
                   .stage = monitor_stage(monitor),
                   .settings = settings,
                   .remainder = remainder_new(oracle),
                   .moved = point_new(oracle),
                   .before = runtime_doubles(monitor->runtime, oracle->n),
                   .step = runtime_doubles(monitor->runtime, oracle->n)};
  const Monitor *stage = search.stage;
  const Point *point = &stage->best;
  monitor->descends = true;
  approach(&search, start);
  for (int rounds = 0; rounds < MOST_ROUNDS;) {
    double excess = measure_excess(&search);
    const bool leaves = search.remainder.is_saddle && find_below_saddle(&search, point);
    if (leaves) excess = INFINITY;
    if (excess <= 1 && may_still_fall(&search, point)) excess = 1 / sqrt(ROUND_CUT);
    if (monitor_judge(monitor, point, excess * monitor->tol, 0)) return;
    rounds += stage->best_error <= monitor->tol || is_stuck(stage);
    if (leaves) {
      /* Near a very flat minimum the saddle is an error of the differences, which a round refines.
       */
      approach(&search, &search.moved);
      run_round(&search, cut_tolerance(stage, ROUND_CUT * ROUND_CUT));
    } else if (is_stuck(stage) || stage->status == STATUS_UNBOUNDED) {
      monitor_end_with(monitor, stage);
      return;
    } else {
      run_round(&search, cut_tolerance(stage, ROUND_CUT / (is_inspected(&search) ? excess : 1)));
    }
  }
  if (!monitor_judge(monitor, point, INFINITY, 0)) monitor_refute(monitor, NO_MINIMIZER);
}
