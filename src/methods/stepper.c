#include "methods/stepper.h"

#include "kernels/vector.h"
#include "run/decrease.h"

#include <math.h>

enum { DEFAULT_ORDER = 3, MOST_RAISES = 100, MOST_CUTS = 100 };
static const double LENGTH_CUT = 0.1;
/* Bounds on the factor by which one step raises an adapted M_p, and one iteration lowers it. */
static const double LEAST_RAISE = 2, MOST_RAISE = 100, MOST_RELAXATION = 4;
/* An adapted M_p stays this far above what the last step showed, to spare the next a retry. */
static const double HEADROOM = 1.5;
static const double LEAST_LIPSCHITZ = 1e-150;
/* Below a misfit of 1 a step keeps Algorithm 1's invariant; this also keeps that of Algorithm 4
 * with its printed schedule. */
static const double MOST_MISFIT = 0.9;
/* A run is lost after this many bad iterations, and as many again as it took to its best point. */
static const double SPARE_STRIKES = 50;

static const char *const TOO_SMALL =
    "Some steps show that `lipschitz` is too small to be valid. Leave it NULL to have it adapted.";
static const char *const NOT_SMOOTH =
    "The function does not follow its Taylor model. It may not be smooth and convex, or a "
    "derivative is wrong (see check_derivatives()).";

/* Leaves the unit direction of steepest ascent in step->direction. */
static double newton_length(Stepper *stepper, const Point *start, double gradient_norm) {
  Oracle *oracle = stepper->monitor->oracle;
  const TensorStep *step = stepper->step;
  metric_solve(step->metric, start->gradient, step->direction);
  vector_scale(oracle->n, 1 / gradient_norm, step->direction, step->direction);
  double length = 0;
  if (vector_finite(oracle->n, step->direction)) {
    oracle_hvp(oracle, start, step->direction, step->work);
    length = gradient_norm / fabs(vector_dot(oracle->n, step->direction, step->work));
  }
  return isnormal(pow(length, step->power)) ? length : 1 + metric_norm(step->metric, start->x);
}

/* Where the function is almost linear at the start, as a saturated softmax is, Newton's step goes
 * absurdly far. This cuts a length back until the function is lower there. */
static double descending_length(Stepper *stepper, const Point *start, double length) {
  Oracle *oracle = stepper->monitor->oracle;
  Point probe = regularized_inner(stepper->problem, &stepper->step->to);
  for (int cuts = 0; cuts < MOST_CUTS && !runtime_expired(oracle->runtime); cuts++) {
    const double cut = length * pow(LENGTH_CUT, cuts);
    vector_combine(oracle->n, 1, start->x, -cut, stepper->step->direction, probe.x);
    oracle_evaluate(oracle, &probe);
    if (probe.value < start->value) return cut;
    if (values_indistinct(oracle, start, &probe)) break;
  }
  return length;
}

Stepper *stepper_new(Monitor *monitor, const Point *start, const Settings *settings) {
  Oracle *oracle = monitor->oracle;
  const int order = settings->order ? settings->order : (int)fmin(DEFAULT_ORDER, oracle->max_order);
  Regularized *problem = regularized_new(oracle, settings->metric);
  vector_copy(oracle->n, start->x, problem->centre);
  TensorStep *step = tensor_step_new(&problem->oracle, problem->metric, order, settings->holder);
  Stepper *stepper = runtime_alloc(monitor->runtime, 1, sizeof(Stepper));
  *stepper =
      (Stepper){.monitor = monitor,
                .problem = problem,
                .step = step,
                .fall = fall_watch_new(monitor, start),
                .lipschitz = settings->lipschitz,
                .adapts = settings->lipschitz == 0,
                .inexact = settings->inexact == DEFAULT_INEXACT ? 0.5 / order : settings->inexact,
                .most_misfit = MOST_MISFIT,
                .least_error = INFINITY};
  const double gradient_norm = metric_dual_norm(step->metric, start->gradient);
  stepper->length = newton_length(stepper, start, gradient_norm);
  if (!stepper->adapts) return stepper;
  stepper->length = descending_length(stepper, start, stepper->length);
  /* The constant for which the regularizer alone would hold a step to that length. */
  stepper->lipschitz =
      fmax(step->scale * gradient_norm / (order * pow(stepper->length, step->power - 1)),
           LEAST_LIPSCHITZ);
  return stepper;
}

static void offer(Stepper *stepper, const Point *point) {
  const Point inner = regularized_inner(stepper->problem, point);
  monitor_offer(stepper->monitor, &inner);
}

