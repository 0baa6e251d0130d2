# Transport that is large enough for trees, coarse stages, series, bands and recalled passes.
for (helper in c("data", "toolbox", "transport_inputs", "transport_cases", "transport_large")) {
  source(sprintf("tests/testthat/helper-%s.R", helper))
}

large_family <- function(name, weight) {
  stress_family(paste0("large-", name), weight, function() {
    case <- one_of(balanced_case, balanced_case, unbalanced_case)(large_inputs[[name]])
    transport_ending(case)
  })
}
large_family("clouds", 0.02)
large_family("dimensions", 0.2)
large_family("stored", 0.06)
large_family("grids", 0.15)

# Too many pairs for plain R, so a sample of the marginals is rechecked, and the sparse plan's all.
stress_family("large-sampled", 0.01, function() {
  dimension <- one_of(1, 2, 2, 2, 3)
  clouds <- replicate(2, random_cloud(one_of(6000, 12000), dimension), simplify = FALSE)
  cost <- cost_points(clouds[[1]], clouds[[2]], one_of(2, 2, 2, 1.5))
  reg <- ten_to(-0.5, 0.5) * c(1e-6, 1e-4, 1e-3)[dimension]
  masses <- lapply(clouds, cloud_masses)
  fit <- result_of(sinkhorn_tensor(masses[[1]], masses[[2]], cost, reg, 1e-6))
  demand(fit$converged, "gave up with %s at %.2g", fit$status, fit$marginal_error)
  demand(sampled_gap(fit) <= 1e-6, "false certificate")
  plan <- ending_of(coupling(fit, sparse = TRUE, control = list(memory = 1e8)))$result
  if (!is.null(plan)) {
    gap <- sum(abs(Matrix::rowSums(plan) - fit$a)) + sum(abs(Matrix::colSums(plan) - fit$b))
    demand(gap <= 1e-6, "the sparse plan is off by %.2g", gap)
  }
  fit$status
})
