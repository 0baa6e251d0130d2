/* Each iteration moves d, and then lets the plans catch up. The Newton step in d does not know how
 * they will respond, so it tends to overshoot. The slope that is left along it afterwards sets the
 * share of the next step that is taken. */
#include "transport/barycenter/debias.h"

#include "kernels/vector.h"
#include "methods/adaptive.h"
#include "transport/barycenter/debias_oracle.h"

#include <math.h>

/* The barrier's weight over all the bins: at first, and then as a share of the gradient's norm. */
static const double FIRST_BARRIER = 0.01;
static const double BARRIER_PER_ERROR = 0.7;
/* A step in d aims at this share of its error, and the plans then at its square times what is left.
 * With rougher plans, d follows their error round in circles. */
static const double FORCING = 0.3;
/* A step that shifts a far cluster raises the plans' error, and the next few mend it. */
enum { MOST_PLAN_STEPS = 4 };
/* The relaxation grows by at most this factor in one iteration. */
static const double MOST_GROWTH = 1.5;
/* The potentials' rounding enters the self-plan twice, and counts in both its marginals. */
static const double SELF_ROUNDING = 4;
/* An exact pass corrects the model by the kernels' rounding. That must begin while the error is
 * still far larger, or it throws d off the barrier's path. */
static const double FIRST_PASS = 100 * MODEL_NOISE;

typedef struct {
  BarycenterDual *dual;
  Debias *debias;
  Adaptive *plans, *scaling; /* each has a monitor of its own */
  Monitor *monitor;
  double tol;
  const double *own;             /* the histogram in each slot, if all are equal; else NULL */
  double *potential, *candidate; /* the latter has the least error by the model */
  double *change;                /* of log(d) */
  double *last_step;             /* over the new d */
} Run;

static double plans_error(const Run *run) {
  return oracle_error(&run->dual->model.oracle, &run->plans->point);
}

/* Of both marginals of the self-plan. */
static double self_error(const Run *run) {
  const DebiasState state = debias_state(run->debias, &run->scaling->point);
  double *gap = run->debias->work;
  vector_combine(run->dual->slots, 1, state.marginal, -1, barycenter_at(&state.dual), gap);
  return 2 * vector_norm1(run->dual->slots, gap);
}

static void centre(const Run *run) {
  if (!run->dual->model.stale && !runtime_expired(run->debias->oracle.runtime))
    debias_centre(run->debias, &run->plans->point, &run->scaling->point);
}

static bool step(Adaptive *adaptive, double tol) {
  monitor_watch(adaptive->monitor, adaptive->oracle, tol);
  if (monitor_done(adaptive->monitor)) return false;
  adaptive_restart(adaptive);
  if (adaptive_iterate(adaptive) == ADAPTIVE_MOVED) return true;
  adaptive->damping = MODEL_DAMPING;
  return false;
}

static void match_plans(const Run *run) {
  Model *model = &run->dual->model;
  const double tol = fmax(FORCING * FORCING * self_error(run), run->tol / 4);
  if (plans_error(run) <= tol) return;
  model_update(model, &run->plans->point);
  for (int k = 0; k < MOST_PLAN_STEPS && plans_error(run) > tol && step(run->plans, tol); k++) {
    model->true_error = NAN;
    if (!monitor_converged(run->plans->monitor)) model_update(model, &run->plans->point);
  }
  centre(run);
}

static void apply_change(const Run *run) {
  const size_t n = run->dual->slots;
  for (size_t k = 0; k < run->dual->count; k++)
    vector_add(n, 1, run->change, run->plans->point.x + k * n);
  model_settle(&run->dual->model, &run->plans->point);
  centre(run);
}

/* The fixed-point update d <- d sqrt((q + mu) / s). */
static void balance(const Run *run) {
  const DebiasState state = debias_state(run->debias, &run->scaling->point);
  const double *barycenter = barycenter_at(&state.dual);
  for (size_t i = 0; i < run->dual->slots; i++) {
    const double target = fabs(barycenter[i]) + run->debias->barrier;
    run->change[i] = state.marginal[i] > 0 ? (log(target) - log(state.marginal[i])) / 2 : 0;
  }
  apply_change(run);
}

