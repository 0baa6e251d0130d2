/* What a run tells R: the callback, the progress bar, and its record at the end. */
#include "bridge/bridge.h"

#include <math.h>

/* A shorter solve is over before a progress bar could be read. */
static const double PROGRESS_AFTER_SECONDS = 2;

static bool report_iteration(const Monitor *monitor, const double *x) {
  const Host *host = monitor->runtime->host;
  const Trace *trace = &monitor->run->trace;
  Results state = results_begin();
  for (size_t k = 0; k < trace->columns; k++)
    results_number(&state, trace->names[k], trace->current[k]);
  Oracle *oracle = monitor->oracle;
  if (oracle)
    oracle_user_point(oracle, x, results_doubles(&state, "par", oracle_user_size(oracle)));
  else
    results_add(&state, "par", new_doubles(monitor->answer_size, x));
  SEXP argument = PROTECT(results_end(&state));
  SEXP call = PROTECT(Rf_lang2(field_function(host->control, "callback"), argument));
  SEXP answer = Rf_eval(call, R_BaseEnv);
  const bool stop = TYPEOF(answer) == LGLSXP && Rf_xlength(answer) == 1 && !LOGICAL_RO(answer)[0];
  UNPROTECT(2);
  return !stop;
}

Monitor *monitor_from_control(Runtime *runtime, SEXP control) {
  Monitor *monitor = monitor_new(runtime, field_number(control, "max_iter"));
  if (has_field(control, "callback")) monitor->report = report_iteration;
  ((Host *)runtime->host)->monitor = monitor;
  return monitor;
}

void report_progress(const Runtime *runtime) {
  const Host *host = runtime->host;
  const Monitor *monitor = host->monitor;
  if (!monitor || !has_field(host->control, "show_progress") ||
      runtime_elapsed(runtime) < PROGRESS_AFTER_SECONDS)
    return;
  const double state[] = {monitor->iterations, monitor->latest_error, monitor->tol};
  SEXP argument = PROTECT(new_doubles(sizeof state / sizeof *state, state));
  Rf_eval(PROTECT(Rf_lang2(field_function(host->control, "show_progress"), argument)), R_BaseEnv);
  UNPROTECT(2);
}

static SEXP counts_vector(const Counts *counts) {
  const char *names[] = {"value", "gradient", "hessian", "hvp", "third", ""};
  const double values[] = {counts->value, counts->gradient, counts->hessian, counts->hvp,
                           counts->third};
  SEXP vector = Rf_mkNamed(REALSXP, names);
  for (size_t k = 0; k < sizeof values / sizeof *values; k++) REAL(vector)[k] = values[k];
  return vector;
}

static SEXP trace_columns(const Trace *trace) {
  Results columns = results_begin();
  for (size_t k = 0; k < trace->columns; k++) {
    double *column = results_doubles(&columns, trace->names[k], trace->rows);
    for (size_t row = 0; row < trace->rows; row++)
      column[row] = isnan(trace->cells[k][row]) ? NA_REAL : trace->cells[k][row];
  }
  return results_end(&columns);
}

void results_add_run(Results *results, const Monitor *monitor, const Counts *counts) {
  results_string(results, "status", status_name(monitor->status));
  if (monitor->cause) results_string(results, "cause", monitor->cause);
  if (monitor->hint) results_string(results, "hint", monitor->hint);
  results_number(results, "rounding", monitor->rounding);
  results_number(results, "iterations", monitor->iterations);
  results_add(results, "counts", counts_vector(counts));
  results_add(results, "trace", trace_columns(&monitor->trace));
}
