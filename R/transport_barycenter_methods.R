#' Print, summarize and plot a barycenter
#'
#' On a line, or for a stored cost, the barycenter is a filled curve over its 20 heaviest
#' histograms. On a grid it is an image, with a third axis summed out. On other points, each is a
#' disc whose area is its mass, in the first two principal components if there are more than two
#' coordinates.
#'
#' @param x,object A result of [sinkhorn_barycenter()].
#' @param digits Significant digits to print.
#' @param which `"barycenter"`, `"trace"` or both. The default is both, or the trace alone if there
#'   are other fits.
#' @inheritParams plot.tensor_transport
#' @return `print()` and `plot()` return `x`, invisibly. `summary()` gives an object that also
#'   prints each histogram's weight and transport cost (`histograms`), and the iterations spent at
#'   each `reg` (`stages`).
#' @examples
#' cells <- expand.grid(x = 1:30, y = 1:30)
#' ring <- with(cells, abs(sqrt((x - 10)^2 + (y - 10)^2) - 7) < 1.5)
#' square <- with(cells, pmax(abs(x - 22), abs(y - 22)) < 6)
#' between <- sinkhorn_barycenter(list(ring = ring, square = square), cost_grid(c(30, 30)), reg = 1)
#' summary(between)
#' plot(between)
#' @export
plot.tensor_barycenter <- function(x, y = NULL, ..., which = NULL) {
  cost <- barycenter_cost(x, "x")
  plot_with_trace(x, y, ..., which = which, panel = "barycenter", draw = function(...) {
    if (cost_dimension(cost) == 1) {
      draw_barycenter_curve(x, cost, ...)
    } else if (cost$kind == "points") {
      draw_barycenter_cloud(x$par, cost$y, ...)
    } else {
      draw_barycenter_image(x$par, grid_axes(cost), ...)
    }
  })
}

#' @rdname plot.tensor_barycenter
#' @export
print.tensor_barycenter <- function(x, digits = 5, ...) {
  cost <- barycenter_cost(x, "x")
  print_outcome(x)
  count <- length(x$weights)
  cat(sprintf("%s of %d histogram%s on %.0f bins, %s\n",
              if (isTRUE(x$debias)) "Debiased barycenter" else "Barycenter", count,
              if (count == 1) "" else "s", length(x$par), describe_cost(cost)))
  print_figures(x, c("reg", "weights", "costs", "marginal_error"), digits)
  invisible(x)
}

#' @rdname plot.tensor_barycenter
#' @export
summary.tensor_barycenter <- function(object, ...) {
  barycenter_cost(object, "object")
  histograms <- as.data.frame(cbind(
    weight = object$weights, cost = object$costs, empty_bins = rowSums(object$histograms == 0)
  ))
  structure(list(fit = object, histograms = histograms, stages = trace_stages(object$trace)),
            class = "summary.tensor_transport")
}

# The cost of a fit that is intact.
barycenter_cost <- function(fit, name) {
  cost <- as_cost(check_fit(fit, name)$ground_cost)
  size <- cost_size(cost)
  if (length(fit$par) != size[2] || !identical(ncol(fit$histograms), as.integer(size[1]))) {
    abort_input("`%s` is damaged. Run sinkhorn_barycenter() again.", name)
  }
  cost
}

draw_barycenter_curve <- function(fit, cost, ...) {
  most_histograms <- 20
  size <- cost_size(cost)
  at <- if (cost_kind(cost) == "points") lapply(cost[c("x", "y")], c) else lapply(size, seq_len)
  # A stored cost that is not square tells nothing of how its two sets of bins lie.
  comparable <- !is.matrix(cost) || size[1] == size[2]
  shown <- utils::head(order(-fit$weights), most_histograms * comparable)
  histograms <- t(fit$histograms[shown, order(at[[1]]), drop = FALSE])
  masses <- fit$par[order(at[[2]])]
  at <- lapply(at, sort)
  open_frame(list(x = range(at[[2]], if (comparable) at[[1]]),
                  y = c(0, 1.2 * max(masses, histograms)), ylab = "Mass",
                  xlab = if (cost_kind(cost) == "points") "Position" else "Bin"), ...)
  colour <- okabe_ito(1)
  for (k in seq_along(shown)) graphics::lines(at[[1]], histograms[, k], col = "grey60")
  graphics::polygon(c(min(at[[2]]), at[[2]], max(at[[2]])), c(0, masses, 0), border = NA,
                    col = grDevices::adjustcolor(colour, 0.3))
  graphics::lines(at[[2]], masses, type = if (size[2] > 10) "l" else "o", col = colour, lwd = 2)
  graphics::legend("top", c("Barycenter", if (comparable) "Histograms"), col = c(colour, "grey60"),
                   lwd = 2:1, horiz = TRUE, bty = "n", cex = 0.85)
}

draw_barycenter_cloud <- function(masses, points, ...) {
  plane <- plane_of(points)
  points <- plane$project(points)
  open_frame(list(x = points, asp = 1, xlab = plane$labels[1], ylab = plane$labels[2]), ...)
  graphics::points(points, pch = ".", col = "grey50")
  graphics::points(points, pch = 16, cex = 2.5 * sqrt(masses / max(masses)),
                   col = grDevices::adjustcolor(okabe_ito(1), 0.6))
  draw_note(paste("Area is mass, up to", format(max(masses), digits = 2)))
}

draw_barycenter_image <- function(masses, axes, ...) {
  image <- grid_image(masses, axes)
  colours <- mass_colours()
  draw_raster(colours[1 + round(image / max(image) * (length(colours) - 1))], axes, ...)
  levels <- c(0, 0.5, 1)
  graphics::legend("bottom", c("Mass 0", format(levels[-1] * max(image), digits = 2)),
                   fill = colours[1 + round(levels * (length(colours) - 1))], horiz = TRUE,
                   bty = "n", inset = 1, xpd = NA, cex = 0.85)
}
