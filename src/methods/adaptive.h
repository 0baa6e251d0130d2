/* The plain adaptive tensor method: take a step, accept it on sufficient decrease and shrink M,
 * else grow M. It keeps to the oracle's box. It runs gradnorm_min()'s default and each stage of
 * sinkhorn_tensor(). */
#ifndef TENSOROPT_ADAPTIVE_H
#define TENSOROPT_ADAPTIVE_H

#include "run/monitor.h"
#include "steps/shifted_step.h"

/* The share of the decrease that it promised which any step must achieve. */
static const double ADAPTIVE_SUFFICIENT = 0.05;

typedef struct {
  Oracle *oracle;
  Monitor *monitor;
  ShiftedSystem *system;
  ShiftedStep *step;
  const Metric *metric; /* of the last step */
  bool follows_oracle;  /* whether the oracle's metric replaces it at each step */
  Metric *box_metric;   /* its diagonal, which is what a step within a box uses */
  int order;
  Point point; /* the current iterate. A caller may move it, and keeps it evaluated */
  Point trial, further;
  double *scaled;     /* room for a vector in the oracle's `sizes` */
  double damping;     /* shift / |gradient|: the adapted quantity. 0 lets the next step choose it */
  double shift;       /* of the last step */
  double reach;       /* the longest step on a fragile oracle, in its `sizes`; 0 before the first */
  bool nonconvex;     /* whether negative curvature has been seen */
  double last_error;  /* before the last step */
  double least_error; /* since the values last showed a decrease */
  double stalls;      /* steps since then that did not lower it */
  double least_value; /* of a fragile oracle, whose noise can pass for a decrease at every step */
  bool blocked;       /* the last trial that failed since the last move met a wall */
  bool at_edge;       /* that was so before the last move, which was tiny */
} Adaptive;

typedef enum {
  ADAPTIVE_MOVED,
  ADAPTIVE_DONE,       /* the monitor ended the run during the step */
  ADAPTIVE_UNBOUNDED,  /* a trial point had the value -Inf */
  ADAPTIVE_STUCK,      /* no step makes a difference that can be measured */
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

/* For other steps from `point`. */

/* Shortens h to the reach, and returns whether it was beyond. */
bool adaptive_restrain(Adaptive *adaptive, double *h);

/* Sets the trial point to x + h within the box, and h to the step that is left after that and after
 * rounding. False if it is zero. */
bool adaptive_place(Adaptive *adaptive, double *h);

/* The value at the trial point. That is all for a fragile oracle; any other evaluates the point. */
double adaptive_trial_value(Adaptive *adaptive);

/* Evaluates the trial point, unless its value alone shows that it is too high. */
bool adaptive_try(Adaptive *adaptive);

/* Makes the trial point, which the step h led to, the current one. */
void adaptive_move(Adaptive *adaptive, const double *h);

#endif
