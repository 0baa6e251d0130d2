/* A first descent takes short cuts: merged columns, and kernels just wide enough if the point stays
 * near. After a slow stage or a failed refinement, the kernels have a margin for all the growth
 * that the model allows. */
#include "transport/entropic/stages.h"

#include "kernels/vector.h"
#include "methods/adaptive.h"

#include <math.h>

/* A stage with a tolerance this loose may use a rough model. */
static const double ROUGH_TOL = 1e-3;
/* Double precision resolves a model's error to about here. */
static const double FINEST_TOL = 1e-15;
/* Sinkhorn updates go on alone while so many more of them, which cost as much as a tensor step,
 * would reach the tolerance. */
static const double UPDATES_PER_STEP = 4;
/* A dear step is followed by one more update for so many of its products. */
static const double PRODUCTS_PER_UPDATE = 10;
/* Iterations that do not halve the error, before a stage retreats. */
enum { PATIENCE = 8 };
/* Operations a second, on a slow machine. */
static const double SLOW_SPEED = 2e8;

/* The best potential at the requested reg that no exact pass has seen, by the model's error. */
typedef struct {
  double *potential, error;
} Candidate;

typedef struct {
  Schedule schedule;
  const Stage *stage;
  Monitor *monitor, *inner; /* of the run, and of its stages */
  Model *model;
  Adaptive *adaptive;
  Point *point; /* the adaptive method's */
  int order;
  double enough; /* the concentration at which an approach ends */
  /* By `corrected`: below MODEL_NOISE, the errors of the two kinds of model do not compare. */
  Candidate candidates[2];
  Candidate *at_candidate; /* the one that the point is, or NULL */
  bool at_best;            /* the point is the run's best */
  double *work;
} Run;

static double rounding_bound(const Model *model) {
  return fmax(model->rounding, model->resolution);
}

/* Measures the point, and reports it if its reg is the requested one. */
static double measure(Run *run) {
  Model *model = run->model;
  const double error = model_measure(model, run->point);
  if (model->reg != run->schedule.reg) return error;
  model_potential(model, run->point->x, run->work);
  run->at_best |= monitor_report(run->monitor, run->work, error, rounding_bound(model));
  if (run->at_candidate) run->at_candidate->error = INFINITY;
  return error;
}

static void leave_point(Run *run) {
  run->model->true_error = NAN;
  run->at_candidate = NULL;
  run->at_best = false;
}

/* Keeps the point if it is the best so far, and returns its error. */
static double arrive(Run *run) {
  Model *model = run->model;
  if (model->stale) return INFINITY;
  const double error = oracle_error(&model->oracle, run->point);
  if (isnan(error) && model->oracle.runtime->expired) model->stale = true;
  Candidate *candidate = &run->candidates[model->corrected];
  if (!isnan(model->true_error)) {
    measure(run);
  } else if (run->stage->last && error <= candidate->error) {
    model_potential(model, run->point->x, candidate->potential);
    candidate->error = error;
    run->at_candidate = candidate;
  }
  return error;
}

static void record(Run *run, double error) {
  Model *model = run->model;
  monitor_note(run->inner, "reg", model->reg);
  monitor_note(run->inner, "marginal_error", error);
  monitor_note(run->inner, "passes", model->passes);
  monitor_record(run->inner, run->point->x, model->table->value(model, run->point),
                 vector_norm(model->oracle.n, run->point->gradient));
}

static bool is_over(const Run *run) {
  return monitor_done(run->monitor) || run->point->value == -INFINITY;
}

/* A tensor step, and then Sinkhorn updates for the bins that it has moved too far or too little.
 * Where no step can be found, an update still lowers the value. */
static void step(Run *run, double tol) {
  Model *model = run->model;
  Adaptive *adaptive = run->adaptive;
  monitor_watch(run->inner, &model->oracle, tol);
  adaptive_restart(adaptive);
  const double products = model->oracle.counts.hvp;
  const AdaptiveOutcome outcome = adaptive_iterate(adaptive);
  if (outcome == ADAPTIVE_DONE) return;
  if (outcome != ADAPTIVE_MOVED) adaptive->damping = MODEL_DAMPING;
  if (monitor_converged(run->inner)) return;
  const int more = (int)((model->oracle.counts.hvp - products) / PRODUCTS_PER_UPDATE);
  for (int k = 0; k <= more; k++) {
    model_update(model, run->point);
    if (model->stale || oracle_error(&model->oracle, run->point) <= tol) return;
  }
}

