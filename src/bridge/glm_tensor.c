/* The fit of glm_tensor(), and the QR decomposition that its result holds. */
#include "bridge/design.h"
#include "bridge/glm.h"
#include "kernels/vector.h"
#include "linear/householder.h"
#include "regression/fit/estimate.h"

#include <math.h>
#include <stdint.h>

/* Calls the model's `means` function, whose result R has checked. */
static bool call_means(void *data, size_t rows, const double *eta, const Means *means) {
  SEXP argument = PROTECT(new_doubles(rows, eta));
  SEXP call = PROTECT(Rf_lang2(field_function(data, "means"), argument));
  SEXP result = PROTECT(Rf_eval(call, R_BaseEnv));
  const bool valid = result != R_NilValue;
  if (valid) {
    vector_copy(rows, field_doubles(result, "mu", rows), means->mu);
    vector_copy(rows, field_doubles(result, "mu_slope", rows), means->mu_slope);
    vector_copy(rows, field_doubles(result, "variance", rows), means->variance);
    vector_copy(rows, field_doubles(result, "deviance", rows), means->deviance);
  }
  UNPROTECT(3);
  return valid;
}

Sample *unpack_sample(Runtime *runtime, SEXP model) {
  size_t rows = 0;
  size_t n = 0;
  const Column *columns = unpack_columns(runtime, model, "x", &rows, &n);
  SEXP loss = field_list(model, "loss");
  const double *falls = field_doubles(loss, "falls", 4);
  const Sample given = {.columns = columns,
                        .regression = {.family = unpack_family(loss),
                                       .y = field_doubles(model, "y", rows),
                                       .weights = field_doubles(model, "weights", rows),
                                       .offset = has_field(model, "offset")
                                                     ? field_doubles(model, "offset", rows)
                                                     : NULL},
                        .centre = field_number(model, "centre"),
                        .spread = *field_doubles(model, "spread", 1),
                        .mismatch = field_flag(model, "mismatch"),
                        .size = field_number(model, "size"),
                        .falls = {{falls[0], falls[1]}, {falls[2], falls[3]}}};
  Sample *sample = sample_new(runtime, rows, n, &given);
  /* No loss falls for ever towards an edge. */
  for (int side = 0; side < 2; side++)
    if (isfinite(side == 0 ? sample->rows.family.lower : sample->rows.family.upper))
      sample->falls[side][0] = NAN;
  sample->guess = sample_valid_guess(sample, field_doubles(model, "guess", rows));
  if (given.regression.family.loss == LOSS_OWN)
    sample->own = own_family_new(runtime, &sample->regression, sample->guess, call_means, model);
  return sample;
}

static void add_marks(Results *results, const char *name, size_t n, const bool *marks) {
  SEXP vector = Rf_allocVector(LGLSXP, (R_xlen_t)n);
  for (size_t j = 0; j < n; j++) LOGICAL(vector)[j] = marks[j];
  results_add(results, name, vector);
}

/* The fit to `source`, which is a model in memory or has a function `ask`. NULL if no coefficients
 * give valid means. */
SEXP call_glm_estimate(Runtime *runtime, SEXP args) {
  SEXP source = field_list(args, "source");
  Rows *rows = has_field(source, "ask")
                   ? unpack_remote_rows(runtime, source, unpack_family(field_list(source, "loss")))
                   : &unpack_sample(runtime, source)->rows;
  const GlmSettings settings = {
      .epsilon = field_number(args, "epsilon"),
      .aliasing_tol = field_number(args, "aliasing_tol"),
      .intercept = has_field(args, "intercept") ? field_count(args, "intercept") - 1 : SIZE_MAX};
  Monitor *monitor = monitor_from_control(runtime, field(args, "control"));
  const GlmEstimate estimate = glm_estimate(rows, &settings, monitor);
  if (!estimate.valid) return R_NilValue;

  const size_t n = rows->columns;
  const size_t rank = estimate.aliasing.rank;
  Results results = results_begin();
  add_marks(&results, "aliased", n, estimate.aliasing.aliased);
  results_add(&results, "coefficients", new_doubles(n, estimate.coefficients));
  results_add(&results, "basis", new_doubles(n * rank, estimate.basis));
  results_add(&results, "par", new_doubles(rank, estimate.par));
  if (!rows->remote && rank > 0) {
    const Sample *sample = (const Sample *)estimate.rows;
    sample_predictor(sample, estimate.par,
                     results_doubles(&results, "eta", sample->regression.design->rows));
  }
  results_number(&results, "deviance", estimate.deviance);
  if (rows->remote && rank > 0)
    results_add(&results, "point", pack_remote_point(estimate.rows, estimate.par));
  if (rows->remote && estimate.information)
    results_add(&results, "information", new_doubles(rank * rank, estimate.information));
  results_number(&results, "held", estimate.held);
  results_number(&results, "separated", estimate.separated);
  results_number(&results, "can_strand", family_can_strand(&rows->family));
  add_marks(&results, "culprits", n, estimate.culprits);
  results_add_run(&results, monitor, &estimate.counts);
  return results_end(&results);
}

static const int *field_indices(SEXP list, const char *name, size_t most) {
  const int *indices = field_integers(list, name, ANY_LENGTH);
  const size_t count = field_length(list, name);
  for (size_t k = 0; k < count; k++)
    if (indices[k] < 1 || (size_t)indices[k] > most) input_error("`%s` is out of range.", name);
  return indices;
}

/* The QR decomposition of sqrt(weights) * x[rows, columns], and Q' of the weighted response.
 * Setting the `dimnames` in R would copy the matrix. */
SEXP call_design_qr(Runtime *runtime, SEXP args) {
  size_t height = 0;
  size_t width = 0;
  const double *x = field_matrix(args, "x", &height, &width);
  const int *rows = field_indices(args, "rows", height);
  const int *columns = field_indices(args, "columns", width);
  const size_t m = field_length(args, "rows");
  const size_t n = field_length(args, "columns");
  const double *weights = field_doubles(args, "weights", height);
  const double *response = field_doubles(args, "response", height);
  double *scales = runtime_alloc_raw(runtime, m, sizeof(double));
  for (size_t i = 0; i < m; i++) scales[i] = sqrt(weights[rows[i] - 1]);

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
  for (size_t i = 0; i < m; i++) effects[i] = scales[i] * response[rows[i] - 1];
  householder_decompose(runtime, m, n, matrix, results_doubles(&results, "qraux", n),
                        field_count(args, "rank"), effects);
  return results_end(&results);
}
