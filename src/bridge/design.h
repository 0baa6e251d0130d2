#ifndef TENSOROPT_BRIDGE_DESIGN_H
#define TENSOROPT_BRIDGE_DESIGN_H

#include "bridge/bridge.h"
#include "design/design.h"

/* The element `name` of `list`, which as_design() made in R. Every index is validated. */
Design *unpack_design(Runtime *runtime, SEXP list, const char *name);

/* The columns of a dense one: a matrix, or the result of joined_design(). */
const Column *unpack_columns(Runtime *runtime, SEXP list, const char *name, size_t *rows,
                             size_t *columns);

#endif
