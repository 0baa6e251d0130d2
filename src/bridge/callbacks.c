/* Problems that are defined by R functions. */
#include "bridge/problem.h"

#include "bridge/callbacks.h"
#include "kernels/vector.h"
#include "problems/custom.h"

#include <stdio.h>
#include <string.h>

static SEXP bind_vector(SEXP frame, const char *name, size_t n, const double *x, SEXP names) {
  SEXP symbol = Rf_install(name);
  SEXP vector = PROTECT(new_doubles(n, x));
  if (names != R_NilValue) Rf_setAttrib(vector, R_NamesSymbol, names);
  Rf_defineVar(symbol, vector, frame);
  UNPROTECT(1);
  return symbol;
}

/* Integers, data frames and Matrix objects as doubles, or the input error of R's as_doubles(). */
static SEXP coerce_result(SEXP result, const char *name, SEXP frame) {
  char label[64];
  snprintf(label, sizeof label, "%s()", name);
  SEXP symbol = Rf_install("result");
  Rf_defineVar(symbol, result, frame);
  SEXP package = PROTECT(Rf_mkString("tensoropt"));
  SEXP home = PROTECT(R_FindNamespace(package));
  SEXP converter = PROTECT(Rf_eval(Rf_install("as_doubles"), home));
  SEXP text = PROTECT(Rf_mkString(label));
  SEXP call = PROTECT(Rf_lang3(converter, symbol, text));
  result = Rf_eval(call, frame);
  UNPROTECT(5);
  return result;
}

void call_back(const Callbacks *callbacks, const char *name, const double *x, const double *h,
               size_t length, double *out) {
  SEXP frame = PROTECT(R_NewEnv(R_BaseEnv, FALSE, 0));
  SEXP function = Rf_install(name);
  Rf_defineVar(function, field_function(callbacks->problem, name), frame);
  const char *argument = strstr(name, "argmin") ? "s" : "x";
  SEXP first = bind_vector(frame, argument, callbacks->n, x, callbacks->names);
  SEXP second = h ? bind_vector(frame, "h", callbacks->n, h, callbacks->names) : R_NilValue;
  SEXP call = PROTECT(h ? Rf_lang3(function, first, second) : Rf_lang2(function, first));
  SEXP raw = PROTECT(Rf_eval(call, frame));
  SEXP result =
      PROTECT(TYPEOF(raw) == REALSXP && !Rf_isObject(raw) ? raw : coerce_result(raw, name, frame));
  if (TYPEOF(result) != REALSXP || (size_t)XLENGTH(result) != length)
    input_error("`%s` must return %.0f number%s, but it returned a result of length %.0f.", name,
                (double)length, length == 1 ? "" : "s", (double)Rf_xlength(result));
  vector_copy(length, REAL(result), out);
  UNPROTECT(4);
}

static double user_fn(void *data, const double *x) {
  double value = 0;
  call_back(data, "fn", x, NULL, 1, &value);
  return value;
}

static void user_gr(void *data, const double *x, double *out) {
  call_back(data, "gr", x, NULL, ((const Callbacks *)data)->n, out);
}

static void user_hess(void *data, const double *x, double *out) {
  const size_t n = ((const Callbacks *)data)->n;
  call_back(data, "hess", x, NULL, n * n, out);
}

static void user_hvp(void *data, const double *x, const double *h, double *out) {
  call_back(data, "hvp", x, h, ((const Callbacks *)data)->n, out);
}

static void user_third(void *data, const double *x, const double *h, double *out) {
  call_back(data, "third", x, h, ((const Callbacks *)data)->n, out);
}

Callbacks *callbacks_new(Runtime *runtime, SEXP problem, size_t n, SEXP names) {
  const bool named = TYPEOF(names) == STRSXP && (size_t)XLENGTH(names) == n;
  Callbacks *callbacks = runtime_alloc(runtime, 1, sizeof(Callbacks));
  *callbacks = (Callbacks){problem, named ? names : R_NilValue, n};
  return callbacks;
}

static UserFunction unpack_function(Runtime *runtime, SEXP problem) {
  const size_t n = field_count(problem, "n");
  return (UserFunction){.n = n,
                        .data = callbacks_new(runtime, problem, n, field(problem, "names")),
                        .value = user_fn,
                        .gradient = has_field(problem, "gr") ? user_gr : NULL,
                        .hessian = has_field(problem, "hess") ? user_hess : NULL,
                        .hvp = has_field(problem, "hvp") ? user_hvp : NULL,
                        .third = has_field(problem, "third") ? user_third : NULL};
}

Oracle *unpack_custom(Runtime *runtime, SEXP problem) {
  return custom_new(runtime, unpack_function(runtime, problem));
}

/* Each partial derivative of `fn` from its values alone, with its error and the step that gave it.
 */
SEXP call_partials(Runtime *runtime, SEXP args) {
  const UserFunction function = unpack_function(runtime, field_list(args, "problem"));
  const size_t n = function.n;
  double *x = runtime_doubles(runtime, n);
  vector_copy(n, field_doubles(args, "at", n), x);
  const double value = function.value(function.data, x);
  Results results = results_begin();
  double *slopes = results_doubles(&results, "slope", n);
  double *errors = results_doubles(&results, "error", n);
  double *steps = results_doubles(&results, "step", n);
  for (size_t j = 0; j < n; j++) {
    runtime_expired(runtime);
    const Partial partial = difference_slope(&function, x, j, value, 0);
    slopes[j] = partial.slope;
    errors[j] = partial.error;
    steps[j] = partial.step;
  }
  return results_end(&results);
}
