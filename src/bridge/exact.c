/* transport_exact(), and the monotone plan that wasserstein_distance() takes on a line. */
#include "bridge/cost.h"
#include "bridge/feasible.h"
#include "transport/exact/solve.h"

/* The field `name`, a result of order(), as bins. Without it, the bins stay as they are. */
static const size_t *unpack_order(Runtime *runtime, SEXP args, const char *name, size_t count) {
  const int *given = has_field(args, name) ? field_integers(args, name, count) : NULL;
  size_t *order = runtime_alloc_raw(runtime, count, sizeof(size_t));
  for (size_t k = 0; k < count; k++) order[k] = given ? (size_t)given[k] - 1 : k;
  return order;
}

/* A stable counting sort by row or by column, into a new array. */
static Transfer *sorted(Runtime *runtime, const Transfer *transfers, size_t count, size_t bins,
                        bool by_row) {
  size_t *next = runtime_alloc(runtime, bins + 1, sizeof(size_t));
  Transfer *out = runtime_alloc_raw(runtime, count, sizeof(Transfer));
  for (size_t k = 0; k < count; k++) next[1 + (by_row ? transfers[k].row : transfers[k].column)]++;
  for (size_t bin = 0; bin < bins; bin++) next[bin + 1] += next[bin];
  for (size_t k = 0; k < count; k++)
    out[next[by_row ? transfers[k].row : transfers[k].column]++] = transfers[k];
  return out;
}

/* A list of `from`, `to` and `mass`, with R's indices. */
static SEXP transfer_columns(const Transfer *transfers, size_t count) {
  Results columns = results_begin();
  SEXP from = PROTECT(Rf_allocVector(INTSXP, (R_xlen_t)count));
  SEXP to = PROTECT(Rf_allocVector(INTSXP, (R_xlen_t)count));
  results_add(&columns, "from", from);
  results_add(&columns, "to", to);
  UNPROTECT(2);
  double *mass = results_doubles(&columns, "mass", count);
  for (size_t k = 0; k < count; k++) {
    INTEGER(from)[k] = (int)transfers[k].row + 1;
    INTEGER(to)[k] = (int)transfers[k].column + 1;
    mass[k] = transfers[k].mass;
  }
  return results_end(&columns);
}

SEXP call_exact_solve(Runtime *runtime, SEXP args) {
  const CostSource *source = unpack_cost(runtime, args, "cost");
  const ExactTask task = {.source = source,
                          .a = unpack_masses(args, "a", source->rows),
                          .b = unpack_masses(args, "b", source->columns),
                          .moved = field_number(args, "mass"),
                          .row_order = unpack_order(runtime, args, "row_order", source->rows),
                          .column_order =
                              unpack_order(runtime, args, "column_order", source->columns)};
  if (task.moved < 1)
    check_movable(runtime, source, args);
  else
    check_feasible(runtime, source, args);
  Monitor *monitor = monitor_from_control(runtime, field_list(args, "control"));
  const ExactSolution solution = exact_solve(monitor, &task);
  const Vertex *vertex = &solution.vertex;
  const Transfer *plan = sorted(runtime, vertex->transfers, vertex->count, source->columns, false);
  plan = sorted(runtime, plan, vertex->count, source->rows, true);
  Results results = results_begin();
  results_add(&results, "plan", transfer_columns(plan, vertex->count));
  results_add(&results, "f", new_doubles(source->rows, vertex->f));
  results_add(&results, "g", new_doubles(source->columns, vertex->g));
  results_number(&results, "cost", vertex->cost);
  results_number(&results, "bound", vertex->bound);
  results_number(&results, "error", vertex->marginal_error);
  results_number(&results, "pivots", solution.pivots);
  results_number(&results, "passes", solution.passes);
  results_add_run(&results, monitor, &(Counts){0});
  return results_end(&results);
}

static Lineup unpack_lineup(Runtime *runtime, SEXP args, const char *masses, const char *order) {
  const size_t count = field_length(args, masses);
  return (Lineup){count, unpack_order(runtime, args, order, count),
                  unpack_masses(args, masses, count)};
}

/* Some of the steps have no mass. */
SEXP call_monotone_plan(Runtime *runtime, SEXP args) {
  const Lineup rows = unpack_lineup(runtime, args, "a", "row_order");
  const Lineup columns = unpack_lineup(runtime, args, "b", "column_order");
  const size_t count = rows.count + columns.count - 1;
  Transfer *steps = runtime_alloc_raw(runtime, count, sizeof(Transfer));
  staircase_steps(rows, columns, steps);
  return transfer_columns(steps, count);
}

/* The costs of the pairs `from` and `to`, which R has checked. */
SEXP call_pair_costs(Runtime *runtime, SEXP args) {
  const CostSource *source = unpack_cost(runtime, args, "cost");
  const size_t count = field_length(args, "from");
  const int *from = field_integers(args, "from", count);
  const int *to = field_integers(args, "to", count);
  SEXP costs = Rf_allocVector(REALSXP, (R_xlen_t)count);
  for (size_t k = 0; k < count; k++)
    REAL(costs)[k] = source->entry(source, (size_t)from[k] - 1, (size_t)to[k] - 1);
  return costs;
}
