# Each check returns its argument as clean storage, or raises a tensoropt_input error. `name` is the
# argument's name as the user knows it.

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

is_text <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

check_number <- function(x, name, min = -Inf, max = Inf, finite = TRUE) {
  if (!is_number(x) || (finite && !is.finite(x))) {
    abort_input("`%s` must be a single %snumber, not %s.", name, if (finite) "finite " else "",
                describe(x))
  }
  if (x < min) abort_input("`%s` must be at least %s, not %s.", name, format(min), format(x))
  if (x > max) abort_input("`%s` must be at most %s, not %s.", name, format(max), format(x))
  as.double(x)
}

check_positive <- function(x, name, max = Inf, finite = TRUE) {
  x <- check_number(x, name, max = max, finite = finite)
  if (x <= 0) abort_input("`%s` must be positive, not %s.", name, format(x))
  x
}

check_count <- function(x, name, min = 1, max = Inf, finite = TRUE) {
  x <- check_number(x, name, min, max, finite)
  if (x != floor(x)) abort_input("`%s` must be a whole number, not %s.", name, format(x))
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
    abort_input("`%s` must %s, but `%s[%s]` is %s.", name, rule, name, where, format(x[first]))
  }
  x
}

check_finite <- function(x, name) {
  if (is.finite(sum(x))) x else check_elements(x, name, !is.finite(x), "hold finite numbers")
}

# Data frames, `dist` and Matrix objects become base matrices; all storage becomes double.
as_doubles <- function(x, name) {
  if (is.data.frame(x)) {
    usable <- vapply(x, function(column) is.numeric(column) || is.logical(column), NA)
    if (!all(usable)) {
      first <- which(!usable)[1]
      abort_input("`%s` must hold numbers, but its column `%s` is %s. Drop or recode it.",
                  name, names(x)[first], class(x[[first]])[1])
    }
  }
  if (is.data.frame(x) || inherits(x, c("dist", "Matrix"))) x <- as.matrix(x)
  if (!is.numeric(x) && !is.logical(x)) {
    abort_input("`%s` must hold numbers, not %s.", name, describe(x))
  }
  if (!is.double(x)) storage.mode(x) <- "double"
  x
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
# already so is not copied, and its values are not checked.
as_numeric_matrix <- function(x, name) {
  x <- as_doubles(x, name)
  if (length(dim(x)) > 2) {
    abort_input("`%s` must be a matrix, not an array with %d dimensions.", name, length(dim(x)))
  }
  if (length(x) == 0) abort_input("`%s` must have at least one row and one column.", name)
  if (!is.matrix(x)) {
    matrix(as.double(x), dimnames = if (!is.null(names(x))) list(names(x), NULL))
  } else if (is.object(x)) {
    matrix(as.double(x), nrow(x), dimnames = dimnames(x))
  } else {
    x
  }
}
