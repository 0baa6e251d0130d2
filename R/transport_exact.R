#' Exact optimal transport
#'
#' Finds the plan `P` with row sums `a` and column sums `b` that minimizes `sum(P * cost)`, with no
#' regularization. The plan uses fewer pairs than there are bins. Between equally many bins of equal
#' mass it is a one-to-one matching.
#'
#' The solver finds a rough plan, most often as [sinkhorn_tensor()] does, and finishes with the
#' network simplex on the pairs that then look best. Costs from [cost_points()] and [cost_grid()]
#' are not stored, except between up to 32 bins and many.
#'
#' `converged = TRUE` is a proof. The marginals hold within `1e-12` in sum, the potentials satisfy
#' `f[i] + g[j] <= cost[i, j]` for all pairs, and `gap` is zero, the last two to the rounding of the
#' cost. Where several plans are optimal, one of them comes back.
#'
#' A run that a limit stops returns its best plan with a warning. The potentials are feasible then
#' too, so the optimum is at least `cost - gap`.
#'
#' @section Partial transport:
#' With `mass < 1`, only that share moves, and the row and column sums are at most `a` and `b`. The
#' plan leaves behind what is dearest to move, such as outliers. The potentials' lower bound on the
#' cost is then `sum(a * f) + sum(b * g) - (1 - mass) * (max(f) + max(g))`.
#'
#' @inheritParams sinkhorn_tensor
#' @param mass The share of the mass to move, above 0 and at most 1.
#' @param control See [tensor_control()]. An iteration is a step of the entropic start, or a round
#'   of the simplex with its check of all pairs. A callback's `par` is the current `f`.
#' @return A list of class `tensor_exact`, which is also a `tensor_fit`.
#'   * `cost`: `sum(P * cost)`.
#'   * `plan`: a data frame with a row for each pair that carries mass. `from` indexes `a`, `to`
#'     indexes `b`, and `mass` is the entry of `P`. [coupling()] gives `P` as a matrix.
#'   * `f`, `g`: the potentials. They are finite at empty bins too.
#'   * `gap`: `cost` less the lower bound `sum(a * f) + sum(b * g)`.
#'   * `marginal_error`: `sum(abs(rowSums(P) - a)) + sum(abs(colSums(P) - b))`. In partial transport
#'     it counts what exceeds `a` and `b`, and the error of `sum(P)`.
#'   * `a`, `b`, `ground_cost`, `mass`: the problem, with the masses scaled.
#'   * `par`, `value`: `f`, and minus the lower bound.
#'   * `counts`: the simplex's `pivots`, and its `passes` over all pairs.
#'   * `converged`, `status`, `message`, `method`, `iterations` and `trace`, as for
#'     [sinkhorn_tensor()]. The simplex's rounds have `reg` 0 in the trace, and their `gap`.
#' @seealso [wasserstein_distance()] for two samples, [transport_values()] to carry values across
#'   the plan, and [print.tensor_exact()] for the methods.
#' @examples
#' # Match each versicolor with one virginica.
#' flowers <- cost_points(iris[51:100, 1:4], iris[101:150, 1:4])
#' fit <- transport_exact(NULL, NULL, flowers)
#' fit
#' head(fit$plan)
#'
#' # The ten closest matches.
#' transport_exact(NULL, NULL, flowers, mass = 10 / 50)$plan
#' @export
transport_exact <- function(a, b, cost, mass = 1, control = tensor_control()) {
  cost <- as_cost(cost)
  task <- c(as_marginals(a, b, cost), list(cost = cost, mass = check_positive(mass, "mass", 1)))
  run <- run_exact(task, if (!missing(control)) transport_control(control))
  names(run$f) <- names(task$a)
  names(run$g) <- names(task$b)
  run$counts <- c(pivots = run$pivots, passes = run$passes)
  # On a small problem list2DF() would take half as long as the solve.
  plan <- structure(run$plan, class = "data.frame", row.names = c(NA, -length(run$plan$mass)))
  fit <- new_fit(list(
    cost = run$cost, plan = plan, f = run$f, g = run$g, gap = run$cost - run$bound,
    marginal_error = run$error, a = task$a, b = task$b, ground_cost = cost, mass = task$mass,
    method = "simplex", par = run$f, value = -run$bound
  ), run, "tensor_exact")
  warn_unless_converged(fit, sprintf("the gap is %.3g, and the marginal error is %.3g", fit$gap,
                                     fit$marginal_error))
}

# `task` holds the checked `a`, `b`, `cost` and `mass`.
run_exact <- function(task, control) {
  cost <- task$cost
  if (!is.matrix(cost) && cost_dimension(cost) == 1 && cost$kind == "points") {
    task[c("row_order", "column_order")] <- list(order(cost$x), order(cost$y))
  }
  task$control <- solver_control(control, max_iter = Inf)
  .Call(C_exact_solve, task)
}
