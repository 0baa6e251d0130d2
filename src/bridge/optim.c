/* optim_tensor(). */
#include "bridge/problem.h"
#include "kernels/vector.h"
#include "methods/settle/settle.h"
#include "problems/custom/custom.h"

#include <math.h>

/* The caller has asked for the Hessian, so it is built even when time has run out. */
static void add_hessian(Results *results, Oracle *oracle, Point *at) {
  oracle->runtime->max_time = INFINITY;
  oracle->runtime->expired = false;
  double *hessian = results_doubles(results, "hessian", oracle->n * oracle->n);
  const bool from_values = oracle->differenced == DIFFERENCED_GRADIENT;
  if (from_values) custom_refine(oracle);
  if ((isfinite(at->gradient_noise) && !from_values) || oracle_evaluate(oracle, at))
    oracle_hessian(oracle, at, hessian);
  else
    vector_fill(oracle->n * oracle->n, NAN, hessian);
}

SEXP call_optim(Runtime *runtime, SEXP args) {
  Oracle *oracle = unpack_custom(runtime, field_list(args, "problem"));
  unpack_box(oracle, args);
  Point start = point_new(oracle);
  vector_copy(oracle->n, field_doubles(args, "start", oracle->n), start.x);
  for (size_t j = 0; j < oracle->n; j++) start.x[j] = oracle_clamp(oracle, j, start.x[j]);
  if (!isfinite(oracle->table->value(oracle, start.x)))
    input_error("`fn` must be finite at `par`. Start inside its domain.");
  if (!oracle_evaluate(oracle, &start))
    input_error("The gradient is not finite at `par`. Start further inside the domain of `fn`.");
  Monitor *monitor = monitor_from_control(runtime, field(args, "control"));
  monitor_watch(monitor, oracle, field_number(args, "tol"));
  monitor_watch_values(monitor, &start);
  settle_minimize(monitor, &start, &(Settings){0});

  Results results = results_begin();
  results_add(&results, "par", new_doubles(oracle->n, monitor->best.x));
  results_number(&results, "value", monitor->best.value);
  if (field_flag(args, "hessian")) add_hessian(&results, oracle, &monitor->best);
  results_add_run(&results, monitor, &oracle->counts);
  return results_end(&results);
}
