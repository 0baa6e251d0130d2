#' Costs that are never stored
#'
#' These stand in for a cost matrix in [sinkhorn_tensor()] and the functions built on it, and give
#' the same results. They are much faster on large problems, and the error that a solve reports is
#' still proved over all pairs.
#'
#' For points in up to three dimensions, the time grows little faster than their number if each
#' point sends its mass to few others. For `n` points in the unit square, that is a `reg` of about
#' `1 / n`; a million points then take about a minute. For `p = 2` a large `reg` is fast too. In
#' more dimensions every pair is visited at least once.
#'
#' A grid's cost is handled one axis at a time, so an image with `s` pixels a side takes at most
#' about `s^3` operations a step instead of `s^4`.
#'
#' `as.matrix()` gives the whole matrix, if it fits in 2 GiB.
#'
#' @param x,y Points, one in each row, with the same number of coordinates. A vector holds points
#'   on a line. Columns with the same names are matched by name, and times in `y` are put in the
#'   units of `x`.
#' @param p The power of the Euclidean distance: the cost is `|x[i, ] - y[j, ]|^p`.
#' @param dim The sides of a grid with one to three axes, as `dim()` gives them for an image. Cells
#'   are in the order of `as.vector()`. The cost is the squared distance. Masses that come as a
#'   matrix or an array must have this shape.
#' @param spacing The distance between neighbouring cells, for all axes or for each.
#' @return A list of class `tensor_cost`.
#' @examples
#' setosa <- iris[1:50, 1:4]
#' virginica <- iris[101:150, 1:4]
#' sinkhorn_tensor(NULL, NULL, cost_points(setosa, virginica), reg = 0.01)
#'
#' mirrored <- volcano[87:1, ]
#' sinkhorn_tensor(volcano, mirrored, cost_grid(dim(volcano), spacing = 10), reg = 1000)
#' @export
cost_points <- function(x, y = x, p = 2) {
  points <- match_coordinates(x, y)
  new_stored(c(list(kind = "points"), points, list(p = check_positive(p, "p"))), "tensor_cost")
}

#' @rdname cost_points
#' @export
cost_grid <- function(dim, spacing = 1) {
  dim <- as_numeric_vector(dim, "dim")
  if (!length(dim) %in% 1:3) abort_input("`dim` must give 1 to 3 sides, not %d.", length(dim))
  check_elements(dim, "dim", dim < 1 | dim != floor(dim), "hold positive whole numbers")
  if (prod(dim) > 2^27) abort_input("`dim` gives %.3g cells; the most is 2^27.", prod(dim))
  spacing <- as_doubles(spacing, "spacing")
  spacing <- as_numeric_vector(spacing, "spacing", if (length(spacing) != 1) length(dim))
  check_elements(spacing, "spacing", spacing <= 0, "be positive")
  spacing <- match_names(spacing, "spacing", names(dim), "`dim`")
  fields <- list(kind = "grid", dim = as.integer(dim), spacing = rep_len(spacing, length(dim)))
  new_stored(fields, "tensor_cost")
}

describe_cost <- function(cost) {
  if (is.matrix(cost)) {
    "a stored cost"
  } else if (cost$kind == "grid") {
    sprintf("squared distances on a grid of %s", format_shape(cost$dim))
  } else {
    sprintf("distances to the power %s in dimension %d", format(cost$p), ncol(cost$x))
  }
}

#' @export
print.tensor_cost <- function(x, ...) {
  size <- cost_size(as_cost(x))
  cat(sprintf("A %.0f x %.0f cost: %s\n", size[1], size[2], describe_cost(x)))
  invisible(x)
}

#' @export
as.matrix.tensor_cost <- function(x, ...) {
  inform_unused(...)
  check_fits(cost_size(as_cost(x)), "cost matrix", tensor_control()$memory,
             "Use the cost as it is, with `method = \"auto\"`.")
  .Call(C_expand_cost, list(cost = x))
}
