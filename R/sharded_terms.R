# A term can be computed shard by shard only if its value in a row depends on that row alone. No
# list of functions could say which do, so each term is tried: on parts of the shard, and on a
# few rows among strangers. If the rows' values or the order of their levels change, it is refused.

# The rows of a shard on which a term is tried.
probe_rows <- 24

# The value of a term as a model reads it. `data` is a list of columns.
term_value <- function(term, data, home) {
  value <- eval(term, data, home)
  if (is.object(value)) plain_column(value, deparse1(term)) else value
}

is_category <- function(value) is.factor(value) || is.character(value)

# These two only arrange levels, and fail on a shard that lacks one. Workers leave them out.
without_arrangement <- function(term) {
  if (!term_head(term) %in% c("relevel", "C")) {
    return(term)
  }
  without_arrangement(match.call(getExportedValue("stats", term_head(term)), term)[[2]])
}

term_head <- function(term) if (is.call(term)) sub(".*::", "", deparse1(term[[1]])) else ""

take_rows <- function(column, rows) {
  if (length(dim(column)) == 2) {
    return(column[rows, , drop = FALSE])
  }
  taken <- column[rows]
  if (is_labelled(column)) attributes(taken) <- attributes(unname(column))
  taken
}

# Whether `value`, the term on all the rows of `inputs`, is the same on parts of them, and on a few
# in other company. A term may fail on those, since they are not the data.
is_rowwise <- function(term, value, inputs, home) {
  count <- NROW(value)
  # The term on `data`, which are the `rows` after so many strangers.
  agrees <- function(rows, data = lapply(inputs, take_rows, rows), strangers = 0) {
    found <- tryCatch(suppressWarnings(term_value(term, data, home)), error = function(e) NULL)
    if (NROW(found) != strangers + length(rows)) {
      return(is.null(found) || strangers > 0)
    }
    if (strangers > 0) found <- take_rows(found, strangers + seq_along(rows))
    same_values(found, take_rows(value, rows))
  }
  few <- telling_rows(inputs, count)
  # Enough strangers to move a median. They copy a row of the first or of the last level, and
  # differ from it in one input, so that they also fall into its group.
  strangers <- 2 * length(few) + 1
  ends <- c(if (is.factor(value)) few[order(value[few], na.last = NA)], few[1])
  among <- function(name, model, side) {
    data <- lapply(inputs, take_rows, c(rep(model, strangers), few))
    data[[name]] <- estranged(data[[name]], seq_len(strangers), side)
    agrees(few, data, strangers)
  }
  half <- count %/% 2
  (half == 0 || (agrees(seq_len(half)) && agrees((half + 1):count))) && agrees(few) &&
    all(vapply(names(inputs), function(name) {
      among(name, ends[1], 1) && among(name, ends[max(length(ends) - 1, 1)], -1)
    }, NA))
}

# Rows from all over a shard, and those that a term may treat apart: the extreme and the missing.
telling_rows <- function(inputs, count) {
  apart <- lapply(Filter(function(x) is.atomic(x) && !is.matrix(x), inputs), function(x) {
    c(if (anyNA(x)) which.max(is.na(x)), if (!is.character(x)) c(which.min(x), which.max(x)))
  })
  unique(c(round(seq(count, 1, length.out = probe_rows)), unlist(apart, use.names = FALSE)))
}

same_values <- function(one, other) {
  if (is_category(one) || is_category(other)) {
    in_order <- function(x) levels(x)[sort(unique(as.integer(x)))]
    return(identical(as.character(one), as.character(other)) &&
             (!is.factor(one) || identical(in_order(one), in_order(other))))
  }
  one <- as.double(one)
  other <- as.double(other)
  identical(one, other) || isTRUE(all.equal(one, other, tolerance = 1e-12))
}

# `x` with other values in its entries `k`: numbers far above (`side` 1) or below (-1) the rest.
estranged <- function(x, k, side) {
  if (is.factor(x)) {
    x[k] <- levels(x)[if (side < 0) 1 else nlevels(x)]
  } else if (is.character(x)) {
    x[k] <- if (side < 0) " " else "zzz"
  } else if (is.logical(x)) {
    x[k] <- side > 0
  } else if (is.numeric(numbers <- unclass(x))) {
    far <- side * (k + 10 * max(abs(numbers[is.finite(numbers)]), 0))
    numbers[k] <- if (is.integer(numbers) && max(abs(far)) < 2^31) as.integer(far) else far
    x <- `oldClass<-`(numbers, oldClass(x))
  }
  x
}

describe_pooled_term <- function(term) {
  sprintf("`%s` depends on other rows than its own, so shards cannot compute it. %s",
          deparse1(term), term_advice(term) %||% paste(
            "Compute what it needs of all the rows beforehand and write that in, as in",
            "`I(x - 4.2)`, or add the column in `read`."
          ))
}

term_advice <- function(term) {
  advice <- c(
    poly = "Write `poly(x, 2, raw = TRUE)`, or give its `coefs`.",
    scale = "Give the numbers, as in `scale(x, center = 50, scale = 10)`.",
    ns = "Give the knots, as in `ns(x, knots = c(3, 6), Boundary.knots = c(0, 10))`.",
    bs = "Give the knots, as in `bs(x, knots = c(3, 6), Boundary.knots = c(0, 10))`.",
    cut = "Give the breaks, as in `cut(x, c(0, 3, 6, 10))`.",
    reorder = "Give the levels, as in `factor(g, levels = c(\"low\", \"high\"))`.",
    factor = "Give the levels, as in `factor(g, levels = c(\"low\", \"high\"))`."
  )
  called <- intersect(names(advice), setdiff(all.names(term), all.vars(term)))
  if (length(called) > 0) advice[[called[1]]]
}
