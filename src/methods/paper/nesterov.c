/* Algorithm 4, the primal-dual accelerated tensor method. Its invariant is
 * A_k phi(lambda_k) <= min psi_k. Given M_p, the weights follow a schedule that guarantees it;
 * otherwise each is the largest that keeps it. */
#include "run/decrease.h"
#include "methods/stepper.h"

#include "kernels/vector.h"

#include <math.h>

typedef struct {
  Stepper *stepper;
  Estimate *estimate;
  Point point;     /* lambda_k */
  double multiple; /* M / M_p */
  double a;        /* the last weight */
} Nesterov;

/* Steps with an ever smaller weight that an iteration tries, and the factor between them. */
enum { MOST_RETRIES = 30 };
static const double RETREAT = 4;
/* The search for the largest weight: so many doublings at most, then so many bisections. */
enum { MOST_DOUBLINGS = 30, BISECTIONS = 4 };

/* The factor theta of A_k = theta (k / (p+1))^(p+1). */
static double schedule_factor(double p, double multiple, bool tight) {
  const double rho = (p + 1) / (p - 1);
  const double D = 1 - 1 / (multiple * multiple);
  return tight ? p * pow(rho * D / 4, p / 2) : pow(D / (4 * rho * p * p), p / 2);
}

/* y_k = (A_k lambda_k + a v_k) / (A_k + a), and the step T(y_k). */
static bool try_weight(Nesterov *method, double a) {
  estimate_mix(method->estimate, method->point.x, a, method->stepper->step->from.x);
  return stepper_take(method->stepper, method->multiple);
}

/* phi(lambda_k) - phi(T(y_k)) */
static double fall_of_step(const Nesterov *method) {
  const TensorStep *step = method->stepper->step;
  const size_t n = step->metric->n;
  vector_combine(n, 1, step->to.x, -1, method->point.x, step->work);
  return measured_decrease(method->stepper->monitor->oracle, &method->point, &step->to, step->work);
}

static bool keeps_invariant(const Nesterov *method, double a, double fall) {
  return estimate_slack(method->estimate, a, &method->stepper->step->to, fall) >= 0;
}

/* The invariant does not ask how the step's origin was chosen, so a weight that passes may grow
 * without a new step. Returns 0 if none passes. */
static double largest_weight(Nesterov *method) {
  double a = method->a;
  for (int retries = 0; retries < MOST_RETRIES; retries++, a /= RETREAT) {
    if (runtime_expired(method->stepper->monitor->runtime)) break;
    if (!try_weight(method, a)) continue;
    const double fall = fall_of_step(method);
    if (!keeps_invariant(method, a, fall)) continue;
    for (int k = 0; k < MOST_DOUBLINGS && keeps_invariant(method, 2 * a, fall); k++) a *= 2;
    double more = a;
    for (int k = 0; k < BISECTIONS; k++) {
      more /= 2;
      if (keeps_invariant(method, a + more, fall)) a += more;
    }
    return a;
  }
  return 0;
}

void nesterov_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Stepper *stepper = stepper_new(monitor, start, settings);
  const double p = stepper->step->order;
  const bool scheduled = settings->lipschitz > 0;
  if (settings->M > 0 && !scheduled) {
    stepper->lipschitz = settings->M / p;
    stepper->adapts = false;
  }
  const double M_p = stepper->lipschitz;
  const double multiple = settings->M > 0 ? settings->M / M_p : p;
  const double C = p / 2 * M_p * sqrt((p + 1) / (p - 1) * (multiple * multiple - 1));
  const double theta = schedule_factor(p, multiple, settings->tight || !scheduled);
  if (settings->tight) stepper->most_misfit = 1 / multiple;

  Nesterov method = {.stepper = stepper,
                     .estimate = estimate_new(stepper->problem, C / tgamma(p + 1), p + 1,
                                              monitor_takes_averages(monitor)),
                     .point = point_new(&stepper->problem->oracle),
                     .multiple = multiple,
                     .a = theta / pow(p + 1, p + 1)};
  regularized_adopt(stepper->problem, start, &method.point);
  estimate_restart(method.estimate, &method.point);
  for (size_t k = 0;; k++) {
    if (scheduled) {
      method.a = theta * pow((double)(k + 1) / (p + 1), p + 1) - method.estimate->A;
      if (!try_weight(&method, method.a)) break;
    } else {
      method.a = largest_weight(&method);
      if (!(method.a > 0)) break;
    }
    estimate_add(method.estimate, method.a, &stepper->step->to, fall_of_step(&method));
    point_copy(&stepper->problem->oracle, &stepper->step->to, &method.point);
    if (stepper_iteration(stepper, &method.point, method.estimate)) return;
  }
  stepper_give_up(stepper, &method.point);
}
