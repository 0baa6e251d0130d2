#' A smoothed maximum of affine functions
#'
#' \deqn{f(x) = \gamma \log \sum_i \exp((A x - b)_i / \gamma) - \langle c, x \rangle,}
#' with \eqn{\gamma} = `reg` and \eqn{c} = `linear`. It has a minimum when `linear` lies inside the
#' convex hull of the rows of `A`; outside it, a solver ends with the status `unbounded`.
#'
#' @param A A matrix with a row for each affine function: dense, or sparse from the Matrix package.
#' @param b A number for each row of `A`, or one for all.
#' @param reg The smoothing. The function is within `reg * log(nrow(A))` of the maximum. A small
#'   one needs no care: the default method starts with a larger one and descends. Rounding
#'   errors in the gradient grow as `1 / reg`, so unscaled data may need a larger `tol`.
#' @param linear A number for each column of `A`, or one for all. Its names, and those of `b`, are
#'   matched to those of `A`.
#' @return A problem, for [gradnorm_min()].
#' @family problems
#' @examples
#' # A smoothed Chebyshev fit of a line: the largest absolute residual is least.
#' x <- cbind(intercept = 1, speed = cars$speed)
#' problem <- problem_logsumexp(rbind(x, -x), c(cars$dist, -cars$dist), reg = 0.1)
#' coef(gradnorm_min(problem))
#' @export
problem_logsumexp <- function(A, b = 0, reg = 1, linear = 0) {
  design <- as_design(A, "A")
  size <- design_dim(design)
  reg <- check_scale(reg, "reg")
  labels <- design_dimnames(design)
  b <- one_or_each(b, "b", size[1], labels[[1]], "the rows of `A`")
  linear <- one_or_each(linear, "linear", size[2], labels[[2]], "the columns of `A`")
  fields <- list(design = design, offset = -per_reg(b, "b", reg), linear = -linear, reg = reg)
  title <- sprintf("Log-sum-exp of %s, reg = %g", counted(size[1], "term"), reg)
  new_problem("logsumexp", title, size[2], fields, labels[[2]])
}

# A positive number whose reciprocal is one too.
check_scale <- function(x, name) check_number(check_positive(x, name), name, 1e-300, 1e300)

per_reg <- function(x, name, reg) {
  if (!all_finite(x / reg)) abort_input("`%s / reg` overflows. Choose a larger `reg`.", name)
  x / reg
}

# Along a unit vector, the exponents have a range of at most the largest distance between two rows.
softmax_lipschitz <- function(problem, order) {
  derivatives(problem, numeric(problem$n), hessian = FALSE) # raises the error for a damaged one
  rows <- design_matrix(problem$design)[problem$offset > -Inf, , drop = FALSE]
  size <- max(abs(rows), 1e-300)
  width <- size * row_diameter(rows / size)
  cumulant_bound(order) * width * (width / problem$reg)^order
}

# The largest distance between two rows: exact while that is cheap, else at most twice as large.
row_diameter <- function(rows) {
  if (as.double(nrow(rows))^2 * ncol(rows) <= 1e8 && nrow(rows) <= 2000) {
    return(max(0, stats::dist(as.matrix(rows))))
  }
  if (is.matrix(rows)) {
    rows <- rows - rep(colMeans(rows), each = nrow(rows))
  }
  2 * sqrt(max(rows^2 %*% rep(1, ncol(rows))))
}

#' @export
problem_lipschitz.tensor_logsumexp <- function(problem, order) { # nolint
  softmax_lipschitz(problem, order)
}
