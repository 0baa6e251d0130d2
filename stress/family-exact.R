# Exact transport and what is built on it. Every plan's proof is rechecked in plain R, and small
# costs are compared with lpSolve's.
source("tests/testthat/helper-exact.R")

# From 2,000 pairs the solver takes an entropic start. A few bins against many have their own.
exact_sizes <- function(large = stats::runif(1) < 0.06) {
  if (stats::runif(1) < 0.1) {
    few <- sample.int(one_of(4, 12, 34), 1)
    return(sample(c(few, 8 * few + sample(50:300, 1))))
  }
  if (large) sample(40:150, 2) else sample.int(one_of(4, 12, 12, 40), 2, TRUE)
}

exact_input <- function(draw = sample(exact_inputs, 1)[[1]], size = exact_sizes()) {
  draw(size[1], size[2])
}

exact_recheck <- function(fit, stopped = FALSE) {
  demand(stopped || fit$converged, "%s with the gap %.3g", fit$status, fit$gap)
  faults <- exact_faults(fit)
  demand(length(faults) == 0, "wrong: %s", toString(faults))
  fit$status
}

# Costs above 1e5 are barriers that no plan needs, or else beyond lpSolve's tolerances.
exact_against_peer <- function(fit) {
  cost <- as.matrix(fit$ground_cost)
  masses <- c(fit$a, fit$b, fit$mass)
  used <- max(abs(cost[cbind(fit$plan$from, fit$plan$to)]))
  if (length(cost) > 150 || min(masses[masses > 0]) < 1e-5 || max(used, -cost) > 1e3) {
    return(invisible())
  }
  least <- lp_transport(fit$a, fit$b, replace(cost, cost > 1e5, Inf), fit$mass)
  demand(abs(fit$cost - least) <= 1e-7 * (1 + used), "cost %.12g, lpSolve %.12g", fit$cost, least)
}

exact_case <- function(input, mass = 1) {
  force(input)
  force(mass)
  fit <- result_of(transport_exact(input$a, input$b, input$cost, mass))
  status <- exact_recheck(fit)
  exact_against_peer(fit)
  status
}

invisible(lapply(names(exact_inputs), function(name) {
  stress_family(paste0("exact_", name), 4, function() exact_case(exact_input(exact_inputs[[name]])))
}))

stress_family("exact_large", 1, function() exact_case(exact_input(size = exact_sizes(TRUE))))

stress_family("exact_partial", 6, function() {
  mass <- one_of(stats::runif(1), stats::runif(1), 0.5, log_uniform(1e-20, 1),
                 1 - log_uniform(1e-16, 1e-2))
  exact_case(exact_input(size = exact_sizes(stats::runif(1) < 0.15)), mass)
})

stress_family("exact_forbidden", 4, function() {
  size <- sample.int(12, 2, TRUE)
  cost <- as.matrix(any_exact_cost(size[1], size[2]))
  cost[stats::runif(length(cost)) < stats::runif(1, 0, 0.7)] <- Inf
  a <- everyday_masses(size[1])
  b <- everyday_masses(size[2])
  mass <- one_of(1, stats::runif(1))
  ending <- ending_of(transport_exact(a, b, cost, mass))
  if (ending$infeasible) {
    demand(is.na(lp_transport(a, b, cost, mass)), "refused, but lpSolve has a plan")
    return("infeasible")
  }
  exact_case(list(a = a, b = b, cost = cost), mass)
})

stress_family("exact_stopped", 3, function() {
  input <- exact_input(size = exact_sizes(stats::runif(1) < 0.3))
  control <- early_control()
  mass <- one_of(1, 1, stats::runif(1))
  fit <- result_on_time(transport_exact(input$a, input$b, input$cost, mass, control), control)
  demand(fit$status %in% c("converged", "max_iter", "max_time", "stopped"), "%s", fit$status)
  if (all(is.finite(as.matrix(input$cost)))) {
    demand(fit$marginal_error < 1e-11, "no plan: the marginal error is %.3g", fit$marginal_error)
    had <- min(fit$trace$gap, Inf, na.rm = TRUE)
    demand(fit$converged || fit$gap <= had + 1e-12 * (abs(had) + abs(fit$cost)),
           "the gap is %.3g, and was %.3g", fit$gap, had)
  }
  exact_recheck(fit, stopped = TRUE)
})

stress_family("exact_wasserstein", 4, function() {
  size <- exact_sizes()
  dimension <- sample.int(3, 1)
  unit <- one_of(1, 1, 1e-100, 1e100)
  draw <- one_of(stats::rnorm, stats::rcauchy, function(n) stats::rpois(n, 2))
  samples <- lapply(size, function(n) matrix(draw(n * dimension), n))
  weights <- lapply(size, function(n) one_of(NULL, stats::rexp(n), c(1, stats::rpois(n - 1, 1))))
  p <- one_of(1, 2, 2, 1.5, 4)
  distance <- result_of(wasserstein_distance(unit * samples[[1]], unit * samples[[2]], p,
                                             weights[[1]], weights[[2]])) / unit
  cost <- as.matrix(cost_points(samples[[1]], samples[[2]], p))
  fit <- transport_exact(weights[[1]], weights[[2]], cost)
  demand(abs(distance^p - fit$cost) <= 1e-11 * fit$cost, "%.12g, not %.12g", distance^p, fit$cost)
  exact_recheck(fit)
})

stress_family("exact_values", 4, function() {
  kind <- sample(c("assignment", "empty_bins", "grids", "one_line", "unequal_sides"), 1)
  input <- exact_input(exact_inputs[[kind]], exact_sizes(FALSE))
  reg <- log_uniform(1e-3, 1) * (1 + max(as.matrix(input$cost)))
  mass <- one_of(1, stats::runif(1))
  solve <- one_of(
    function(...) transport_exact(..., mass = mass),
    function(...) sinkhorn_tensor(..., reg = reg),
    function(...) sinkhorn_unbalanced(..., reg = reg, rho = 100 * reg)
  )
  fit <- result_of(solve(input$a, input$b, input$cost))
  to <- one_of("a", "b")
  plan <- if (to == "a") coupling(fit) else t(coupling(fit))
  values <- matrix(stats::rnorm(2 * ncol(plan)), ncol(plan))
  means <- result_of(transport_values(fit, values, to))
  reached <- rowSums(plan) > 0
  demand(identical(is.na(means[, 1]), !reached), "NA at the wrong bins")
  error <- max(abs(means - plan %*% values / rowSums(plan))[reached, ])
  demand(error < 1e-10, "the means are off by %.3g", error)
  fit$status
})
