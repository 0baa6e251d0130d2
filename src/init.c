/* Registers the routines with R. */
#include "bridge/bridge.h"

#include "kernels/path.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#define ROUTINE(name)                                                                              \
  static SEXP enter_##name(SEXP args) { return guard_run(call_##name, args); }
#include "bridge/routines.h"
#undef ROUTINE

/* The cast through a generic function type keeps -Wcast-function-type quiet. */
#define ROUTINE(name) {#name, (DL_FUNC)(void (*)(void))enter_##name, 1},
static const R_CallMethodDef routines[] = {
#include "bridge/routines.h"
    {NULL, NULL, 0}};

attribute_visible void R_init_tensoropt(DllInfo *library) {
  R_registerRoutines(library, NULL, routines, NULL, NULL);
  R_useDynamicSymbols(library, FALSE);
  R_forceSymbols(library, TRUE);
  path_select_best();
}
