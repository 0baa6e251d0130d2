# What the names of masses say about their bins, where the cost cannot settle it.

# A cost whose rows have the names of `b`, and whose columns have those of `a`, is transposed.
check_not_turned <- function(a, b, cost) {
  labels <- cost_labels(cost)
  names <- lapply(list(a, b), function(x) if (is.atomic(x)) names(drop(x)))
  fits <- function(side, axis) length(labels[[axis]]) > 0 && setequal(names[[side]], labels[[axis]])
  if (fits(1, 2) && fits(2, 1) && !fits(1, 1)) {
    abort_input(paste("`a` has the names of the columns of `cost`, and `b` those of its rows. Swap",
                      "them, or turn the cost around."))
  }
}

# Warns if `masses` on one set of bins name them differently: in another order, or, as table() does
# for the values that it happens to meet, by other levels. `cost` has no labels. It is NULL for a
# list of histograms, whose vectors are matched by name.
check_same_bins <- function(masses, names, cost) {
  bins <- lapply(masses, function(x) {
    if (is.atomic(x)) unname(dimnames(x) %||% list(names(x)))
  })
  if (is.null(unlist(bins, use.names = FALSE))) {
    return(invisible())
  }
  for (k in seq_along(masses)[-1]) {
    tables <- is.table(masses[[1]]) && is.table(masses[[k]])
    axis <- differing_axis(bins[[1]], bins[[k]], tables, is.null(cost))
    if (!is.na(axis) && (is.null(cost) || has_one_set_of_bins(cost))) {
      first <- which(bins[[1]][[axis]] != bins[[k]][[axis]])[1]
      return(warn_classed("names", sprintf(paste(
        "`%s` and `%s` are read by position, but a bin is \"%s\" in one and \"%s\" in the other.",
        "Give both the same levels in the same order, or drop the names with unname()."
      ), names[1], names[k], bins[[1]][[axis]][first], bins[[k]][[axis]][first])))
    }
  }
}

# The first axis on which two lists of labels conflict, or NA.
differing_axis <- function(one, other, tables, matched) {
  if (!identical(lengths(one), lengths(other)) || same_axes(one, other)) {
    return(NA)
  }
  Position(function(axis) {
    labels <- list(one[[axis]], other[[axis]])
    if (identical(labels[[1]], labels[[2]]) || !all(vapply(labels, are_keys, NA))) {
      return(FALSE)
    }
    related <- any(labels[[1]] %in% labels[[2]]) || are_numerals(unlist(labels))
    if (setequal(labels[[1]], labels[[2]])) !(matched && length(one) == 1) else tables && related
  }, seq_along(one))
}

# Whether the two have the same labels, in any order of the axes. setequal() would deparse them.
same_axes <- function(one, other) {
  among <- function(axes, others) {
    all(vapply(axes, function(labels) any(vapply(others, identical, NA, labels)), NA))
  }
  among(one, other) && among(other, one)
}

are_numerals <- function(labels) length(labels) > 0 && !anyNA(suppressWarnings(as.double(labels)))

has_one_set_of_bins <- function(cost) {
  tryCatch({
    check_common_support(cost, "")
    TRUE
  }, tensoropt_input = function(e) FALSE)
}
