/* Each stage solves the model at one reg, and the next starts from the potential extrapolated in
 * reg. The last stage alternates with exact passes until one of them certifies it.
 *
 * Early stages are solved roughly. That can overlook a small mass which must cross a large cost,
 * and at a small reg the potential is then thousands of steps from its place. So a slow stage
 * retreats to a larger reg, further each time, and descends again with every stage solved to the
 * final tolerance. */
#include "methods/continuation.h"

#include "kernels/vector.h"
#include "methods/adaptive.h"

#include <math.h>

/* The first stage's reg over the cost's scale, and the factor from one stage's reg to the next. */
static const double FIRST_REG = 0.01;
static const double STAGE_FACTOR = 3.5;
/* The first stage's tolerance. Later ones fall in proportion to reg. */
static const double FIRST_TOL = 0.03;
/* A stage with a tolerance this loose may use a rough model. */
static const double ROUGH_TOL = 1e-3;
/* Double precision resolves a model's error to about here. */
static const double FINEST_TOL = 1e-15;
/* The kernel's cutoff is about -log(tol), within these bounds. */
static const double LEAST_CUTOFF = 8;
static const double MOST_CUTOFF = 45;
/* Early stages take few sweeps, so storing all of a huge kernel would not pay. */
static const double EARLY_MEMORY_FRACTION = 0.25;
/* A first step moves the potential by at most 50 reg on average. */
static const double FIRST_DAMPING = 0.02;
/* A stage is slow after so many tensor steps, so many that outran the kernel, or so many in a row
 * that change the error by less than PLATEAU of itself. */
enum { MOST_STEPS = 60, MOST_REBUILDS = 8, MOST_FLAT_STEPS = 6 };
static const double PLATEAU = 0.02;
static const double RETREAT_FACTOR = 40;
/* Sinkhorn updates that shrink the error at this rate keep up with tensor steps, each of which
 * costs about so many of them. */
static const double FAST_RATE = 0.35;
static const double UPDATES_PER_STEP = 4;

typedef struct {
  const Schedule *schedule;
  Monitor *monitor;
  Model *model;
  Adaptive *adaptive;
  Point *point;
  bool last_descent; /* no stage counts as slow, as there is nowhere left to retreat to */
  double error;      /* true, at the present point; NaN until an exact pass has been made there */
  double *potential, *solved, *solved_before;
} Run;

typedef enum { STAGE_SOLVED, STAGE_SLOW, STAGE_STALLED, STAGE_ENDED } StageOutcome;

static void end_iteration(Run *run) {
  Model *model = run->model;
  Point shown = *run->point;
  shown.value = model->table->value(model, &shown);
  monitor_note(run->monitor, "reg", model->reg);
  monitor_note(run->monitor, "marginal_error", oracle_error(&model->oracle, &shown));
  monitor_note(run->monitor, "passes", model->passes);
  monitor_iteration(run->monitor, &shown);
}

/* Whether Sinkhorn updates that took the error from `before` to `after` still beat tensor steps:
 * they contract fast, or will reach `tol` for the price of about one step. */
static bool updates_suffice(double before, double after, double tol) {
  const double rate = after / before;
  return rate < FAST_RATE || after * pow(rate, UPDATES_PER_STEP) < tol;
}

/* Iterates until the model's error is at most `tol`. */
static StageOutcome solve_model(Run *run, double tol) {
  enum { MOST_IDLE_UPDATES = 100 };
  Monitor *monitor = run->monitor;
  Oracle *oracle = &run->model->oracle;
  monitor_watch(monitor, oracle, tol);
  /* Out of time, the kernel may be unfinished. */
  if (monitor->runtime->expired && monitor_done(monitor)) return STAGE_ENDED;
  monitor_offer(monitor, run->point);
  adaptive_restart(run->adaptive);
  bool alternating = true;
  int rebuilds = 0;
  for (int steps = 0, flat = 0, idle = 0; monitor->status == STATUS_RUNNING; end_iteration(run)) {
    if (!isfinite(run->point->value) || idle > MOST_IDLE_UPDATES) return STAGE_STALLED;
    const bool slow = steps >= MOST_STEPS || rebuilds >= MOST_REBUILDS || flat >= MOST_FLAT_STEPS;
    if (slow && !run->last_descent) return STAGE_SLOW;
    const double before = oracle_error(oracle, run->point);
    run->error = NAN;
    if (alternating) {
      run->model->table->sinkhorn(run->model, run->point);
      const double after = oracle_error(oracle, run->point);
      alternating = run->schedule->order == 0 || updates_suffice(before, after, tol);
      idle = after < monitor->best_error || after > 100 * FINEST_TOL ? 0 : idle + 1;
      continue;
    }
    const double passes = run->model->passes;
    const AdaptiveOutcome outcome = adaptive_iterate(run->adaptive);
    if (outcome == ADAPTIVE_DONE) break;
    if (outcome != ADAPTIVE_MOVED) return STAGE_STALLED;
    steps++;
    rebuilds += run->model->passes > passes;
    flat = fabs(oracle_error(oracle, run->point) - before) < PLATEAU * before ? flat + 1 : 0;
  }
  return monitor->status == STATUS_CONVERGED ? STAGE_SOLVED : STAGE_ENDED;
}

static void rebuild(Run *run) {
  run->model->table->begin(run->model, run->potential, run->point);
  run->adaptive->damping = FIRST_DAMPING;
  run->error = NAN;
}

