#include "bridge/design.h"

#include "kernels/vector.h"

#include <limits.h>

static bool valid_indices(size_t rows, size_t columns, const int *starts, const int *indices,
                          size_t entries) {
  if (rows > INT_MAX || starts[0] != 0 || (size_t)starts[columns] != entries) return false;
  for (size_t j = 0; j < columns; j++) {
    if (starts[j + 1] < starts[j] || (size_t)starts[j + 1] > entries) return false;
    int previous = -1;
    for (int k = starts[j]; k < starts[j + 1]; previous = indices[k++])
      if (indices[k] <= previous || (size_t)indices[k] >= rows) return false;
  }
  return true;
}

static void require_sound(bool sound, const char *name) {
  if (!sound)
    input_error("The object is damaged: its matrix `%s` is empty or has invalid indices. Make it "
                "again with its constructor.",
                name);
}

const Column *unpack_columns(Runtime *runtime, SEXP list, const char *name, size_t *rows,
                             size_t *columns) {
  SEXP x = field(list, name);
  const bool joined = TYPEOF(x) == VECSXP;
  size_t left = 0;
  const double *next = field_matrix(joined ? x : list, joined ? "rest" : name, rows, &left);
  SEXP vectors = joined ? field_list(x, "vectors") : R_NilValue;
  *columns = joined ? (size_t)XLENGTH(vectors) : left;
  require_sound(*rows > 0 && *columns > 0, name);
  const int *levels = joined ? field_integers(x, "levels", *columns) : NULL;
  Column *each = runtime_alloc(runtime, *columns, sizeof(Column));
  for (size_t j = 0; j < *columns; j++) {
    SEXP own = joined ? VECTOR_ELT(vectors, (R_xlen_t)j) : R_NilValue;
    if (own == R_NilValue) {
      require_sound(left-- > 0, name);
      each[j].values = next;
      next += *rows;
      continue;
    }
    require_sound(
        (TYPEOF(own) == REALSXP || TYPEOF(own) == INTSXP) && (size_t)XLENGTH(own) == *rows, name);
    each[j] = TYPEOF(own) == REALSXP ? (Column){.values = REAL_RO(own)}
                                     : (Column){.codes = INTEGER_RO(own), .level = levels[j]};
  }
  return each;
}

Design *unpack_design(Runtime *runtime, SEXP list, const char *name) {
  SEXP x = field(list, name);
  size_t rows = 0;
  size_t columns = 0;
  if (TYPEOF(x) != VECSXP) {
    const double *values = field_matrix(list, name, &rows, &columns);
    require_sound(rows > 0 && columns > 0, name);
    return design_dense(runtime, rows, columns, values);
  }
  rows = field_count(x, "rows");
  columns = field_count(x, "columns");
  const size_t entries = field_length(x, "values");
  const int *starts = field_integers(x, "starts", columns + 1);
  const int *indices = field_integers(x, "indices", entries);
  require_sound(rows > 0 && columns > 0 && valid_indices(rows, columns, starts, indices, entries),
                name);
  return design_sparse(runtime, rows, columns, starts, indices,
                       field_doubles(x, "values", entries));
}

/* Several times as fast as R's sum(), which matters beside a solve of a few passes. */
SEXP call_all_finite(Runtime *runtime, SEXP args) {
  (void)runtime;
  const double *values = field_doubles(args, "x", ANY_LENGTH);
  return Rf_ScalarLogical(vector_finite(field_length(args, "x"), values));
}

/* X'W X, for optional `weights`. */
SEXP call_design_gram(Runtime *runtime, SEXP args) {
  const Design *design = unpack_design(runtime, args, "x");
  const double *weights =
      has_field(args, "weights") ? field_doubles(args, "weights", design->rows) : NULL;
  SEXP gram = PROTECT(Rf_allocMatrix(REALSXP, (int)design->columns, (int)design->columns));
  design_gram(design, weights, REAL(gram));
  UNPROTECT(1);
  return gram;
}
