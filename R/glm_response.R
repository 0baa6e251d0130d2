# The response of a regression, as its loss reads it.

# Two classes in any of their usual codings become 0 and 1. Other numbers come back as they are.
recode_classes <- function(y) {
  if (is.character(y) || is.factor(y)) {
    return(recode_labels(y))
  }
  y <- check_finite(as_doubles(y, "y"), "y")
  recoded <- if (NCOL(y) == 1) .Call(C_recode_classes, list(y = y))
  if (!is.null(recoded) && max(y) == 2) {
    inform_classed("recoded", paste(
      "The response is coded 1 and 2, and 2 is read as the success. Rows that are all 1 would be",
      "read as successes, so it is safer to write `y == 2`."
    ))
  }
  recoded %||% y
}

# The later label counts as success, as in glm().
recode_labels <- function(y) {
  check_elements(y, "y", is.na(y), "have no missing values")
  was_text <- is.character(y)
  if (nlevels(y) != 2) y <- factor(y)
  if (nlevels(y) != 2) {
    abort_input("`y` must have two labels, but it has %d: %s. Recode it as TRUE and FALSE.",
                nlevels(y), enumerate(dQuote(levels(y), FALSE)))
  }
  if (was_text) inform_if_reversed(levels(y))
  as.integer(y) - 1
}

# Of the two `labels` "case" and "control", few would expect the later to be the success.
inform_if_reversed <- function(labels) {
  if (length(labels) == 2 && identical(treated_by_words(labels), 1L)) {
    inform_classed("recoded", sprintf(
      "\"%s\" is read as the success, since it comes last. For the other, write `y == \"%s\"`.",
      labels[2], labels[1]
    ))
  }
}

# The response of a problem, and `trials` where it came as successes and failures.
as_response <- function(y, loss, rows) {
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  y <- if (is_binary_loss(loss)) recode_classes(y) else check_finite(as_doubles(y, "y"), "y")
  y <- without_spill(y, loss)
  if (is_binary_loss(loss) && is.matrix(y) && all(dim(y) == c(rows, 2))) {
    check_response_range(y, loss)
    trials <- as.double(y[, 1] + y[, 2])
    return(list(y = ifelse(trials > 0, as.double(y[, 1]) / trials, 0), trials = trials))
  }
  if (length(y) != rows) abort_response_length(rows, length(y))
  y <- check_response_range(as.double(y), loss)
  if (loss %in% c("gamma", "inverse_gaussian")) check_elements(y, "y", y == 0, "be positive")
  list(y = y)
}

abort_response_length <- function(rows, given) {
  abort_input("`y` must have one value for each of the %.0f rows of `x`, not %.0f.", rows, given)
}

# Arithmetic leaves a proportion or a count a few roundings outside its range. It is put back.
without_spill <- function(y, loss) {
  spill <- 16 * .Machine$double.eps
  if (is_binary_loss(loss) && NCOL(y) == 1 && max(y) > 1) y[y > 1 & y <= 1 + spill] <- 1
  if ((is_binary_loss(loss) || isTRUE(loss %in% c("poisson", "negative_binomial"))) && min(y) < 0) {
    y[y < 0 & y >= -spill * max(y)] <- 0
  }
  y
}

# Of the rows that are `used`. A family of its own has no `loss`, and judges for itself.
check_response_range <- function(y, loss, used = TRUE) {
  if (is.null(loss) || loss %in% c("gaussian", "normal")) {
    return(y)
  }
  if (is_binary_loss(loss) && NCOL(y) == 1 && (min(y) < 0 || max(y) > 1)) {
    rule <- "hold two labels (0 and 1, -1 and 1, or 1 and 2) or proportions"
    check_elements(y, "y", (y < 0 | y > 1) & used, rule)
  }
  if (min(y) < 0) {
    counts <- is_binary_loss(loss)
    check_elements(y, "y", y < 0 & used,
                   if (counts) "hold counts of successes and failures" else "not be negative")
  }
  y
}
