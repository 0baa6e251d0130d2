/* The shift is damping * |gradient|. It vanishes at the solution, which gives Newton's local rate,
 * and it bounds the step's length by 1 / damping. */
#include "methods/adaptive.h"

#include "kernels/vector.h"
#include "run/decrease.h"

#include <float.h>
#include <math.h>

/* The share of the model's decrease that a step must achieve to shrink M. */
static const double GOOD = 0.6;
/* The damping moves by this factor, and stays where a shift can still be formed from it. */
static const double DAMPING_FACTOR = 4, LEAST_DAMPING = 1e-200;
/* The first shift, as a share of the curvature along the gradient. */
static const double FIRST_SHIFT = 0.01;
/* Conjugate gradients cut the residual at least this much. */
static const double LOOSEST_SOLVE = 0.15;
/* Where a new solve is dear, a rejected step is first shortened by this factor, so many times. */
static const double SHORTENING = 0.35;
enum { MOST_SHORTENINGS = 2 };
/* There too, a step that achieves this multiple of the model's decrease is doubled. */
static const double SURPASSED = 1.15;
enum { MOST_DOUBLINGS = 3 };
/* Steps that lower neither the value nor the error, before the run ends. */
static const double MOST_STALLS = 10;
/* So many suffice where the gradient is all noise. */
static const double BLIND_STALLS = 2;
/* Enough to take the damping through the whole range of doubles. */
enum { MOST_TRIALS = 700 };
/* A step on a fragile function is at most this multiple of the last, as in a trust region. The
 * first is one typical size long, or this share of the point's own size. Doubling would overshoot
 * into places where a Gaussian process cannot be factored. */
static const double REACH_GROWTH = 1.5, LEAST_REACH = 1e-3;
/* A trial that rises by this multiple of the decrease it promised has met a wall. A step that it
 * cuts to this share of the point's size is of no use. */
static const double WALL = 1e3, CUT_SHORT = 1e-4;

Adaptive *adaptive_new(Oracle *oracle, Monitor *monitor, const Metric *metric, int order) {
  Adaptive *adaptive = runtime_alloc(oracle->runtime, 1, sizeof(Adaptive));
  ShiftedSystem *system = shifted_new(oracle);
  *adaptive = (Adaptive){
      .oracle = oracle,
      .monitor = monitor,
      .system = system,
      .step = shifted_step_new(system),
      .metric = metric ? metric : metric_diagonal(oracle->runtime, oracle->n, NULL),
      .follows_oracle = !metric && oracle->table->metric,
      .box_metric = oracle->lower ? metric_diagonal(oracle->runtime, oracle->n, NULL) : NULL,
      .order = order,
      .least_value = DBL_MAX,
      .scaled = oracle->sizes ? runtime_doubles(oracle->runtime, oracle->n) : NULL,
      .point = point_new(oracle),
      .trial = point_new(oracle),
      .further = point_new(oracle)};
  adaptive_restart(adaptive);
  return adaptive;
}

void adaptive_restart(Adaptive *adaptive) {
  adaptive->least_error = INFINITY;
  adaptive->stalls = 0;
}

/* The gradient without the variables that bounds hold. */
static const double *free_gradient(const Adaptive *adaptive) {
  const Oracle *oracle = adaptive->oracle;
  const Point *point = &adaptive->point;
  if (!oracle->lower) return point->gradient;
  double *gradient = adaptive->step->rhs;
  for (size_t j = 0; j < oracle->n; j++)
    gradient[j] =
        oracle_is_held(oracle, j, point->x[j], point->gradient[j]) ? 0 : point->gradient[j];
  return gradient;
}

static void choose_metric(Adaptive *adaptive) {
  Oracle *oracle = adaptive->oracle;
  if (adaptive->follows_oracle) adaptive->metric = oracle->table->metric(oracle, &adaptive->point);
  if (!adaptive->box_metric || adaptive->metric == adaptive->box_metric) return;
  vector_copy(oracle->n, adaptive->metric->diagonal, adaptive->box_metric->diagonal);
  adaptive->metric = adaptive->box_metric;
}

