#' The distribution of largest entropy with given moments
#'
#' Minimizes \eqn{\langle c, x \rangle + \gamma \sum_i x_i \log(x_i / q_i)} over masses \eqn{x} that
#' sum to \eqn{T} and have \eqn{A x = b}, for \eqn{c} = `cost`, \eqn{\gamma} = `reg`, \eqn{T} =
#' `total` and \eqn{q} = `prior`. `direction` turns rows into inequalities. The solvers work on the
#' dual,
#' \deqn{\varphi(\lambda) = \langle \lambda, b \rangle +
#'   \gamma T \log \sum_i (q_i / T) \exp(-(c + A^\top \lambda)_i / \gamma).}
#'
#' Constraints may be redundant, and `b` may lie on the edge of what is possible. If no
#' distribution meets them, a solver raises an error of class `tensoropt_infeasible`. Its field
#' `constraints` names a small set that is in conflict, and `direction` holds the proof: a vector
#' \eqn{d} with \eqn{\langle d, b \rangle < T \min_i (A^\top d)_i}, which is not negative at a
#' `"<="` row and not positive at a `">="` row.
#'
#' @inheritParams problem_constrained
#' @param A A matrix with a row for each constraint and a column for each outcome: dense, or sparse
#'   from the Matrix package.
#' @param prior A mass for each outcome, which is scaled to `total`. `NULL` is uniform. An outcome
#'   without mass gets none. Names are matched to the column names of `A`, as are those of `cost`.
#' @param cost A number for each outcome, or one for all.
#' @param reg The weight of the entropy. With a `cost` and a small `reg`, this is nearly a linear
#'   program, and the default method starts with a larger one and descends.
#' @param total The sum of the masses. With the default they are probabilities and `b` holds means.
#'   If `b` holds counts or sums, give the size of the population.
#' @return A constrained problem, for [pdatm()] or [gradnorm_min()]. A fit's `primal` is \eqn{x}.
#' @family problems
#' @seealso `vignette("constraints")`
#' @examples
#' # A die whose mean is 4.5.
#' pdatm(problem_maxent(rbind(mean = 1:6), 4.5))$primal
#'
#' # 600 throws that sum to 2,700, with at most 150 sixes.
#' throws <- problem_maxent(rbind(sum = 1:6, sixes = 1:6 == 6), c(2700, 150),
#'                          direction = c("==", "<="), total = 600)
#' pdatm(throws)$primal
#' @export
problem_maxent <- function(A, b, prior = NULL, cost = 0, reg = 1, direction = "==", total = 1) {
  constraints <- as_constraints(A, b, direction)
  design <- constraints$design
  outcomes <- design_dim(design)[1]
  reg <- check_scale(reg, "reg")
  total <- check_scale(total, "total")
  if (!is.null(prior)) prior <- as_numeric_vector(prior, "prior", outcomes)
  labels <- constraints$primal_names %||% names(prior)
  prior <- match_names(as_masses(prior, "prior", outcomes), "prior", labels, "the outcomes")
  cost <- one_or_each(cost, "cost", outcomes, labels, "the outcomes")
  offset <- log(prior) - per_reg(cost, "cost", reg)
  # In the shares x / total, this is the problem of total 1 with A and reg that many times as large.
  problem <- new_maxent(times_total(design, total), constraints$b, unname(offset),
                        check_scale(reg * total, "reg * total"), constraints$names, labels,
                        constraints$sense)
  if (total != 1) problem$total <- total
  problem
}

# `design` is t(A), and `offset` is log(prior) - cost / reg. `sense` is as from as_sense().
new_maxent <- function(design, b, offset, reg = 1, names = NULL, primal_names = NULL,
                       sense = NULL) {
  title <- paste("Maximum entropy on", counted(length(offset), "outcome"))
  fields <- list(design = design, offset = offset, linear = b, reg = reg,
                 primal_names = primal_names)
  if (any(sense != 0)) fields$sense <- as.double(sense)
  new_problem("maxent", title, length(b), fields, names, constrained = TRUE)
}

times_total <- function(design, total) {
  if (total == 1) {
    return(design)
  }
  values <- total * (if (is.list(design)) design$values else design)
  if (!all_finite(values)) abort_input("`total * A` overflows. Choose smaller units for `A`.")
  if (is.list(design)) replace(design, "values", list(values)) else values
}

#' @export
problem_lipschitz.tensor_maxent <- function(problem, order) { # nolint
  softmax_lipschitz(problem, order)
}

#' @export
shape_primal.tensor_maxent <- function(problem, primal) { # nolint
  if (!is.null(problem$total)) primal <- primal * check_scale(problem$total, "problem$total")
  name_primal(problem, primal)
}
