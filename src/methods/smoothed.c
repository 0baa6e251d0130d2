/* A softmax at a small reg is all but a maximum, and Newton's steps then cross one of its kinks at
 * a time. So when a few steps do not solve it, it is solved along a descent in reg.
 *
 * Each stage has its own origin, and reg as its unit. It thus resolves steps that the user's point
 * cannot hold, and the primal point of the last stage meets the constraints to rounding however
 * small reg is. The run itself sees only points of the user's problem. */
#include "kernels/vector.h"
#include "methods/continuation.h"
#include "methods/methods.h"
#include "methods/reuse.h"
#include "run/primal.h"
#include "run/unbounded.h"

#include <math.h>

/* Exponents that spread less than this need no descent. */
static const double SHARP = 100;
/* The schedule's scale and range, over that spread: the first stage's exponents spread by about 3,
 * and those of the furthest retreat hardly at all. */
static const double SCALE = 30, RANGE = 100;
/* A problem that is sharp but easy, or a good start, takes at most so many steps. A stage is slow
 * after so many. */
enum { DIRECT_STEPS = 6, SLOW_STEPS = 40 };
/* Errors in standard deviations of the columns: what the last stage can reach in double precision,
 * and what is enough before it. More would chase differences between columns that are all but
 * equal. */
static const double FINEST_TOL = 1e-13, FINEST_EARLY_TOL = 1e-8;
/* A larger error than this may belong to a wild trial point. */
static const double NEAR_SOLUTION = 1e-6;
/* Among nearly dependent columns a small gradient can be far from the solution, and more digits
 * cost only a few steps on the same factor. So stages go this far below the schedule's tolerance.
 */
static const double TIGHTER = 1e-3;
/* A stage's first step is at most 1 over this long. Left to fall through all stages, the damping
 * would let rounding errors carry the point far along dependent columns. */
static const double FRESH_DAMPING = 1e-3;

typedef struct {
  Monitor *monitor, *stage;
  const Settings *settings;
  Adaptive *adaptive;
  Reuse *reuse;
  FallWatch *fall;
  Point point;    /* of the user's problem */
  double *origin; /* of the stage */
  double *primal; /* NULL if the run takes no such points */
  double *lower, *upper;
} Smoothing;

/* Makes the stage's oracle the problem at `factor` times its reg, seen from x. */
static Oracle *begin_stage(Smoothing *smoothing, double factor, const double *x) {
  Oracle *problem = smoothing->monitor->oracle;
  const double unit = factor * problem->reg;
  for (size_t j = 0; j < problem->n; j++) smoothing->origin[j] = oracle_clamp(problem, j, x[j]);
  Oracle *oracle = problem->table->smoother(problem, factor, smoothing->origin);
  if (problem->lower) {
    vector_combine(problem->n, 1, problem->lower, -1, smoothing->origin, smoothing->lower);
    vector_combine(problem->n, 1, problem->upper, -1, smoothing->origin, smoothing->upper);
    vector_scale(problem->n, 1 / unit, smoothing->lower, smoothing->lower);
    vector_scale(problem->n, 1 / unit, smoothing->upper, smoothing->upper);
    oracle->lower = smoothing->lower;
    oracle->upper = smoothing->upper;
  }
  return oracle;
}

/* The stage's point in the user's terms. A point on a bound stays exactly on it. */
static void place(const Smoothing *smoothing, double factor, double *x) {
  const Oracle *problem = smoothing->monitor->oracle;
  const double *moved = smoothing->adaptive->point.x;
  for (size_t j = 0; j < problem->n; j++) {
    x[j] = oracle_clamp(problem, j, smoothing->origin[j] + factor * problem->reg * moved[j]);
    if (problem->lower && moved[j] <= smoothing->lower[j]) x[j] = problem->lower[j];
    if (problem->lower && moved[j] >= smoothing->upper[j]) x[j] = problem->upper[j];
  }
}

static void end_iteration(Smoothing *smoothing, const Stage *stage) {
  Monitor *monitor = smoothing->monitor;
  Oracle *oracle = smoothing->adaptive->oracle;
  const Point *own = &smoothing->adaptive->point;
  const bool offers_primal = stage->last && smoothing->primal;
  place(smoothing, stage->reg, smoothing->point.x);
  oracle_evaluate(monitor->oracle, &smoothing->point);
  if (offers_primal) oracle->table->primal(oracle, own, smoothing->primal);
  monitor_note(monitor, "reg", stage->reg * monitor->oracle->reg);
  monitor_iteration_averaged(monitor, &smoothing->point, offers_primal ? smoothing->primal : NULL);
  /* Whether the function falls for ever does not depend on reg, and the smoother slope tells more.
   */
  Point seen = smoothing->point;
  seen.gradient = own->gradient;
  fall_watch_check(smoothing->fall, &seen);
}

