/* The last stage alternates with exact passes until one of them certifies it. */
#include "transport/entropic/stages.h"

#include "kernels/vector.h"
#include "methods/adaptive.h"

#include <math.h>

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
  const Stage *stage;
  int order;
  double error;      /* true, at the present point; NaN until an exact pass has been made there */
  double *potential;
} Run;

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
    if (slow && run->stage->may_retreat) return STAGE_SLOW;
    const double before = oracle_error(oracle, run->point);
    run->error = NAN;
    if (alternating) {
      run->model->table->sinkhorn(run->model, run->point);
      const double after = oracle_error(oracle, run->point);
      alternating = run->order == 0 || updates_suffice(before, after, tol);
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
  model->rough = early && tol >= ROUGH_TOL && run->schedule->start_reg == 0;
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

static StageOutcome solve_stage(void *data, const Stage *stage, double *potential) {
  Run *run = data;
  const double tol = stage->last ? stage->tol : fmax(stage->tol, 100 * FINEST_TOL);
  run->stage = stage;
  begin_stage(run, stage->reg, tol);
  const StageOutcome outcome = stage->last ? solve_exactly(run) : solve_model(run, tol);
  run->model->table->potential(run->model, run->point->x, potential);
  return outcome;
}

double stages_solve(Monitor *monitor, Model *model, Schedule schedule, int order,
                    const double *start, Point *point) {
  Oracle *oracle = &model->oracle;
  Adaptive *adaptive = adaptive_new(oracle, monitor, NULL, order > 2 ? 3 : 2);
  Run run = {.schedule = &schedule,
             .monitor = monitor,
             .model = model,
             .adaptive = adaptive,
             .point = &adaptive->point,
             .order = order,
             .potential = runtime_doubles(monitor->runtime, oracle->n)};
  schedule.n = oracle->n;
  schedule.solve = solve_stage;
  schedule.data = &run;
  if (start) vector_copy(oracle->n, start, run.potential);
  const StageOutcome outcome = continuation_descend(monitor->runtime, &schedule, run.potential);
  if (isnan(run.error)) {
    model->table->jump(model, run.point, schedule.reg);
    run.error = model->table->certify(model, run.point, schedule.tol);
  }
  const bool certified = run.error <= schedule.tol;
  if (certified || outcome != STAGE_ENDED) {
    monitor_watch(monitor, oracle, schedule.tol);
    monitor_end(monitor, certified ? STATUS_CONVERGED : STATUS_PRECISION_LIMIT, NULL);
  }
  *point = *run.point;
  return run.error;
}
