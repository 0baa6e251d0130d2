#ifndef TENSOROPT_BRIDGE_GLM_H
#define TENSOROPT_BRIDGE_GLM_H

#include "bridge/bridge.h"
#include "regression/rows/sample.h"

/* The oracle of a problem from problem_glm(). */
Oracle *unpack_glm(Runtime *runtime, SEXP problem);

/* The family that the fields `loss`, `power` and `theta` name, or else one with the `domain`. */
Family unpack_family(SEXP list);

/* In glm_tensor.c: the rows of a result of glm_model(). */
Sample *unpack_sample(Runtime *runtime, SEXP model);

/* In glm_remote.c: rows of which the R function `ask` gets the sums from other processes. */
Rows *unpack_remote_rows(Runtime *runtime, SEXP source, Family family);

/* The question that takes a worker to such `rows`, or to a view of them, and to the point `at`. */
SEXP pack_remote_point(const Rows *rows, const double *at);

#endif
