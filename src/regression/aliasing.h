/* The columns of a design that are combinations of earlier ones, found from its Gram matrix. */
#ifndef TENSOROPT_ALIASING_H
#define TENSOROPT_ALIASING_H

#include "design/design.h"

/* Marks each column of which the earlier ones leave at most the share `tol` of its weighted norm.
 * For the k-th of them, column k of `null` (n x n at most) gets a direction z with W X z = 0.
 * `norms` gets the weighted norms. Returns false if the design is so ill conditioned that its Gram
 * matrix cannot tell. */
bool aliasing_find(const Design *design, const double *weights, double tol, bool *aliased,
                   double *null, double *norms);

#endif
