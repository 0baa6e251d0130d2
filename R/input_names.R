# Where two arguments both name their entries, the names decide what belongs together.

# The positions in `given` of the `labels`, or NULL where the entries are to be taken as they stand.
# `of` says whose the labels are, as in "the rows of `cost`".
name_order <- function(given, labels, name, of) {
  comparable <- !is.null(given) && length(given) == length(labels)
  if (!comparable || identical(given, labels) || !are_keys(given) || !are_keys(labels)) {
    return(NULL)
  }
  places <- match(labels, given)
  # as.matrix() numbers the rows of a `dist` that has no labels, so these may mean nothing.
  numbered <- identical(labels, as.character(seq_along(labels)))
  if (!anyNA(places) && !numbered) {
    return(places)
  }
  moved <- which(places != seq_along(places))[1]
  if (!is.na(moved) && !(numbered && anyNA(places))) {
    warn_classed("names", sprintf(paste(
      "`%s` is read by position, but \"%s\" is its name %d and name %d of %s. Put both in one",
      "order, or drop the names with unname()."
    ), name, labels[moved], places[moved], moved, of))
  }
  NULL
}

are_keys <- function(labels) !anyNA(labels) && all(nzchar(labels)) && !anyDuplicated(labels)

# The plain vector `x` in the order of `labels`, if its names are those.
match_names <- function(x, name, labels, of) {
  places <- name_order(names(x), labels, name, of)
  if (is.null(places)) x else x[places]
}

# A metric, or its diagonal, in the order of the variables' `labels`.
match_metric <- function(metric, labels) {
  given <- if (is.null(dim(metric))) names(metric) else rownames(metric)
  places <- name_order(given, labels, "metric", "the problem's variables")
  if (is.null(places)) {
    return(metric)
  }
  metric <- drop(as_doubles(metric, "metric"))
  if (identical(dim(metric), rep(length(places), 2))) metric[places, places] else metric[places]
}

# Two sets of points as a list of two finite matrices, with the same coordinates in the same order
# and units. Where those are times, the list also has their time_units() as `seconds`. `names` are
# those of the two arguments.
match_coordinates <- function(x, y, names = c("x", "y")) {
  force(y)
  seconds <- list(time_units(x), time_units(y))
  x <- check_finite(as_numeric_matrix(x, names[1]), names[1])
  y <- check_finite(as_numeric_matrix(y, names[2]), names[2])
  if (ncol(x) != ncol(y)) {
    abort_input("`%s` has %d coordinates and `%s` has %d. Put one point in each row of both.",
                names[1], ncol(x), names[2], ncol(y))
  }
  own <- rep_len(seconds[[2]], ncol(y))
  places <- name_order(colnames(y), colnames(x), names[2], sprintf("the columns of `%s`", names[1]))
  if (!is.null(places)) {
    y <- y[, places, drop = FALSE]
    own <- own[places]
  }
  c(list(x = x, y = in_time_units(y, own, seconds[[1]])),
    if (!all(is.na(seconds[[1]]))) list(seconds = unname(seconds[[1]])))
}

# The matrix `x`, whose columns have the time_units() `own`, in the units `wanted`.
in_time_units <- function(x, own, wanted) {
  ratios <- rep_len(own, ncol(x)) / rep_len(wanted, ncol(x))
  for (j in which(ratios != 1)) x[, j] <- x[, j] * ratios[j]
  x
}

# For each column, the seconds in one of its units, or NA if it holds no times.
time_units <- function(x) {
  if (is.data.frame(x)) {
    rep(vapply(x, function(column) time_units(column)[1], 0), vapply(x, NCOL, 0))
  } else if (inherits(x, "difftime")) {
    as.double(as.difftime(1, units = units(x)), units = "secs")
  } else if (inherits(x, "Date")) {
    24 * 60 * 60
  } else if (inherits(x, "POSIXt")) {
    1
  } else {
    NA_real_
  }
}
