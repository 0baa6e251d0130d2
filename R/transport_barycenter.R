#' Entropic barycenters
#'
#' The distribution that minimizes the weighted sum of `W(histogram, barycenter)`, where `W` is the
#' `objective` of [sinkhorn_tensor()]. It averages shapes by moving mass, where the mean of the
#' histograms would overlay them. The entropy blurs it by about `sqrt(reg / 2)` for a squared
#' distance. With `debias = TRUE` it minimizes the weighted sum of [sinkhorn_divergence()] instead,
#' which removes the blur.
#'
#' Both take Newton steps while they lower `reg` gradually, and the marginal error comes from
#' the whole cost. Debiasing is a deconvolution. Where `reg` is many times the cost between
#' neighbouring bins, it determines the finest detail only weakly: a smaller `tol` then takes much
#' longer, and can give a spikier answer. A smaller `reg` mends both.
#'
#' @inheritParams sinkhorn_dist
#' @param cost A matrix, a `dist`, or the result of [cost_points()] or [cost_grid()]. Its rows are
#'   the histograms' bins, and its columns the barycenter's. With `debias`, the two must be the same
#'   bins: a matrix is then symmetric, with a zero diagonal and no negative entry. `Inf` forbids a
#'   pair. If that leaves no barycenter, the error has the class `tensoropt_infeasible`.
#'
#'   For histograms on different supports, give a list with a cost for each. All have the
#'   barycenter's bins as their columns. This rules out `debias`.
#' @param weights A weight for each histogram, scaled to total 1. `NULL` is equal weights. Names are
#'   matched with those of the histograms.
#' @param debias Whether to minimize divergences.
#' @param tol The bound on each plan's marginal error against its histogram and the barycenter. With
#'   `debias`, it also bounds that of the barycenter's plan with itself. The default is `1e-9`, or
#'   `1e-6` with `debias`.
#' @param control See [tensor_control()]. A callback's `par` holds the rows of `g`, one after the
#'   other.
#' @return A list of class `tensor_barycenter`, which is also a [tensor_fit].
#'   * `barycenter`: the masses, with total 1. On a grid with several axes, an array of its shape.
#'   * `marginal_error`: the quantity that `tol` bounds.
#'   * `histograms`, `weights`: those of positive weight, scaled, with one histogram in each row.
#'   * `costs`: for each of them, `sum(P * cost)` of its plan `P`.
#'   * `f`, `g`: their potentials, in rows. Histogram `k` has the plan
#'     `P[i, j] = histograms[k, i] * exp((f[k, i] + g[k, j] - cost[i, j]) / reg)`. `f` is `-Inf` at
#'     empty bins, and `g` at bins that forbidden pairs rule out. Elsewhere `weights %*% g` is 0, or
#'     with `debias` the potential `h` of the barycenter's plan with itself,
#'     `exp((h[i] + h[j] - cost[i, j]) / reg)`.
#'   * `ground_cost`, `reg`, `tol`, `debias`: the problem. With a list of costs, `ground_cost`,
#'     `histograms` and `f` are lists, with an entry for each histogram.
#'   * `par`, `value`, `gradient_norm`: the masses as a vector, the dual value (minus the weighted
#'     sum of `histograms * f`), and the norm of the dual's gradient.
#'   * `converged`, `status`, `message`, `iterations`, `counts` and `trace`, as for
#'     [sinkhorn_tensor()].
#' @references Janati, Cuturi and Gramfort (2020), "Debiased Sinkhorn barycenters".
#' @seealso [plot.tensor_barycenter()]
#' @examples
#' # A typical month's temperatures in New York.
#' months <- with(airquality, table(month.abb[Month], factor(Temp, 56:97)))
#' typical <- sinkhorn_barycenter(months, cost_points(56:97), reg = 2)
#' typical
#' plot(typical)
#'
#' # Halfway between two bells is one bell of the same width.
#' bells <- rbind(dnorm(1:100, 25, 4), dnorm(1:100, 75, 4))
#' sharp <- sinkhorn_barycenter(bells, cost_grid(100), reg = 4, debias = TRUE)
#' sqrt(sum(sharp$barycenter * (1:100 - 50)^2))
#'
#' # Three samples, each on its own points, and a barycenter on a ruler of our choice.
#' samples <- split(iris$Petal.Length, iris$Species)
#' ruler <- seq(1, 7, by = 0.05)
#' plot(sinkhorn_barycenter(lapply(lengths(samples), rep, x = 1),
#'                          lapply(samples, cost_points, ruler)))
#' @export
sinkhorn_barycenter <- function(histograms, cost, reg = NULL, weights = NULL, debias = FALSE,
                                tol = if (debias) 1e-6 else 1e-9, control = tensor_control()) {
  debias <- check_flag(debias, "debias")
  control <- transport_control(control)
  stack <- if (is_cost_list(cost)) stack_histograms(histograms, cost, control)
  cost <- stack$cost %||% as_cost(cost)
  if (is.matrix(cost)) .Call(C_cost_size, list(cost = cost))
  if (debias) check_debiasing_cost(cost, stack)
  masses <- stack$masses %||% as_histograms(histograms, cost)
  weights <- barycenter_weights(weights, masses)
  kept <- weights > 0
  masses <- masses[, kept, drop = FALSE]
  sizes <- if (is.null(stack)) rep(nrow(masses), sum(kept)) else lengths(stack$rows[kept])
  check_barycenter_workspace(sizes, nrow(masses), cost_size(cost)[2], debias, control)
  task <- list(
    cost = if (debias) cost else transposed_cost(cost), histograms = masses,
    weights = weights[kept], support = barycenter_support(masses, cost, which(kept), stack$rows),
    reg = as_reg(reg, stack$costs %||% list(cost)), tol = check_positive(tol, "tol"),
    debias = debias, control = solver_control(control, max_iter = 5000)
  )
  run <- .Call(C_barycenter, task)
  if (isTRUE(run$infeasible)) abort_no_barycenter("the histograms' masses cannot all meet")
  fit <- new_barycenter_fit(task, run, cost)
  if (!is.null(stack)) fit <- unstack_fit(fit, stack, kept)
  warn_unless_converged(fit, describe_marginal_error(fit))
}

