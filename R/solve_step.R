#' One tensor step
#'
#' Minimizes the regularized Taylor model of order `p` around a point `x`:
#' \deqn{T(x) = \arg\min_y \; \mathrm{Taylor}_p(x; y) + \frac{M}{(p+1)!} \|y - x\|^{p+1}.}{
#'   T(x) = argmin_y Taylor_p(x; y) + M / (p+1)! |y - x|^(p+1).}
#' With a Hölder exponent `nu`, the last term is `s |y - x|^q / q`, where `q = p + nu` and
#' `s = M / ((nu + 1) ... (nu + p - 1))`.
#'
#' The model is convex when `M` is at least `p` times [lipschitz_bound()]. For a smaller `M` the
#' result is a local minimizer of the model. No tensor is ever formed.
#'
#' @inheritParams gradnorm_min
#' @param at The point `x`.
#' @param M The regularization. Other papers and packages scale it differently.
#' @param order The order `p`, from 2 to 5. Orders 4 and 5 need a built-in problem.
#' @param holder The exponent `nu`, in (0, 1].
#' @param metric A positive definite matrix `B`, or its diagonal, for the norm `sqrt(h' B h)`. The
#'   default is the identity.
#' @param inexact Stop once the model's gradient is at most this share of the function's. 0 solves
#'   the step to rounding.
#' @return A list of
#' * `par`: the point `T(at)`.
#' * `value`, `gradient_norm`: of the function there.
#' * `model_value`, `model_gradient_norm`: of the regularized model there.
#' * `step_norm`: the distance from `at`, in the norm of `metric`.
#' @examples
#' hard <- problem_hard(4)
#' tensor_step(hard, at = c(1, 0, 0, 0), M = 3 * lipschitz_bound(hard))
#' @export
tensor_step <- function(problem, at, M, order = 3, holder = 1, metric = NULL, inexact = 0) {
  problem <- as_problem(problem, at, "at")
  n <- problem$n
  at <- as_point(at, "at", problem)
  constants <- list(M = M, order = order, holder = holder, inexact = inexact)
  constants$metric <- match_metric(metric, problem$names)
  step <- .Call(C_tensor_step, c(Map(check_constant, constants, names(constants), n),
                                 list(problem = problem, at = at)))
  if (step$exhausted) {
    message <- sprintf("Not converged (max_iter): the model's gradient norm is %.3g. Raise `M`.",
                       step$model_gradient_norm)
    warn_classed("not_converged", message, status = "max_iter")
  }
  c(point_fields(problem, step, at), step[c("model_value", "model_gradient_norm", "step_norm")])
}
