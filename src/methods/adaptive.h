/* The plain adaptive tensor method: take a step, accept it on sufficient decrease and shrink M,
 * else grow M. It runs gradnorm_min()'s default and each stage of sinkhorn_tensor(). */
#ifndef TENSOROPT_ADAPTIVE_H
#define TENSOROPT_ADAPTIVE_H

#include "run/monitor.h"
#include "steps/shifted_step.h"

typedef struct {
  Oracle *oracle;
  Monitor *monitor;
  ShiftedSystem *system;
  ShiftedStep *step;
  const Metric *metric; /* of the last step */
  bool follows_oracle;  /* whether the oracle's metric replaces it at each step */
  int order;
  Point point; /* the current iterate. A caller may move it, and keeps it evaluated */
  Point trial, further;
  double damping;     /* shift / |gradient|: the adapted quantity. 0 lets the next step choose it */
  double shift;       /* of the last step */
  double least_error; /* since the values last showed a decrease */
  double stalls;      /* steps since then that did not lower it */
} Adaptive;

typedef enum {
  ADAPTIVE_MOVED,
  ADAPTIVE_DONE,       /* the monitor ended the run during the step */
  ADAPTIVE_UNBOUNDED,  /* a trial point had the value -Inf */
  ADAPTIVE_ROUNDING,   /* no step makes a difference that can be measured */
  ADAPTIVE_NO_DESCENT, /* the values contradict the gradient */
  ADAPTIVE_BAD_HESSIAN /* the Hessian is not finite */
} AdaptiveOutcome;

/* `monitor` watches `oracle`. A NULL metric means the oracle's own. The caller then sets and
 * evaluates `point`. */
Adaptive *adaptive_new(Oracle *oracle, Monitor *monitor, const Metric *metric, int order);

/* Forgets the progress so far, for a caller that has changed the oracle. */
void adaptive_restart(Adaptive *adaptive);

/* Moves `point` by one accepted step, offering each trial to the monitor. The caller ends the
 * iteration, also after ADAPTIVE_MOVED to a point that ended the run. The system then still holds
 * this step's Hessian. */
AdaptiveOutcome adaptive_iterate(Adaptive *adaptive);

/* Ends the monitor's run with the status that a failed iteration stands for. */
void adaptive_give_up(const Adaptive *adaptive, AdaptiveOutcome outcome);

#endif
