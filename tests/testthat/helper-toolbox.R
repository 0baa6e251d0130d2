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

barycenter_plan <- function(fit, k, cost = as.matrix(fit$ground_cost)) {
  unname(fit$histograms[k, ] * exp((outer(fit$f[k, ], fit$g[k, ], "+") - cost) / fit$reg))
}

# The largest marginal error of a barycenter's plans, its plan with itself included.
barycenter_gap <- function(fit, cost = as.matrix(fit$ground_cost)) {
  masses <- c(fit$barycenter)
  gaps <- vapply(seq_along(fit$weights), function(k) {
    marginal_gap(barycenter_plan(fit, k, cost), fit$histograms[k, ], masses)
  }, 0)
  if (!fit$debias) {
    return(max(gaps))
  }
  own <- colSums(fit$weights * fit$g)
  max(gaps, marginal_gap(exp((outer(own, own, "+") - cost) / fit$reg), masses, masses))
}