/* Only the end of an iteration offers a primal point, and the best may be the start or a trial. */
static void offer_best(Smoothing *smoothing, const Stage *stage, bool ended_one) {
  const Monitor *own = smoothing->stage;
  Point *point = &smoothing->adaptive->point;
  if (!(own->best_error <= NEAR_SOLUTION) || monitor_done(smoothing->monitor)) return;
  if (ended_one && own->best_error >= oracle_error(own->oracle, point)) return;
  point_copy(own->oracle, &own->best, point);
  end_iteration(smoothing, stage);
}

/* Takes at most `most_steps` plain steps. The stage's `reg` is a multiple of the user's. */
static StageOutcome solve(Smoothing *smoothing, const Stage *stage, int most_steps, double *x) {
  Oracle *oracle = begin_stage(smoothing, stage->reg, x);
  monitor_watch(smoothing->stage, oracle,
                stage->last ? FINEST_TOL : fmax(TIGHTER * stage->tol, FINEST_EARLY_TOL));
  if (!smoothing->adaptive) {
    const Settings *settings = smoothing->settings;
    smoothing->adaptive = adaptive_new(oracle, smoothing->stage, settings->metric,
                                       settings->order > 2 && !oracle->lower ? settings->order : 2);
    smoothing->reuse = reuse_new(smoothing->adaptive);
  }
  Adaptive *adaptive = smoothing->adaptive;
  adaptive_restart(adaptive);
  if (adaptive->damping > 0) adaptive->damping = fmax(adaptive->damping, FRESH_DAMPING);
  vector_fill(oracle->n, 0, adaptive->point.x);
  bool moving = oracle_evaluate(oracle, &adaptive->point);
  monitor_offer(smoothing->stage, &adaptive->point);
  int steps = 0;
  for (; moving && steps != most_steps && !monitor_done(smoothing->stage); steps++) {
    moving = adaptive_iterate(adaptive) == ADAPTIVE_MOVED;
    if (!moving) break;
    reuse_factor(smoothing->reuse);
    end_iteration(smoothing, stage);
  }
  place(smoothing, stage->reg, x);
  if (stage->last && smoothing->primal) offer_best(smoothing, stage, steps > 0);
  if (monitor_done(smoothing->monitor)) return STAGE_ENDED;
  if (monitor_converged(smoothing->stage)) return STAGE_SOLVED;
  return moving ? STAGE_SLOW : STAGE_STALLED;
}

static StageOutcome solve_stage(void *data, const Stage *stage, double *x) {
  const StageOutcome outcome = solve(data, stage, SLOW_STEPS, x);
  return outcome == STAGE_SLOW && !stage->may_retreat ? STAGE_STALLED : outcome;
}

static void add_counts(const Counts *more, Counts *counts) {
  counts->value += more->value;
  counts->gradient += more->gradient;
  counts->hessian += more->hessian;
  counts->hvp += more->hvp;
  counts->third += more->third;
}

void smoothed_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Runtime *runtime = monitor->runtime;
  Oracle *problem = monitor->oracle;
  const size_t n = problem->n;
  const double spread = problem->table->smoother ? problem->table->sharpness(problem, start) : 0;
  if (!(spread > SHARP && isfinite(spread))) {
    auto_minimize(monitor, start, settings);
    return;
  }
  Smoothing smoothing = {.monitor = monitor,
                         .stage = monitor_stage(monitor),
                         .settings = settings,
                         .fall = fall_watch_new(monitor, start),
                         .point = point_new(problem),
                         .origin = runtime_doubles(runtime, n),
                         .primal = monitor_takes_averages(monitor)
                                       ? runtime_doubles(runtime, problem->primal_size)
                                       : NULL,
                         .lower = runtime_doubles(runtime, n),
                         .upper = runtime_doubles(runtime, n)};
  double *x = runtime_doubles(runtime, n);
  vector_copy(n, start->x, x);
  monitor_note(monitor, "accelerated", 0);
  const StageOutcome direct = solve(&smoothing, &(Stage){.reg = 1, .last = true}, DIRECT_STEPS, x);
  if (direct == STAGE_SLOW || direct == STAGE_STALLED) {
    const Schedule schedule = {.reg = 1,
                               .scale = SCALE * spread,
                               .range = RANGE * spread,
                               .n = n,
                               .solve = solve_stage,
                               .data = &smoothing};
    smoothing.adaptive->damping = 0;
    continuation_descend(runtime, &schedule, x);
  }
  add_counts(&smoothing.adaptive->oracle->counts, &problem->counts);
  if (monitor_done(monitor)) return;
  /* What is left is at the limit of precision, or needs the safeguard. */
  monitor_note(monitor, "reg", problem->reg);
  vector_copy(n, x, smoothing.point.x);
  auto_minimize(monitor, oracle_evaluate(problem, &smoothing.point) ? &smoothing.point : start,
                settings);
}
