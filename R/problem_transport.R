#' Entropic transport as a constrained problem
#'
#' Minimizes \eqn{\sum_{ij} P_{ij} (C_{ij} + \gamma \log P_{ij})} over plans \eqn{P} with the row
#' sums `a` and the column sums `b`, for \eqn{\gamma} = `reg`. The solvers work on the softmax dual,
#' which has a variable for each row and then one for each column:
#' \deqn{\varphi(\xi, \eta) = \langle \xi, a \rangle + \langle \eta, b \rangle +
#'   \gamma \log \sum_{ij} \exp(-(C_{ij} + \xi_i + \eta_j) / \gamma).}
#'
#' This is the form for studying the methods. To solve a transport problem, [sinkhorn_tensor()] is
#' much faster.
#'
#' The dual has no minimizer when a bin is empty: that bin's variable grows until the tolerance is
#' met. The default methods hardly notice, but drop such bins before you run a named one.
#'
#' @param a,b Masses for the rows and the columns of `cost`, each scaled to a total of 1. `NULL` is
#'   uniform.
#' @param cost A matrix, a `dist`, or any other cost that [sinkhorn_tensor()] takes; it is stored
#'   whole. `Inf` forbids a pair.
#' @param reg The weight of the entropy, in the units of `cost`.
#' @return A constrained problem, for [pdatm()] or [gradnorm_min()]. A fit's `primal` is the plan.
#' @family problems
#' @examples
#' problem <- problem_transport(c(3, 1, 1), c(1, 1, 3), outer(1:3, 1:3, "-")^2, reg = 0.5)
#' round(pdatm(problem)$primal, 3)
#' @export
problem_transport <- function(a, b, cost, reg) {
  cost <- as_cost(cost)
  sides <- as_marginals(a, b, cost)
  cost <- as_cost_matrix(cost)
  reg <- check_scale(reg, "reg")
  title <- sprintf("Entropic transport, %d x %d, reg = %g", nrow(cost), ncol(cost), reg)
  problem <- new_problem("transport_dual", title, sum(dim(cost)),
                         c(sides, list(cost = cost, reg = reg)), constrained = TRUE)
  # Without any allowed pair, even the dual is undefined.
  if (min(cost) == Inf) explain_infeasible(problem, numeric(problem$n))
  problem
}

# Along a unit vector, the exponents h_i + g_j have a range of at most 2.
#' @export
problem_lipschitz.tensor_transport_dual <- function(problem, order) { # nolint
  cumulant_bound(order) * 2^(order + 1) / check_scale(problem$reg, "problem$reg")^order
}

#' @export
shape_primal.tensor_transport_dual <- function(problem, primal) { # nolint
  dim(primal) <- dim(problem$cost)
  labels <- list(names(problem$a), names(problem$b))
  if (!is.null(unlist(labels))) dimnames(primal) <- labels
  primal
}

#' @export
explain_infeasible.tensor_transport_dual <- function(problem, direction) { # nolint
  allowed <- problem$cost < Inf
  is_row <- seq_len(problem$n) <= nrow(allowed)
  found <- list(a = overfull_bins(problem$a, problem$b, allowed, direction[is_row]),
                b = overfull_bins(problem$b, problem$a, t(allowed), direction[!is_row]))
  sets <- list(c(-found$a$from, found$a$to), c(found$b$to, -found$b$from))
  direction <- as.double(sets[[which.min(vapply(sets, function(set) sum(set != 0), 0))]])
  # Potentials are the dual variables with the opposite sign.
  abort_conflict(problem$a, problem$b, -direction, reported = direction)
}

# Bins `from` that hold more than all the bins `to` that they may reach. A direction along which the
# dual falls for ever has such a set among its lowest entries.
overfull_bins <- function(masses, others, allowed, direction) {
  rank <- rank(direction, ties.method = "first")
  reached <- apply(allowed, 2, function(column) min(rank[column], Inf))
  room <- c(0, cumsum(others[order(reached)]))[findInterval(seq_along(rank), sort(reached)) + 1]
  count <- which.max(cumsum(masses[order(rank)]) - room)
  list(from = rank <= count, to = reached <= count)
}
