#include "bridge/feasible.h"

#include "transport/plans/flow.h"

/* Evaluates a call of the package's own function, which raises the error. */
static void raise_in_r(SEXP call) {
  PROTECT(call);
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("tensoropt"))));
  Rf_eval(call, package);
  UNPROTECT(3);
}

void check_feasible(Runtime *runtime, const CostSource *source, SEXP args) {
  if (!source->summary.has_infinity) return;
  const double *a = unpack_masses(args, "a", source->rows);
  const double *b = unpack_masses(args, "b", source->columns);
  SEXP direction = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)(source->rows + source->columns)));
  if (find_conflict(runtime, source, a, b, REAL(direction)))
    raise_in_r(
        Rf_lang4(Rf_install("abort_conflict"), field(args, "a"), field(args, "b"), direction));
  UNPROTECT(1);
}

void check_movable(Runtime *runtime, const CostSource *source, SEXP args) {
  if (!source->summary.has_infinity) return;
  double most = 0;
  if (can_move(runtime, source, unpack_masses(args, "a", source->rows),
               unpack_masses(args, "b", source->columns), field_number(args, "mass"), &most))
    return;
  SEXP limit = PROTECT(Rf_ScalarReal(most));
  raise_in_r(Rf_lang3(Rf_install("abort_immovable"), field(args, "mass"), limit));
  UNPROTECT(1);
}
