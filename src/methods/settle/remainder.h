/* What is left of a minimization at a point, measured so that no units matter. */
#ifndef TENSOROPT_REMAINDER_H
#define TENSOROPT_REMAINDER_H

#include "problems/oracle.h"

typedef struct {
  Oracle *oracle;    /* from custom_new() */
  double *direction; /* Newton's, or what the errors of the gradient could hide of it */
  double *step;      /* bounds its size in each variable */
  double decrement;  /* bounds sqrt(g' H^-1 g); infinite where nothing is known */
  double *curvature; /* in each variable; 0 for one that a bound holds */
  double *concave;   /* a direction of negative curvature, if `is_saddle` */
  bool is_saddle;
} Remainder;

Remainder remainder_new(Oracle *oracle);

/* From the eigenvalues of the whole Hessian at an evaluated point. */
void remainder_from_hessian(Remainder *remainder, const Point *at);

/* From the Hessian's diagonal, and from the move since `before`, during which the gradient has
 * fallen a hundredfold. A NULL `before` says that no move is possible. */
void remainder_from_move(Remainder *remainder, const Point *at, const double *before);

#endif
