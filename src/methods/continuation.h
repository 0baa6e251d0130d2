/* Continuation in reg around the adaptive tensor method, for any dual on truncated kernels. */
#ifndef TENSOROPT_CONTINUATION_H
#define TENSOROPT_CONTINUATION_H

#include "run/monitor.h"
#include "methods/model.h"

typedef struct {
  double reg, tol;
  int order;           /* of the tensor steps, 2 or 3; 0 takes Sinkhorn updates alone */
  double scale, range; /* of the cost: cost_scale(), and highest - lowest */
  const double *start; /* a potential (oracle.n numbers), or NULL */
  double start_reg;    /* the reg that it solved */
} Schedule;

/* Returns the true error at `*point`, where certify() was last called, at the schedule's reg. The
 * monitor's status is STATUS_CONVERGED exactly if that is at most `tol`. */
double continuation_solve(Monitor *monitor, Model *model, const Schedule *schedule, Point *point);

#endif
