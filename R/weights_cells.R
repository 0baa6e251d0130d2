# From margins that are bound to the data to columns and totals that agree with each other.

# The margin with only the cells that some of `rows` are in. Each of those rows must be in one.
with_occupied_cells <- function(margin, rows) {
  lacking <- rows[is.na(margin$cell[rows])]
  if (length(lacking) > 0) {
    terms <- unique(cell_terms(margin$ways, lapply(margin$values, `[`, lacking)))
    abort_input("`%s` has no count for %s, which `data` has. Its cells are %s.", margin$entry,
                enumerate(sprintf("`%s`", terms), last = "or"),
                enumerate(sprintf("`%s`", margin$terms)))
  }
  occupied <- tabulate(margin$cell[rows], length(margin$counts)) > 0
  check_empty_cells(stats::setNames(margin$counts, margin$terms), !occupied)
  counts <- margin$counts[occupied]
  list(label = margin$label, terms = margin$terms[occupied], counts = counts,
       rounding = rounding_of(counts), cell = match(margin$cell, which(occupied)))
}

# No population is this small, so a margin that adds up to less holds shares.
least_population <- 1.5

# Shares are those of the given `size`, else of the first margin of counts, else of `otherwise`.
shares_as_counts <- function(margins, size, otherwise) {
  sums <- vapply(margins, function(margin) sum(margin$counts), 0)
  shares <- sums < least_population
  size <- c(size[!is.na(size)], sums[!shares], otherwise)[[1]]
  margins[shares] <- lapply(margins[shares], function(margin) {
    margin$label <- sprintf("%s (shares that add up to %s)", margin$label,
                            format_total(sum(margin$counts)))
    margin$counts <- size * margin$counts
    margin$rounding <- size * margin$rounding
    c(margin, list(size = size))
  })
  margins
}

# The matrix `x` of an intercept, the cells and the `summed` variables, with its `totals`, and the
# `margins` with their `columns`. The intercept's total is NA where only margins of counts give it.
cells_model <- function(margins, summed, size, sums, control) {
  if (is.na(size) && length(margins) > 0) size <- margins[[1]][["size"]] %||% NA
  intercept <- if (length(margins) > 0 || !is.na(size)) "(Intercept)"
  cells <- lapply(margins, `[[`, "terms")
  terms <- c(intercept, unlist(cells, use.names = FALSE), colnames(summed))
  check_fits(c(nrow(summed), length(terms)), "model matrix",
             max(control$memory, tensor_control()$memory),
             "Merge equal rows and add up their `weights`, or raise `memory` in `control`.")
  x <- matrix(0, nrow(summed), length(terms), dimnames = list(NULL, terms))
  x[, seq_along(intercept)] <- 1
  last <- length(intercept)
  for (k in seq_along(margins)) {
    rows <- which(!is.na(margins[[k]]$cell))
    x[cbind(rows, last + margins[[k]]$cell[rows])] <- 1
    margins[[k]]$columns <- last + seq_along(cells[[k]])
    last <- last + length(cells[[k]])
  }
  x[, last + seq_along(sums)] <- summed
  attr(x, "assign") <- seq_along(terms) - length(intercept)
  totals <- c(size[seq_along(intercept)], unlist(lapply(margins, `[[`, "counts")), sums)
  list(x = x, totals = unname(totals), margins = margins)
}

# Round counts such as 700 and 300 may well be exact, so digits before the decimal point excuse an
# error of this share of a count at most.
coarsest_rounding <- 5e-4
# Sums that differ by less than the first share are reconciled whatever their digits, and those that
# differ by more than the second never are.
harmless_gap <- 1e-4
widest_gap <- 0.0201

# How far rounding may have moved each of `counts`: half a unit of the last digit that any has.
rounding_of <- function(counts) {
  units <- 10^(9:-9)
  whole <- vapply(units, function(unit) {
    all(abs(counts - unit * round(counts / unit)) <= rounded_mean * abs(counts))
  }, NA)
  pmin(max(units[whole], 0) / 2, pmax(0.5, coarsest_rounding * counts))
}

# IPF between overlapping margins gains many digits a sweep, since they nearly agree already.
most_sweeps <- 50

