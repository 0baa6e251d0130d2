#' Solve a linearly constrained problem to a stated duality gap
#'
#' Primal-dual accelerated tensor methods for minimizing `f(x)` subject to `A x = b`. They take
#' tensor steps on the dual function `phi`, from zero, and stop when a primal point `x` has
#' `abs(f(x) + phi(lambda)) <= tol_gap` and a Euclidean norm of `A x - b` of at most `tol_feas`.
#'
#' @section Methods:
#' | `method` | Is | Its constants |
#' | --- | --- | --- |
#' | `"auto"` | adaptive steps, with an accelerated primal-dual safeguard | none |
#' | `"nesterov"` | Algorithm 4 of the paper | `lipschitz`, `M` |
#' | `"atd"` | Algorithm 1 with averaged primal points, at the near-optimal rate | `lipschitz` |
#'
#' The named methods stop on a weighted average of the primal points of their iterates, and return
#' it. `"auto"` also tests the primal point of each dual point, and returns the better. A constant
#' left `NULL` is adapted: without `lipschitz` and `M`, `"nesterov"` lets its weights grow as fast
#' as its invariant allows.
#'
#' Constraints that no point can meet raise an error of class `tensoropt_infeasible`.
#'
#' @inheritParams gradnorm_min
#' @param problem A constrained problem: from [problem_constrained()], [problem_maxent()],
#'   [problem_mmi()] or [problem_transport()].
#' @param tol_gap Bound on the size of the duality gap.
#' @param tol_feas Bound on the Euclidean norm of `A x - b`.
#' @param method See "Methods".
#' @param lipschitz The Lipschitz constant of the dual function's `p`-th derivative, in the norm of
#'   `metric`. See [lipschitz_bound()].
#' @param M The regularization of Algorithm 4's step: at least, and by default, `p * lipschitz`.
#' @param schedule The weights of Algorithm 4: as printed (`"paper"`), or the largest that its
#'   proof allows (`"tight"`, 648 times as large at order 3).
#' @return A [tensor_fit], whose `par` is the dual point and `primal` the solution.
#' @inherit gradnorm_min references
#' @examples
#' # The distribution of most entropy on 1, ..., 6 with mean 4.5.
#' die <- problem_maxent(rbind(1:6), 4.5)
#' pdatm(die)$primal
#'
#' pdatm(die, 1e-4, 1e-4, method = "nesterov", lipschitz = lipschitz_bound(die), schedule = "tight")
#' @export
pdatm <- function(problem, tol_gap = 1e-8, tol_feas = 1e-8, method = c("auto", "nesterov", "atd"),
                  order = NULL, lipschitz = NULL, M = NULL, schedule = c("paper", "tight"),
                  metric = NULL, inexact = NULL, control = tensor_control()) {
  problem <- check_problem(problem)
  if (!is_constrained(problem)) {
    abort_input("`problem` must have constraints. Minimize this one with gradnorm_min().")
  }
  method <- check_choice(method, "method", c("auto", "nesterov", "atd"))
  fit <- solve_problem(
    problem,
    tol = check_positive(tol_feas, "tol_feas"),
    tol_gap = check_positive(tol_gap, "tol_gap", finite = FALSE),
    method = method,
    certify = if (method == "auto") "either" else "average",
    constants = check_constants(
      method, problem[["n"]], order = order, lipschitz = lipschitz, M = M, schedule = schedule,
      metric = metric, inexact = inexact
    ),
    control = control
  )
  warn_unless_converged(fit, describe_reached(fit))
}