static bool take_once(Stepper *stepper) {
  TensorStep *step = stepper->step;
  if (!tensor_step_take(step, stepper->M, stepper->inexact)) return false;
  offer(stepper, &step->to);
  if (stepper->inexact == 0 || step->misfit <= stepper->most_misfit ||
      step->lipschitz > stepper->lipschitz)
    return true;
  if (!tensor_step_take(step, stepper->M, 0)) return false;
  offer(stepper, &step->to);
  return true;
}

bool stepper_take(Stepper *stepper, double multiple) {
  TensorStep *step = stepper->step;
  if (!oracle_evaluate(&stepper->problem->oracle, &step->from)) return false;
  offer(stepper, &step->from);
  if (!tensor_step_prepare(step)) return false;
  const double first = stepper->lipschitz;
  for (int raises = 0; raises < MOST_RAISES; raises++) {
    stepper->M = multiple * stepper->lipschitz;
    stepper->raised = raises > 0;
    const bool taken = take_once(stepper);
    if (taken && step->lipschitz <= stepper->lipschitz) return true;
    if (!stepper->adapts) {
      if (taken && !values_indistinct(stepper->monitor->oracle, &step->from, &step->to))
        stepper->monitor->hint = TOO_SMALL;
      return taken;
    }
    if (runtime_expired(stepper->monitor->runtime) || step->to.value == -INFINITY) break;
    const double shortfall = taken ? HEADROOM * step->lipschitz / stepper->lipschitz : INFINITY;
    stepper->lipschitz *= fmin(fmax(shortfall, LEAST_RAISE), MOST_RAISE);
  }
  stepper->lipschitz = first;
  return false;
}

void stepper_relax(Stepper *stepper) {
  if (!stepper->adapts) return;
  const double lowest = fmax(stepper->lipschitz / MOST_RELAXATION, LEAST_LIPSCHITZ);
  stepper->lipschitz = fmin(stepper->lipschitz, fmax(lowest, HEADROOM * stepper->step->lipschitz));
}

/* Counts steps that contradict their model, or that rounding has swallowed. */
static void audit(Stepper *stepper, const Point *inner) {
  Monitor *monitor = stepper->monitor;
  const TensorStep *step = stepper->step;
  if (monitor->least_error < 0.99 * stepper->least_error || monitor->least_error <= monitor->tol) {
    stepper->least_error = monitor->least_error;
    stepper->improved_at = monitor->iterations;
    stepper->strikes = 0;
    return;
  }
  const bool hidden = values_indistinct(stepper->monitor->oracle, &step->from, &step->to);
  const bool swallowed = metric_dual_norm(step->metric, step->to.gradient) <= step->rounding;
  const bool rose = !hidden && step->to.value > step->from.value;
  if (!(step->misfit > 1 || rose || swallowed || (hidden && stepper->raised))) return;
  if (++stepper->strikes < SPARE_STRIKES + stepper->improved_at) return;
  fall_watch_stuck(stepper->fall, inner);
  monitor_stuck(monitor, monitor->hint ? NULL : NOT_SMOOTH);
}

bool stepper_iteration(Stepper *stepper, const Point *point, const Estimate *estimate) {
  Monitor *monitor = stepper->monitor;
  const Point inner = regularized_inner(stepper->problem, point);
  if (estimate) monitor_note(monitor, "A", estimate->A);
  monitor_note(monitor, "psi_min", estimate ? estimate_minimum(estimate) : NAN);
  monitor_note(monitor, "M", stepper->M);
  monitor_note(monitor, "step_norm", stepper->step->model.length);
  monitor_iteration_averaged(monitor, &inner, estimate ? estimate->average : NULL);
  audit(stepper, &inner);
  fall_watch_check(stepper->fall, &inner);
  stepper_relax(stepper);
  return monitor_done(monitor);
}

void stepper_give_up(Stepper *stepper, const Point *point) {
  Monitor *monitor = stepper->monitor;
  if (monitor_done(monitor)) return;
  if (stepper->step->to.value == -INFINITY) monitor_unbounded(monitor, NULL);
  if (!stepper->adapts && !monitor->hint)
    monitor->hint = "Or `lipschitz` is too small: raise it, or leave it NULL to have it adapted.";
  const Point inner = regularized_inner(stepper->problem, point);
  fall_watch_stuck(stepper->fall, &inner);
  monitor_stuck(monitor, monitor->hint == TOO_SMALL ? NULL : NOT_SMOOTH);
}

double stepper_tolerance(const Stepper *stepper) {
  /* |g|_2^2 <= e |g|_*^2 for any bound e on the eigenvalues of B. */
  const Metric *metric = stepper->step->metric;
  const double e = (metric->factor ? vector_sum : vector_max)(metric->n, metric->diagonal);
  return stepper->monitor->tol / sqrt(e);
}
