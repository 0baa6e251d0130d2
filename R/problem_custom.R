#' A convex function written in R
#'
#' Give as many derivatives as you have. The rest come from finite differences, whose steps adapt
#' to the scale of each variable.
#'
#' Without `gr`, a solver adds an estimate of the differences' own error to the gradient's norm
#' before it reports convergence. Where rounding in `fn` keeps that sum above the tolerance, the
#' status is `precision_limit`. Most of the way takes `n` calls of `fn` for each gradient. The last
#' few gradients take about `6 * n`, and a Hessian `n^2`.
#'
#' A value of `Inf`, `NA` or `NaN` marks a point outside the domain: the solver takes a shorter
#' step, and calls no derivative there. So does a constant that the function jumps to, as a penalty
#' of `1e10`. An error in a function ends the solve and reaches you unchanged. The names of the
#' solver's `start` are on each `x`.
#'
#' @param fn `fn(x)` returns the value, a single number.
#' @param gr `gr(x)` returns the gradient.
#' @param hess `hess(x)` returns the Hessian, an `n` by `n` matrix. A sparse one stays sparse.
#' @param third `third(x, h)` returns the vector \eqn{D^3 f(x)[h, h]}.
#' @param hvp `hvp(x, h)` returns the Hessian times `h`. For large `n`, prefer it to `hess`.
#' @param n The number of variables.
#' @return A problem, for [gradnorm_min()].
#' @family problems
#' @examples
#' problem <- problem_custom(function(x) sum(exp(x) - 2 * x), function(x) exp(x) - 2, n = 3)
#' derivatives(problem, at = c(0, 1, 2))$hessian
#' @export
problem_custom <- function(fn, gr = NULL, hess = NULL, third = NULL, hvp = NULL, n) {
  check_function(fn, "fn")
  given <- Filter(Negate(is.null), list(gr = gr, hess = hess, third = third, hvp = hvp))
  Map(check_function, given, names(given))
  if (missing(n)) abort_input("`n`, the number of variables, must be given.")
  n <- check_count(n, "n", max = .Machine$integer.max)
  title <- paste("Custom function from", enumerate(c("fn", names(given))))
  new_problem("custom", title, n, c(list(fn = fn), given))
}

# The symmetric part of a sparse Matrix that `hess` returned, as compressed columns; else NULL.
sparse_hessian <- function(x, name) {
  if (!methods::is(x, "sparseMatrix")) {
    return(NULL)
  }
  if (nrow(x) == ncol(x)) x <- (x + Matrix::t(x)) / 2
  for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) x <- methods::as(x, class)
  list(rows = nrow(x), columns = ncol(x), starts = x@p, indices = x@i, values = x@x)
}

# The `slope` of a custom problem's `fn` in each variable by finite differences, with its `error`
# and `step`.
partials <- function(problem, at) .Call(C_partials, list(problem = problem, at = as.double(at)))
