#' A problem's value and derivatives at a point
#'
#' Shows what the solvers see. For a constrained problem, these are the dual function's.
#'
#' @param problem A problem from one of the `problem_*()` functions, or a function of a vector.
#' @param at The point.
#' @param direction A vector \eqn{h}, for the derivatives along it.
#' @param order The highest derivative along `direction`: from 2 to 5, or to 3 for a problem
#'   defined by R functions.
#' @param hessian Whether to build the Hessian matrix.
#' @return A list with `value`, `gradient` and `hessian`. With a `direction` it also has the vectors
#'   `hvp` (the Hessian times \eqn{h}) and, up to `order`, `third` (\eqn{D^3 f[h, h]}), `fourth`
#'   (\eqn{D^4 f[h, h, h]}) and `fifth`.
#' @examples
#' derivatives(problem_hard(3), at = c(1, 2, 4), direction = c(1, 0, 0))
#' @export
derivatives <- function(problem, at, direction = NULL, order = 3, hessian = TRUE) {
  problem <- as_problem(problem, at, "at")
  if (!missing(order) && is.null(direction)) {
    inform_classed("ignored", "`order` has no effect without a `direction`.")
  }
  found <- .Call(C_derivatives, list(
    problem = problem,
    at = as_point(at, "at", problem),
    direction = if (!is.null(direction)) as_point(direction, "direction", problem),
    order = check_count(order, "order", min = 2, max = 5),
    hessian = check_flag(hessian, "hessian")
  ))
  labels <- problem$names
  for (name in setdiff(names(found), c("value", "hessian"))) names(found[[name]]) <- labels
  if (hessian && !is.null(labels)) dimnames(found$hessian) <- list(labels, labels)
  found
}
