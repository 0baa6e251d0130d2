# `reg` as the user gave it, or for NULL a hundredth of the typical cost. `costs` is a list of
# results of as_cost(). The masses have no say, so all pairs of histograms on one cost share a
# `reg`.
as_reg <- function(reg, costs) {
  if (!is.null(reg) && check_number(reg, "reg") == 0) {
    abort_input("`reg` must be positive, not 0. transport_exact() solves a problem without it.")
  }
  if (!is.null(reg)) {
    return(check_positive(reg, "reg"))
  }
  mean(vapply(costs, typical_cost, 0)) / 100
}

# The median of the costs above the least one, which is taken off since it does not change a plan.
# Where all costs are equal, so are the plans at every `reg`.
typical_cost <- function(cost) {
  sample <- .Call(C_sample_cost, list(cost = cost))
  sample <- sample[is.finite(sample)]
  excess <- sample - min(sample, Inf)
  if (any(excess > 0)) stats::median(excess[excess > 0]) else max(abs(sample), all(sample == 0))
}