/* Returns the slope along the step where it began, or 0 if there was no step. */
static double newton(const Run *run) {
  Adaptive *scaling = run->scaling;
  const size_t n = run->dual->slots;
  vector_copy(n, scaling->point.gradient, run->last_step);
  if (!step(scaling, FORCING * oracle_error(scaling->oracle, &scaling->point))) return 0;
  const double *y = scaling->point.x;
  const double slope = vector_dot(n, run->last_step, y);
  for (size_t i = 0; i < n; i++) {
    run->last_step[i] = y[i] / (1 + y[i]);
    run->change[i] = log1p(y[i]);
  }
  apply_change(run);
  return slope;
}

/* By the secant between the slopes at the two ends of the last step. */
static void adapt_relaxation(const Run *run, double slope) {
  const double after = vector_dot(run->dual->slots, run->scaling->point.gradient, run->last_step);
  const double best = after > slope ? slope / (slope - after) : MOST_GROWTH;
  run->debias->relaxation = fmin(fmin(best, MOST_GROWTH) * run->debias->relaxation, 1);
}

static void lower_barrier(const Run *run) {
  Debias *debias = run->debias;
  const double error = oracle_error(&debias->oracle, &run->scaling->point);
  const double wanted = fmax(BARRIER_PER_ERROR * error, run->tol / 4) / run->dual->bins;
  debias->barrier = fmin(debias->barrier, wanted);
  debias_weigh(debias, &run->scaling->point);
}

/* Makes the histogram the barycenter, and returns the plans' error against it. */
static double impose_own(const Run *run) {
  const BarycenterDual *dual = run->dual;
  double *gap = run->debias->work;
  vector_copy(dual->slots, run->own, barycenter_at(&run->plans->point));
  vector_combine(dual->slots, 1, dual->members->full->row_sums, -1, run->own, gap);
  return vector_norm1(dual->slots, gap) + dual->model.rounding;
}

/* The true error, which it reports. */
static double measure(const Run *run) {
  Model *model = &run->dual->model;
  double plans = model_measure(model, &run->plans->point);
  if (run->own) plans = impose_own(run);
  debias_centre(run->debias, &run->plans->point, &run->scaling->point);
  const double rounding = SELF_ROUNDING * model->rounding;
  const double own = self_error(run) + rounding;
  const double error = own <= plans ? plans : own;
  model_potential(model, run->plans->point.x, run->potential);
  monitor_report(run->monitor, run->potential, error, rounding);
  return error;
}

static double measure_at(const Run *run, const double *potential) {
  Model *model = &run->dual->model;
  model_jump(model, potential, model->reg, &run->plans->point);
  return measure(run);
}

static void record(const Run *run, double error, double value) {
  Model *model = &run->dual->model;
  Monitor *stage = run->plans->monitor;
  const Point *point = &run->plans->point;
  monitor_note(stage, "reg", model->reg);
  monitor_note(stage, "marginal_error", error);
  monitor_note(stage, "passes", model->passes);
  monitor_record(stage, point->x, value, vector_norm(model->oracle.n, point->gradient));
}

/* Iterates until the run is over or stuck. Returns the candidate's error. */
static double iterate(const Run *run) {
  Model *model = &run->dual->model;
  Monitor *monitor = run->monitor;
  model->tol = fmin(model->tol, MODEL_NOISE);
  model_potential(model, run->plans->point.x, run->potential);
  model_begin(model, run->potential, &run->plans->point);
  debias_build(run->debias);
  centre(run);
  double least = INFINITY;
  double milestone = INFINITY;
  for (int idle = 0; idle < MODEL_PATIENCE && !monitor_done(monitor); idle++) {
    const double slope = newton(run);
    if (!monitor_done(monitor)) balance(run);
    if (!monitor_done(monitor)) match_plans(run);
    if (monitor_done(monitor)) break;
    if (slope < 0) adapt_relaxation(run, slope);
    double error = fmax(self_error(run), plans_error(run));
    if (error <= fmax(run->tol, FIRST_PASS)) error = measure(run);
    if (error < least) {
      least = error;
      model_potential(model, run->plans->point.x, run->candidate);
    }
    if (error < milestone / 2) milestone = error, idle = 0;
    record(run, error, model->table->value(model, &run->plans->point));
    lower_barrier(run);
  }
  return least;
}

