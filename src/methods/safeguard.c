/* The invariant is A f_mu(x) <= min psi, so x may give way to any lower point at any time. */
#include "methods/safeguard.h"

#include "kernels/vector.h"
#include "run/decrease.h"

#include <math.h>

struct Safeguard {
  Stepper *stepper;
  Estimate *estimate;
  const Point *start;
  Point point; /* x */
  Point candidate;
  double guess;    /* l', of the next step's shift */
  double distance; /* the guess of R */
};

/* The Monteiro-Svaiter condition: |grad f(w) + l (w - y)| <= l |w - y| / 2. */
static const double MISFIT = 0.5;
/* Both guesses grow geometrically, so that wrong ones cost only a constant factor. */
static const double GUESS_FACTOR = 2, DISTANCE_GROWTH = 4;
/* Keeps A finite when a step has length zero. */
static const double LEAST_SHIFT = 1e-100;

static const Metric *copy_metric(Runtime *runtime, const Metric *metric) {
  const size_t n = metric->n;
  Metric *copy = metric_diagonal(runtime, n, metric->diagonal);
  if (metric->factor) {
    copy->factor = runtime_alloc_raw(runtime, n * n, sizeof(double));
    vector_copy(n * n, metric->factor, copy->factor);
  }
  return copy;
}

Safeguard *safeguard_new(Monitor *monitor, const Point *start, const Metric *metric, int order) {
  const Settings settings = {.order = order,
                             .metric = copy_metric(monitor->runtime, metric),
                             .holder = 1,
                             .inexact = DEFAULT_INEXACT};
  Stepper *stepper = stepper_new(monitor, start, &settings);
  stepper->most_misfit = MISFIT;
  Safeguard *safeguard = runtime_alloc(monitor->runtime, 1, sizeof(Safeguard));
  *safeguard =
      (Safeguard){.stepper = stepper,
                  .estimate = estimate_new(stepper->problem, 1, 2, monitor_takes_averages(monitor)),
                  .start = start,
                  .point = point_new(&stepper->problem->oracle),
                  .candidate = point_new(&stepper->problem->oracle),
                  .guess = 1};
  return safeguard;
}

/* Starts from the first point, with mu = epsilon / (4 R) for a guess R beyond the point `seen`. */
static void begin(Safeguard *safeguard, const double *seen) {
  Stepper *stepper = safeguard->stepper;
  Regularized *problem = stepper->problem;
  safeguard->distance =
      DISTANCE_GROWTH * fmax(stepper->length, regularized_distance(problem, seen));
  if (!safeguard->estimate->average) {
    const double reach = 2 * safeguard->distance + metric_norm(problem->metric, problem->centre);
    const double epsilon =
        fmin(stepper_tolerance(stepper), monitor_tol_gap(stepper->monitor) / reach);
    problem->mu = epsilon / (4 * safeguard->distance);
  }
  regularized_adopt(problem, safeguard->start, &safeguard->point);
  estimate_restart(safeguard->estimate, &safeguard->point);
}

/* At A >= 4 / mu the distance to the minimizer of f_mu has halved. */
static void restart_if_due(Safeguard *safeguard) {
  Regularized *problem = safeguard->stepper->problem;
  if (safeguard->estimate->A * problem->mu < 4) return;
  if (regularized_distance(problem, safeguard->point.x) > safeguard->distance)
    begin(safeguard, safeguard->point.x);
  else
    estimate_restart(safeguard->estimate, &safeguard->point);
}

static void keep_lower(Safeguard *safeguard, const Point *point) {
  if (point->value < safeguard->point.value)
    point_copy(&safeguard->stepper->problem->oracle, point, &safeguard->point);
}

static bool accelerate(Safeguard *safeguard) {
  Stepper *stepper = safeguard->stepper;
  Oracle *oracle = &stepper->problem->oracle;
  TensorStep *step = stepper->step;
  Estimate *estimate = safeguard->estimate;
  const double A = estimate->A;
  double a = (1 + sqrt(1 + 4 * A * safeguard->guess)) / (2 * safeguard->guess);
  estimate_mix(estimate, safeguard->point.x, a, step->from.x);
  if (!stepper_take(stepper, step->order)) return false;
  const double shift = fmax(step->model.shift, LEAST_SHIFT);
  if (A == 0) {
    safeguard->guess = shift;
    a = 1 / shift;
  }

  /* A shift above the guess earns only the share t of the weight, and of the move. */
  const double t = fmin(1, safeguard->guess / shift);
  estimate_add(estimate, t * a, &step->to, estimate->value - step->to.value);
  if (t < 1) {
    vector_combine(oracle->n, (1 - t) * A / estimate->A, safeguard->point.x,
                   t * (A + a) / estimate->A, step->to.x, safeguard->candidate.x);
    if (oracle_evaluate(oracle, &safeguard->candidate))
      keep_lower(safeguard, &safeguard->candidate);
  }
  keep_lower(safeguard, &step->to);
  safeguard->guess *= t < 1 ? GUESS_FACTOR : 1 / GUESS_FACTOR;
  stepper_relax(stepper);
  return true;
}

void safeguard_iterate(Safeguard *safeguard, Point *rival) {
  Stepper *stepper = safeguard->stepper;
  Monitor *monitor = stepper->monitor;
  if (safeguard->distance == 0) begin(safeguard, rival->x);
  restart_if_due(safeguard);
  regularized_adopt(stepper->problem, rival, &safeguard->candidate);
  keep_lower(safeguard, &safeguard->candidate);
  if (!accelerate(safeguard)) return;

  const Point point = regularized_inner(stepper->problem, &safeguard->point);
  monitor_note(monitor, "M", stepper->M);
  monitor_note(monitor, "accelerated", 1);
  monitor_note(monitor, "A", safeguard->estimate->A);
  monitor_note(monitor, "psi_min", estimate_minimum(safeguard->estimate));
  monitor_iteration_averaged(monitor, &point, safeguard->estimate->average);
  monitor_note(monitor, "accelerated", 0);
  monitor_note(monitor, "A", NAN);
  monitor_note(monitor, "psi_min", NAN);
  if (clearly_lower(point.value, rival->value)) point_copy(monitor->oracle, &point, rival);
}
