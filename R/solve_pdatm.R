#' Solve a linearly constrained problem to a stated duality gap
#'
#' Primal-dual accelerated tensor methods for minimizing `f(x)` subject to `A x = b`, or to
#' inequalities. They take tensor steps on the dual function `phi` of the multipliers `lambda`. They
#' stop at a point `x` that meets the constraints to `tol_feas` and whose duality gap
#' `f(x) + phi(lambda)` is within `tol_gap`, so that no feasible point has an `f` lower by more.
#'
#' @section Tolerances:
#' A tolerance that you give is absolute. The defaults give the same point whatever the units of
#' each row:
#'
#' * Each row holds to 1e-8 of its size, and `"auto"` aims at 1e-10. The size is that of the terms
#'   of `A x` and `b`.
#' * The infeasibility and the gap are also at most 1e-8, unless rounding rules that out, as it does
#'   for large numbers. The gap is then within 1e-8 of the size of the terms of `phi`.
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
#' Only `"auto"` takes inequalities. The multiplier of a `"<="` row is never negative, that of a
#' `">="` row never positive, and it is exactly 0 where the row has slack.
#'
#' A constant that the method does not read gets a message. Constraints that no point can meet
#' raise an error of class `tensoropt_infeasible`.
#'
#' @inheritParams gradnorm_min
#' @param problem A constrained problem: from [problem_constrained()], [problem_maxent()],
#'   [problem_mmi()] or [problem_transport()].
#' @param tol_gap Bound on the size of the duality gap. For `NULL`, see "Tolerances".
#' @param tol_feas Bound on the Euclidean norm of `A x - b`, of which an inequality counts only its
#'   violation. For `NULL`, see "Tolerances".
#' @param method See "Methods".
#' @param lipschitz The Lipschitz constant of the dual function's `p`-th derivative, in the norm of
#'   `metric`. See [lipschitz_bound()].
#' @param M The regularization of Algorithm 4's step: at least, and by default, `p * lipschitz`.
#' @param schedule The weights of Algorithm 4: as printed (`"paper"`), or the largest that its
#'   proof allows (`"tight"`, 648 times as large at order 3).
#' @param start The first multipliers, or an earlier result whose `par` holds them. By default they
#'   are zero, unless the dual is not finite there.
#' @param metric A positive definite matrix `B`, or its diagonal. Steps are measured in the norm
#'   `sqrt(h' B h)`. By default it suits the problem, but for a named method that is given
#'   `tol_feas` or a constant it is the identity.
#' @return A [tensor_fit], whose `par` is the dual point and `primal` the solution.
#' @inherit gradnorm_min references
#' @seealso `vignette("constraints")`
#' @examples
#' # The distribution of most entropy on 1, ..., 6 with mean 4.5.
#' die <- problem_maxent(rbind(1:6), 4.5)
#' pdatm(die)$primal
#'
#' pdatm(die, 1e-4, 1e-4, method = "nesterov", lipschitz = lipschitz_bound(die), schedule = "tight")
#' @export
pdatm <- function(problem, tol_gap = NULL, tol_feas = NULL, method = c("auto", "nesterov", "atd"),
                  order = NULL, lipschitz = NULL, M = NULL, schedule = c("paper", "tight"),
                  metric = NULL, inexact = NULL, control = tensor_control(), start = NULL) {
  problem <- check_problem(problem)
  if (!is_constrained(problem)) {
    abort_input("`problem` must have constraints. Minimize this one with gradnorm_min().")
  }
  method <- check_choice(method, "method", c("auto", "nesterov", "atd"))
  fit <- solve_problem(
    problem,
    start = dual_start(problem, start),
    tol = if (!is.null(tol_feas)) check_positive(tol_feas, "tol_feas"),
    tol_gap = if (!is.null(tol_gap)) check_positive(tol_gap, "tol_gap", finite = FALSE),
    method = method,
    certify = if (method == "auto") "either" else "average",
    constants = check_constants(
      method, problem[["n"]], order = order, lipschitz = lipschitz, M = M, schedule = schedule,
      metric = match_metric(metric, problem$names), inexact = inexact
    ),
    control = control
  )
  warn_unless_converged(fit, describe_reached(fit))
}

# The first multipliers, in the order of the rows and with their signs; NULL is zero.
dual_start <- function(problem, start) {
  if (is.null(start)) {
    return(if (problem$kind == "lagrangian") interior_start(problem))
  }
  if (inherits(start, "tensor_fit")) start <- check_fit(start, "start")$par
  start <- as_numeric_vector(start, "start")
  if (length(start) != problem$n) {
    abort_input("`start` must have a multiplier for each of the %.0f constraints, but it has %.0f.",
                problem$n, length(start))
  }
  start <- unname(match_names(start, "start", problem$names, "the constraints"))
  replace(start, start * (problem$sense %||% 0) < 0, 0)
}
