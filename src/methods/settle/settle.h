/* The default method with the stopping rule of optim_tensor(), which no units can fool: the
 * decrease and the step that Newton's method still promises are both small, and the point is no
 * saddle. */
#ifndef TENSOROPT_SETTLE_H
#define TENSOROPT_SETTLE_H

#include "methods/methods.h"

/* For an oracle from custom_new(). A point's error is the least `tol` at which the rule holds. */
Method settle_minimize;

#endif
