/* coupling(), predict() and transport_values(): what follows from the potentials of a transport
 * fit. */
#include "bridge/cost.h"
#include "kernels/vector.h"
#include "transport/plans/carry.h"
#include "transport/plans/point_map.h"
#include "transport/plans/rounding.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static const double *unpack_potential(SEXP args, const char *name, size_t count) {
  const double *potential = field_doubles(args, name, count);
  if (!vector_finite(count, potential))
    input_error("The object is damaged: its field `%s` is not finite.", name);
  return potential;
}

static double unpack_reg(SEXP args) {
  const double reg = field_number(args, "reg");
  if (!(reg > 0) || isinf(reg))
    input_error("The object is damaged: its `reg` is not a positive number.");
  return reg;
}

static Plan plan_on(const CostSource *source, SEXP args) {
  return (Plan){.source = source,
                .a = unpack_masses(args, "a", source->rows),
                .b = unpack_masses(args, "b", source->columns),
                .f = unpack_potential(args, "f", source->rows),
                .g = unpack_potential(args, "g", source->columns),
                .reg = unpack_reg(args)};
}

static Plan unpack_plan(Runtime *runtime, SEXP args) {
  return plan_on(unpack_cost(runtime, args, "cost"), args);
}

/* Checking a stored cost first would take a fifth as long as its plan, which shows any damage. */
static Plan unpack_unchecked_plan(Runtime *runtime, SEXP args) {
  if (!Rf_isMatrix(field(args, "cost")) || field_flag(args, "round"))
    return unpack_plan(runtime, args);
  size_t rows = 0;
  size_t columns = 0;
  const double *values = field_matrix(args, "cost", &rows, &columns);
  return plan_on(cost_matrix_unread(runtime, rows, columns, values), args);
}

static void round_if_asked(Runtime *runtime, SEXP args, const Plan *plan, PlanEntries *entries) {
  if (field_flag(args, "round"))
    round_plan(runtime, plan, Rf_isMatrix(field(args, "cost")), entries);
}

SEXP call_dense_plan(Runtime *runtime, SEXP args) {
  const Plan plan = unpack_unchecked_plan(runtime, args);
  const size_t rows = plan.source->rows;
  const size_t columns = plan.source->columns;
  SEXP matrix = PROTECT(Rf_allocMatrix(REALSXP, (int)rows, (int)columns));
  PlanEntries entries = {runtime_alloc(runtime, columns + 1, sizeof(size_t)), NULL, REAL(matrix)};
  for (size_t j = 0; j <= columns; j++) entries.start[j] = j * rows;
  if (!plan_columns(runtime, &plan, NULL, columns, entries.mass))
    unpack_cost(runtime, args, "cost"); /* raises the error that names the entry */
  round_if_asked(runtime, args, &plan, &entries);
  UNPROTECT(1);
  return matrix;
}

SEXP call_plan_columns(Runtime *runtime, SEXP args) {
  const Plan plan = unpack_plan(runtime, args);
  const size_t count = field_length(args, "columns");
  const int *chosen = field_integers(args, "columns", count);
  size_t *columns = runtime_alloc(runtime, count, sizeof(size_t));
  for (size_t k = 0; k < count; k++) {
    columns[k] = (size_t)chosen[k] - 1;
    if (columns[k] >= plan.source->columns) input_error("The plan has no column %d.", chosen[k]);
  }
  SEXP matrix = PROTECT(Rf_allocMatrix(REALSXP, (int)plan.source->rows, (int)count));
  if (count > 0) plan_columns(runtime, &plan, columns, count, REAL(matrix));
  UNPROTECT(1);
  return matrix;
}

/* The slots of a dgCMatrix, or only the number of entries if they are too many. */
SEXP call_sparse_plan(Runtime *runtime, SEXP args) {
  const Plan plan = unpack_plan(runtime, args);
  const size_t columns = plan.source->columns;
  const double most = fmin(runtime->memory / (sizeof(int) + sizeof(double)), INT_MAX / 2.0);
  PlanEntries entries = {0};
  const double size = plan_sparse(runtime, &plan, most, &entries);
  if (size > most) return Rf_ScalarReal(size);
  round_if_asked(runtime, args, &plan, &entries);

  const size_t count = entries.start[columns];
  Results slots = results_begin();
  vector_copy(count, entries.mass, results_doubles(&slots, "x", count));
  runtime_free(runtime, entries.mass);
  SEXP rows = Rf_allocVector(INTSXP, (R_xlen_t)count);
  if (count > 0) memcpy(INTEGER(rows), entries.row, count * sizeof(int));
  results_add(&slots, "i", rows);
  SEXP starts = Rf_allocVector(INTSXP, (R_xlen_t)columns + 1);
  for (size_t j = 0; j <= columns; j++) INTEGER(starts)[j] = (int)entries.start[j];
  results_add(&slots, "p", starts);
  return results_end(&slots);
}

SEXP call_point_means(Runtime *runtime, SEXP args) {
  SEXP cost = field_list(args, "cost");
  if (strcmp(field_string(cost, "kind"), "points") != 0) input_error("`cost` is damaged.");
  PointMap map = {.source = unpack_cost(runtime, args, "cost"),
                  .reg = unpack_reg(args),
                  .power = field_number(cost, "p")};
  size_t rows = 0;
  size_t columns = 0;
  map.x = field_matrix(cost, "x", &rows, &map.dimension);
  map.y = field_matrix(cost, "y", &columns, &map.dimension);
  map.b = unpack_masses(args, "b", columns);
  map.g = unpack_potential(args, "g", columns);
  SEXP means = PROTECT(Rf_allocMatrix(REALSXP, (int)rows, (int)map.dimension));
  point_map_means(runtime, &map, field_flag(args, "slope"), REAL(means));
  UNPROTECT(1);
  return means;
}

SEXP call_carry_values(Runtime *runtime, SEXP args) {
  const Plan plan = unpack_plan(runtime, args);
  const bool to_rows = field_flag(args, "to_rows");
  const size_t senders = to_rows ? plan.source->columns : plan.source->rows;
  const size_t receivers = to_rows ? plan.source->rows : plan.source->columns;
  const size_t count = field_length(args, "values") / senders;
  const double *values = field_doubles(args, "values", senders * count);
  SEXP means = PROTECT(Rf_allocMatrix(REALSXP, (int)receivers, (int)count));
  plan_carry(runtime, &plan, to_rows, count, values, REAL(means));
  UNPROTECT(1);
  return means;
}
