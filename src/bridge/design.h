#ifndef TENSOROPT_BRIDGE_DESIGN_H
#define TENSOROPT_BRIDGE_DESIGN_H

#include "bridge/bridge.h"
#include "design/design.h"

/* The element `name` of `list`, which as_design() made in R. Every index is validated. */
Design *unpack_design(Runtime *runtime, SEXP list, const char *name);

#endif
