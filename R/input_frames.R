# The door for data frames. Use it before any rows are selected: `[` drops a class whose package is
# not loaded, and leaves its bits.

# model.frame() on plain variables, whether they are columns of `data` or lie beside the formula.
# Each column of the result is a factor, text, logical values or numbers of no class; one that had
# value labels keeps them in its attribute "labels". `...` go to model.frame() as values.
plain_frame <- function(formula, data, ...) {
  home <- environment(formula) %||% globalenv()
  used <- all.vars(formula)
  data <- plain_data(data, if ("." %in% used) names(data) else used)
  environment(formula) <- plain_environment(home, setdiff(used, names(data)))
  frame <- eval(as.call(c(quote(stats::model.frame), quote(formula), quote(data),
                          list(..., na.action = stats::na.pass))))
  for (k in which(vapply(frame, is.object, NA))) {
    frame[[k]] <- plain_column(frame[[k]], names(frame)[k])
  }
  environment(attr(frame, "terms")) <- home
  frame
}

# A base data frame on whose `used` columns expressions can be evaluated.
plain_data <- function(data, used = names(data)) {
  columns <- lapply(seq_along(data), function(k) {
    column <- .subset2(data, k)
    if (names(data)[k] %in% used) plain_variable(column, names(data)[k]) else column
  })
  with_columns(data, columns)
}

# `home`, behind plain copies of those `variables` that need them.
plain_environment <- function(home, variables) {
  found <- lapply(stats::setNames(nm = variables), function(variable) {
    tryCatch(get0(variable, home), error = function(e) NULL)
  })
  found <- Filter(function(x) is.object(x) && is.atomic(x), found)
  if (length(found) == 0) home else list2env(Map(plain_variable, found, names(found)), NULL, home)
}

# A variable whose arithmetic is right with no package loaded. Dates and value labels stay, for
# terms such as months(day) and as_factor(answer), and so do the matrices of poly() and its kin.
plain_variable <- function(x, name) {
  if (!is.object(x) || is.factor(x) || inherits(x, c("Date", "POSIXct", "difftime"))) {
    x
  } else if (inherits(x, "POSIXlt")) {
    as.POSIXct(x)
  } else if (is_labelled(x)) {
    structure(plain_column(x, name), class = "haven_labelled")
  } else if (isS4(x) && methods::is(x, "Matrix")) {
    as_doubles(x, name)
  } else if (is_integer64(x) || has_double_method(x)) {
    plain_column(x, name)
  } else {
    x
  }
}

# A factor, text, logical values or numbers, as a model reads the variable.
plain_column <- function(x, name) {
  if (!is.object(x) || is.factor(x)) {
    x
  } else if (is_labelled(x)) {
    structure(labelled_values(x), labels = attr(x, "labels", exact = TRUE))
  } else if (is.character(x) || is.logical(x)) {
    unclass(x)
  } else {
    as_doubles(x, name)
  }
}

# A list of `totals`, with each span of time in the units of the column that it names.
in_column_units <- function(totals, data) {
  for (name in if (is.list(totals)) intersect(names(totals), names(data))) {
    if (inherits(totals[[name]], "difftime") && inherits(data[[name]], "difftime")) {
      units(totals[[name]]) <- units(data[[name]])
    }
  }
  totals
}
