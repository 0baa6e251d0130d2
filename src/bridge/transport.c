/* sinkhorn_tensor() and sinkhorn_unbalanced(). */
#include "bridge/cost.h"
#include "bridge/feasible.h"
#include "kernels/vector.h"
#include "transport/costs/masses.h"
#include "transport/entropic/solve.h"

#include <math.h>

SEXP call_transport_solve(Runtime *runtime, SEXP args) {
  const CostSource *source = unpack_cost_to_solve(runtime, args);
  const bool warm = has_field(args, "start");
  const TransportTask task = {.source = source,
                              .a = unpack_masses(args, "a", source->rows),
                              .b = unpack_masses(args, "b", source->columns),
                              .reg = field_number(args, "reg"),
                              .rho = field_number_or(args, "row_rho", INFINITY),
                              .column_rho = field_number_or(args, "column_rho", INFINITY),
                              .tol = field_number(args, "tol"),
                              .order = (int)field_count(args, "order"),
                              .start = warm ? field_doubles(args, "start", source->rows) : NULL,
                              .start_reg = field_number_or(args, "start_reg", 0),
                              .ended =
                                  has_field(args, "ended") ? field_string(args, "ended") : NULL};
  if (isinf(task.rho) && isinf(task.column_rho)) check_feasible(runtime, source, args);
  Monitor *monitor = monitor_from_control(runtime, field_list(args, "control"));
  Results results = results_begin();
  TransportSolution solution = {.f = results_doubles(&results, "f", source->rows)};
  solution.g = results_doubles(&results, "g", source->columns);
  vector_fill(source->rows, 0, solution.f);
  vector_fill(source->columns, 0, solution.g);
  transport_solve(monitor, &task, &solution);
  results_number(&results, "cost", solution.cost);
  results_number(&results, "value", solution.value);
  results_number(&results, "mass", solution.mass);
  results_number(&results, "error", solution.error);
  results_number(&results, "gradient_norm", solution.gradient_norm);
  results_add_run(&results, monitor, &solution.counts);
  return results_end(&results);
}

/* Place k of `taken` among `count`. */
static size_t sample_place(size_t k, size_t taken, size_t count) {
  return taken == count ? k : golden_place(k, count);
}

/* The costs between some rows and some columns. Those of the transposed cost are the same. */
SEXP call_sample_cost(Runtime *runtime, SEXP args) {
  enum { MOST_BINS = 48 };
  const CostSource *source = unpack_cost(runtime, args, "cost");
  const size_t rows = source->rows < MOST_BINS ? source->rows : MOST_BINS;
  const size_t columns = source->columns < MOST_BINS ? source->columns : MOST_BINS;
  double *sample = runtime_doubles(runtime, rows * columns);
  for (size_t j = 0; j < columns; j++)
    for (size_t i = 0; i < rows; i++)
      sample[i + j * rows] = source->entry(source, sample_place(i, rows, source->rows),
                                           sample_place(j, columns, source->columns));
  return new_doubles(rows * columns, sample);
}
