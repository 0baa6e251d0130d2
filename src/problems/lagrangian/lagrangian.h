/* The dual of: minimize f(x) subject to A x = b, for a user's f. With s = A'lambda,
 *
 *   phi(lambda) = <lambda, b> - f(x) - <s, x>  at  x = argmin(s). */
#ifndef TENSOROPT_LAGRANGIAN_H
#define TENSOROPT_LAGRANGIAN_H

#include "design/design.h"
#include "problems/lagrangian/argmin.h"
#include "problems/oracle.h"

/* The design is the transpose of A. It and `b` must outlive the oracle. */
Oracle *lagrangian_new(Runtime *runtime, UserPrimal user, const Design *design, const double *b);

#endif