static double first_damping(Adaptive *adaptive, double gradient_norm) {
  double *direction = adaptive->step->h;
  double *product = adaptive->step->term;
  const size_t n = adaptive->oracle->n;
  metric_solve(adaptive->metric, free_gradient(adaptive), direction);
  vector_scale(n, 1 / gradient_norm, direction, direction);
  shifted_multiply(adaptive->system, direction, product);
  double damping = FIRST_SHIFT * fabs(vector_dot(n, direction, product)) / gradient_norm;
  /* Near a minimum that share would hold back the flatter directions. Where earlier steps have
   * set a reach, it is enough that no step is longer than the point itself. */
  const Oracle *oracle = adaptive->oracle;
  for (size_t j = 0; adaptive->reach > 0 && j < n; j++)
    product[j] = oracle_size(oracle, j, adaptive->point.x[j]);
  if (adaptive->reach > 0) damping = fmin(damping, 1 / metric_norm(adaptive->metric, product));
  return isnormal(damping) ? damping : 1 / (1 + metric_norm(adaptive->metric, adaptive->point.x));
}

/* The forcing term: superlinear, but no tighter than the tolerance needs, or than the last step's
 * gain shows the model to be right (Eisenstat and Walker). */
static double solve_tolerance(const Adaptive *adaptive, double error) {
  const double gain = error < adaptive->last_error ? error / adaptive->last_error : 0;
  const double needed = fmax(gain * gain, 0.5 * adaptive->monitor->tol / error);
  return fmin(LOOSEST_SOLVE, fmax(sqrt(error), needed));
}

static double typical_length(const Adaptive *adaptive, const double *h) {
  const Oracle *oracle = adaptive->oracle;
  if (!oracle->sizes) return vector_norm(oracle->n, h);
  vector_divide(oracle->n, h, oracle->sizes, adaptive->scaled);
  return vector_norm(oracle->n, adaptive->scaled);
}

bool adaptive_restrain(Adaptive *adaptive, double *h) {
  const Oracle *oracle = adaptive->oracle;
  if (!oracle_is_fragile(oracle)) return false;
  const double least = fmax(1, LEAST_REACH * typical_length(adaptive, adaptive->point.x));
  const double share = fmax(adaptive->reach, least) / typical_length(adaptive, h);
  if (share < 1) vector_scale(oracle->n, share, h, h);
  return share < 1;
}

bool adaptive_place(Adaptive *adaptive, double *h) {
  const size_t n = adaptive->oracle->n;
  oracle_move(adaptive->oracle, adaptive->point.x, h, adaptive->trial.x);
  vector_combine(n, 1, adaptive->trial.x, -1, adaptive->point.x, h);
  return vector_norm1(n, h) != 0;
}

static bool evaluate_unless_above(Oracle *oracle, Point *point, double value) {
  if (oracle_is_fragile(oracle) && oracle_admits(oracle, point->x)) {
    point->value = oracle->table->value(oracle, point->x);
    if (point->value > value + value_doubt(oracle, value)) return false;
  }
  return oracle_evaluate(oracle, point);
}

static void note_wall(Adaptive *adaptive, double value) {
  const Oracle *oracle = adaptive->oracle;
  const Point *point = &adaptive->point;
  const double rise = value - point->value - value_doubt(oracle, point->value);
  if (!(rise > 0) || !oracle_is_fragile(oracle)) return;
  double promise = 0;
  for (size_t j = 0; j < oracle->n; j++)
    promise += fabs(point->gradient[j] * (adaptive->trial.x[j] - point->x[j]));
  adaptive->blocked = rise > WALL * promise;
}

double adaptive_trial_value(Adaptive *adaptive) {
  if (!oracle_is_fragile(adaptive->oracle)) {
    oracle_evaluate(adaptive->oracle, &adaptive->trial);
    return adaptive->trial.value;
  }
  const double value = adaptive->oracle->table->value(adaptive->oracle, adaptive->trial.x);
  note_wall(adaptive, value);
  return value;
}

