/* From a problem in R to its oracle. */
#ifndef TENSOROPT_BRIDGE_PROBLEM_H
#define TENSOROPT_BRIDGE_PROBLEM_H

#include "bridge/bridge.h"

/* The oracle for the problem's `kind`, with the problem's `n` variables. It reads the problem's own
 * vectors, so `problem` must stay protected. A damaged problem raises an input error. */
Oracle *unpack_problem(Runtime *runtime, SEXP problem);

/* Confines the oracle to the `box` of `args`, or to the signs that its problem's inequalities give
 * the multipliers. */
void unpack_box(Oracle *oracle, SEXP args);

/* callbacks.c */
Oracle *unpack_custom(Runtime *runtime, SEXP problem);
Oracle *unpack_lagrangian(Runtime *runtime, SEXP problem);

#endif
