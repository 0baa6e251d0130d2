#' The Wasserstein distance between two samples
#'
#' How far the observations of one sample must move to become the other. The distance is
#' `mean(d^p)^(1 / p)` over the Euclidean distances `d` that the mass travels, under the plan that
#' makes it least. It has the units of the data, and `p = 1` gives the earth mover's distance.
#'
#' The answer is exact. Samples on a line are sorted, and others go to [transport_exact()]. All
#' columns count alike, so put columns in different units on one scale first.
#'
#' @param x,y The samples, which may differ in size: two vectors, or two matrices or data frames
#'   with an observation in each row. Columns with names are matched by name. No value may be
#'   missing.
#' @param p The power, a finite number of at least 1.
#' @param x_weights,y_weights A weight for each observation. They are scaled to total 1, and `NULL`
#'   weighs all alike.
#' @param control See [tensor_control()].
#' @return A number. If a limit of `control` stops the solver, it is an upper bound, and a warning
#'   of class `tensoropt_not_converged` gives a lower one.
#' @seealso [transport_exact()] for the plan, and [sinkhorn_dist()] for many histograms.
#' @examples
#' # Fuel use of cars with automatic and with manual transmission, in miles per gallon.
#' with(mtcars, wasserstein_distance(mpg[am == 0], mpg[am == 1], p = 1))
#'
#' species <- split(iris[1:4], iris$Species)
#' wasserstein_distance(species$versicolor, species$virginica)
#' @export
wasserstein_distance <- function(x, y, p = 2, x_weights = NULL, y_weights = NULL,
                                 control = tensor_control()) {
  check_same_columns(x, y)
  warn_if_counts(x, "x")
  warn_if_counts(y, "y")
  points <- match_coordinates(x, y)
  p <- check_number(p, "p", min = 1)
  control <- transport_control(control)
  a <- sample_weights(x_weights, "x", points$x)
  b <- sample_weights(y_weights, "y", points$y)
  if (ncol(points$x) > 1) {
    return(cloud_distance(distinct_points(points$x, a), distinct_points(points$y, b), p, control))
  }
  pairs <- .Call(C_monotone_plan, list(a = a, b = b, row_order = order(points$x),
                                       column_order = order(points$y)))
  mean_distance(points$x, points$y, pairs, p)
}

# table() of a sample holds its values in the names, and their counts as the entries.
warn_if_counts <- function(sample, name) {
  if (is.table(sample) && length(dim(sample)) == 1 && are_numerals(names(sample))) {
    warn_classed("names", sprintf(paste(
      "`%1$s` is a table, whose entries are read as the sample. If they count its names, write",
      "`as.numeric(names(%1$s))` and `%1$s_weights = %1$s`."
    ), name))
  }
}

# One column can only mean one thing, whatever its name.
check_same_columns <- function(x, y) {
  if (!is.data.frame(x) || !is.data.frame(y) || max(length(x), length(y)) == 1) {
    return(invisible())
  }
  lacking <- list(y = setdiff(names(x), names(y)), x = setdiff(names(y), names(x)))
  side <- names(Filter(length, lacking))[1]
  if (!is.na(side)) {
    abort_input("`%s` lacks the column `%s`. Give `x` and `y` the same columns, in any order.",
                side, lacking[[side]][1])
  }
}

sample_weights <- function(weights, sample, points) {
  name <- paste0(sample, "_weights")
  if (!is.null(weights)) {
    weights <- as_numeric_vector(weights, name, nrow(points))
    weights <- match_names(weights, name, rownames(points), sprintf("the rows of `%s`", sample))
  }
  as_masses(weights, name, nrow(points))
}

# The points with mass, each once. Rounded or categorical data repeat most of theirs.
distinct_points <- function(points, mass) {
  ranks <- do.call(order, lapply(seq_len(ncol(points)), function(k) points[, k]))
  ranks <- ranks[mass[ranks] > 0]
  points <- unname(points)[ranks, , drop = FALSE]
  n <- length(ranks)
  new <- c(TRUE, rowSums(points[-1, , drop = FALSE] != points[-n, , drop = FALSE]) > 0)
  mass <- c(rowsum(mass[ranks], cumsum(new), reorder = FALSE))
  list(points = points[new, , drop = FALSE], mass = mass / sum(mass))
}

# The solver sees the points in a box with a diagonal of at most 1, where no power overflows.
cloud_distance <- function(x, y, p, control) {
  both <- rbind(x$points, y$points)
  unit <- max(apply(both, 2, function(column) diff(range(column)))) * sqrt(ncol(both))
  if (unit == 0) {
    return(0)
  }
  if (!is.finite(unit)) abort_input("The distances between `x` and `y` overflow. Use larger units.")
  inside <- function(points) sweep(points, 2, both[1, ]) / unit
  cost <- cost_points(inside(x$points), inside(y$points), p)
  run <- run_exact(list(a = x$mass, b = y$mass, cost = cost, mass = 1), control)
  distance <- mean_distance(x$points, y$points, run$plan, p)
  if (distance > .Machine$double.eps * unit && (distance / unit)^p < .Machine$double.xmin) {
    abort_input("`p` is too large: distances to the power %s underflow. Use a smaller one.",
                format(p))
  }
  outcome <- list(converged = run$status == "converged", status = run$status,
                  message = run_message(run))
  warn_unless_converged(outcome, sprintf("the distance is between %.6g and the %.6g returned",
                                         unit * max(run$bound, 0)^(1 / p), distance))
  distance
}

# The power mean of the distances that the `pairs` of a plan span, safe from overflow.
mean_distance <- function(x, y, pairs, p) {
  used <- pairs$mass > 0
  moves <- abs(x[pairs$from[used], , drop = FALSE] - y[pairs$to[used], , drop = FALSE])
  widest <- max(moves)
  if (widest == 0 || widest == Inf) {
    return(widest)
  }
  spans <- sqrt(rowSums((moves / widest)^2))
  widest * max(spans) * sum(pairs$mass[used] * (spans / max(spans))^p)^(1 / p)
}