static bool near_rounding(const Model *model, double error) {
  return error <= 10 * fmax(rounding_bound(model), FINEST_TOL);
}

/* Iterates until the model's error is at most `tol`. */
static StageOutcome solve_model(Run *run, double tol) {
  const Stage *stage = run->stage;
  double error = arrive(run);
  double milestone = error;
  bool alternating = true;
  for (int idle = 0; !is_over(run); idle++) {
    if (error <= tol) return STAGE_SOLVED;
    if (error < milestone / 2) milestone = error, idle = 0;
    if (idle >= PATIENCE && near_rounding(run->model, error)) return STAGE_STALLED;
    if (run->order > 0 && idle >= (stage->may_retreat ? PATIENCE : MODEL_PATIENCE)) {
      const bool rounded = !run->model->rough && near_rounding(run->model, measure(run));
      return stage->may_retreat && !rounded ? STAGE_SLOW : STAGE_STALLED;
    }
    const double before = error;
    leave_point(run);
    if (alternating)
      model_update(run->model, run->point);
    else
      step(run, tol);
    error = arrive(run);
    if (run->model->stale) break;
    record(run, error);
    const double gain = pow(error / before, UPDATES_PER_STEP);
    alternating &= run->order == 0 || gain * error < tol;
  }
  return STAGE_ENDED;
}

/* The last stage alternates with exact passes, each of which corrects the model. */
static StageOutcome refine(Run *run) {
  enum { MOST_IDLE_PASSES = 4 };
  Model *model = run->model;
  const double tol = run->schedule.tol;
  /* The model's tolerance leaves room for its own error. */
  double aim = 0.7 * tol;
  double least = INFINITY;
  for (int idle = 0; idle < MOST_IDLE_PASSES;) {
    const StageOutcome outcome = solve_model(run, aim);
    if (outcome == STAGE_SLOW || outcome == STAGE_ENDED) return outcome;
    const double error = measure(run);
    if (error <= tol) return STAGE_SOLVED;
    aim = (tol > model->rounding ? tol - model->rounding : model->rounding) / 3;
    const bool helped = error < least / 2;
    least = fmin(least, error);
    if (helped) continue;
    idle++;
    if (!near_rounding(model, error) || (idle == 1 && tol > model->rounding)) {
      model->careful = true;
      leave_point(run);
      model_rebuild(model, run->point);
    }
  }
  return STAGE_STALLED;
}

static StageOutcome solve_stage(void *data, const Stage *stage, double *potential) {
  Run *run = data;
  Model *model = run->model;
  run->stage = stage;
  model->reg = stage->reg;
  /* What a careful descent overlooks must fit within the last stage's aim. */
  model->tol = fmax(stage->careful && !stage->last ? stage->tol / 10 : stage->tol, 10 * FINEST_TOL);
  const Schedule *schedule = &run->schedule;
  model->rough = !stage->last && model->tol >= ROUGH_TOL && schedule->start_reg == 0 &&
                 !schedule_has_outlier(schedule);
  model->rounding = model->resolution = 0;
  model->careful |= stage->careful;
  run->adaptive->damping = MODEL_DAMPING;
  leave_point(run);
  model_begin(model, potential, run->point);
  const StageOutcome outcome = stage->last ? refine(run) : solve_model(run, model->tol);
  model_potential(model, run->point->x, potential);
  return outcome;
}

static Run *run_new(Monitor *monitor, Model *model, Schedule schedule, int order) {
  Runtime *runtime = monitor->runtime;
  Oracle *oracle = &model->oracle;
  Monitor *inner = monitor_stage(monitor);
  monitor_watch(inner, oracle, 0);
  Adaptive *adaptive = adaptive_new(oracle, inner, NULL, order > 2 ? 3 : 2);
  Run *run = runtime_alloc(runtime, 1, sizeof(Run));
  *run = (Run){.schedule = schedule,
               .monitor = monitor,
               .inner = inner,
               .model = model,
               .adaptive = adaptive,
               .point = &adaptive->point,
               .order = order,
               .candidates = {{runtime_doubles(runtime, oracle->n), INFINITY},
                              {runtime_doubles(runtime, oracle->n), INFINITY}},
               .work = runtime_doubles(runtime, oracle->n)};
  run->schedule.n = oracle->n;
  run->schedule.solve = solve_stage;
  run->schedule.data = run;
  return run;
}

