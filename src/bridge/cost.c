#include "bridge/cost.h"

#include "kernels/vector.h"
#include "transport/entropic/model.h"

#include <math.h>
#include <string.h>

/* Slots are numbered in 32 bits, and padding can multiply a grid's cells by BLOCK. */
static const double MOST_CELLS = 0x1p27;

__attribute__((noreturn)) static void damaged_cost(void) {
  input_error("`cost` is damaged, or its distances overflow. Make it again with cost_points() or "
              "cost_grid(), in smaller units if need be.");
}

static CostSource *unpack_matrix(Runtime *runtime, SEXP list, const char *name) {
  size_t rows = 0;
  size_t columns = 0;
  const double *values = field_matrix(list, name, &rows, &columns);
  CostSource *source = cost_matrix(runtime, rows, columns, values);
  if (!source->summary.invalid) return source;
  size_t k = 0;
  while (values[k] > -INFINITY) k++;
  input_error(
      "`cost` must hold numbers, or Inf for a forbidden pair, but `cost[%.0f, %.0f]` is %s.",
      (double)(k % rows + 1), floor((double)k / (double)rows) + 1,
      R_IsNA(values[k])  ? "NA"
      : isnan(values[k]) ? "NaN"
                         : "-Inf");
}

static CostSource *unpack_points(Runtime *runtime, SEXP cost) {
  size_t rows = 0;
  size_t columns = 0;
  size_t dimension = 0;
  size_t other_dimension = 0;
  const double *x = field_matrix(cost, "x", &rows, &dimension);
  const double *y = field_matrix(cost, "y", &columns, &other_dimension);
  const double power = field_number(cost, "p");
  if (dimension != other_dimension || dimension == 0 || !(power > 0)) damaged_cost();
  return cost_points(runtime, rows, columns, dimension, x, y, power);
}

static CostSource *unpack_grid(Runtime *runtime, SEXP cost) {
  const size_t axes = field_length(cost, "dim");
  const int *sides = field_integers(cost, "dim", axes);
  double cells = 1;
  for (size_t axis = 0; axis < axes; axis++) cells *= sides[axis] > 0 ? sides[axis] : HUGE_VAL;
  if (axes < 1 || axes > MOST_LAYERS || cells > MOST_CELLS) damaged_cost();
  return cost_grid(runtime, axes, sides, field_doubles(cost, "spacing", axes));
}

CostSource *unpack_cost(Runtime *runtime, SEXP list, const char *name) {
  SEXP cost = field(list, name);
  CostSource *source = TYPEOF(cost) != VECSXP ? unpack_matrix(runtime, list, name)
                       : strcmp(field_string(cost, "kind"), "grid") == 0
                           ? unpack_grid(runtime, cost)
                           : unpack_points(runtime, cost);
  if (source->summary.invalid || source->rows == 0 || source->columns == 0) damaged_cost();
  return source;
}

CostSource *unpack_cost_to_solve(Runtime *runtime, SEXP list) {
  CostSource *grid = NULL;
  if (TYPEOF(field(list, "cost")) != VECSXP) {
    size_t rows = 0;
    size_t columns = 0;
    const double *values = field_matrix(list, "cost", &rows, &columns);
    const double allowed = MODEL_NEGLIGIBLE * field_number(list, "tol") * field_number(list, "reg");
    if (rows == columns) grid = cost_grid_in_matrix(runtime, rows, values, allowed);
  }
  return grid ? grid : unpack_cost(runtime, list, "cost");
}

const double *unpack_masses(SEXP list, const char *name, size_t count) {
  const double *mass = field_doubles(list, name, count);
  if (!vector_finite(count, mass) || vector_min(count, mass) < 0 || !(vector_max(count, mass) > 0))
    input_error("The object is damaged: its field `%s` holds no valid masses.", name);
  return mass;
}

SEXP call_cost_size(Runtime *runtime, SEXP args) {
  const CostSource *source = unpack_cost(runtime, args, "cost");
  const double size[] = {(double)source->rows, (double)source->columns};
  return new_doubles(2, size);
}

SEXP call_expand_cost(Runtime *runtime, SEXP args) {
  const CostSource *source = unpack_cost(runtime, args, "cost");
  SEXP matrix = PROTECT(Rf_allocMatrix(REALSXP, (int)source->rows, (int)source->columns));
  double *out = REAL(matrix);
  for (size_t j = 0; j < source->columns && !runtime_expired(runtime); j++)
    for (size_t i = 0; i < source->rows; i++) *out++ = source->entry(source, i, j);
  UNPROTECT(1);
  return matrix;
}

SEXP call_expand_dist(Runtime *runtime, SEXP args) {
  const size_t n = field_count(args, "size");
  const double *lower = field_doubles(args, "dist", n * (n - 1) / 2);
  SEXP matrix = PROTECT(Rf_allocMatrix(REALSXP, (int)n, (int)n));
  double *out = REAL(matrix);
  for (size_t j = 0; j < n && !runtime_expired(runtime); j++) {
    out[j + j * n] = 0;
    for (size_t i = j + 1; i < n; i++) out[i + j * n] = out[j + i * n] = *lower++;
  }
  UNPROTECT(1);
  return matrix;
}
