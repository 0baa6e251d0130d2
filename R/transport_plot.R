#' Plot a transport plan and its convergence
#'
#' For a stored cost, points on a line or a grid with one axis, the plan is an image with its two
#' marginals along the edges. An unbalanced plan's own marginals are lines over the given masses. A
#' side with more than 300 bins is shown in groups.
#'
#' For other clouds and grids, the two distributions are drawn together, with arrows from some of
#' the sources to the mean of their destinations. Clouds in more than two dimensions are shown in
#' their first two principal components, and a grid's third axis is summed out. No plot forms the
#' whole plan.
#'
#' @param x A result of [sinkhorn_tensor()], [sinkhorn_unbalanced()] or [transport_exact()].
#' @param y Other fits, whose traces are drawn over that of `x`; see [plot.tensor_fit()].
#' @param ... For a single panel, graphical arguments such as `main`, `xlab` and `ylab`. With the
#'   trace, they go to [plot.tensor_fit()].
#' @param which `"plan"`, `"trace"` or both. The default is both, but the plan alone for an exact
#'   fit, and the trace alone if there are other fits.
#' @return `x`, invisibly.
#' @examples
#' at <- seq(0, 1, length.out = 100)
#' a <- dnorm(at, 0.2, 0.05) + dnorm(at, 0.6, 0.1)
#' plot(sinkhorn_tensor(a, dnorm(at, 0.6, 0.15), cost_points(at), reg = 1e-3))
#'
#' flowers <- cost_points(iris[1:50, 1:2], iris[101:150, 1:2])
#' plot(sinkhorn_tensor(NULL, NULL, flowers, reg = 0.01), which = "plan")
#' plot(transport_exact(NULL, NULL, flowers))
#' @export
plot.tensor_transport <- function(x, y = NULL, ..., which = NULL) {
  plan <- as_plan(check_fit(x), "x")
  plot_with_trace(x, y, ..., which = which, panel = "plan", draw = plan_painter(plan, x$rho))
}

#' @rdname plot.tensor_transport
#' @export
plot.tensor_exact <- function(x, y = NULL, ..., which = NULL) {
  plan <- as_exact_plan(check_fit(x), "x")
  plot_with_trace(x, y, ..., which = which %||% if (is.null(y)) "plan", panel = "plan",
                  draw = plan_painter(plan))
}

# The function that draws a plan from as_any_plan(), given graphical arguments.
plan_painter <- function(plan, rho = NULL) {
  function(...) {
    if (cost_dimension(plan$cost) == 1) {
      draw_plan(plan, rho, ...)
    } else if (plan$cost$kind == "points") {
      draw_cloud_map(plan, ...)
    } else {
      draw_grid_map(plan, ...)
    }
  }
}

# Draws the `panel` by draw(), the trace, or the two side by side.
plot_with_trace <- function(x, y, ..., which, panel, draw) {
  overlaid <- !is.null(y) || any(vapply(list(...), inherits, NA, "tensor_fit"))
  which <- which %||% c(if (!overlaid) panel, "trace")
  if (length(which) == 0) abort_input("`which` must name at least one panel.")
  which <- vapply(as.list(which), check_choice, "", "which", c(panel, "trace"))
  if (length(which) > 1 && all(graphics::par("mfrow") == 1)) {
    old <- graphics::par(mfrow = c(1, 2))
    on.exit(graphics::par(old))
  }
  if (panel %in% which) if ("trace" %in% which) draw() else draw(...)
  if ("trace" %in% which) plot.tensor_fit(x, y, ...)
  invisible(x)
}

# An empty plot from `defaults`, which the user's arguments override.
open_frame <- function(defaults, ...) {
  settings <- utils::modifyList(c(defaults, type = "n"), list(...))
  do.call(graphics::plot.default, settings, quote = TRUE)
}

draw_note <- function(text) graphics::mtext(text, line = 0.3, cex = 0.85 * graphics::par("cex"))

# The axes along which the bins lie; 1 for a stored cost.
cost_dimension <- function(cost) {
  switch(cost_kind(cost), matrix = 1, points = ncol(cost$x), grid = max(1, sum(cost$dim > 1)))
}

mass_colours <- function() c("#FFFFFF", grDevices::hcl.colors(64, "YlGnBu", rev = TRUE)[-1])

# One side of the plan's image: its bins in order, their groups, and the ticks of its axis.
plan_side <- function(mass, points) {
  most_groups <- 300
  n <- length(mass)
  order <- if (is.null(points)) seq_len(n) else order(points)
  group <- ceiling(seq_len(n) / ceiling(n / most_groups))
  ticks <- if (n <= 8) seq_len(n) else intersect(c(1, pretty(seq_len(n))), seq_len(n))
  labels <- if (is.null(points)) names(mass)[ticks] else signif(points[order][ticks], 3)
  if (n > 8 && length(unique(c(points))) > 1) {
    labels <- pretty(points)
    ticks <- stats::approx(points[order], seq_len(n), labels, ties = mean)$y
  }
  list(order = order, group = group, ticks = (ticks - 0.5) / n, labels = labels %||% ticks,
       edges = c(0, cumsum(tabulate(group))) / n)
}

