# Histograms as users hold them (the rows of a matrix, the slices of an array along its first axis,
# or a list) as a matrix with one in each column, scaled to total 1. `bins` is the cost's count.
as_histograms <- function(histograms, bins) {
  form <- "histograms[[%d]]"
  if (!is.list(histograms) || is.data.frame(histograms)) {
    form <- "histograms[%d, ]"
    histograms <- histogram_rows(as_doubles(histograms, "histograms"), bins)
  }
  if (length(histograms) == 0) abort_input("`histograms` must hold at least one histogram.")
  masses <- lapply(seq_along(histograms), function(k) {
    as_masses(histograms[[k]], sprintf(form, k), bins)
  })
  matrix(unlist(masses, use.names = FALSE), bins,
         dimnames = list(names(masses[[1]]), names(histograms)))
}

histogram_rows <- function(x, bins) {
  if (length(dim(x)) < 2) x <- t(c(x))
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
