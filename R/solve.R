# What gradnorm_min(), pdatm() and the statistical functions share.

# The default method needs few iterations; the printed ones, Algorithm 4 above all, need many.
default_max_iter <- function(method, n) if (method == "auto") 1e4 + 10 * n else 1e5

# Runs a method on a checked problem and returns its fit, without a warning. On a constrained
# problem, `tol` bounds the infeasibility and `certify` says which primal point may end the run:
# that of the "last" dual point, the method's "average", or "either". `constants` comes from
# check_constants().
solve_problem <- function(problem, start = NULL, tol = 1e-8, tol_gap = NULL, method = "auto",
                          certify = "last", constants = list(), control = list(), box = NULL) {
  control <- solver_control(control, default_max_iter(method, problem[["n"]]))
  check_method_fits(problem, method, constants, control)
  start <- start %||% problem[["start"]]
  run <- .Call(C_minimize, c(constants, list(
    problem = problem, start = start, tol = tol, tol_gap = tol_gap, method = method,
    certify = certify, control = control, box = box,
    full_schedule = !control$early_stop && method %in% restarted_methods
  )))
  if (!is.null(run[["infeasible_along"]])) explain_infeasible(problem, run$infeasible_along)
  fields <- c(point_fields(problem, run, start), list(method = method))
  if (!is.null(box)) fields$active <- on_bounds(fields$par, box)
  if (!is.null(run[["primal"]])) {
    fields <- c(fields, list(primal = shape_primal(problem, run[["primal"]])),
                run[c("primal_value", "gap", "infeasibility")])
  }
  new_fit(fields, run)
}

point_fields <- function(problem, run, start) {
  labels <- names(start) %||% problem[["names"]]
  if (length(labels) == length(run$par)) names(run$par) <- labels
  run[c("par", "value", "gradient_norm")]
}

# How far a run came, for its warning.
describe_reached <- function(fit) {
  if (is.null(fit$gap)) {
    sprintf("the gradient norm is %.3g", fit$gradient_norm)
  } else {
    sprintf("the infeasibility is %.3g and the gap %.3g", fit$infeasibility, fit$gap)
  }
}

check_metric <- function(metric, n) {
  if (isS4(metric) && methods::is(metric, "sparseMatrix") && Matrix::isDiagonal(metric)) {
    metric <- Matrix::diag(metric)
  }
  metric <- check_finite(as_doubles(metric, "metric", "Give its diagonal instead."), "metric")
  if (length(metric) == n) {
    return(as.double(check_elements(metric, "metric", metric <= 0, "be positive")))
  }
  if (!is.matrix(metric) || any(dim(metric) != n)) {
    abort_input("`metric` must be a %.0f x %.0f matrix or its diagonal, not %s.", n, n,
                describe(metric))
  }
  if (max(metric - t(metric)) > 1e-10 * max(abs(diag(metric)))) {
    abort_input("`metric` must be symmetric.")
  }
  if (all(diag(metric) > 0) && sum(metric != 0) == n) metric <- diag(metric)
  as.double(metric)
}

# The constants that each method reads, beside `order` and `metric`.
method_constants <- list(
  auto = character(),
  atd = c("lipschitz", "holder", "inexact"),
  residual = c("lipschitz", "holder", "inexact", "residual", "strong_convexity"),
  distance = c("lipschitz", "holder", "inexact", "distance", "strong_convexity"),
  nesterov = c("lipschitz", "inexact", "M", "schedule")
)

check_constant <- function(x, name, n) {
  switch(name,
    order = check_count(x, name, min = 2, max = 5),
    metric = check_metric(x, n),
    holder = check_positive(x, name, max = 1),
    inexact = check_number(x, name, min = 0, max = 1),
    schedule = check_choice(x, name, c("paper", "tight")),
    check_positive(x, name)
  )
}

# Below p M_p, the model of Algorithm 4's step need not be convex.
check_step_constant <- function(given) {
  least <- (given[["order"]] %||% 3) * given[["lipschitz"]]
  if (isTRUE(given[["M"]] < least * (1 - 1e-12))) {
    abort_input("`M` must be at least `order` times `lipschitz`, which is %s, not %s.",
                format(least), format(given[["M"]]))
  }
}

# The constants in `...` that are not NULL and that `method` reads, checked.
check_constants <- function(method, n, ...) {
  given <- Filter(Negate(is.null), list(...))
  given <- Map(check_constant, given, names(given), n)
  if (method == "nesterov") check_step_constant(given)
  read <- names(given) %in% c("order", "metric", method_constants[[method]])
  defaults <- list(holder = 1, schedule = "paper")
  for (name in names(given)[!read]) {
    owners <- names(Filter(function(constants) name %in% constants, method_constants))
    if (!isTRUE(given[[name]] == defaults[[name]])) inform_not_read(name, method, owners)
  }
  given[read]
}

inform_not_read <- function(name, method, owners) {
  inform_classed("ignored", sprintf(
    "`%s` has no effect with the method \"%s\". It belongs to %s.", name, method,
    enumerate(dQuote(owners, FALSE))
  ))
}

restarted_methods <- c("residual", "distance")

# What a method cannot take is refused, and what it would pass over gets a message.
check_method_fits <- function(problem, method, constants, control) {
  if (!is.null(problem$sense) && method != "auto") {
    abort_input("The method \"%s\" takes equations only. For inequalities use the default method.",
                method)
  }
  if (!is.null(problem$sense) && isTRUE(constants$order > 2)) {
    inform_classed("ignored", "`order` has no effect with inequalities, where steps have order 2.")
  }
  if (!method %in% restarted_methods) {
    if (!is.null(control$restart_every)) inform_not_read("restart_every", method, restarted_methods)
    if (!control$early_stop) inform_not_read("early_stop", method, restarted_methods)
  }
}

# A vector with a number for each variable of `problem`, matched by name where both have names.
as_point <- function(x, name, problem) {
  match_names(as_numeric_vector(x, name, problem$n), name, problem$names, "the problem's variables")
}