/* The dual value where all the plans are that of the last exact pass. */
static double own_value(const BarycenterDual *dual) {
  const Member *member = dual->members;
  double value = dual->model.reg * log(dual->bins);
  for (size_t l = 0; l < member->cost->columns; l++)
    if (member->mass[l] > 0) value -= member->mass[l] * member->full->softmin[l];
  return value;
}

/* For equal histograms all the plans are one, and it is symmetric. Taking the mean of its two
 * potentials at least halves their error, at any reg. Every point is measured, so none is left as a
 * candidate. */
static double iterate_equal(const Run *run, double error) {
  const BarycenterDual *dual = run->dual;
  const Member *member = dual->members;
  const Cost *cost = member->cost;
  const double reg = dual->model.reg;
  const size_t n = dual->slots;
  double milestone = error;
  for (int idle = 0; idle < MODEL_PATIENCE && !monitor_done(run->monitor); idle++) {
    for (size_t l = 0; l < cost->columns; l++)
      dual->column_work[l] = member->full->softmin[l] + reg * log(member->mass[l] / dual->bins);
    bins_scatter(cost->columns, cost->column_bin, dual->column_work, run->debias->bin_work);
    bins_gather(n, dual->bin, run->debias->bin_work, run->change);
    for (size_t k = 0; k < dual->count; k++)
      vector_combine(n, 0.5, run->potential + k * n, 0.5, run->change, run->potential + k * n);
    error = measure_at(run, run->potential);
    if (error < milestone / 2) milestone = error, idle = 0;
    record(run, error, own_value(dual));
  }
  return INFINITY;
}

double debias_solve(Monitor *monitor, BarycenterDual *dual, const double *support, double tol,
                    const double *own, Point *point) {
  Runtime *runtime = monitor->runtime;
  Model *model = &dual->model;
  Debias *debias = debias_new(dual, support);
  const Run run = {.dual = dual,
                   .debias = debias,
                   .plans = adaptive_new(&model->oracle, monitor_stage(monitor), NULL, 2),
                   .scaling = adaptive_new(&debias->oracle, monitor_stage(monitor), NULL, 2),
                   .monitor = monitor,
                   .tol = tol,
                   .own = own,
                   .potential = runtime_doubles(runtime, model->oracle.n),
                   .candidate = runtime_doubles(runtime, model->oracle.n),
                   .change = runtime_doubles(runtime, dual->slots),
                   .last_step = runtime_doubles(runtime, dual->slots)};
  dual->debiasing = true;
  run.plans->damping = run.scaling->damping = MODEL_DAMPING;
  debias->barrier = FIRST_BARRIER / dual->bins;
  point_copy(&model->oracle, point, &run.plans->point);
  monitor_expect(monitor, model->oracle.n, tol);
  monitor_watch(run.plans->monitor, &model->oracle, tol);
  double error = measure(&run);
  if (!monitor_done(monitor)) {
    const double least = own ? iterate_equal(&run, error) : iterate(&run);
    error = monitor->best_error;
    if (!monitor_converged(monitor)) {
      if (least < monitor->best_error) error = measure_at(&run, run.candidate);
      if (error != monitor->best_error || least >= error) error = measure_at(&run, monitor->best.x);
    }
  }
  monitor_stuck(monitor,
                "Debiasing stalled. It is not convex unless exp(-cost / reg) is positive definite, "
                "and badly conditioned at a large `reg`. Try a larger `tol`, or another `reg`.");
  *point = run.plans->point;
  model->oracle.counts.hvp += debias->oracle.counts.hvp;
  return error;
}
