#include "bridge/feasible.h"

#include "transport/plans/flow.h"

void check_feasible(Runtime *runtime, const CostSource *source, SEXP args) {
  if (!source->summary.has_infinity) return;
  const double *a = unpack_masses(args, "a", source->rows);
  const double *b = unpack_masses(args, "b", source->columns);
  SEXP direction = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)(source->rows + source->columns)));
  if (find_conflict(runtime, source, a, b, REAL(direction))) {
    SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("tensoropt"))));
    SEXP raise = Rf_install("abort_conflict");
    Rf_eval(PROTECT(Rf_lang4(raise, field(args, "a"), field(args, "b"), direction)), package);
    UNPROTECT(3);
  }
  UNPROTECT(1);
}
