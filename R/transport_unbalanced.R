#' Unbalanced entropic transport
#'
#' Transport that may create and destroy mass, at a price. It suits masses with different totals,
#' and outliers that a balanced plan would have to move. The plan `P` minimizes
#'
#' ```
#' sum(P * cost) + reg * KL(P | a %o% b) + rho[1] * KL(rowSums(P) | a) + rho[2] * KL(colSums(P) | b)
#' ```
#'
#' where `KL(x | y) = sum(x * log(x / y) - x + y)`. Little mass crosses a cost of many times `rho`.
#' As `rho` grows, the plan between equal totals tends to that of [sinkhorn_tensor()].
#'
#' At the optimum, the plan's marginals are `a * exp(-f / rho[1])` and `b * exp(-g / rho[2])`. The
#' differences are the dual's gradient, and `marginal_error` is its L1 norm over the total mass:
#' `sum(P)`, or the mean of `sum(a)` and `sum(b)` if that is less. It is computed from the whole
#' cost. Between unequal totals the potentials grow with `rho`, and their rounding limits the error
#' to about `1e-16 * rho / reg`.
#'
#' @inheritParams sinkhorn_tensor
#' @param a,b Masses of the rows and the columns: vectors, matrices or tables. They are not scaled.
#'   `NULL` is uniform with total 1. Bins may be empty.
#' @param cost A matrix, a `dist`, or the result of [cost_points()] or [cost_grid()]. `Inf` forbids
#'   a pair, and a bin that has no partner loses its mass.
#' @param rho The price of changing a marginal, in the units of `cost`: one number, or
#'   `c(rows, columns)`. `Inf` makes that marginal hold. If both must hold, the totals must agree.
#' @param tol The bound on `marginal_error`.
#' @return A list of class `tensor_unbalanced`, with the fields and methods of a result of
#'   [sinkhorn_tensor()]: [coupling()] builds its plan. It also has `rho`, and the plan's total
#'   `mass`. Its `objective` is the minimum above, and `value` is minus that.
#' @references Chizat, Peyré, Schmitzer and Vialard (2018), "Scaling algorithms for unbalanced
#'   optimal transport problems".
#' @seealso [plot.tensor_transport()]
#' @examples
#' # The small bump on the right is too far away, and most of it stays behind.
#' at <- seq(0, 1, length.out = 100)
#' a <- dnorm(at, 0.2, 0.05) + 0.3 * dnorm(at, 0.9, 0.03)
#' fit <- sinkhorn_unbalanced(a, dnorm(at, 0.35, 0.07), cost_points(at), reg = 1e-3, rho = 0.05)
#' fit
#' plot(fit, which = "plan")
#'
#' # Every row must ship all that it has, and the columns take what comes.
#' held <- sinkhorn_unbalanced(a, dnorm(at, 0.35, 0.07), cost_points(at), 1e-3, rho = c(Inf, 0.05))
#' all.equal(rowSums(coupling(held)), a)
#' @export
sinkhorn_unbalanced <- function(a, b, cost, reg = NULL, rho, tol = 1e-9,
                                control = tensor_control()) {
  rho <- check_rho(rho)
  task <- transport_task(a, b, cost, reg, tol, rho = rho)
  control <- transport_control(control)
  run <- if (all(rho == Inf)) {
    run_held(task, control)
  } else {
    run_transport(with_partners(task), 2, control)
  }
  if (!is.finite(run$mass)) {
    abort_input(paste("The plan's mass overflows. It grows like `exp(-cost / (2 * rho + reg))` and",
                      "with `a * b`. Scale the masses down, or raise the negative costs or `rho`."))
  }
  fit <- new_transport_fit(task, run, "auto")
  fit[c("objective", "rho", "mass")] <- list(-run$value, rho, run$mass)
  class(fit) <- c("tensor_unbalanced", class(fit))
  warn_unless_converged(fit, describe_marginal_error(fit))
}

check_rho <- function(rho) {
  if (missing(rho)) abort_input("`rho` is missing. Give the price of changing a marginal.")
  rho <- as_doubles(rho, "rho")
  if (!length(rho) %in% 1:2) {
    abort_input("`rho` must be one number, or one for the rows and one for the columns, not %d.",
                length(rho))
  }
  check_elements(rho, "rho", is.na(rho) | rho <= 0, "be positive")
  sides <- c(rows = 1, a = 1, columns = 2, b = 2)[names(rho)]
  if (length(rho) == 1 && isTRUE(sides > 0)) {
    abort_input("`rho` names one side only. Give both, as `c(rows, columns)`; Inf holds a side.")
  }
  as.vector(if (identical(unname(sides), c(2, 1))) rev(rho) else rho)
}

# Both marginals hold, so the plan is their total times that of balanced transport.
run_held <- function(task, control) {
  total <- sum(task$a)
  if (!isTRUE(abs(sum(task$b) / total - 1) <= 16 * .Machine$double.eps)) {
    abort_input(paste("`rho` is Inf on both sides, but the totals of `a` and `b` differ: %.16g and",
                      "%.16g. Lower `rho`, or use sinkhorn_tensor(), which scales them."),
                total, sum(task$b))
  }
  task[c("a", "b")] <- lapply(task[c("a", "b")], proportions)
  run <- run_transport(task, 2, control)
  run$f <- run$f - task$reg * log(total)
  run$value <- run$value + task$reg * (log(total) + 1 - total)
  scaled <- c("cost", "value", "mass", "gradient_norm")
  run[scaled] <- lapply(run[scaled], `*`, total)
  run
}

# A bin whose pairs are all forbidden would have an infinite potential. It gets one pair instead, at
# a cost so high that its mass in the plan underflows.
with_partners <- function(task) {
  cost <- task$cost
  if (!is.matrix(cost) || max(cost) < Inf) {
    return(task)
  }
  allowed <- is.finite(cost)
  alone <- list(row = task$a > 0 & c(allowed %*% (task$b > 0)) == 0,
                column = task$b > 0 & c((task$a > 0) %*% allowed) == 0)
  rho <- c(task$row_rho, task$column_rho)
  for (side in which(rho == Inf & vapply(alone, any, NA))) {
    abort_infeasible(sprintf(
      "All pairs of %s %d are forbidden, but `rho[%d]` is Inf. Allow a pair, or lower `rho`.",
      names(alone)[side], which.max(alone[[side]]), side
    ))
  }
  if (any(unlist(alone))) {
    prohibitive <- 4 * max(abs(cost[allowed]), 0) + 4000 * (max(rho[rho < Inf]) + task$reg)
    task$cost[alone$row, which.max(task$b)] <- prohibitive
    task$cost[which.max(task$a), alone$column] <- prohibitive
  }
  task
}
