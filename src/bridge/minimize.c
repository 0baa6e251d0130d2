/* gradnorm_min(), pdatm() and tensor_step(). */
#include "base/cholesky.h"
#include "bridge/problem.h"
#include "kernels/vector.h"
#include "methods/methods.h"
#include "run/primal.h"
#include "steps/tensor_step.h"

#include <math.h>
#include <string.h>

/* Of pdatm(), where the user gives none. */
static const double RELATIVE_TOL = 1e-8;

static const Metric *unpack_metric(const Oracle *oracle, SEXP args) {
  const size_t n = oracle->n;
  if (!has_field(args, "metric")) return NULL;
  if (field_length(args, "metric") == n)
    return metric_diagonal(oracle->runtime, n, field_doubles(args, "metric", n));
  const Metric *metric =
      cholesky_definite(oracle->runtime, n, field_doubles(args, "metric", n * n));
  if (!metric) input_error("`metric` must be positive definite.");
  return metric;
}

static Settings unpack_settings(const Oracle *oracle, SEXP args) {
  const Settings settings = {
      .order = (int)field_number_or(args, "order", 0),
      .metric = unpack_metric(oracle, args),
      .holder = field_number_or(args, "holder", 1),
      .lipschitz = field_number_or(args, "lipschitz", 0),
      .inexact = field_number_or(args, "inexact", DEFAULT_INEXACT),
      .residual = field_number_or(args, "residual", 0),
      .distance = field_number_or(args, "distance", 0),
      .strong_convexity = field_number_or(args, "strong_convexity", 0),
      .restart_every = field_number_or(field(args, "control"), "restart_every", 0),
      .M = field_number_or(args, "M", 0),
      .tight = has_field(args, "schedule") && strcmp(field_string(args, "schedule"), "tight") == 0};
  if (settings.order > oracle->max_order)
    input_error("`order` must be at most %d for this problem, which has no higher derivatives.",
                oracle->max_order);
  return settings;
}

static Point unpack_point(Oracle *oracle, SEXP args, const char *name) {
  Point point = point_new(oracle);
  if (has_field(args, name)) vector_copy(oracle->n, field_doubles(args, name, oracle->n), point.x);
  for (size_t j = 0; j < oracle->n; j++) point.x[j] = oracle_clamp(oracle, j, point.x[j]);
  if (!oracle_evaluate(oracle, &point))
    input_error("The function or its gradient is not finite at `%s`. Choose a point inside its "
                "domain.",
                name);
  return point;
}

static Method *find_method(const char *name) {
  static const struct {
    const char *name;
    Method *run;
  } methods[] = {{"auto", smoothed_minimize},
                 {"atd", atd_minimize},
                 {"residual", residual_minimize},
                 {"distance", distance_minimize},
                 {"nesterov", nesterov_minimize}};
  for (size_t k = 0; k < sizeof methods / sizeof *methods; k++)
    if (strcmp(methods[k].name, name) == 0) return methods[k].run;
  input_error("There is no method \"%s\".", name);
}

static void add_point(Results *results, Oracle *oracle, const Point *point) {
  oracle_user_point(oracle, point->x, results_doubles(results, "par", oracle_user_size(oracle)));
  results_number(results, "value", point->value);
  results_number(results, "gradient_norm", oracle_gradient_norm(oracle, point));
}

/* pdatm() leaves out the tolerances that are to be relative. gradnorm_min(), which certifies the
 * last point alone, leaves out a gap that it does not ask for. */
static Certificate unpack_certificate(SEXP args) {
  const char *certify = field_string(args, "certify");
  const bool averages = strcmp(certify, "last") != 0;
  return (Certificate){.tol_gap =
                           field_number_or(args, "tol_gap", averages ? RELATIVE_TOL : INFINITY),
                       .relative_rows = !has_field(args, "tol"),
                       .relative_gap = averages && !has_field(args, "tol_gap"),
                       .last_counts = strcmp(certify, "average") != 0,
                       .average_counts = averages};
}

