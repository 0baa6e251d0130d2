# Each check returns its argument as clean storage, or raises a tensoropt_input error. `name` is the
# argument's name as the user knows it.

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

is_text <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

# A number for a message. Where seven digits would round it to something short or whole, which may
# be the very limit that it breaks, it gets all that it needs.
format_number <- function(x) {
  if (!is.double(x) || !is.finite(x)) {
    return(format(x))
  }
  short <- signif(x, 7)
  if (short != signif(x, 5) && short != round(short)) {
    return(format(x, digits = 7))
  }
  format(x, digits = if (as.double(sprintf("%.15g", x)) == x) 15 else 17)
}

check_number <- function(x, name, min = -Inf, max = Inf, finite = TRUE) {
  if (is.object(x) && !is.factor(x) && length(x) == 1) x <- as_doubles(x, name)
  if (!is_number(x) || (finite && !is.finite(x))) {
    abort_input("`%s` must be a single %snumber, not %s.", name, if (finite) "finite " else "",
                describe(x))
  }
  x <- as.double(x)
  if (x < min) abort_input("`%s` must be at least %s, not %s.", name, format(min), format_number(x))
  if (x > max) abort_input("`%s` must be at most %s, not %s.", name, format(max), format_number(x))
  x
}

# A span of time, which is in seconds unless it has units of its own.
check_seconds <- function(x, name) {
  if (inherits(x, "difftime")) x <- as.double(x, units = "secs")
  check_number(x, name, min = 0, finite = FALSE)
}

check_positive <- function(x, name, max = Inf, finite = TRUE) {
  x <- check_number(x, name, max = max, finite = finite)
  if (x <= 0) abort_input("`%s` must be positive, not %s.", name, format_number(x))
  x
}

check_count <- function(x, name, min = 1, max = Inf, finite = TRUE) {
  x <- check_number(x, name, min, max, finite)
  if (x != floor(x)) abort_input("`%s` must be a whole number, not %s.", name, format_number(x))
  x
}

check_flag <- function(x, name) {
  if (!is.logical(x) || length(x) != 1 || is.na(x)) {
    abort_input("`%s` must be TRUE or FALSE, not %s.", name, describe(x))
  }
  as.vector(x)
}

check_function <- function(x, name) {
  if (!is.function(x)) abort_input("`%s` must be a function, not %s.", name, describe(x))
  x
}

# Like match.arg(): the whole vector of choices stands for the first.
check_choice <- function(x, name, choices) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  found <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(found)) {
    options <- enumerate(dQuote(choices, FALSE), Inf, "or")
    abort_input("`%s` must be %s, not %s.", name, options, describe(x))
  }
  choices[found]
}

# Raises an error at the first TRUE in `bad`, if any. `rule` completes "`name` must ...".
check_elements <- function(x, name, bad, rule) {
  first <- which(bad)[1]
  if (!is.na(first)) {
    position <- if (length(dim(x)) > 1) arrayInd(first, dim(x)) else first
    where <- paste(format(position, scientific = FALSE, trim = TRUE), collapse = ", ")
    abort_input("`%s` must %s, but `%s[%s]` is %s.", name, rule, name, where,
                format_number(x[first]))
  }
  x
}

check_finite <- function(x, name) {
  if (is.finite(sum(x))) x else check_elements(x, name, !is.finite(x), "hold finite numbers")
}

# A plain vector of finite doubles, which keeps the names of a vector, a one-way table or a matrix
# with one column or row.
as_numeric_vector <- function(x, name, length = NULL) {
  x <- check_finite(as_doubles(x, name), name)
  if (!is.null(length) && length(x) != length) {
    abort_input("`%s` must have length %.0f, not %.0f.", name, length, length(x))
  }
  labels <- names(drop(x))
  x <- as.double(x)
  names(x) <- labels
  x
}

# A base matrix of doubles with at least one entry; a vector becomes a column. A matrix that is
# already so is not copied, and its values are not checked. `...` go to as_doubles().
as_numeric_matrix <- function(x, name, ...) {
  x <- as_doubles(x, name, ...)
  if (length(dim(x)) > 2) {
    abort_input("`%s` must be a matrix, not an array with %d dimensions.", name, length(dim(x)))
  }
  if (length(x) == 0) abort_input("`%s` must have at least one row and one column.", name)
  if (is.matrix(x)) x else matrix(x, dimnames = if (!is.null(names(x))) list(names(x), NULL))
}

# For a method whose generic forces `...` on it: a misspelt argument would vanish there.
inform_unused <- function(...) {
  if (...length() > 0) {
    names <- ...names() %||% character(...length())
    shown <- ifelse(is.na(names) | names == "", "an unnamed argument", sprintf("`%s`", names))
    inform_classed("ignored", sprintf("This has no effect here: %s.", enumerate(unique(shown))))
  }
}
