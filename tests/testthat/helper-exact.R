# Exact transport: its proof rechecked in plain R, and inputs that are hard for a simplex.

# The names of the conditions that an exact `fit` breaks. A run that was stopped owes feasible
# potentials and true figures, but no optimal plan.
exact_faults <- function(fit, cost = as.matrix(fit$ground_cost)) {
  plan <- fit$plan
  partial <- fit$mass < 1
  sums <- function(bins, mass) c(tapply(plan$mass, factor(bins, seq_along(mass)), sum, default = 0))
  excess <- c(sums(plan$from, fit$a) - fit$a, sums(plan$to, fit$b) - fit$b)
  error <- if (partial) sum(pmax(excess, 0), abs(sum(plan$mass) - fit$mass)) else sum(abs(excess))
  terms <- plan$mass * cost[cbind(plan$from, plan$to)]
  duals <- c(fit$a * fit$f, fit$b * fit$g, -(1 - fit$mass) * c(max(fit$f), max(fit$g)))
  # The partial bound takes the masses to total 1, which they do only to rounding.
  rounding <- 1e-13 * sum(abs(c(terms, duals))) +
    partial * .Machine$double.eps * (abs(max(fit$f)) + abs(max(fit$g))) +
    (if (fit$converged && !partial) sum(abs(excess * c(fit$f, fit$g))) else 0)
  room <- 8 * .Machine$double.eps * outer(abs(fit$f), abs(fit$g), "+")
  holds <- c(
    finite = all(is.finite(c(fit$f, fit$g, terms))),
    feasible = all(outer(fit$f, fit$g, "+") - cost <= room),
    forest = nrow(plan) < sum(dim(cost)) && !anyDuplicated(plan$from + nrow(cost) * plan$to),
    support = all(plan$mass > 0, fit$a[plan$from] > 0, fit$b[plan$to] > 0),
    cost = abs(fit$cost - sum(terms)) <= rounding,
    gap = abs(fit$gap - (sum(terms) - sum(duals))) <= rounding,
    error = abs(fit$marginal_error - error) <= 1e-14,
    marginals = !fit$converged || error <= 1e-12,
    optimal = !fit$converged || abs(sum(terms) - sum(duals)) <= rounding
  )
  names(holds)[!holds %in% TRUE]
}

expect_optimal <- function(fit) {
  testthat::expect_identical(c(fit$status, exact_faults(fit)), "converged")
  invisible(fit)
}

# The least cost by lpSolve, or NA if there is no plan. Its tolerances suit masses and costs near 1.
lp_transport <- function(a, b, cost, mass = 1) {
  allowed <- which(is.finite(cost))
  if (length(allowed) == 0) {
    return(NA)
  }
  sums <- rbind(outer(seq_along(a), row(cost)[allowed], "=="),
                outer(seq_along(b), col(cost)[allowed], "=="), TRUE)
  solved <- lpSolve::lp("min", cost[allowed], sums + 0, c(rep("<=", nrow(sums) - 1), "="),
                        c(a / sum(a), b / sum(b), mass), scale = 0)
  if (solved$status == 0) solved$objval else NA
}

everyday_masses <- function(n) {
  one_of(rep(1, n), stats::rexp(n), sample.int(4, n, TRUE))
}

any_exact_cost <- function(n, m) {
  dimension <- one_of(1, 2, 2, 3, 8)
  cloud <- function(size) one_of(identity, round)(matrix(stats::rnorm(size * dimension), size) * 2)
  points <- cost_points(cloud(n), cloud(m), one_of(2, 2, 1, 0.5, 3))
  one_of(points, as.matrix(points), matrix(stats::runif(n * m), n))
}

# Each draws `a`, `b` and `cost` for about `n` rows and `m` columns.
exact_inputs <- local({
  input <- function(cost, masses = everyday_masses, size = dim(as.matrix(cost))) {
    list(a = masses(size[1]), b = masses(size[2]), cost = cost)
  }
  with_tiny <- function(n) 10^stats::runif(n, -18, 0)
  with_empty <- function(n) replace(stats::rpois(n, one_of(0.3, 1, 3)), sample.int(n, 1), 1)
  list(
    assignment = function(n, m) input(any_exact_cost(n, n), function(n) rep(1, n)),
    three_costs = function(n, m) input(matrix(sample(0:2, n * m, TRUE, stats::rexp(3)^2), n)),
    absolute = function(n, m) {
      at <- one_of(seq_len, sample.int)
      input(abs(outer(at(n), at(m), "-")) / one_of(1, 1, n))
    },
    heavy_tails = function(n, m) {
      noise <- stats::rnorm(n * m)
      cost <- one_of(noise, -exp(noise), stats::rcauchy(n * m), exp(8 * noise), -exp(8 * noise),
                     noise - 1e6, noise + 1e4 * stats::rcauchy(n))
      input(matrix(cost, n))
    },
    # Blocks that balance, with a huge cost or none between them.
    barriers = function(n, m) {
      blocks <- list(sample(rep_len(1:3, n + 2)), sample(rep_len(1:3, m + 2)))
      cost <- as.matrix(any_exact_cost(n + 2, m + 2))
      cost[outer(blocks[[1]], blocks[[2]], "!=")] <- one_of(1e6, 1e12, 1e30, 1e300, Inf)
      within <- function(block) stats::ave(everyday_masses(length(block)), block, FUN = proportions)
      list(a = within(blocks[[1]]), b = within(blocks[[2]]), cost = cost)
    },
    # Heavy tails, or a dense core.
    uneven_points = function(n, m) {
      draw <- one_of(stats::rcauchy, function(k) stats::rlnorm(k, 0, 3),
                     function(k) stats::rnorm(k) * sample(c(1, 1e-4), k, TRUE))
      input(cost_points(matrix(draw(2 * n), n), matrix(draw(2 * m), m), one_of(2, 2, 1, 3)))
    },
    tiny_masses = function(n, m) input(any_exact_cost(n, m), with_tiny),
    empty_bins = function(n, m) input(any_exact_cost(n, m), with_empty),
    grids = function(n, m) {
      axes <- sample.int(3, 1)
      cost <- cost_grid(ceiling(n^(1 / axes) * stats::runif(axes, 0.7, 1.3)), stats::rexp(axes))
      input(cost, one_of(everyday_masses, with_empty))
    },
    one_line = function(n, m) input(one_of(any_exact_cost(1, m), any_exact_cost(n, 1))),
    unequal_sides = function(n, m) {
      size <- sample(c(sample(2:5, 1), 8 * m))
      input(any_exact_cost(size[1], size[2]), one_of(everyday_masses, with_empty))
    }
  )
})
