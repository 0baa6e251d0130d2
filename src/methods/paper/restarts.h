/* What Algorithms 2 and 3 share: Algorithm 1 on f_mu in restarted epochs, and the final step.
 *
 * A round is the printed algorithm, from where the last one ended. Another follows only if an
 * adapted constant proved too small, or if the monitor asks for more than a small gradient. */
#ifndef TENSOROPT_RESTARTS_H
#define TENSOROPT_RESTARTS_H

#include "methods/paper/atd.h"

typedef struct {
  Atd *atd;
  const Settings *settings;
  double epsilon;       /* the gradient norm to aim at */
  double gradient_norm; /* at the start of the round */
  double count;         /* restarts so far */
  /* A guessed R or Delta_0 is refuted, and the round ends, once the distance from its start or the
   * fall of f passes these. They are infinite unless set. */
  double most_distance, most_fall;
  double distance, fall;
  double start_value, start_error;
} Restarts;

Restarts *restarts_new(Monitor *monitor, const Point *start, const Settings *settings);

/* Begins a round on f_mu. A strongly convex f is left as it is. */
void restarts_begin(Restarts *restarts, double mu);

/* The paper's epsilon~: a residual of f_mu below it lets the final step reach epsilon / 2. */
double restarts_target(const Restarts *restarts);

/* Runs Algorithm 1 from z_k until A >= `least_A`. Returns false to cut the schedule short. */
bool restarts_epoch(Restarts *restarts, double least_A);

/* Takes the final step unless the run is over or a guess refuted, and returns whether another round
 * follows. `too_small` is the cause to give if the schedule fell short. */
bool restarts_finish(Restarts *restarts, const char *too_small);

#endif
