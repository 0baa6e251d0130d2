# A barycenter of histograms on different supports. Their costs are stacked into one, on whose rows
# each histogram has mass in its own block alone. The solver skips empty bins.

is_cost_list <- function(cost) is.list(cost) && !is.object(cost)

# A list of checked costs that end on the same bins.
as_cost_list <- function(costs) {
  if (length(costs) == 0) abort_input("`cost` as a list must have a cost for each histogram.")
  costs <- lapply(costs, as_cost)
  bins <- vapply(costs, function(cost) .Call(C_cost_size, list(cost = cost))[2], 0)
  odd <- match(TRUE, bins != bins[1])
  if (!is.na(odd)) {
    abort_input(paste("The columns of each cost are the barycenter's bins, but `cost[[1]]` has",
                      "%.0f and `cost[[%d]]` has %.0f."), bins[1], odd, bins[odd])
  }
  labels <- cost_labels(costs[[1]])[[2]]
  for (k in seq_along(costs)[-1]) {
    places <- name_order(cost_labels(costs[[k]])[[2]], labels, sprintf("cost[[%d]]", k),
                         "the columns of `cost[[1]]`")
    if (is.null(places)) next
    if (is.matrix(costs[[k]])) {
      costs[[k]] <- costs[[k]][, places, drop = FALSE]
    } else {
      costs[[k]]$y <- costs[[k]]$y[places, , drop = FALSE]
    }
  }
  costs
}

# The one `cost`, the `masses` with a histogram in each column, and each histogram's `rows`. Equal
# costs share a block. `costs` and `histograms` are the checked lists.
stack_histograms <- function(histograms, costs, control) {
  listed <- is.list(histograms) && !is.data.frame(histograms)
  labels <- if (listed) names(histograms) else rownames(histograms)
  costs <- as_cost_list(match_names(costs, "cost", labels, "`histograms`"))
  histograms <- histogram_list(histograms, costs)
  costs <- rep_len(costs, length(histograms))
  twin <- vapply(costs, function(cost) Position(function(other) identical(other, cost), costs), 0L)
  blocks <- unique(twin)
  sizes <- lengths(histograms, use.names = FALSE)
  rows <- Map(function(before, size) before + seq_len(size),
              cumsum(c(0, sizes[blocks]))[match(twin, blocks)], sizes)
  total <- sum(sizes[blocks])
  check_barycenter_workspace(sizes, total, cost_size(costs[[1]])[2], FALSE, control)
  masses <- matrix(0, total, length(sizes), dimnames = list(NULL, names(histograms)))
  masses[cbind(unlist(rows), rep(seq_along(sizes), sizes))] <- unlist(histograms)
  list(cost = stack_costs(costs[blocks], total, control), masses = masses, rows = rows,
       costs = stats::setNames(costs, names(histograms)), histograms = histograms)
}

# Points stay points where they all lead to the same ones, by the same power.
stack_costs <- function(costs, rows, control) {
  first <- costs[[1]]
  if (length(costs) == 1) {
    return(first)
  }
  joins <- function(cost) {
    cost_kind(cost) == "points" && cost$p == first$p && identical(unname(cost$y), unname(first$y))
  }
  if (cost_kind(first) == "points" && all(vapply(costs, joins, NA))) {
    first$x <- unname(do.call(rbind, lapply(costs, `[[`, "x")))
    return(first)
  }
  # The blocks, the stack and its transpose.
  check_workspace("Storing all the costs", 3 * 8 * rows * cost_size(first)[2], control,
                  "Give each as cost_points(x, y) with the same `y` and `p`")
  stack <- do.call(rbind, lapply(costs, function(cost) unname(as.matrix(cost))))
  colnames(stack) <- cost_labels(first)[[2]]
  stack
}

# A fit on the stack, in the terms of the lists. `kept` marks the histograms that it has.
unstack_fit <- function(fit, stack, kept) {
  fit$histograms <- stack$histograms[kept]
  own_part <- function(mass, k, rows) stats::setNames(fit$f[k, rows], names(mass))
  fit$f <- Map(own_part, fit$histograms, seq_along(fit$histograms), stack$rows[kept])
  fit$ground_cost <- stack$costs[kept]
  fit
}