static void measure_at(Run *run, const double *potential) {
  leave_point(run);
  model_jump(run->model, potential, run->schedule.reg, run->point);
  measure(run);
}

static void measure_candidate(Run *run, bool corrected) {
  const Candidate *candidate = &run->candidates[corrected];
  if (!monitor_converged(run->monitor) && candidate->error < run->monitor->best_error)
    measure_at(run, candidate->potential);
}

/* Where a pass could overrun the time limit by more than a second plus a tenth, one at the start
 * tells how long it takes. The end may need two: for the candidate, and for the best point. */
static void keep_time(Run *run, const double *start) {
  Runtime *runtime = run->monitor->runtime;
  if (2 * run->model->pass_work / SLOW_SPEED < 1 + runtime->max_time / 10) return;
  const double before = runtime_elapsed(runtime);
  run->model->tol = run->schedule.tol;
  measure_at(run, start);
  monitor_keep_time(run->monitor, 2 * (runtime_elapsed(runtime) - before));
}

Point stages_solve(Monitor *monitor, Model *model, Schedule schedule, int order) {
  Run *run = run_new(monitor, model, schedule, order);
  const size_t n = model->oracle.n;
  double *potential = runtime_doubles(monitor->runtime, n);
  double *start = runtime_doubles(monitor->runtime, n);
  vector_copy(n, model->origin, start);
  vector_copy(n, start, potential);
  monitor_expect(monitor, n, schedule.tol);
  keep_time(run, potential);
  const bool stalled =
      !monitor_done(monitor) &&
      continuation_descend(monitor->runtime, &run->schedule, potential) == STAGE_STALLED;
  /* Rounding near the solution is what stops the run, also where an earlier point has less. */
  const double rounding = stalled ? rounding_bound(model) : 0;
  const bool corrected_leads = run->candidates[1].error < run->candidates[0].error;
  measure_candidate(run, corrected_leads);
  measure_candidate(run, !corrected_leads);
  if (!monitor_converged(monitor) && (model->reg != schedule.reg || !monitor->best.x))
    measure_at(run, potential);
  /* An unbalanced plan can overflow at the potential of a larger reg. */
  if (isinf(monitor->best_error)) measure_at(run, start);
  if (!run->at_best) measure_at(run, monitor->best.x);
  monitor->rounding = fmax(monitor->rounding, rounding);
  /* The clock may have ended a stage in the middle of a sweep or a build. */
  if (stalled || !monitor_done(monitor)) monitor_stuck(monitor, NULL);
  return *run->point;
}

Point stages_recheck(Monitor *monitor, Model *model, Schedule schedule, const char *ended) {
  Point point = point_new(&model->oracle);
  monitor_expect(monitor, model->oracle.n, schedule.tol);
  model_jump(model, model->origin, schedule.reg, &point);
  const double error = model_measure(model, &point);
  monitor_report(monitor, model->origin, error, rounding_bound(model));
  monitor_end_as(monitor, ended);
  return point;
}

static StageOutcome approach_stage(void *data, const Stage *stage, double *potential) {
  /* Tied costs keep a plan spread out at every reg. */
  static const double LEAST_SHARPENING = 1.1;
  const Run *run = data;
  const double before = run->model->concentration;
  if (stage->last || solve_stage(data, stage, potential) != STAGE_SOLVED) return STAGE_ENDED;
  const double now = run->model->concentration;
  return now >= run->enough || now < LEAST_SHARPENING * before ? STAGE_ENDED : STAGE_SOLVED;
}

void stages_approach(Monitor *monitor, Model *model, Schedule schedule, double concentration) {
  Run *run = run_new(monitor, model, schedule, 2);
  run->enough = concentration;
  run->schedule.solve = approach_stage;
  double *potential = runtime_doubles(monitor->runtime, model->oracle.n);
  vector_copy(model->oracle.n, model->origin, potential);
  continuation_descend(monitor->runtime, &run->schedule, potential);
  vector_copy(model->oracle.n, potential, model->origin);
}
