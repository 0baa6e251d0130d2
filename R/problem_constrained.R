#' A convex function under linear constraints, written in R
#'
#' Minimizes \eqn{f(x)} subject to \eqn{A x = b}, or to inequalities, through the dual
#' \deqn{\varphi(\lambda) = \langle \lambda, b \rangle - f(x) - \langle A^\top \lambda, x \rangle
#'   \quad \mathrm{at} \quad x = \mathrm{argmin}(A^\top \lambda).}
#' The function must be strictly convex, so that `argmin` is unique. Any other restriction on
#' \eqn{x}, such as being positive, belongs in `argmin`.
#'
#' Where no minimizer exists, `argmin` may return `Inf` or `NaN`, and the solver takes a shorter
#' step. To tell whether the constraints can hold at all, it is also called at very large `s`.
#'
#' The duality gap is only as right as `argmin`. So a solver compares it with `f` near the solution,
#' and raises an error if it finds a point at which \eqn{f(x) + \langle s, x \rangle} is lower.
#'
#' @param f `f(x)` returns the value, a single number.
#' @param argmin `argmin(s)` returns the \eqn{x} that minimizes \eqn{f(x) + \langle s, x \rangle}.
#' @param A A matrix with a row for each constraint: dense, or sparse from the Matrix package.
#' @param b A number for each row of `A`. Names are matched to its row names.
#' @param d_argmin `d_argmin(s, h)` returns the derivative of `argmin` at `s` along `h`. Without it,
#'   finite differences stand in.
#' @param direction How each row of `A x` compares with `b`: `"=="`, `"<="` or `">="`. Give one for
#'   all rows, one for each, or name the rows that are not equations, as in `c(budget = "<=")`.
#' @return A constrained problem, for [pdatm()] or [gradnorm_min()]. A fit's `primal` is \eqn{x}.
#' @family problems
#' @seealso `vignette("constraints")`
#' @examples
#' # The point of a plane that is nearest to y.
#' y <- c(1, 2, 6)
#' problem <- problem_constrained(function(x) sum((x - y)^2) / 2, function(s) y - s,
#'                                A = rbind(c(1, 1, 1)), b = 3)
#' pdatm(problem)$primal
#'
#' # The rising sequence that is nearest to y.
#' y <- c(1, 3, 2, 5, 4)
#' rising <- problem_constrained(function(x) sum((x - y)^2) / 2, function(s) y - s,
#'                               A = diff(diag(5)), b = numeric(4), direction = ">=")
#' pdatm(rising)$primal
#' @export
problem_constrained <- function(f, argmin, A, b, d_argmin = NULL, direction = "==") {
  fields <- list(f = check_function(f, "f"), argmin = check_function(argmin, "argmin"))
  if (!is.null(d_argmin)) fields$d_argmin <- check_function(d_argmin, "d_argmin")
  constraints <- as_constraints(A, b, direction)
  size <- design_dim(constraints$design)
  title <- paste("Custom function of", counted(size[1], "variable"), "under linear constraints")
  fields <- c(fields, constraints[c("design", "b", "primal_names")])
  if (any(constraints$sense != 0)) fields$sense <- constraints$sense
  new_problem("lagrangian", title, size[2], fields, constraints$names, constrained = TRUE)
}

# A start for a dual that is not finite at zero, as that of -log(x) is not; else NULL. Where
# `argmin` has no answer at s = 0, the slopes that it accepts are all positive or all negative.
interior_start <- function(problem) {
  rows <- design_matrix(problem$design)
  argmin_at <- function(lambda) {
    s <- name_primal(problem, as.vector(rows %*% lambda))
    as_doubles(check_function(problem$argmin, "problem$argmin")(s), "argmin()")
  }
  undefined <- !is.finite(argmin_at(numeric(problem$n)))
  if (!any(undefined) || length(undefined) != nrow(rows)) {
    return(NULL)
  }
  dual_at <- function(lambda) {
    x <- name_primal(problem, as.vector(argmin_at(lambda)))
    value <- if (all_finite(x)) {
      sum(lambda * problem$b) - as_doubles(problem$f(x), "f()") - sum((rows %*% lambda) * x)
    }
    if (isTRUE(is.finite(value))) value else Inf
  }
  for (side in c(1, -1)) {
    ray <- positive_ray(side * rows[as.vector(undefined), , drop = FALSE], problem$sense)
    start <- if (!is.null(ray)) lowest_multiple(dual_at, ray)
    if (!is.null(start)) {
      return(start)
    }
  }
  abort_input(paste("`argmin` is not finite at `s = 0`, nor at the other points that were tried.",
                    "Give a `start` for which it is finite at `s = t(A) %%*%% start`."))
}

# The multiple of `ray` by a power of 10 at which the convex `value_at` is lowest, or NULL where it
# is nowhere finite. One that never stops falling has no best start, so it keeps the first.
lowest_multiple <- function(value_at, ray, most = 40) {
  value <- function(power) value_at(10^power * ray)
  first <- Find(function(power) value(power) < Inf, c(0, rbind(1:4, -1:-4)) * 3)
  if (is.null(first)) {
    return(NULL)
  }
  way <- if (value(first + 1) < value(first)) 1 else -1
  best <- Find(function(power) value(power + way) >= value(power), first + way * 0:most)
  10^(best %||% first) * ray
}

# Multipliers of the given `sense` that make each entry of `rows %*% lambda` positive, with a mean
# of 1, or NULL. They are exactly the proofs that no mean of the rows is zero.
positive_ray <- function(rows, sense) {
  mean_zero <- new_maxent(as_design(rows, "A"), numeric(ncol(rows)), numeric(nrow(rows)),
                          sense = sense)
  ray <- find_conflict(mean_zero)
  if (!is.null(ray)) ray / mean(as.vector(rows %*% ray))
}
