/* Raking with bounds: the dual of
 *
 *   minimize sum w (log(w / prior) - 1)  subject to  X'w = totals,  least <= w / prior <= most,
 *
 * with a weight w for each row of the design X. The primal point of lambda is
 * w = prior * clamp(exp(-X lambda), least, most), so every point keeps the bounds exactly. The dual
 * has a Lipschitz gradient, and its Hessian sums over the rows that rest on no bound. */
#ifndef TENSOROPT_RAKING_H
#define TENSOROPT_RAKING_H

#include "design/design.h"
#include "problems/oracle.h"

/* The arrays must outlive the oracle. */
typedef struct {
  const Design *design;
  const double *prior; /* sums to 1 */
  const double *totals;
  double least, most; /* 0 <= least <= most <= Inf */
  bool unit_total;    /* the constraints imply sum w = 1 */
  bool relative;      /* the tolerance is a share of sum w */
} RakingData;

Oracle *raking_new(Runtime *runtime, RakingData data);

#endif