bool adaptive_try(Adaptive *adaptive) {
  if (evaluate_unless_above(adaptive->oracle, &adaptive->trial, adaptive->point.value)) return true;
  note_wall(adaptive, adaptive->trial.value);
  return false;
}

void adaptive_move(Adaptive *adaptive, const double *h) {
  point_swap(&adaptive->point, &adaptive->trial);
  if (!oracle_is_fragile(adaptive->oracle)) return;
  const double length = typical_length(adaptive, h);
  adaptive->reach = fmax(REACH_GROWTH * length, adaptive->reach / REACH_GROWTH);
  adaptive->at_edge = adaptive->blocked &&
                      length < CUT_SHORT * fmax(typical_length(adaptive, adaptive->point.x), 1);
  adaptive->blocked = false;
}

/* A step that beat its model is sliding down an exponential, one unit at a time. Doubling it while
 * the value falls costs an evaluation, where another step would cost a solve. */
static void extend(Adaptive *adaptive) {
  Oracle *oracle = adaptive->oracle;
  double *h = adaptive->step->h;
  double *longer = adaptive->step->term;
  for (int round = 0; round < MOST_DOUBLINGS && adaptive->monitor->status == STATUS_RUNNING;
       round++) {
    vector_scale(oracle->n, 2, h, longer);
    if (oracle->table->limit) oracle->table->limit(oracle, &adaptive->point, longer);
    oracle_move(oracle, adaptive->point.x, longer, adaptive->further.x);
    if (oracle->lower) vector_combine(oracle->n, 1, adaptive->further.x, -1, adaptive->trial.x, h);
    const bool lower = evaluate_unless_above(oracle, &adaptive->further, adaptive->trial.value) &&
                       measured_decrease(oracle, &adaptive->trial, &adaptive->further, h) > 0;
    if (lower) point_swap(&adaptive->trial, &adaptive->further);
    vector_combine(oracle->n, 1, adaptive->trial.x, -1, adaptive->point.x, h);
    if (!lower) return;
    monitor_offer(adaptive->monitor, &adaptive->trial);
  }
}

/* On a user's function a decrease shows nothing if noise has been as low before, or if it comes
 * from a tiny step on a gradient that is mostly noise, as along a kink. */
static bool is_crawl(const Adaptive *adaptive) {
  const double tiny = sqrt(DBL_EPSILON) * typical_length(adaptive, adaptive->point.x);
  return !clearly_lower(adaptive->trial.value, adaptive->least_value) ||
         (oracle_is_blind(adaptive->oracle, &adaptive->trial) &&
          typical_length(adaptive, adaptive->step->h) < tiny);
}

static AdaptiveOutcome accept(Adaptive *adaptive, double gradient_norm) {
  Oracle *oracle = adaptive->oracle;
  const double length = metric_norm(adaptive->metric, adaptive->step->h);
  const bool hidden =
      decrease_hidden(oracle, &adaptive->point, &adaptive->trial, adaptive->step->h) ||
      (oracle_is_fragile(oracle) && is_crawl(adaptive));
  adaptive->least_value = fmin(adaptive->least_value, adaptive->trial.value);
  double M = adaptive->shift * length;
  for (int k = 1; k <= adaptive->step->order; k++) M *= k / length;
  monitor_note(adaptive->monitor, "M", M);
  adaptive_move(adaptive, adaptive->step->h);
  if (oracle->table->improve && adaptive->monitor->status == STATUS_RUNNING)
    oracle->table->improve(oracle, &adaptive->point);

  const double error = oracle_error(oracle, &adaptive->point);
  if (!hidden || error < 0.9 * adaptive->least_error) {
    adaptive->least_error = error;
    adaptive->stalls = 0;
  } else if (oracle_is_blind(oracle, &adaptive->point)) {
    adaptive->stalls += MOST_STALLS / BLIND_STALLS;
  } else {
    /* A step that only the shift held back crosses a flat stretch, and the next is longer. */
    adaptive->stalls += adaptive->shift * length > gradient_norm / 2 ? 0.25 : 1;
  }
  return ADAPTIVE_MOVED;
}