# Besides its kernels, a solve needs so many bytes for each histogram: per bin of its own (`sizes`),
# per row of the cost, and per bin of the barycenter.
check_barycenter_workspace <- function(sizes, rows, bins, debias, control) {
  check_workspace(sprintf("A barycenter of %d histograms of %d bins", length(sizes), max(sizes)),
                  sum(140 * sizes + 60 * rows + 400 * bins) * (1 + debias / 2), control,
                  "Use fewer histograms or coarser bins")
}

check_debiasing_cost <- function(cost, stack) {
  if (length(unique(stack$rows)) > 1) {
    abort_input(paste("`debias = TRUE` needs one `cost` between common bins, not a list of",
                      "different ones. Put the histograms on the barycenter's bins."))
  }
  check_common_support(cost, "Debiasing needs the cost within the barycenter.")
  if (is.matrix(cost) && min(cost) < 0) {
    rounding <- 1e-10 * max(abs(cost[is.finite(cost)]))
    check_elements(cost, "cost", cost < -rounding, "not be negative with `debias = TRUE`")
  }
}

barycenter_weights <- function(weights, masses) {
  weights <- as_numeric_vector(weights %||% rep(1, ncol(masses)), "weights", ncol(masses))
  check_elements(weights, "weights", weights < 0, "not be negative")
  weights <- match_names(weights, "weights", colnames(masses), "`histograms`")
  if (max(weights) == 0) abort_input("`weights` must not all be zero.")
  weights <- proportions(weights / max(weights))
  # A weight below the rounding of their total moves no mass.
  stats::setNames(weights * (weights > .Machine$double.eps), colnames(masses))
}

transposed_cost <- function(cost) {
  switch(cost_kind(cost),
    matrix = t(cost), points = cost_points(cost$y, cost$x, cost$p), grid = cost
  )
}

# 1 for the bins that every histogram can reach, which all their mass must then reach in turn.
# `indices` are the user's for the histograms, and `rows` is NULL or that of stack_histograms().
barycenter_support <- function(masses, cost, indices, rows) {
  if (!is.matrix(cost) || max(cost) < Inf) {
    return(rep(1, cost_size(cost)[2]))
  }
  allowed <- cost < Inf
  support <- as.double(rowSums(crossprod(allowed, masses > 0) == 0) == 0)
  stranded <- which(masses > 0 & c(allowed %*% support) == 0, arr.ind = TRUE)
  if (nrow(stranded) > 0) {
    k <- indices[stranded[1, 2]]
    abort_no_barycenter(sprintf("bin %d of histogram %d reaches no bin that all the others reach",
                                match(stranded[1, 1], rows[[k]] %||% seq_len(nrow(masses))), k))
  }
  support
}

abort_no_barycenter <- function(cause) {
  abort_infeasible(sprintf("Forbidden pairs leave no barycenter: %s. Allow more pairs.", cause))
}

# The histograms' names for the bins, unless the cost shows that the barycenter has other bins.
barycenter_labels <- function(cost, masses) {
  labels <- cost_labels(cost)
  same_bins <- diff(cost_size(cost)) == 0 && identical(labels[[1]], labels[[2]])
  (if (same_bins) rownames(masses)) %||% labels[[2]]
}

new_barycenter_fit <- function(task, run, cost) {
  histograms <- t(task$histograms)
  labels <- barycenter_labels(cost, task$histograms)
  masses <- stats::setNames(run$masses, labels)
  shaped <- cost_kind(cost) == "grid" && length(cost$dim) > 1
  by_histogram <- function(values, labels) {
    rows <- matrix(values, nrow(histograms), byrow = TRUE)
    rownames(rows) <- rownames(histograms)
    `colnames<-`(rows, labels)
  }
  f <- by_histogram(run$f, colnames(histograms))
  new_fit(list(
    barycenter = if (shaped) array(masses, cost$dim) else masses,
    marginal_error = run$error, histograms = histograms, weights = task$weights,
    costs = stats::setNames(run$costs, rownames(histograms)), f = f,
    g = by_histogram(run$g, labels), ground_cost = cost, reg = task$reg, tol = task$tol,
    debias = task$debias, method = "auto",
    par = masses, value = -sum((task$weights * histograms * f)[histograms > 0]),
    gradient_norm = run$gradient_norm
  ), run, "tensor_barycenter")
}
