# Why no weights exist, in the user's terms. weights_solve.R describes a `task` and a `sample`.

abort_terms <- function(terms, direction, involved, reason) {
  abort_constraints(list(n = length(terms), names = terms), unname(direction), involved, reason)
}

# Raises a conflict again, with its proof `direction` in the covariates' own units.
abort_unreachable <- function(task, sample, direction) {
  if (is.null(sample$total)) direction <- thin_cone_proof(task, sample, direction)
  involved <- which(direction != 0)
  reason <- if (length(involved) == 1) {
    values <- range(task$x[sample$rows, covariate_columns(task$x)[involved]])
    target <- task$target[involved]
    paste(if (is.null(sample$total)) {
      out_of_range(target * sum(sample$base), values, "total")
    } else {
      out_of_range(target, values, "target mean")
    }, "Drop or coarsen that term, or")
  } else {
    "Drop or coarsen one of these terms, or"
  }
  reason <- sprintf("No weights on %s will do. %s %s.", sample$label, reason, task$advice)
  abort_terms(names(direction), direction, involved, reason)
}

# With a free total, d proves a conflict if x d >= 0 > <target, d>. This sets its entries to zero,
# the least first, while the rest does so too.
thin_cone_proof <- function(task, sample, direction) {
  x <- task$x[sample$rows, , drop = FALSE]
  along <- drop(x %*% direction)
  for (j in order(abs(direction) * task$scale)) {
    thinner <- replace(direction, j, 0)
    without <- along - direction[j] * x[, j]
    if (sum(thinner * task$target) < 0 && min(without) >= min(along, 0)) {
      direction <- thinner
      along <- without
    }
  }
  direction
}

# Raises the conflict that remains without the bounds, if there is one, and else blames the bounds.
abort_tight_bounds <- function(task, samples) {
  given <- task$bounds
  task$control$callback <- NULL
  ratios_within <- function(bounds) {
    task["bounds"] <- list(bounds)
    fits <- solve_samples(task, samples)
    if (all(vapply(fits, `[[`, NA, "converged"))) {
      range(unlist(Map(function(fit, sample) range(fit$weights / sample$base), fits, samples)))
    }
  }
  unbounded <- ratios_within(NULL)
  enough <- if (!is.null(unbounded)) {
    widen_bounds(given, unbounded, function(bounds) {
      tryCatch(!is.null(ratios_within(bounds)), tensoropt_infeasible = function(e) FALSE)
    })
  }
  average <- samples[[1]]$total / sum(samples[[1]]$base)
  message <- c(
    sprintf("`bounds = %s` is too tight: no weights within it meet the targets.",
            format_bounds(given)),
    if (isTRUE(average < given[1] || average > given[2])) {
      sprintf("It limits each weight over its base weight, and that ratio must average %.4g.",
              average)
    },
    if (is.null(enough)) "Widen it." else sprintf("Widen it to about %s.", format_bounds(enough))
  )
  abort_infeasible(paste(message, collapse = " "), constraints = "bounds", bounds = enough)
}

# Bisection stops once it knows the widening to this share, or after so many solves.
widening_precision <- 0.05
most_widenings <- 10

# About the narrowest bounds around `given` that `suffice()`. Both ends move by the same share at
# first, and neither goes beyond the range of the ratios that are found `unbounded`.
widen_bounds <- function(given, unbounded, suffice) {
  widest <- c(min(given[1], unbounded[1]), max(given[2], unbounded[2]))
  widened <- function(by) {
    round_outwards(c(max(given[1] * (1 - by), widest[1]), min(given[2] * exp(by), widest[2])))
  }
  short <- 0
  enough <- max(1 - widest[1] / given[1], log(widest[2] / given[2]), 0, na.rm = TRUE)
  for (step in seq_len(most_widenings)) {
    if (enough - short <= widening_precision * min(enough, 1)) break
    middle <- (short + enough) / 2
    if (suffice(widened(middle))) enough <- middle else short <- middle
  }
  widened(enough)
}

# To three significant digits.
round_outwards <- function(bounds) {
  unit <- 10^(floor(log10(bounds)) - 2)
  steps <- round(bounds / unit, 9)
  rounded <- signif(c(floor(steps[1]), ceiling(steps[2])) * unit, 3)
  ifelse(is.finite(rounded), rounded, bounds)
}

# Raises the conflict of `terms`, which are 0 in every row, with their `totals`. `direction` is the
# proof, with an entry for each of all the terms.
abort_empty <- function(terms, totals, direction) {
  many <- length(terms) > 1
  message <- sprintf(paste(
    "No row that takes part has %s, so no weights can give %s %s. Merge %s with another level, or",
    "correct the totals."
  ), enumerate(sprintf("`%s`", terms), last = "or"),
  if (many) "them the totals" else "it the total", enumerate(vapply(totals, format_total, "")),
  if (many) "each" else "it")
  abort_infeasible(message, constraints = terms, direction = direction)
}

format_total <- function(total) format(total, digits = 10, big.mark = ",", scientific = 12)

# Contrasts give a factor's first level no column, so a `conflict` over that level names the others.
# This works out each level's total from `size` and `totals`, and names the empty ones.
blame_empty_levels <- function(conflict, frame, x, totals, sample) {
  labels <- attr(attr(frame, "terms"), "term.labels")
  for (k in seq_along(labels)) {
    name <- gsub("^`|`$", "", labels[k])
    values <- frame[[name]]
    if (!is_categorical(values)) next
    if (!is.factor(values)) values <- factor(values, if (is.logical(values)) c(FALSE, TRUE) else
                                               sort(unique(values)))
    coding <- cbind(1, stats::contrasts(values))
    own <- c(sample$total, totals[attr(x, "assign") == k])
    if (any(dim(coding) != length(own))) next
    implied <- qr.coef(qr(t(coding)), own)
    empty <- which(tabulate(values[sample$rows], nlevels(values)) == 0 &
                     abs(implied) > proof_margin * sample$total)
    if (length(empty) > 0) {
      abort_empty(paste0(name, levels(values)[empty]), implied[empty], conflict$direction)
    }
  }
}