AdaptiveOutcome adaptive_iterate(Adaptive *adaptive) {
  Oracle *oracle = adaptive->oracle;
  const size_t n = oracle->n;
  const Point *point = &adaptive->point;
  Point *trial = &adaptive->trial;
  double *h = adaptive->step->h;
  if (adaptive->stalls >= MOST_STALLS) return ADAPTIVE_STUCK;
  choose_metric(adaptive);
  const double gradient_norm = metric_dual_norm(adaptive->metric, free_gradient(adaptive));
  if (!(gradient_norm > 0)) return ADAPTIVE_STUCK;
  if (!shifted_prepare(adaptive->system, point, adaptive->metric)) return ADAPTIVE_BAD_HESSIAN;
  if (adaptive->damping == 0) adaptive->damping = first_damping(adaptive, gradient_norm);
  adaptive->damping = fmax(adaptive->damping, oracle->least_damping);
  const double error = oracle_error(oracle, point);
  const double tolerance = solve_tolerance(adaptive, error);
  adaptive->last_error = error;

  for (int trials = 0; trials < MOST_TRIALS; trials++) {
    adaptive->shift = fmax(adaptive->damping * gradient_norm, DBL_MIN);
    const bool solved =
        shifted_step_take(adaptive->step, adaptive->order, adaptive->shift, tolerance);
    if (monitor_done(adaptive->monitor)) return ADAPTIVE_DONE;
    const double full_slope = -vector_dot(n, point->gradient, h);
    if (!solved || !isfinite(full_slope) || !(full_slope > 0)) {
      adaptive->nonconvex |= !solved;
      adaptive->damping *= DAMPING_FACTOR;
      continue;
    }
    const double length = metric_norm(adaptive->metric, h);
    /* The shift that would halve this step, however small the present one is. */
    const double halving_shift = full_slope / (length * length);
    if (oracle->table->limit) oracle->table->limit(oracle, point, h);
    const bool restrained = adaptive_restrain(adaptive, h);

    const int shortenings = adaptive->system->factored ? 0 : MOST_SHORTENINGS;
    for (int shortened = 0; shortened <= shortenings; shortened++) {
      if (shortened > 0) vector_scale(n, SHORTENING, h, h);
      if (!adaptive_place(adaptive, h)) return ADAPTIVE_STUCK;
      if (!adaptive_try(adaptive)) {
        if (trial->value == -INFINITY) return ADAPTIVE_UNBOUNDED;
        continue;
      }
      /* The model along the step, for the share of it that is left. */
      const double share = fmin(-vector_dot(n, point->gradient, h) / full_slope, 1);
      const double predicted =
          share * (full_slope - share * (full_slope - adaptive->step->decrease));
      const double decrease = measured_decrease(oracle, point, trial, h);
      if (monitor_offer(adaptive->monitor, trial) && !monitor_converged(adaptive->monitor))
        return ADAPTIVE_DONE;
      if (monitor_converged(adaptive->monitor) ||
          (decrease > 0 && decrease >= ADAPTIVE_SUFFICIENT * predicted)) {
        if (shortened > 0)
          adaptive->damping =
              fmax(DAMPING_FACTOR * adaptive->damping, 0.25 * halving_shift / gradient_norm);
        else if (decrease >= GOOD * predicted)
          adaptive->damping = fmax(adaptive->damping / DAMPING_FACTOR, LEAST_DAMPING);
        if (shortened == 0 && !adaptive->system->factored && decrease > SURPASSED * predicted)
          extend(adaptive);
        return accept(adaptive, gradient_norm);
      }
    }
    if (restrained) adaptive->reach /= REACH_GROWTH;
    adaptive->damping = fmax(DAMPING_FACTOR * adaptive->damping, halving_shift / gradient_norm);
  }
  return ADAPTIVE_STUCK;
}
