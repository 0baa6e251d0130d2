/* Tensor steps as the accelerated methods take them: on f_mu, with every point offered to the
 * monitor, and with M_p either adapted or checked against what the steps reveal. */
#ifndef TENSOROPT_STEPPER_H
#define TENSOROPT_STEPPER_H

#include "run/primal.h"
#include "run/unbounded.h"
#include "methods/estimate.h"
#include "methods/methods.h"
#include "steps/tensor_step.h"

typedef struct {
  Monitor *monitor;
  Regularized *problem; /* centred at the start, with mu = 0 */
  TensorStep *step;
  FallWatch *fall;
  double length; /* of Newton's step along the gradient at the start: a first guess of distances */
  double lipschitz;
  bool adapts;
  double inexact;
  double most_misfit; /* an inexact step with more is solved exactly after all */
  double M;           /* of the last step */

  /* Signs that the run is lost, since the monitor's error last fell. */
  bool raised; /* whether the last step had to raise M_p */
  double strikes, least_error, improved_at;
} Stepper;

Stepper *stepper_new(Monitor *monitor, const Point *start, const Settings *settings);

/* Evaluates step->from, whose x the caller has set, and takes the step with M = multiple M_p.
 * Returns false if something was not finite, or time ran out. Meeting the tolerance does not cut a
 * step short, so that each row of the trace is a whole iteration. */
bool stepper_take(Stepper *stepper, double multiple);

/* After an iteration: lowers an adapted M_p towards what the last step showed. */
void stepper_relax(Stepper *stepper);

/* Ends an iteration of a printed method at `point`, and the run if it is lost. `estimate` may be
 * NULL. Returns whether the run is over. */
bool stepper_iteration(Stepper *stepper, const Point *point, const Estimate *estimate);

/* Ends the run at `point`, after no step could be taken. */
void stepper_give_up(Stepper *stepper, const Point *point);

/* The tolerance in the metric's dual norm that implies the monitor's Euclidean one. */
double stepper_tolerance(const Stepper *stepper);

#endif
