# Histograms as users hold them: the rows of a matrix, the slices of an array along its first axis,
# or a list.

# Histograms on the rows of one `cost`, as a matrix with one in each column, scaled to total 1.
as_histograms <- function(histograms, cost) {
  if (is.null(dim(cost)) && is.numeric(cost)) cost <- matrix(0, cost, 1)
  masses <- histogram_list(histograms, list(cost))
  bins <- names(masses[[1]])
  if (is.null(cost_labels(cost)[[1]])) {
    names <- sprintf("histograms[[%d]]", seq_along(masses))
    masses <- Map(match_names, masses, names, list(bins), "the first histogram")
  }
  matrix(unlist(masses, use.names = FALSE), ncol = length(masses),
         dimnames = list(bins, names(masses)))
}

# A list of histograms, each scaled to total 1 and in the order of its cost's rows. `costs` is a
# list with one cost for all, or one for each.
histogram_list <- function(histograms, costs) {
  form <- "histograms[[%d]]"
  if (!is.list(histograms) || is.data.frame(histograms)) {
    form <- "histograms[%d, ]"
    histograms <- histogram_rows(as_doubles(histograms, "histograms"), costs[[1]])
  }
  if (length(histograms) == 0) abort_input("`histograms` must hold at least one histogram.")
  if (!length(costs) %in% c(1, length(histograms))) {
    abort_input("`cost` as a list must have a cost for each of the %d histograms, not %d.",
                length(histograms), length(costs))
  }
  names <- sprintf(form, seq_along(histograms))
  masses <- Map(side_masses, histograms, names, costs, 1)
  if (length(costs) == 1) {
    check_same_axes(histograms, names, costs[[1]])
    if (is.null(cost_labels(costs[[1]])[[1]])) check_same_bins(histograms, names, NULL)
  }
  masses
}

histogram_rows <- function(x, cost) {
  if (length(dim(x)) < 2) x <- t(c(x))
  check_grid_shape(dim(x)[-1], "Along its first axis, each slice of `histograms` is", cost)
  bins <- cost_size(cost)[1]
  size <- c(nrow(x), prod(dim(x)[-1]))
  if (size[2] != bins) {
    abort_input("`histograms` must have one histogram of %.0f masses in each row, not %.0f.%s",
                bins, size[2], if (size[1] == bins) " Transpose it with t()." else "")
  }
  labels <- if (is.matrix(x)) colnames(x)
  rows <- matrix(x, size[1], size[2])
  histograms <- lapply(seq_len(size[1]), function(k) stats::setNames(rows[k, ], labels))
  stats::setNames(histograms, rownames(x))
}

# Refuses at once a `request` that needs more `bytes` than the user allows. A `memory` below the
# default only limits the kernels.
check_workspace <- function(request, bytes, control, alternative) {
  limit <- max(as_control(control)$memory, tensor_control()$memory)
  if (bytes > limit) {
    abort_input(
      "%s would take about %.3g GiB, and the limit is %.3g GiB. %s, or raise `memory` in %s.",
      request, bytes / 2^30, limit / 2^30, alternative, "tensor_control()"
    )
  }
}