group_means <- function(side, values) {
  rowsum(as.matrix(values)[side$order, , drop = FALSE], side$group) / tabulate(side$group)
}

# The mean entry in each pair of groups. A group of columns has the shape of its heaviest one.
coarse_plan <- function(plan, rows, columns) {
  heaviest <- vapply(split(columns$order, columns$group), function(j) j[which.max(plan$b[j])], 0L)
  batches <- split(heaviest, ceiling(seq_along(heaviest) * length(plan$a) / 2^22))
  cells <- do.call(cbind, lapply(batches, function(batch) {
    group_means(rows, .Call(C_plan_columns, c(plan, list(columns = batch))))
  }))
  scale <- group_means(columns, plan$b) / pmax(plan$b[heaviest], .Machine$double.xmin)
  cells * rep(scale, each = nrow(cells))
}

# The same for the pairs of an exact plan.
coarse_pairs <- function(pairs, rows, columns) {
  group_of <- function(side, bins) side$group[order(side$order)][bins]
  sizes <- outer(tabulate(rows$group), tabulate(columns$group))
  dense_of_pairs(group_of(rows, pairs$from), group_of(columns, pairs$to), pairs$mass, dim(sizes)) /
    sizes
}

# The plan fills the unit square, and the marginals a strip above it and one to its right.
draw_plan <- function(plan, rho, ...) {
  strip <- c(1.02, 1.26)
  cost <- if (!is.matrix(plan$cost)) plan$cost
  rows <- plan_side(plan$a, cost[["x"]])
  columns <- plan_side(plan$b, cost[["y"]])
  cells <- if (is.null(plan$pairs)) {
    coarse_plan(plan, rows, columns)
  } else {
    coarse_pairs(plan$pairs, rows, columns)
  }
  open_frame(list(x = c(0, strip[2]), y = c(0, strip[2]), axes = FALSE, xaxs = "i", yaxs = "i",
                  xlab = "Target (b)", ylab = "Source (a)"), ...)
  graphics::image(columns$edges, rows$edges, t(sqrt(cells)), zlim = c(0, sqrt(max(cells, 1e-300))),
                  col = mass_colours(), add = TRUE)
  graphics::rect(0, 0, 1, 1)
  graphics::axis(1, columns$ticks, columns$labels, lwd = 0, lwd.ticks = 1)
  graphics::axis(2, rows$ticks, rows$labels, lwd = 0, lwd.ticks = 1)
  kept <- function(mass, potential) if (!is.null(rho)) exp(log(mass) - potential / rho)
  draw_marginal(rows, plan$a, kept(plan$a, plan$f), strip, 1)
  draw_marginal(columns, plan$b, kept(plan$b, plan$g), strip, 2)
  draw_key(max(cells), strip)
  if (!is.null(rho)) draw_note("Filled: the given masses. Lines: the plan's marginals")
}

# `k` is 1 for the rows and 2 for the columns. `kept` is an unbalanced plan's marginal, or NULL.
draw_marginal <- function(side, mass, kept, strip, k) {
  heights <- group_means(side, cbind(mass, kept))
  heights <- strip[1] + diff(strip) * heights / max(heights)
  outline <- function(height) {
    corners <- cbind(c(strip[1], rep(height, each = 2), strip[1]), rep(side$edges, each = 2))
    corners[, c(k, 3 - k)]
  }
  colour <- okabe_ito(2)[k]
  graphics::polygon(outline(heights[, 1]), col = grDevices::adjustcolor(colour, 0.6), border = NA)
  if (!is.null(kept)) graphics::lines(outline(heights[, 2]))
}

# The colours, on their square-root scale, in the corner between the two strips.
draw_key <- function(largest, strip) {
  colours <- mass_colours()
  edges <- seq(strip[1] + 0.02, strip[2] - 0.02, length.out = length(colours) + 1)
  bar <- strip[1] + diff(strip) * c(0.45, 0.6)
  graphics::rect(utils::head(edges, -1), bar[1], edges[-1], bar[2], col = colours, border = NA)
  graphics::rect(min(edges), bar[1], max(edges), bar[2], border = "grey50")
  graphics::text(mean(strip), bar[2], "Mass", pos = 3, offset = 0.3, cex = 0.7)
  graphics::text(mean(strip), bar[1], paste("0 to", format(largest, digits = 1)), pos = 1,
                 offset = 0.3, cex = 0.7, xpd = NA)
}
