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
  parts <- barycenter_parts(x, "x")
  cost <- parts$costs[[1]]
  plot_with_trace(x, y, ..., which = which, panel = "barycenter", draw = function(...) {
    if (cost_dimension(cost) == 1) {
      draw_barycenter_curve(x, parts, ...)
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
  costs <- unique(vapply(barycenter_parts(x, "x")$costs, describe_cost, ""))
  print_outcome(x)
  count <- length(x$weights)
  cat(sprintf("%s of %d histogram%s on %.0f bins, %s\n",
              if (isTRUE(x$debias)) "Debiased barycenter" else "Barycenter", count,
              if (count == 1) "" else "s", length(x$par), enumerate(costs, 3)))
  print_figures(x, c("reg", "weights", "costs", "marginal_error"), digits)
  invisible(x)
}

#' @rdname plot.tensor_barycenter
#' @export
summary.tensor_barycenter <- function(object, ...) {
  inform_unused(...)
  empty <- vapply(barycenter_parts(object, "object")$histograms, function(x) sum(x == 0), 0)
  histograms <- as.data.frame(cbind(weight = object$weights, cost = object$costs,
                                    empty_bins = empty))
  structure(list(fit = object, histograms = histograms, stages = trace_stages(object$trace)),
            class = "summary.tensor_transport")
}

# The `costs` and the `histograms` of a fit that is intact, as lists with an entry for each.
barycenter_parts <- function(fit, name) {
  costs <- check_fit(fit, name)$ground_cost
  histograms <- fit$histograms
  listed <- is_cost_list(costs) && is.list(histograms)
  costs <- lapply(if (listed) costs else list(costs), as_cost)
  if (!listed) histograms <- if (is.matrix(histograms)) asplit(histograms, 1)
  sizes <- vapply(costs, cost_size, c(0, 0))
  intact <- length(histograms) > 0 && length(costs) %in% c(1, length(histograms)) &&
    all(vapply(histograms, is.numeric, NA), lengths(histograms) == sizes[1, ],
        length(fit$par) == sizes[2, ])
  if (!intact) abort_input("`%s` is damaged. Run sinkhorn_barycenter() again.", name)
  list(costs = rep_len(costs, length(histograms)), histograms = histograms)
}

draw_barycenter_curve <- function(fit, parts, ...) {
  most_histograms <- 20
  on_points <- function(cost) cost_kind(cost) == "points" && ncol(cost$x) == 1
  curve <- function(masses, cost, side) {
    at <- if (on_points(cost)) c(cost[[side]]) else seq_along(masses)
    list(x = sort(at), y = c(masses)[order(at)])
  }
  cost <- parts$costs[[1]]
  # A stored cost that is not square tells nothing of how its two sets of bins lie.
  lies_alike <- function(own) {
    on_points(own) == on_points(cost) && (on_points(own) || diff(cost_size(own)) == 0)
  }
  shown <- Filter(function(k) lies_alike(parts$costs[[k]]), order(-fit$weights))
  shown <- utils::head(shown, most_histograms)
  curves <- Map(curve, parts$histograms[shown], parts$costs[shown], "x")
  own <- curve(fit$par, cost, "y")
  extent <- function(axis) range(own[[axis]], lapply(curves, `[[`, axis))
  open_frame(list(x = extent("x"), y = c(0, 1.2 * extent("y")[2]), ylab = "Mass",
                  xlab = if (on_points(cost)) "Position" else "Bin"), ...)
  colour <- okabe_ito(1)
  for (histogram in curves) graphics::lines(histogram, col = "grey60")
  graphics::polygon(c(min(own$x), own$x, max(own$x)), c(0, own$y, 0), border = NA,
                    col = grDevices::adjustcolor(colour, 0.3))
  graphics::lines(own, type = if (length(own$x) > 10) "l" else "o", col = colour, lwd = 2)
  graphics::legend("top", c("Barycenter", if (length(shown) > 0) "Histograms"),
                   col = c(colour, "grey60"),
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
