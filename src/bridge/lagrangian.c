/* The dual of a constrained problem that is defined by R functions. */
#include "bridge/callbacks.h"
#include "bridge/design.h"
#include "bridge/problem.h"
#include "problems/lagrangian/lagrangian.h"

static double user_f(void *data, const double *x) {
  double value = 0;
  call_back(data, "f", x, NULL, 1, &value);
  return value;
}

static void user_argmin(void *data, const double *s, double *out) {
  call_back(data, "argmin", s, NULL, ((const Callbacks *)data)->n, out);
}

static void user_d_argmin(void *data, const double *s, const double *h, double *out) {
  call_back(data, "d_argmin", s, h, ((const Callbacks *)data)->n, out);
}

Oracle *unpack_lagrangian(Runtime *runtime, SEXP problem) {
  const Design *design = unpack_design(runtime, problem, "design");
  const UserPrimal user = {
      .data = callbacks_new(runtime, problem, design->rows, field(problem, "primal_names")),
      .value = user_f,
      .argmin = user_argmin,
      .argmin_derivative = has_field(problem, "d_argmin") ? user_d_argmin : NULL};
  return lagrangian_new(runtime, user, design, field_doubles(problem, "b", design->columns));
}
