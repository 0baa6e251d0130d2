/* reg log sum exp(sign X x / reg + offset) + <linear, x> + ridge / 2 |x|^2, with a term for each
 * row of the design X.
 *
 * With the sign -1 it is the dual of
 *
 *   minimize reg sum p (log p - offset) + |z - linear|^2 / (2 ridge)  subject to  X'p = z,
 *
 * for p in the simplex. The primal point is p followed by z; without a ridge, z is `linear` and is
 * left out. With the sign 1, proves_infeasible() says that the function is unbounded. */
#ifndef TENSOROPT_LOGSUMEXP_H
#define TENSOROPT_LOGSUMEXP_H

#include "design/design.h"
#include "problems/oracle.h"

/* The arrays must outlive the oracle. An offset of -Inf removes its term. */
typedef struct {
  const Design *design;
  const double *offset, *linear;
  double sign, reg, ridge;
} LogSumExpData;

Oracle *logsumexp_new(Runtime *runtime, LogSumExpData data);

#endif
