# Entropic transport and its toolbox. The generators and rechecks are those of the property tests.
for (helper in c("data", "toolbox", "transport_inputs", "transport_cases")) {
  source(sprintf("tests/testthat/helper-%s.R", helper))
}

transport_family <- function(name, weight, case, draw = any_transport_input) {
  force(case)
  force(draw)
  stress_family(name, weight, function() transport_ending(case(draw)))
}

for (kind in names(transport_inputs)) {
  transport_family(paste0("transport-", kind), 4, balanced_case, transport_inputs[[kind]])
}
transport_family("transport-unbalanced", 4, unbalanced_case)
transport_family("transport-barycenter", 2, barycenter_case)
transport_family("transport-supports", 1, supports_case)
transport_family("transport-debiased", 1, debiased_case)
transport_family("transport-divergence", 1, divergence_case)
transport_family("transport-dist", 1, dist_case)

# A stopped run is on time, and its error is the true one and no worse than that of any point which
# it showed at the requested `reg`. It may stop anywhere, so its limit is drawn from a whole run.
stress_family("transport-stopped", 2, function() {
  case <- one_of(balanced_case, balanced_case, unbalanced_case, barycenter_case, debiased_case)(
    any_transport_input
  )
  whole <- ending_of(case$call(list(max_iter = 200)))$result
  if (is.null(whole)) {
    return("refused")
  }
  shown <- list()
  control <- early_control(function(state) {
    if (state$reg == case$input$reg) shown[[length(shown) + 1]] <<- state
  })
  delay <- sample.int(max(whole$iterations - 5, 1), 1) - 1
  goes_on <- control$callback
  control$callback <- function(state) goes_on(replace(state, "iteration", state$iteration - delay))
  if (!is.null(control$max_iter)) control$max_iter <- control$max_iter + delay
  fit <- result_on_time(case$call(control), control)
  demand(!fit$converged || case$holds(fit), "false certificate")
  demand(!whole$converged || !fit$status %in% c("no_progress", "precision_limit"),
         "a stopped run ended in %s", fit$status)
  slack <- case$input$tol + 20 * case$rounding
  if (!fit$converged && length(shown) > 0) {
    best <- shown[[which.min(vapply(shown, `[[`, 0, "marginal_error"))]]
    had <- min(case$error_at(best$par, fit), case$error_at(shown[[length(shown)]]$par, fit))
    # error_at() rescales the columns, which can improve on the very point that is returned.
    same <- length(shown) == 1 && isTRUE(all.equal(c(fit$par), best$par, tolerance = 1e-12))
    demand(same || fit$marginal_error <= 1.01 * had + slack, "returned %.2g after it had %.2g",
           fit$marginal_error, had)
  }
  fit$status
})
