#' The minimal mutual information problem
#'
#' Minimizes \eqn{\frac{L}{2} \|A x - b\|^2 + \mu \sum_k x_k \log x_k} over probability vectors
#' \eqn{x}, written with the constraint \eqn{A x = z}. The solvers work on the dual,
#' \deqn{\varphi(\lambda) = \mu \log \sum_k \exp(-(A^\top \lambda)_k / \mu) +
#'   \langle \lambda, b \rangle + \frac{\|\lambda\|^2}{2 L},}
#' which is strongly convex with the constant \eqn{1 / L}.
#'
#' @param A A matrix: dense, or sparse from the Matrix package.
#' @param b A number for each row of `A`. Names are matched to its row names.
#' @param L The weight of the squares.
#' @param mu The weight of the entropy. With a small one, this is nearly least squares on the
#'   simplex. The default method then starts with a larger one and descends.
#' @return A constrained problem, for [pdatm()] or [gradnorm_min()]. A fit's `primal` is \eqn{x},
#'   without \eqn{z}. Its `infeasibility` is \eqn{\|A x - z\|}.
#' @family problems
#' @examples
#' # Ratings as a mixture of the others.
#' problem <- problem_mmi(attitude[-1], attitude$rating, L = 0.01, mu = 1)
#' round(pdatm(problem)$primal, 3)
#' @export
problem_mmi <- function(A, b, L, mu) {
  constraints <- as_constraints(A, b)
  size <- design_dim(constraints$design)
  fields <- list(design = constraints$design, offset = numeric(size[1]), linear = constraints$b,
                 reg = check_scale(mu, "mu"), L = check_scale(L, "L"),
                 primal_names = constraints$primal_names)
  title <- sprintf("Minimal mutual information on %s, L = %g, mu = %g",
                   counted(size[1], "outcome"), fields$L, fields$reg)
  new_problem("mmi", title, size[2], fields, constraints$names, constrained = TRUE)
}

#' @export
problem_lipschitz.tensor_mmi <- function(problem, order) { # nolint
  softmax_lipschitz(problem, order) + if (order == 1) 1 / problem$L else 0
}

#' @export
shape_primal.tensor_mmi <- function(problem, primal) { # nolint
  name_primal(problem, primal[seq_along(problem$offset)])
}
