#' Entropic optimal transport
#'
#' Finds the plan `P` with row sums `a` and column sums `b` that minimizes
#' `sum(P * cost) + reg * sum(P * log(P))`. It stays fast and exact at small `reg`, where Sinkhorn's
#' iteration crawls or underflows.
#'
#' The default method starts at a large `reg` and lowers it gradually. Its Newton steps leave out
#' the pairs that carry next to no mass. `converged = TRUE` does not rest on that: the marginal
#' error is computed again from `f`, `g` and the whole cost. Rounding limits that error to about
#' `1e-16 * max(abs(cost)) / reg`; a smaller `tol` ends with the status `"precision_limit"`.
#'
#' A matrix of the squared distances between all the cells of an image or a volume, in their own
#' order, is recognized and solved nearly as fast as [cost_grid()], which also saves the memory.
#'
#' @param a,b Masses of the rows and the columns: vectors, matrices (read as by `as.vector()`) or
#'   tables. Each is scaled to total 1, and `NULL` is uniform. Bins may be empty.
#' @param cost A matrix, a `dist`, or the result of [cost_points()] or [cost_grid()]. `Inf` forbids
#'   a pair. If no plan is left, the error has the class `tensoropt_infeasible`.
#' @param reg The regularization, in the units of `cost`. A smaller one gives a sharper plan. `NULL`
#'   takes a hundredth of the typical cost: the median over a sample of pairs, counted from the
#'   least cost. The result holds it in `reg`.
#' @param tol The bound on `sum(abs(rowSums(P) - a)) + sum(abs(colSums(P) - b))`.
#' @param start An earlier result with the same number of rows, to start from.
#' @param method `"auto"` is the fastest. `"sinkhorn"` is the same with Sinkhorn's alternating
#'   updates in place of Newton steps. `"residual"`, `"distance"`, `"atd"` and `"nesterov"` run the
#'   algorithms of [gradnorm_min()] and [pdatm()] on [problem_transport()]; they are for study, and
#'   far slower.
#' @param order The order of the tensor steps. `"auto"` takes 2 or 3, and by default 2, which
#'   measures faster with conjugate gradients. The paper's algorithms take 2 to 5, by default 3.
#' @param ... For the four algorithms of the paper, their constants: `lipschitz`, `residual`,
#'   `distance`, `M`, `schedule`, `holder`, `metric` and `inexact`. They refer to the dual of the
#'   bins that have mass, and those left out are adapted.
#' @param control See [tensor_control()]. A callback's `par` is the current `f`, with `NaN` at empty
#'   bins; for the paper's algorithms it is the dual point.
#' @return A list of class `tensor_transport`, which is also a `tensor_fit`. It holds no plan:
#'   [coupling()] builds it.
#'   * `cost`: `sum(P * cost)`.
#'   * `objective`: `cost + reg * sum(P * log(P))`.
#'   * `f`, `g`: potentials, with `P[i, j] = a[i] * b[j] * exp((f[i] + g[j] - cost[i, j]) / reg)`.
#'     They are finite at empty bins too.
#'   * `marginal_error`: the quantity that `tol` bounds.
#'   * `a`, `b`, `ground_cost`, `reg`, `tol`, `method`: the problem, with the masses scaled.
#'   * `par`, `value`, `gradient_norm`: `f`, the dual value `-sum(a * f) - sum(b * g)`, and the
#'     Euclidean norm of the marginals' errors.
#'   * `converged`, `status`, `message`, `iterations`, `counts` and `trace`, as for
#'     [gradnorm_min()]. For `"auto"` and `"sinkhorn"` the trace also has each iteration's `reg`,
#'     its estimated `marginal_error`, and the `passes` over the cost so far.
#' @examples
#' # Move the morning's eruptions onto the evening's.
#' breaks <- seq(1.5, 5.5, by = 0.1)
#' a <- table(cut(faithful$eruptions[1:100], breaks))
#' b <- table(cut(faithful$eruptions[101:272], breaks))
#' fit <- sinkhorn_tensor(a, b, dist(breaks[-1])^2, reg = 1e-3)
#' fit
#'
#' # A warm start at a smaller regularization.
#' sinkhorn_tensor(a, b, dist(breaks[-1])^2, reg = 1e-4, start = fit)$cost
#' @export
sinkhorn_tensor <- function(a, b, cost, reg = NULL, tol = 1e-9, start = NULL, method = "auto",
                            order = NULL, ..., control = tensor_control()) {
  methods <- c("auto", "sinkhorn", "residual", "distance", "atd", "nesterov")
  method <- check_choice(method, "method", methods)
  task <- transport_task(a, b, cost, reg, tol, start)
  constants <- check_transport_constants(method, list(...))
  run <- if (method %in% c("auto", "sinkhorn")) {
    run_transport(task, transport_order(order, method), transport_control(control, method))
  } else {
    run_paper_transport(task, method, c(constants, list(order = order)), control)
  }
  fit <- new_transport_fit(task, run, method)
  warn_unless_converged(fit, describe_marginal_error(fit))
}

transport_order <- function(order, method) {
  if (!is.null(order)) order <- check_count(order, "order", 2, 3)
  if (method == "auto") {
    return(order %||% 2)
  }
  if (!is.null(order)) {
    inform_classed("ignored", "`order` has no effect with the method \"sinkhorn\".")
  }
  0
}

# A checked `control`, with a message for the settings that only the paper's methods read.
transport_control <- function(control, method = "auto") {
  control <- as_control(control)
  check_method_fits(NULL, method, NULL, control)
  control
}

# The checked problem, as C reads it.
transport_task <- function(a, b, cost, reg, tol, start = NULL, rho = NULL) {
  cost <- as_cost(cost)
  task <- as_marginals(a, b, cost, normalize = is.null(rho))
  task$cost <- cost
  task$reg <- as_reg(reg, list(cost))
  task$tol <- check_positive(tol, "tol")
  task$row_rho <- rho[1]
  task$column_rho <- rho[length(rho)]
  if (!is.null(start)) {
    check_stored(start, "start", "tensor_transport", "an earlier result of sinkhorn_tensor()")
    task$start <- match_names(as_numeric_vector(start$f, "start$f", length(task$a)), "start$f",
                              names(task$a), "`a`")
    task$start_reg <- check_positive(start$reg, "start$reg")
  }
  task
}

# `order` 0 stands for Sinkhorn updates alone.
run_transport <- function(task, order, control) {
  task$order <- order
  task$control <- solver_control(control, max_iter = if (order == 0) 1e6 else 5000)
  .Call(C_transport_solve, task)
}

entropy_sum <- function(mass) sum(mass * log(mass + (mass == 0)))

new_transport_fit <- function(task, run, method) {
  names(run$f) <- names(task$a)
  names(run$g) <- names(task$b)
  new_fit(list(
    cost = run$cost,
    objective = task$reg * (entropy_sum(task$a) + entropy_sum(task$b)) - run$value,
    f = run$f, g = run$g, marginal_error = run$error,
    a = task$a, b = task$b, ground_cost = task$cost, reg = task$reg, tol = task$tol,
    method = method, par = run$f, value = run$value, gradient_norm = run$gradient_norm
  ), run, "tensor_transport")
}

describe_marginal_error <- function(fit) {
  sprintf("the marginal error is %.3g, and `tol` is %.3g", fit$marginal_error, fit$tol)
}
