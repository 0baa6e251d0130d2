/* The routines that glm_tensor() needs beside the solver. */
#include "bridge/design.h"
#include "bridge/glm.h"
#include "kernels/vector.h"
#include "linear/householder.h"
#include "regression/aliasing.h"
#include "regression/glm.h"

/* The marks `aliased`, the directions `null` and the `norms`, or NULL where the Gram matrix cannot
 * tell. */
SEXP call_design_aliases(Runtime *runtime, SEXP args) {
  const Design *design = unpack_design(runtime, args, "x");
  const size_t n = design->columns;
  bool *aliased = runtime_alloc(runtime, n, sizeof(bool));
  double *null = runtime_alloc_raw(runtime, n * n, sizeof(double));
  double *norms = runtime_doubles(runtime, n);
  if (!aliasing_find(design, field_doubles(args, "weights", design->rows),
                     field_number(args, "tol"), aliased, null, norms))
    return R_NilValue;
  Results results = results_begin();
  double *marks = results_doubles(&results, "aliased", n);
  for (size_t j = 0; j < n; j++) marks[j] = aliased[j];
  results_add(&results, "norms", new_doubles(n, norms));
  results_add(&results, "null", new_doubles(n * (size_t)vector_sum(n, marks), null));
  return results_end(&results);
}

/* The best of the origin and the least-squares fits to the columns of `guesses`. */
SEXP call_glm_start(Runtime *runtime, SEXP args) {
  Oracle *oracle = unpack_glm(runtime, field(args, "problem"));
  size_t rows = 0;
  size_t count = 0;
  const double *guesses = field_matrix(args, "guesses", &rows, &count);
  if (rows != field_length(field(args, "problem"), "y"))
    input_error("The starting values do not match the rows.");
  Point best = point_new(oracle);
  Point trial = point_new(oracle);
  oracle_evaluate(oracle, &best);
  for (size_t k = 0; k < count; k++) {
    glm_least_squares(oracle, guesses + k * rows, trial.x);
    if (oracle_evaluate(oracle, &trial) && trial.value < best.value) point_swap(&best, &trial);
  }
  return new_doubles(oracle->n, best.x);
}

static const int *field_indices(SEXP list, const char *name, size_t most) {
  const int *indices = field_integers(list, name, ANY_LENGTH);
  const size_t count = field_length(list, name);
  for (size_t k = 0; k < count; k++)
    if (indices[k] < 1 || (size_t)indices[k] > most) input_error("`%s` is out of range.", name);
  return indices;
}

/* The QR decomposition of scales * x[rows, columns], and Q' response. Setting the
 * `dimnames` in R would copy the matrix. */
SEXP call_design_qr(Runtime *runtime, SEXP args) {
  size_t height = 0;
  size_t width = 0;
  const double *x = field_matrix(args, "x", &height, &width);
  const int *rows = field_indices(args, "rows", height);
  const int *columns = field_indices(args, "columns", width);
  const size_t m = field_length(args, "rows");
  const size_t n = field_length(args, "columns");
  const double *scales = field_doubles(args, "scales", m);

  Results results = results_begin();
  SEXP qr = PROTECT(Rf_allocMatrix(REALSXP, (int)m, (int)n));
  if (has_field(args, "dimnames")) Rf_setAttrib(qr, R_DimNamesSymbol, field(args, "dimnames"));
  results_add(&results, "qr", qr);
  UNPROTECT(1);
  double *matrix = REAL(qr);
  for (size_t j = 0; j < n; j++) {
    const double *from = x + (size_t)(columns[j] - 1) * height;
    for (size_t i = 0; i < m; i++) matrix[i + j * m] = scales[i] * from[rows[i] - 1];
    runtime_expired(runtime);
  }
  double *effects = results_doubles(&results, "effects", m);
  vector_copy(m, field_doubles(args, "response", m), effects);
  householder_decompose(runtime, m, n, matrix, results_doubles(&results, "qraux", n),
                        field_count(args, "rank"), effects);
  return results_end(&results);
}
