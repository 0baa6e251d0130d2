# Masses and costs as users hold them, turned into what C reads.

# `n` masses as a plain vector with its names; NULL is uniform. `counted` says what `n` counts.
as_masses <- function(x, name, n, normalize = TRUE, counted = "bins") {
  if (is.null(x)) {
    return(rep(1 / n, n))
  }
  x <- as_numeric_vector(x, name)
  if (length(x) != n) {
    abort_input("`%s` has %.0f masses, but `cost` has %.0f %s. Give one mass for each.",
                name, length(x), n, counted)
  }
  if (min(x) < 0) check_elements(x, name, x < 0, "hold masses that are not negative")
  largest <- max(x)
  if (largest == 0) abort_input("`%s` must have some mass, but it is all zero.", name)
  if (!normalize) {
    return(x)
  }
  if (!is.finite(sum(x))) x <- x / largest
  x / sum(x)
}

# A stored cost as a matrix of doubles. C checks the values, in the pass that finds their range.
as_stored_cost <- function(cost) {
  if (inherits(cost, "dist")) {
    return(expand_dist(cost))
  }
  as_numeric_matrix(cost, "cost", "Give the points to cost_points(), or the grid to cost_grid().")
}

# as.matrix() needs several times the time and the memory, and invents labels.
expand_dist <- function(cost) {
  if (!is.numeric(cost)) abort_input("`cost` must hold numbers, not %s.", typeof(cost))
  size <- attr(cost, "Size")
  if (!is_number(size) || size < 1 || length(cost) != size * (size - 1) / 2) {
    abort_input("`cost` is a damaged `dist`: its length does not match its size.")
  }
  if (!is.double(cost)) storage.mode(cost) <- "double"
  full <- .Call(C_expand_dist, list(dist = cost, size = size))
  labels <- attr(cost, "Labels")
  if (length(labels) == size) dimnames(full) <- list(labels, labels)
  full
}

# A matrix, or a cost from cost_points() or cost_grid().
as_cost <- function(cost) {
  if (!inherits(cost, "tensor_cost")) {
    return(as_stored_cost(cost))
  }
  check_stored(cost, "cost", "tensor_cost", "a cost")
  check_choice(cost[["kind"]] %||% NA, "cost$kind", c("points", "grid"))
  cost
}

# Any cost as a checked matrix, for code that needs all of it.
as_cost_matrix <- function(cost) {
  cost <- as.matrix(as_cost(cost))
  .Call(C_cost_size, list(cost = cost))
  cost
}

cost_size <- function(cost) {
  if (is.matrix(cost)) dim(cost) else .Call(C_cost_size, list(cost = cost))
}

# The names of the rows and of the columns, either of which may be NULL.
cost_labels <- function(cost) {
  if (is.matrix(cost)) dimnames(cost) else list(rownames(cost[["x"]]), rownames(cost[["y"]]))
}

# The masses of the cost's rows (`side` 1) or columns (2), in the cost's order. Bins without names
# take those of the cost.
side_masses <- function(x, name, cost, side, normalize = TRUE) {
  bins <- cost_size(cost)[side]
  if (!is.null(x)) {
    x <- as_doubles(x, name)
    check_grid_shape(dim(x), sprintf("`%s` is", name), cost)
  }
  counted <- c("rows", "columns")[side]
  labels <- cost_labels(cost)[[side]]
  x <- as_masses(x, name, bins, normalize, counted)
  x <- match_names(x, name, labels, sprintf("the %s of `cost`", counted))
  names(x) <- names(x) %||% labels
  x
}

as_marginals <- function(a, b, cost, normalize = TRUE) {
  check_not_turned(a, b, cost)
  sides <- list(a = side_masses(a, "a", cost, 1, normalize),
                b = side_masses(b, "b", cost, 2, normalize))
  check_same_axes(list(a, b), c("a", "b"), cost)
  if (is.null(unlist(cost_labels(cost)))) check_same_bins(list(a, b), c("a", "b"), cost)
  sides
}

grid_shape <- function(cost) if (!is.matrix(cost) && cost[["kind"]] == "grid") cost[["dim"]]

format_shape <- function(shape) paste(sprintf("%.0f", shape), collapse = " x ")

# An array on a grid must have the grid's `shape`, apart from axes of length 1. A single row or
# column is a flat vector. `subject` begins the message.
check_grid_shape <- function(shape, subject, cost) {
  grid <- grid_shape(cost)
  axes <- as.double(shape[shape != 1])
  wanted <- as.double(grid[grid != 1])
  if (is.null(grid) || length(axes) < 2 || identical(axes, wanted)) {
    return(invisible())
  }
  advice <- if (!identical(sort(axes), sort(wanted))) {
    "Give cost_grid() the dim() of the masses."
  } else {
    sprintf("Turn the masses with %s, or give cost_grid() their dim().",
            if (length(shape) == 2) "t()" else "aperm()")
  }
  abort_input("%s %s, but the grid of `cost` is %s. %s", subject, format_shape(shape),
              format_shape(grid), advice)
}

# On a square grid, only the names of its axes show that a table is transposed.
check_same_axes <- function(arrays, names, cost) {
  if (length(grid_shape(cost)) < 2) {
    return(invisible())
  }
  axes <- lapply(arrays, function(x) names(dimnames(x)))
  is_turned <- function(own) setequal(own, axes[[1]]) && !identical(own, axes[[1]])
  turned <- Position(is_turned, axes)
  if (!is.na(turned)) {
    warn_classed("names", sprintf(
      "`%s` has the axes %s, but `%s` has %s. Both are read as they stand: aperm() turns one.",
      names[1], enumerate(axes[[1]]), names[turned], enumerate(axes[[turned]])
    ))
  }
}
