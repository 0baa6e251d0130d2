# Plain-R counterparts of the transport toolbox.

plan_by_formula <- function(fit, cost = as.matrix(fit$ground_cost)) {
  unname(outer(fit$a, fit$b) * exp((outer(fit$f, fit$g, "+") - cost) / fit$reg))
}

marginal_gap <- function(plan, a, b) sum(abs(rowSums(plan) - a)) + sum(abs(colSums(plan) - b))

# Masses of very different sizes, about a quarter of them zero.
ragged_masses <- function(n) {
  mass <- c(1, stats::rexp(n - 1)^3 * (stats::runif(n - 1) > 0.25))
  mass / sum(mass)
}

bell <- function(at, mean, sd) proportions(stats::dnorm(at, mean, sd))

# The L1 norm of the unbalanced dual's gradient, over the total mass.
unbalanced_gap <- function(fit, plan = plan_by_formula(fit)) {
  kept <- function(mass, potential, side) exp(log(mass) - potential / rep_len(fit$rho, 2)[side])
  marginal_gap(plan, kept(fit$a, fit$f, 1), kept(fit$b, fit$g, 2)) /
    min(sum(fit$a, fit$b) / 2, sum(plan))
}

# `cost` is the matrix of all the histograms, unless each has its own.
barycenter_plan <- function(fit, k, cost = NULL) {
  listed <- is.list(fit$f)
  own <- function(part) if (listed) part[[k]] else part[k, ]
  if (is.null(cost)) cost <- as.matrix(if (listed) fit$ground_cost[[k]] else fit$ground_cost)
  unname(own(fit$histograms) * exp((outer(own(fit$f), fit$g[k, ], "+") - cost) / fit$reg))
}

# The largest marginal error of a barycenter's plans, its plan with itself included.
barycenter_gap <- function(fit, cost = if (!is.list(fit$f)) as.matrix(fit$ground_cost)) {
  histograms <- if (is.list(fit$f)) fit$histograms else asplit(fit$histograms, 1)
  masses <- c(fit$barycenter)
  gaps <- vapply(seq_along(fit$weights), function(k) {
    marginal_gap(barycenter_plan(fit, k, cost), histograms[[k]], masses)
  }, 0)
  if (!fit$debias) {
    return(max(gaps))
  }
  own <- colSums(fit$weights * fit$g)
  max(gaps, marginal_gap(exp((outer(own, own, "+") - cost) / fit$reg), masses, masses))
}

blob <- function(n, i, j, sd) stats::dnorm(seq_len(n), i, sd) %o% stats::dnorm(seq_len(n), j, sd)

# Three far-apart clusters, whose masses balance but for rounding to nine digits.
rounded_clusters <- function() {
  b <- rep(c(1, 2, 4), each = 5) / 35
  list(a = signif(b, 9), b = b, cost = cost_points(rep(c(0, 20, 100), each = 5) + 1:5 / 5))
}
