/* Problems that are defined by R functions. */
#include "bridge/problem.h"

#include "bridge/callbacks.h"
#include "kernels/vector.h"
#include "problems/custom/custom.h"
#include "problems/custom/differences.h"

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

/* A function of the package, called on a callback's result and its name. */
static SEXP convert(const char *converter, SEXP result, const char *name) {
  char label[64];
  snprintf(label, sizeof label, "%s()", name);
  SEXP frame = PROTECT(R_NewEnv(R_FindNamespace(PROTECT(Rf_mkString("tensoropt"))), FALSE, 0));
  SEXP symbol = Rf_install("result");
  Rf_defineVar(symbol, result, frame);
  SEXP call = PROTECT(Rf_lang3(Rf_install(converter), symbol, PROTECT(Rf_mkString(label))));
  result = Rf_eval(call, frame);
  UNPROTECT(4);
  return result;
}

static SEXP call_by_name(const Callbacks *callbacks, const char *name, const double *x,
                         const double *h) {
  SEXP frame = PROTECT(R_NewEnv(R_BaseEnv, FALSE, 0));
  SEXP function = Rf_install(name);
  Rf_defineVar(function, field_function(callbacks->problem, name), frame);
  const char *argument = strstr(name, "argmin") ? "s" : "x";
  SEXP first = bind_vector(frame, argument, callbacks->n, x, callbacks->names);
  SEXP second = h ? bind_vector(frame, "h", callbacks->n, h, callbacks->names) : R_NilValue;
  SEXP call = PROTECT(h ? Rf_lang3(function, first, second) : Rf_lang2(function, first));
  SEXP result = Rf_eval(call, frame);
  UNPROTECT(2);
  return result;
}

/* Leaves the result protected. */
static SEXP protect_numbers(SEXP raw, const char *name, size_t length) {
  const bool plain = TYPEOF(raw) == REALSXP && !Rf_isObject(raw);
  SEXP result = PROTECT(plain ? raw : convert("as_doubles", raw, name));
  if (TYPEOF(result) != REALSXP || (size_t)XLENGTH(result) != length)
    input_error("`%s` must return %.0f number%s, but it returned a result of length %.0f.", name,
                (double)length, length == 1 ? "" : "s", (double)Rf_xlength(result));
  return result;
}

void call_back(const Callbacks *callbacks, const char *name, const double *x, const double *h,
               size_t length, double *out) {
  SEXP raw = PROTECT(call_by_name(callbacks, name, x, h));
  vector_copy(length, REAL(protect_numbers(raw, name, length)), out);
  UNPROTECT(2);
}

static double user_fn(void *data, const double *x) {
  double value = 0;
  call_back(data, "fn", x, NULL, 1, &value);
  return value / ((const Callbacks *)data)->unit;
}

static void in_units(const Callbacks *callbacks, size_t count, double *values) {
  for (size_t k = 0; callbacks->unit != 1 && k < count; k++) values[k] /= callbacks->unit;
}

static void user_gr(void *data, const double *x, double *out) {
  const Callbacks *callbacks = data;
  call_back(callbacks, "gr", x, NULL, callbacks->n, out);
  in_units(callbacks, callbacks->n, out);
}

static void *copy_of(Runtime *runtime, const void *from, size_t count, size_t size) {
  void *copy = runtime_alloc_raw(runtime, count, size);
  if (count > 0) memcpy(copy, from, count * size);
  return copy;
}

/* From the compressed columns that sparse_hessian() in R gives. */
static UserMatrix unpack_sparse(Runtime *runtime, SEXP columns, size_t n) {
  if (field_count(columns, "rows") != n || field_count(columns, "columns") != n)
    input_error("`hess` must return a %.0f x %.0f matrix.", (double)n, (double)n);
  const int *starts = field_integers(columns, "starts", n + 1);
  const size_t count = (size_t)starts[n];
  return (UserMatrix){
      .values = copy_of(runtime, field_doubles(columns, "values", count), count, sizeof(double)),
      .starts = copy_of(runtime, starts, n + 1, sizeof(int)),
      .rows = copy_of(runtime, field_integers(columns, "indices", count), count, sizeof(int))};
}

static void user_hess(void *data, const double *x, UserMatrix *out) {
  const Callbacks *callbacks = data;
  Runtime *runtime = callbacks->runtime;
  const size_t n = callbacks->n;
  runtime_free(runtime, out->values);
  runtime_free(runtime, out->starts);
  runtime_free(runtime, out->rows);
  SEXP raw = PROTECT(call_by_name(callbacks, "hess", x, NULL));
  SEXP columns = PROTECT(Rf_isS4(raw) ? convert("sparse_hessian", raw, "hess") : R_NilValue);
  if (columns == R_NilValue) {
    const double *values = REAL(protect_numbers(raw, "hess", n * n));
    *out = (UserMatrix){.values = copy_of(runtime, values, n * n, sizeof(double))};
    UNPROTECT(1);
  } else {
    *out = unpack_sparse(runtime, columns, n);
  }
  in_units(callbacks, out->starts ? (size_t)out->starts[n] : n * n, out->values);
  UNPROTECT(2);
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
  *callbacks = (Callbacks){runtime, problem, named ? names : R_NilValue, n,
                           field_number_or(problem, "fnscale", 1)};
  return callbacks;
}

static UserFunction unpack_function(Runtime *runtime, SEXP problem) {
  const size_t n = field_count(problem, "n");
  return (UserFunction){.n = n,
                        .sizes =
                            has_field(problem, "sizes") ? field_doubles(problem, "sizes", n) : NULL,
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
  const UserFunction function =
      *custom_function(unpack_custom(runtime, field_list(args, "problem")));
  const size_t n = function.n;
  double *x = runtime_doubles(runtime, n);
  vector_copy(n, field_doubles(args, "at", n), x);
  const double value = user_value(&function, x);
  Results results = results_begin();
  double *slopes = results_doubles(&results, "slope", n);
  double *errors = results_doubles(&results, "error", n);
  double *steps = results_doubles(&results, "step", n);
  for (size_t j = 0; j < n; j++) {
    runtime_expired(runtime);
    const Partial partial = difference_slope(&function, x, j, value, 0, 0);
    slopes[j] = partial.slope;
    errors[j] = partial.error;
    steps[j] = partial.step;
  }
  return results_end(&results);
}
