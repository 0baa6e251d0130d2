#include "bridge/glm.h"

#include "bridge/design.h"
#include "bridge/problem.h"
#include "kernels/vector.h"

static const double *optional_rows(SEXP list, const char *name, const Design *design) {
  return has_field(list, name) ? field_doubles(list, name, design->rows) : NULL;
}

Family unpack_family(SEXP list) {
  if (has_field(list, "domain")) {
    const double *domain = field_doubles(list, "domain", 2);
    return (Family){.loss = LOSS_OWN, .lower = domain[0], .upper = domain[1]};
  }
  Family family;
  if (!family_make(field_string(list, "loss"), field_number_or(list, "power", 0),
                   field_number_or(list, "theta", 0), &family))
    input_error("The problem is damaged: its `loss` is not valid. Make it again.");
  return family;
}

static Regression unpack_regression(Runtime *runtime, SEXP problem) {
  const Design *design = unpack_design(runtime, problem, "x");
  const Regression regression = {.design = design,
                                 .family = unpack_family(problem),
                                 .y = field_doubles(problem, "y", design->rows),
                                 .weights = optional_rows(problem, "weights", design),
                                 .offset = optional_rows(problem, "offset", design),
                                 .ridge = field_number(problem, "ridge")};
  if (regression.family.loss == LOSS_OWN || regression.ridge < 0)
    input_error("The problem is damaged: its `loss` or `ridge` is not valid. Make it again with "
                "problem_glm().");
  return regression;
}

Oracle *unpack_glm(Runtime *runtime, SEXP problem) {
  const Regression regression = unpack_regression(runtime, problem);
  return glm_oracle(runtime, &regression);
}

/* Coefficients at which the loss is finite, with linear predictors near `centre`, or NULL. */
SEXP call_glm_inside(Runtime *runtime, SEXP args) {
  const Regression regression = unpack_regression(runtime, field(args, "problem"));
  const size_t n = regression.design->columns;
  double *b = runtime_doubles(runtime, n);
  const bool found = glm_find_inside(runtime, &regression, field_number(args, "centre"), b);
  return found ? new_doubles(n, b) : R_NilValue;
}

/* Raises an error if `problem` is damaged. */
SEXP call_glm_check(Runtime *runtime, SEXP args) {
  unpack_problem(runtime, field(args, "problem"));
  return R_NilValue;
}

/* Classes coded -1 and 1, or 1 and 2, as 0 and 1; NULL for any other `y`. In R the comparisons
 * would take a third as long as the solve. */
SEXP call_recode_classes(Runtime *runtime, SEXP args) {
  (void)runtime;
  const double *y = field_doubles(args, "y", ANY_LENGTH);
  const size_t n = field_length(args, "y");
  const double failure = vector_max(n, y) == 2 ? 1 : -1;
  const double success = failure == 1 ? 2 : 1;
  if (vector_min(n, y) != -1 && success != 2) return R_NilValue;
  size_t coded = 0;
  for (size_t i = 0; i < n; i++) coded += (y[i] == failure) + (y[i] == success);
  if (coded != n) return R_NilValue;
  SEXP recoded = Rf_allocVector(REALSXP, (R_xlen_t)n);
  double *out = REAL(recoded);
  for (size_t i = 0; i < n; i++) out[i] = y[i] == success;
  return recoded;
}
