/* The secular equation gives the minimizer of the model without its higher terms. From there a
 * quasi-Newton method, seeded with the shifted Hessian, brings in the higher terms and whatever an
 * iterative solver left undone. It needs only the vectors D^k f[h, ..., h], and one factor serves
 * the whole step. */
#include "steps/tensor_step.h"

#include "kernels/vector.h"
#include "steps/secular.h"
#include "steps/shifted_step.h"

#include <float.h>
#include <math.h>

enum { PAIRS = 12, MOST_ITERATIONS = 500, MOST_BACKTRACKS = 40 };
/* Iterations that improve neither the model's value nor its gradient, before rounding is blamed. */
enum { MOST_STALLS = 4 };
/* Relative accuracy of the secular equation where it is the whole step, and where it is a start. */
static const double SECULAR_EXACT = 1e-13;
static const double SECULAR_ROUGH = 0.05;
/* Bounds on the relative residual of an iterative solve in the quasi-Newton method. */
static const double LOOSEST_SOLVE = 0.1;
static const double TIGHTEST_SOLVE = 1e-4;
/* Armijo's share of the slope. */
static const double SUFFICIENT = 1e-4;
/* Relative differences of the model's values below this may be rounding errors. */
static const double VALUE_NOISE = 1e-11;
/* The relative rounding error of a gradient. */
static const double GRADIENT_NOISE = 8 * DBL_EPSILON;

static TaylorModel model_new(const Oracle *oracle) {
  return (TaylorModel){.h = runtime_doubles(oracle->runtime, oracle->n),
                       .gradient = runtime_doubles(oracle->runtime, oracle->n),
                       .curved = runtime_doubles(oracle->runtime, oracle->n)};
}

TensorStep *tensor_step_new(Oracle *oracle, const Metric *metric, int order, double holder) {
  Runtime *runtime = oracle->runtime;
  ShiftedSystem *system = shifted_new(oracle);
  TensorStep *step = runtime_alloc(runtime, 1, sizeof(TensorStep));
  *step = (TensorStep){.system = system,
                       .metric = metric ? metric : metric_diagonal(runtime, oracle->n, NULL),
                       .order = order,
                       .power = order + holder,
                       .scale = 1,
                       .from = point_new(oracle),
                       .to = point_new(oracle),
                       .model = model_new(oracle),
                       .trial = model_new(oracle),
                       .memory = quasi_newton_new(system, PAIRS),
                       .direction = runtime_doubles(runtime, oracle->n),
                       .curved_direction = runtime_doubles(runtime, oracle->n),
                       .work = runtime_doubles(runtime, oracle->n)};
  for (int k = 1; k < order; k++) step->scale *= holder + k;
  return step;
}

bool tensor_step_prepare(TensorStep *step) {
  return shifted_prepare(step->system, &step->from, step->metric);
}

/* Fills the rest of `model` from h and H h. */
static void evaluate_model(TensorStep *step, TaylorModel *model) {
  Oracle *oracle = step->system->oracle;
  const size_t n = oracle->n;
  const double *h = model->h;
  model->length = metric_norm(step->metric, h);
  model->shift = step->weight * pow(model->length, step->power - 2);
  const double square = model->length * model->length;
  const double higher =
      taylor_higher_terms(oracle, &step->from, step->order, h, model->gradient, step->work);
  model->bend = vector_dot(n, model->gradient, h) / square;
  model->value = vector_dot(n, step->from.gradient, h) + vector_dot(n, model->curved, h) / 2 +
                 higher + model->shift * square / step->power;
  metric_apply(step->metric, h, step->work);
  vector_add(n, model->shift, step->work, model->gradient);
  vector_add(n, 1, model->curved, model->gradient);
  vector_add(n, 1, step->from.gradient, model->gradient);
}

static bool values_distinct(const TaylorModel *a, const TaylorModel *b) {
  return !(fabs(a->value - b->value) <= VALUE_NOISE * fabs(a->value));
}

/* Moves the model along `direction` by backtracking from a unit step. The model before the move is
 * left in `trial`. */
static bool search_line(TensorStep *step) {
  const size_t n = step->system->oracle->n;
  TaylorModel *model = &step->model, *trial = &step->trial;
  const double slope = vector_dot(n, model->gradient, step->direction);
  if (!(slope < 0)) return false;
  shifted_multiply(step->system, step->direction, step->curved_direction);
  double size = 1;
  for (int k = 0; k < MOST_BACKTRACKS && !runtime_expired(step->system->oracle->runtime); k++) {
    vector_combine(n, 1, model->h, size, step->direction, trial->h);
    vector_combine(n, 1, model->curved, size, step->curved_direction, trial->curved);
    evaluate_model(step, trial);
    const double trapezoid = size * (slope + vector_dot(n, trial->gradient, step->direction)) / 2;
    const double change = values_distinct(model, trial) ? trial->value - model->value : trapezoid;
    if (isfinite(change) && change <= SUFFICIENT * size * slope) {
      vector_scale(n, size, step->direction, step->direction);
      quasi_newton_record(step->memory, step->direction, model->gradient, trial->gradient);
      const TaylorModel before = *model;
      *model = *trial;
      *trial = before;
      return true;
    }
    /* The minimizer of the parabola through both ends, kept between a tenth and a half. */
    size *= fmin(0.5, fmax(0.1, -size * slope / (2 * (change - size * slope))));
  }
  return false;
}

