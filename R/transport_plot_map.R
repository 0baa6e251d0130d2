# Plots of plans between clouds and grids: both distributions, and arrows to the mean destinations.

# Up to `most` bins, spread evenly through the mass.
representatives <- function(mass, most) {
  if (sum(mass > 0) <= most) {
    return(which(mass > 0))
  }
  unique(findInterval((seq_len(most) - 0.5) / most * sum(mass), cumsum(mass)) + 1)
}

# What each row sends: a partial plan leaves some of `a` behind.
sent_mass <- function(plan) {
  pairs <- plan$pairs
  if (is.null(pairs)) plan$a else c(dense_of_pairs(pairs$from, 1, pairs$mass, c(length(plan$a), 1)))
}

draw_arrows <- function(from, to) {
  inches <- function(points) {
    cbind(graphics::grconvertX(points[, 1], to = "inches"),
          graphics::grconvertY(points[, 2], to = "inches"))
  }
  visible <- rowSums((inches(to) - inches(from))^2) > 0.01^2
  graphics::arrows(from[visible, 1], from[visible, 2], to[visible, 1], to[visible, 2],
                   length = 0.04, col = "#00000099")
  graphics::legend("bottom", c("Source", "Target", "Map"), col = c(okabe_ito(2), "grey30"),
                   pch = c(16, 17, NA), lty = c(NA, NA, 1), horiz = TRUE, bty = "n", inset = 1,
                   xpd = NA, cex = 0.85)
}

# A function that takes points to the plane, with the names of the two axes.
plane_of <- function(points) {
  if (ncol(points) == 2) {
    return(list(project = identity, labels = colnames(points) %||% paste("Coordinate", 1:2)))
  }
  centre <- colMeans(points)
  axes <- svd(sweep(points, 2, centre), nu = 0, nv = 2)$v
  list(project = function(x) sweep(x, 2, centre) %*% axes,
       labels = paste("Principal component", 1:2))
}

draw_cloud_map <- function(plan, ...) {
  cost <- plan$cost
  shown <- list(cost$x[representatives(plan$a, 2000), , drop = FALSE],
                cost$y[representatives(plan$b, 2000), , drop = FALSE])
  plane <- plane_of(do.call(rbind, shown))
  shown <- lapply(shown, plane$project)
  open_frame(list(x = do.call(rbind, shown), asp = 1, xlab = plane$labels[1],
                  ylab = plane$labels[2]), ...)
  for (k in 1:2) {
    graphics::points(shown[[k]], pch = 15 + k, cex = if (nrow(shown[[k]]) > 300) 0.4 else 0.9,
                     col = grDevices::adjustcolor(okabe_ito(2)[k], 0.7))
  }
  sources <- representatives(sent_mass(plan), 80)
  from <- cost$x[sources, , drop = FALSE]
  to <- if (is.null(plan$pairs)) {
    from + point_means(cost_points(from, cost$y, cost$p), plan)
  } else {
    carry(plan, cost$y, "a")[sources, , drop = FALSE]
  }
  draw_arrows(plane$project(from), plane$project(to))
}

# A grid without its axes of one cell: the sides, and the cells' centres along each axis.
grid_axes <- function(cost) {
  long <- cost$dim > 1
  Map(function(side, spacing) spacing * seq_len(side), cost$dim[long], cost$spacing[long])
}

# Masses on a grid of two or three axes as a matrix, summed over the third.
grid_image <- function(mass, axes) {
  sides <- lengths(axes)
  matrix(rowSums(matrix(mass, sides[1] * sides[2])), sides[1])
}

# Opens a plot and fills it with a matrix of colours, laid out as by image().
draw_raster <- function(colours, axes, ...) {
  limits <- lapply(axes, function(centres) range(centres) + centres[1] * c(-0.5, 0.5))
  open_frame(list(x = limits[[1]], y = limits[[2]], asp = 1, bty = "n", xlab = "First axis",
                  ylab = "Second axis"), ...)
  pixels <- t(matrix(colours, length(axes[[1]])))[rev(seq_along(axes[[2]])), ]
  graphics::rasterImage(grDevices::as.raster(pixels), limits[[1]][1], limits[[2]][1],
                        limits[[1]][2], limits[[2]][2], interpolate = FALSE)
}

draw_grid_map <- function(plan, ...) {
  axes <- grid_axes(plan$cost)
  images <- lapply(plan[c("a", "b")], grid_image, axes)
  # Each distribution is an ink, and the two multiply where they overlap.
  inks <- 1 - grDevices::col2rgb(okabe_ito(2)) / 255
  light <- lapply(1:2, function(k) 1 - 0.8 * c(images[[k]]) %o% inks[, k] / max(images[[k]]))
  draw_raster(grDevices::rgb(light[[1]] * light[[2]]), axes, ...)

  cells <- as.matrix(expand.grid(axes))
  per_axis <- 12
  blocks <- lapply(1:2, function(k) ceiling(cells[, k] / max(cells[, k]) * per_axis))
  blocks <- blocks[[1]] + per_axis * blocks[[2]]
  sent <- sent_mass(plan)
  mass <- c(rowsum(sent, blocks))
  centres <- function(places) {
    (rowsum(sent * places, blocks, na.rm = TRUE) / mass)[mass > 0.05 * max(mass), , drop = FALSE]
  }
  draw_arrows(centres(cells), centres(carry(plan, cells, "a")))
}
