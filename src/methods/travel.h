/* Quasi-Newton steps on cheap gradients, for a function whose Newton steps are dear. They
 * cover the way to a minimum in far fewer calls, and leave only the finish to Newton's steps. */
#ifndef TENSOROPT_TRAVEL_H
#define TENSOROPT_TRAVEL_H

#include "methods/adaptive.h"

typedef struct Travel Travel;

/* NULL where the travel would not pay. */
Travel *travel_new(Adaptive *adaptive);

/* Moves the adaptive method's point for one iteration: until the gradient has fallen tenfold, or
 * the steps have cost about as much as a Hessian. Returns false once more steps are of no use, or
 * promise a decrease below `enough`. The gradient may be left rough until then. */
bool travel_iterate(Travel *travel, double enough);

#endif