/* The norm in which each row has the size 1. It frees a named method of the rows' units, unless a
 * constant ties that method to the Euclidean norm. */
static void follow_rows(const Monitor *monitor, const Point *start, Settings *settings) {
  const Certificate *wanted = &monitor->primal->wanted;
  if (!wanted->relative_rows || wanted->last_counts || settings->metric ||
      settings->lipschitz > 0 || settings->M > 0)
    return;
  Oracle *oracle = monitor->oracle;
  Metric *metric = metric_diagonal(oracle->runtime, oracle->n, NULL);
  double *sizes = metric->diagonal;
  oracle->table->row_sizes(oracle, start, sizes, runtime_doubles(oracle->runtime, oracle->n));
  for (size_t j = 0; j < oracle->n; j++)
    sizes[j] = isnormal(sizes[j] * sizes[j]) ? sizes[j] * sizes[j] : 1;
  settings->metric = metric;
}

static void add_primal(Results *results, Monitor *monitor) {
  const double excess = monitor_primal_excess(monitor);
  if (excess > 0)
    input_error(
        "`argmin(s)` does not minimize `f(x) + sum(s * x)`: a point nearby is lower by %.2g. "
        "Check `argmin` against `f`, and the sign of `s`.",
        excess);
  const Primal *primal = monitor_primal(monitor);
  results_add(results, "primal", new_doubles(monitor->oracle->primal_size, primal->x));
  results_number(results, "primal_value", primal->value);
  results_number(results, "gap", primal->gap);
  results_number(results, "infeasibility", primal->infeasibility);
  if (monitor->primal->infeasible_along)
    results_add(results, "infeasible_along",
                new_doubles(monitor->oracle->n, monitor->primal->infeasible_along));
}

SEXP call_minimize(Runtime *runtime, SEXP args) {
  Oracle *oracle = unpack_problem(runtime, field(args, "problem"));
  unpack_box(oracle, args);
  Settings settings = unpack_settings(oracle, args);
  Method *method = find_method(field_string(args, "method"));
  Monitor *monitor = monitor_from_control(runtime, field(args, "control"));
  monitor_watch(monitor, oracle, field_number_or(args, "tol", RELATIVE_TOL));
  if (oracle->primal_size > 0) monitor_watch_primal(monitor, unpack_certificate(args));
  const Point start = unpack_point(oracle, args, "start");
  if (monitor->primal)
    follow_rows(monitor, &start, &settings);
  else
    monitor_watch_values(monitor, &start);
  monitor->full_schedule = has_field(args, "full_schedule") && field_flag(args, "full_schedule");
  if (!monitor_offer(monitor, &start)) method(monitor, &start, &settings);
  if (!isfinite(monitor->best.value)) point_copy(oracle, &start, &monitor->best);

  Results results = results_begin();
  add_point(&results, oracle, &monitor->best);
  if (oracle->primal_size > 0) add_primal(&results, monitor);
  results_add_run(&results, monitor, &oracle->counts);
  return results_end(&results);
}

SEXP call_tensor_step(Runtime *runtime, SEXP args) {
  Oracle *oracle = unpack_problem(runtime, field(args, "problem"));
  unpack_box(oracle, args);
  if (oracle->lower)
    input_error("tensor_step() takes equations only, but `problem` has inequalities.");
  const Settings settings = unpack_settings(oracle, args);
  TensorStep *step = tensor_step_new(oracle, settings.metric, settings.order, settings.holder);
  step->from = unpack_point(oracle, args, "at");
  if (!tensor_step_prepare(step)) input_error("The Hessian is not finite at `at`.");
  if (!tensor_step_take(step, settings.M, settings.inexact))
    input_error("The function or its Taylor model is not finite where the step ends. Raise `M`.");

  Results results = results_begin();
  add_point(&results, oracle, &step->to);
  results_number(&results, "model_value", step->from.value + step->model.value);
  results_number(&results, "model_gradient_norm", vector_norm(oracle->n, step->model.gradient));
  results_number(&results, "step_norm", step->model.length);
  results_number(&results, "exhausted", step->exhausted);
  return results_end(&results);
}
