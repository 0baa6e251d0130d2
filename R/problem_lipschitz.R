#' A valid Lipschitz constant for a problem's derivative
#'
#' Bounds the Lipschitz constant \eqn{M_p} of the derivative of order \eqn{p}, in the Euclidean
#' norm and over the whole space. It is the `lipschitz` with which the named methods of
#' [gradnorm_min()] and [pdatm()] keep their guarantees. The default methods need no constant.
#'
#' A problem without such a bound is an error: one defined by R functions, a loss that grows
#' exponentially, or [problem_hard()] at another order than its own.
#'
#' @param problem A problem from one of the `problem_*()` functions.
#' @param order The order \eqn{p}, from 1 to 5.
#' @return A number.
#' @examples
#' lipschitz_bound(problem_hard(10))
#' @export
lipschitz_bound <- function(problem, order = 3) {
  problem_lipschitz(check_problem(problem), check_count(order, "order", max = 5))
}

problem_lipschitz <- function(problem, order) UseMethod("problem_lipschitz")

#' @export
problem_lipschitz.tensor_problem <- function(problem, order) {
  abort_input(paste("No Lipschitz constant is known for this `problem`.",
                    "Leave `lipschitz = NULL`, and the solver adapts it."))
}

# The largest absolute cumulant of order `order` + 1 of a variable whose range is 1. Along a
# direction, these are the derivatives of a log-sum-exp and of the logistic loss. A variable with
# two values attains each bound.
cumulant_bound <- function(order) {
  root <- sqrt(105)
  c(1 / 4, 1 / (6 * sqrt(3)), 1 / 8, (15 + root) * (5 + root) / 1200 * sqrt((15 - root) / 30),
    1 / 4)[order]
}