# The `totals` of the columns of `x`, the first of which is the intercept, after each of the
# `margins` has been scaled to agree with those before it on the `rows`. A margin has a `label`, its
# `columns`, and the `rounding` of their totals.
reconcile_margins <- function(x, rows, totals, margins) {
  if (length(margins) == 0) {
    return(totals)
  }
  size <- list(label = "the total weight", columns = 1, rounding = 0)
  if (is.na(totals[1])) {
    totals[1] <- sum(totals[margins[[1]]$columns])
    size <- list(label = margins[[1]]$label, columns = 1, rounding = sum(margins[[1]]$rounding))
  }
  if (!(totals[1] > 0)) {
    return(totals)
  }
  margins <- c(list(size), unname(margins))
  rounding <- numeric(ncol(x))
  for (margin in margins) rounding[margin$columns] <- margin$rounding
  together <- design_gram(x[rows, , drop = FALSE]) > 0
  notes <- character()
  for (k in seq_along(margins)[-1]) {
    links <- unlist(lapply(margins[seq_len(k - 1)], margin_links, margins[[k]], together),
                    recursive = FALSE)
    notes <- c(notes, utils::head(unlist(lapply(links, check_link, totals, rounding, x)), 1))
    totals <- scale_to_links(totals, links)
  }
  if (length(notes) > 0) {
    inform_classed("reconciled", paste(c(
      "Margins that differ by rounding were scaled to agree with the first.", notes
    ), collapse = " "))
  }
  totals
}

# The sets of cells of an `earlier` and a `later` margin that hold the same rows, and so must have
# the same total: the whole of both, or a level of a variable that they share or nest in. These are
# the components of the graph of cells that occur `together`.
margin_links <- function(earlier, later, together) {
  pairs <- which(together[earlier$columns, later$columns, drop = FALSE], arr.ind = TRUE)
  part <- pairs[, 1]
  repeat {
    joined <- stats::ave(stats::ave(part, pairs[, 2], FUN = min), pairs[, 1], FUN = min)
    if (all(joined == part)) break
    part <- joined
  }
  parts <- split(seq_along(part), part)
  # The intercept has linked the whole of both already.
  if (length(parts) == 1 && earlier$columns[1] != 1) parts <- list()
  lapply(parts, function(members) {
    list(from = earlier$columns[unique(pairs[members, 1])],
         to = later$columns[unique(pairs[members, 2])],
         labels = c(later$label, earlier$label), whole = length(parts) == 1)
  })
}

# A sentence on the link's gap if rounding explains it, NULL if it has none, and else an error.
check_link <- function(link, totals, rounding, x) {
  sums <- c(sum(totals[link$to]), sum(totals[link$from]))
  gap <- abs(sums[1] - sums[2])
  if (gap <= rounded_mean * max(sums) * length(link$to)) {
    return(NULL)
  }
  where <- if (link$whole) "" else
    sprintf(" in the rows of %s", enumerate(sprintf("`%s`", colnames(x)[link$from]), 3))
  note <- sprintf("%s adds up to %s%s, against %s for %s: a gap of %s (%s%%).", link$labels[1],
                  format_total(sums[1]), where, format_total(sums[2]), link$labels[2],
                  format_total(signif(gap, 7)), format(100 * gap / sums[2], digits = 2))
  excused <- max(sum(rounding[c(link$from, link$to)]), harmless_gap * sums[2])
  if (gap <= min(excused, widest_gap * sums[2])) {
    return(note)
  }
  direction <- stats::setNames(numeric(ncol(x)), colnames(x))
  direction[link$to] <- sign(sums[2] - sums[1])
  direction[link$from] <- sign(sums[1] - sums[2])
  abort_infeasible(paste("The margins disagree by more than rounding.", note,
                         "Give all as counts of one population, or as shares that add up to 1."),
                   constraints = colnames(x)[c(link$from, link$to)], direction = direction)
}

scale_to_links <- function(totals, links) {
  for (sweep in seq_len(most_sweeps)) {
    before <- totals
    for (link in links) {
      own <- sum(totals[link$to])
      if (own > 0) totals[link$to] <- totals[link$to] * (sum(totals[link$from]) / own)
    }
    if (all(abs(totals - before) <= rounded_mean * abs(totals))) break
  }
  totals
}
