#' Find a point with a small gradient
#'
#' Minimizes a smooth function until the Euclidean norm of its gradient is at most `tol`. The
#' default method needs no constants and takes bounds. If the function is not convex, the point may
#' be a local minimum or a saddle; [optim_tensor()] also checks for saddles. The other methods are
#' Algorithms 1 to 3 of the paper, for convex functions.
#'
#' @section Bounds:
#' With `lower` or `upper`, the default method finds the minimum within the bounds. A variable that
#' rests on a bound equals it exactly, and the result's `active` is `TRUE` for it. Its slope is left
#' out of `gradient_norm` if it points out of the bounds. Your functions are never called outside
#' them, not even for finite differences, and a `start` outside is moved in. `lower == upper` fixes
#' a variable. Named bounds are matched with the variables' names, and may name only some of them.
#'
#' @section Methods:
#' | `method` | Is | Its constants |
#' | --- | --- | --- |
#' | `"auto"` | adaptive tensor steps, with an accelerated safeguard | none |
#' | `"atd"` | Algorithm 1, accelerated Taylor descent | `lipschitz` |
#' | `"residual"` | Algorithm 2: Algorithm 1, regularized and restarted | `lipschitz`, `residual` |
#' | `"distance"` | Algorithm 3: the same, for a known distance | `lipschitz`, `distance` |
#'
#' Given its constants, a named method is the printed algorithm. A constant left `NULL` is adapted,
#' and one that the method lacks gets a message. Algorithms 2 and 3 stop as soon as the gradient
#' is small enough; see `early_stop` and `restart_every` in [tensor_control()].
#'
#' @param problem A problem, such as [problem_custom()] makes, or a bare function of a numeric
#'   vector.
#' @param start The first point; zeros by default. A bare function needs it.
#' @param tol Bound on the Euclidean norm of the gradient.
#' @param method See "Methods".
#' @param order The order `p` of the Taylor model, from 2 to 5. Orders 4 and 5 need a built-in
#'   problem. By default the named methods take 3, and `"auto"` takes 2, which costs it least.
#' @param lipschitz The Lipschitz (or Hölder) constant of the `p`-th derivative, in the norm of
#'   `metric`. See [lipschitz_bound()].
#' @param residual A bound on `f(start) - min f`.
#' @param distance A bound on the distance from `start` to a minimizer.
#' @param strong_convexity The function's constant of strong convexity. Algorithms 2 and 3 then
#'   need no regularization.
#' @param holder The exponent, in (0, 1], with which the `p`-th derivative is Hölder continuous.
#'   `"auto"` adapts to it untold.
#' @param metric A positive definite matrix `B`, or its diagonal. Steps are measured in the norm
#'   `sqrt(h' B h)`; `tol` stays Euclidean. By default the named methods use the identity, and
#'   `"auto"` a norm that suits the problem.
#' @param inexact A step of a named method may end once the gradient of its model is at most this
#'   share of the function's. The default is `1 / (2 p)`, as in the paper; 0 solves it exactly.
#' @param tol_gap For a constrained problem: also require a duality gap of at most this size.
#' @param control Limits and callbacks, from [tensor_control()].
#' @param lower,upper Bounds on the variables: one number for all, or one for each. See "Bounds".
#' @return A [tensor_fit].
#' @references Dvurechensky, Ostroukhov, Gasnikov, Uribe and Ivanova, "Near-optimal tensor methods
#'   for minimizing the gradient norm of convex functions and accelerated primal-dual tensor
#'   methods".
#' @seealso [pdatm()] for constrained problems, [tensor_step()] for one step.
#' @examples
#' gradnorm_min(function(x) sum(exp(x) - 2 * x), start = c(a = 0, b = 3), tol = 1e-6)
#'
#' # Least squares with coefficients that may not be negative.
#' x <- scale(as.matrix(mtcars[c("wt", "qsec", "drat")]))
#' squares <- function(b) mean((mtcars$mpg - x %*% b)^2)
#' gradnorm_min(squares, c(wt = 0, qsec = 0, drat = 0), lower = 0)
#'
#' hard <- problem_hard(10)
#' gradnorm_min(hard, tol = 1e-5, method = "distance", lipschitz = 96, distance = 21)
#' @export
gradnorm_min <- function(problem, start = NULL, tol = 1e-8,
                         method = c("auto", "residual", "distance", "atd"), order = NULL,
                         lipschitz = NULL, residual = NULL, distance = NULL,
                         strong_convexity = NULL, holder = 1, metric = NULL, inexact = NULL,
                         tol_gap = NULL, control = tensor_control(), lower = -Inf, upper = Inf) {
  problem <- as_problem(problem, start, "start")
  n <- problem[["n"]]
  method <- check_choice(method, "method", c("auto", "residual", "distance", "atd"))
  if (!is.null(tol_gap) && !is_constrained(problem)) {
    abort_input("`tol_gap` needs a constrained problem, but this one has no duality gap.")
  }
  box <- check_box(lower, upper, n, problem$names)
  if (!is.null(box)) check_takes_box(problem, method, order)
  fit <- solve_problem(
    problem,
    start = if (!is.null(start)) as_point(start, "start", problem),
    tol = check_positive(tol, "tol"),
    tol_gap = if (!is.null(tol_gap)) check_positive(tol_gap, "tol_gap", finite = FALSE),
    method = method,
    constants = check_constants(
      method, n, order = order, lipschitz = lipschitz, residual = residual, distance = distance,
      strong_convexity = strong_convexity, holder = holder, inexact = inexact,
      metric = match_metric(metric, problem$names)
    ),
    control = control, box = box
  )
  warn_unless_converged(fit, describe_reached(fit))
}

check_takes_box <- function(problem, method, order) {
  if (is_constrained(problem)) {
    abort_input(paste("`lower` and `upper` cannot bound the multipliers of a constrained problem.",
                      "For inequalities, give the problem a `direction`."))
  }
  if (method != "auto") {
    abort_input("The method \"%s\" takes no `lower` or `upper`. Use the default method.", method)
  }
  if (!is.null(order) && check_constant(order, "order") > 2) {
    inform_classed("ignored", "`order` has no effect with bounds, where all steps have order 2.")
  }
}
