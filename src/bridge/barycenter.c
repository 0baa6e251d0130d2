/* sinkhorn_barycenter(). */
#include "transport/barycenter/barycenter.h"

#include "bridge/cost.h"
#include "kernels/vector.h"

#include <math.h>

static double *results_filled(Results *results, const char *name, size_t length, double value) {
  double *values = results_doubles(results, name, length);
  vector_fill(length, value, values);
  return values;
}

SEXP call_barycenter(Runtime *runtime, SEXP args) {
  const CostSource *source = unpack_cost_to_solve(runtime, args);
  const size_t count = field_length(args, "weights");
  const BarycenterTask task = {.source = source,
                               .count = count,
                               .histograms =
                                   unpack_masses(args, "histograms", count * source->columns),
                               .weights = unpack_masses(args, "weights", count),
                               .support = unpack_masses(args, "support", source->rows),
                               .reg = field_number(args, "reg"),
                               .tol = field_number(args, "tol"),
                               .debias = field_flag(args, "debias")};
  Monitor *monitor = monitor_from_control(runtime, field_list(args, "control"));
  Results results = results_begin();
  BarycenterSolution solution = {.masses = results_filled(&results, "masses", source->rows, 0)};
  solution.f = results_filled(&results, "f", count * source->columns, -INFINITY);
  solution.g = results_filled(&results, "g", count * source->rows, -INFINITY);
  solution.costs = results_doubles(&results, "costs", count);
  barycenter_solve(monitor, &task, &solution);
  results_add(&results, "infeasible", Rf_ScalarLogical(solution.infeasible));
  results_number(&results, "error", solution.error);
  results_number(&results, "gradient_norm", solution.gradient_norm);
  results_add_run(&results, monitor, &solution.counts);
  return results_end(&results);
}