/* Sets the model to h = 0 and moves it towards the solution of the secular equation, whose shift is
 * left in `seed`. */
static bool start_model(TensorStep *step, double *seed) {
  const size_t n = step->system->oracle->n;
  TaylorModel *model = &step->model;
  *seed = model->shift;
  *model = (TaylorModel){.h = model->h, .gradient = model->gradient, .curved = model->curved};
  vector_fill(n, 0, model->h);
  vector_fill(n, 0, model->curved);
  vector_copy(n, step->from.gradient, model->gradient);
  if (vector_norm1(n, model->gradient) == 0) return true;
  const bool whole = step->system->factored && step->order == 2;
  const bool moved = secular_solve(step->system, step->weight, step->power,
                                   whole ? SECULAR_EXACT : SECULAR_ROUGH, seed, step->direction) &&
                     search_line(step);
  step->memory->pairs = 0;
  return moved;
}

/* One quasi-Newton iteration that aims to cut the model's gradient by the factor `cut`. */
static bool improve_model(TensorStep *step, double definite_shift, double cut) {
  const TaylorModel *model = &step->model;
  const double shift = fmax(model->shift + fmax(model->bend, 0), DBL_MIN);
  const double tolerance = fmin(LOOSEST_SOLVE, fmax(cut / 2, TIGHTEST_SOLVE));
  if (!quasi_newton_direction(step->memory, shift, tolerance, model->gradient, step->direction) &&
      !quasi_newton_direction(step->memory, definite_shift, tolerance, model->gradient,
                              step->direction))
    return false;
  if (search_line(step)) return true;
  if (step->memory->pairs == 0) return false;
  step->memory->pairs = 0;
  return improve_model(step, definite_shift, cut);
}

static bool evaluate_end(TensorStep *step) {
  Oracle *oracle = step->system->oracle;
  vector_combine(oracle->n, 1, step->from.x, 1, step->model.h, step->to.x);
  return oracle_evaluate(oracle, &step->to);
}

static void measure_end(TensorStep *step) {
  const size_t n = step->system->oracle->n;
  const TaylorModel *model = &step->model;
  const Metric *metric = step->metric;
  step->rounding = step->lipschitz = step->misfit = 0;
  if (model->length == 0) return;
  /* Rounding x alone moves the gradient by about epsilon |H| |x|. */
  const double curvature = metric_dual_norm(metric, model->curved) / model->length;
  step->rounding = GRADIENT_NOISE * (metric_dual_norm(metric, step->from.gradient) +
                                     curvature * metric_norm(metric, step->to.x)) +
                   step->from.gradient_noise + step->to.gradient_noise;
  const double pull = model->shift * model->length;
  metric_apply(metric, model->h, step->work);
  vector_combine(n, 1, step->to.gradient, model->shift, step->work, step->work);
  step->misfit = fmax((metric_dual_norm(metric, step->work) - step->rounding) / pull, 0);
  vector_add(n, -1, model->gradient, step->work);
  step->lipschitz = step->weight * step->scale *
                    fmax((metric_dual_norm(metric, step->work) - step->rounding) / pull, 0);
}

bool tensor_step_take(TensorStep *step, double M, double inexact) {
  const TaylorModel *model = &step->model;
  step->weight = M / step->scale;
  step->iterations = 0;
  double definite_shift = 0;
  if (!start_model(step, &definite_shift)) return false;

  const double floor = GRADIENT_NOISE * metric_dual_norm(step->metric, step->from.gradient);
  double least = INFINITY;
  double seen = INFINITY; /* |grad f| at the last end that was tried */
  bool evaluated = false;
  for (int stalls = 0; stalls < MOST_STALLS && step->iterations < MOST_ITERATIONS;) {
    const double error = metric_dual_norm(step->metric, model->gradient);
    /* Near the model's minimizer, |grad f| is about shift |h|. */
    double target = inexact * fmin(model->shift * model->length, seen / 2);
    if (error <= floor) break;
    if (error <= target) {
      if (!evaluate_end(step)) return false;
      seen = metric_dual_norm(step->metric, step->to.gradient);
      evaluated = error <= inexact * seen;
      if (evaluated) break;
      target = inexact * seen / 2;
    }
    stalls = error < 0.9 * least || values_distinct(&step->trial, model) ? 0 : stalls + 1;
    least = fmin(least, error);
    if (!improve_model(step, definite_shift, fmax(target, floor) / error)) break;
    step->iterations++;
  }
  step->exhausted = step->iterations == MOST_ITERATIONS;
  if (runtime_expired(step->system->oracle->runtime) || !(evaluated || evaluate_end(step)))
    return false;
  measure_end(step);
  return true;
}