static void begin_stage(Run *run, double reg, double tol) {
  Model *model = run->model;
  const bool early = reg > run->schedule->reg;
  model->reg = reg;
  model->cutoff = fmax(LEAST_CUTOFF, -1 - log(fmax(tol, FINEST_TOL)));
  model->memory_fraction = early ? EARLY_MEMORY_FRACTION : 1;
  model->rough = early && tol >= ROUGH_TOL && !run->schedule->start;
  rebuild(run);
}

/* The last stage. After an exact pass the model carries the measured defect, as in iterative
 * refinement. Where that does not help and rounding is not to blame, the kernel is widened. */
static StageOutcome solve_exactly(Run *run) {
  enum { MOST_PASSES = 12, PASSES_AT_ROUNDING = 4 };
  Model *model = run->model;
  const double tol = run->schedule->tol;
  /* The model's tolerance leaves room for its own error. */
  double model_tol = 0.7 * tol;
  double before = INFINITY;
  for (int pass = 1; pass <= MOST_PASSES; pass++) {
    const StageOutcome outcome = solve_model(run, fmax(model_tol, FINEST_TOL / 10));
    if (outcome == STAGE_SLOW || outcome == STAGE_ENDED) return outcome;
    run->error = model->table->certify(model, run->point, tol);
    if (run->error <= tol) return STAGE_SOLVED;
    const double rounding = model->rounding_error;
    model_tol = fmax(tol - 2 * rounding, rounding / 4) / 3;
    const bool helped = run->error < before / 3;
    before = run->error;
    if (helped) continue;
    if (run->error > 20 * rounding) {
      model->table->potential(model, run->point->x, run->potential);
      model->cutoff = fmin(model->cutoff + 5, MOST_CUTOFF);
      rebuild(run);
      before = INFINITY;
    } else if (pass >= PASSES_AT_ROUNDING) {
      break;
    }
  }
  return STAGE_STALLED;
}

/* Runs the stages from `first_reg` down, starting at run->potential. */
static StageOutcome descend(Run *run, double first_reg, double first_tol) {
  const size_t n = run->model->oracle.n;
  const Schedule *schedule = run->schedule;
  const double span = fmax(log(first_reg) - log(schedule->reg), 0);
  const int stages = (int)lround(span / log(STAGE_FACTOR));
  const double ratio = stages > 0 ? exp(-span / stages) : 1;
  for (int stage = 0; stage < stages; stage++) {
    const double fall = pow(ratio, stage);
    const double tol = fmax(first_tol * fall, fmax(schedule->tol, 100 * FINEST_TOL));
    begin_stage(run, first_reg * fall, tol);
    const StageOutcome outcome = solve_model(run, tol);
    if (outcome == STAGE_SLOW || outcome == STAGE_ENDED) return outcome;
    run->model->table->potential(run->model, run->point->x, run->solved);
    const double ahead = stage > 0 ? ratio : 0;
    vector_combine(n, 1 + ahead, run->solved, -ahead, run->solved_before, run->potential);
    vector_copy(n, run->solved, run->solved_before);
  }
  begin_stage(run, schedule->reg, schedule->tol);
  return solve_exactly(run);
}

static StageOutcome descend_until_solved(Run *run) {
  const Schedule *schedule = run->schedule;
  const size_t n = run->model->oracle.n;
  /* From here, no two costs are more than one step apart. */
  const double highest_reg = fmin(schedule->range, 1e300) / 10;
  const double cold_reg = FIRST_REG * fmin(schedule->scale, 1e300);
  double first_reg = cold_reg;
  if (schedule->start) {
    first_reg = fmin(cold_reg, schedule->start_reg / STAGE_FACTOR);
    vector_copy(n, schedule->start, run->potential);
  }
  StageOutcome outcome = descend(run, first_reg, FIRST_TOL * first_reg / cold_reg);
  for (first_reg = 0; outcome == STAGE_SLOW; outcome = descend(run, first_reg, 0)) {
    first_reg = fmax(first_reg, run->model->reg) * RETREAT_FACTOR;
    run->last_descent = first_reg >= highest_reg;
    first_reg = fmin(first_reg, highest_reg);
    run->model->table->potential(run->model, run->point->x, run->potential);
    if (first_reg >= cold_reg) vector_fill(n, 0, run->potential);
  }
  return outcome;
}

double continuation_solve(Monitor *monitor, Model *model, const Schedule *schedule, Point *point) {
  Oracle *oracle = &model->oracle;
  Adaptive *adaptive = adaptive_new(oracle, monitor, NULL, schedule->order > 2 ? 3 : 2);
  Run run = {.schedule = schedule,
             .monitor = monitor,
             .model = model,
             .adaptive = adaptive,
             .point = &adaptive->point,
             .potential = runtime_doubles(monitor->runtime, oracle->n),
             .solved = runtime_doubles(monitor->runtime, oracle->n),
             .solved_before = runtime_doubles(monitor->runtime, oracle->n)};
  const StageOutcome outcome = descend_until_solved(&run);
  if (isnan(run.error)) {
    model->table->jump(model, run.point, schedule->reg);
    run.error = model->table->certify(model, run.point, schedule->tol);
  }
  const bool certified = run.error <= schedule->tol;
  if (certified || outcome != STAGE_ENDED) {
    monitor_watch(monitor, oracle, schedule->tol);
    monitor_end(monitor, certified ? STATUS_CONVERGED : STATUS_PRECISION_LIMIT, NULL);
  }
  *point = *run.point;
  return run.error;
}
