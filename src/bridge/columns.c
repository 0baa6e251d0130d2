/* Statistics and copies of a model matrix's columns on some of its `rows`, for balancing weights.
 * R would allocate several vectors for each column. */
#include "bridge/bridge.h"
#include "kernels/vector.h"

#include <math.h>

/* R's indices, each checked to lie between 1 and `most`. */
static const int *field_indices(SEXP args, const char *name, size_t most, size_t *count) {
  *count = field_length(args, name);
  const int *indices = field_integers(args, name, *count);
  for (size_t k = 0; k < *count; k++)
    if (indices[k] < 1 || (size_t)indices[k] > most) input_error("`%s` is out of range.", name);
  return indices;
}

/* The `mean` and the standard deviation `sd` of each column of `x`, under `shares` that sum to 1.
 * A constant column has exactly its value and 0. */
SEXP call_column_moments(Runtime *runtime, SEXP args) {
  size_t height = 0, width = 0, count = 0;
  const double *x = field_matrix(args, "x", &height, &width);
  const int *rows = field_indices(args, "rows", height, &count);
  const double *shares = field_doubles(args, "shares", count);
  if (count == 0) input_error("`rows` is empty.");
  double *values = runtime_alloc_raw(runtime, count, sizeof(double));
  double *roots = runtime_alloc_raw(runtime, count, sizeof(double));
  for (size_t k = 0; k < count; k++) roots[k] = sqrt(shares[k]);
  Results results = results_begin();
  double *means = results_doubles(&results, "mean", width);
  double *deviations = results_doubles(&results, "sd", width);
  for (size_t j = 0; j < width; j++) {
    runtime_expired(runtime);
    const double *column = x + j * height, origin = column[rows[0] - 1];
    for (size_t k = 0; k < count; k++) values[k] = column[rows[k] - 1] - origin;
    const double mean = vector_dot(count, shares, values);
    for (size_t k = 0; k < count; k++) values[k] = (values[k] - mean) * roots[k];
    means[j] = origin + mean;
    deviations[j] = vector_norm(count, values);
  }
  return results_end(&results);
}

/* (x[rows, columns] - centre) / scale, with a centre and a scale for each of these columns, and
 * then a column of `constant` if there is one. */
SEXP call_scaled_columns(Runtime *runtime, SEXP args) {
  size_t height = 0, width = 0, count = 0, kept = 0;
  const double *x = field_matrix(args, "x", &height, &width);
  const int *rows = field_indices(args, "rows", height, &count);
  const int *columns = field_indices(args, "columns", width, &kept);
  const double *centres = field_doubles(args, "centre", kept);
  const double *scales = field_doubles(args, "scale", kept);
  const bool extended = has_field(args, "constant");
  SEXP scaled = PROTECT(Rf_allocMatrix(REALSXP, (int)count, (int)kept + extended));
  runtime_prefer_huge_pages(REAL(scaled), count * kept * sizeof(double));
  for (size_t j = 0; j < kept; j++) {
    runtime_expired(runtime);
    const double *column = x + (size_t)(columns[j] - 1) * height;
    const double centre = centres[j], factor = 1 / scales[j];
    double *out = REAL(scaled) + j * count;
    for (size_t k = 0; k < count; k++) out[k] = (column[rows[k] - 1] - centre) * factor;
  }
  if (extended) vector_fill(count, field_number(args, "constant"), REAL(scaled) + kept * count);
  UNPROTECT(1);
  return scaled;
}
