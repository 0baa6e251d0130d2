# From a formula and data to what entropy_balance() and entropy_calibrate() work on.

as_rows <- function(data) {
  if (is.matrix(data) || inherits(data, "Matrix")) {
    data <- as.data.frame(as.matrix(plain_variable(data, "data")))
  }
  if (is.list(data) && !is.data.frame(data)) {
    data <- tryCatch(list_rows(data), error = function(e) data)
  }
  if (!is.data.frame(data)) abort_input("`data` must be a data frame, not %s.", describe(data))
  if (nrow(data) == 0) abort_input("`data` must have at least one row.")
  data
}

# as.data.frame() refuses a class whose package is not loaded, unless it is marked "as is".
list_rows <- function(variables) {
  variables <- Map(plain_variable, variables, names(variables))
  labelled <- vapply(variables, is_labelled, NA)
  variables[labelled] <- lapply(variables[labelled], I)
  as.data.frame(variables, optional = TRUE)
}

# The base weights from the unevaluated argument: a vector, an expression in the columns, a
# column's name or a one-sided formula. They may be missing in some rows.
as_base_weights <- function(expression, data, frame) {
  evaluate <- function(expression, home) {
    used <- all.vars(expression)
    eval(expression, plain_data(data, used), plain_environment(home, setdiff(used, names(data))))
  }
  weights <- tryCatch({
    given <- evaluate(expression, frame)
    if (inherits(given, "formula")) given <- evaluate(given[[length(given)]], environment(given))
    given
  }, error = function(e) abort_input("`weights` cannot be evaluated: %s", conditionMessage(e)))
  if (is.null(weights)) {
    return(rep(1, nrow(data)))
  }
  if (is.character(weights) && isTRUE(weights %in% names(data))) weights <- data[[weights]]
  weights <- as.double(as_doubles(weights, "weights"))
  if (length(weights) != nrow(data)) {
    abort_input("`weights` must have a number for each of the %.0f rows of `data`, not %.0f.",
                nrow(data), length(weights))
  }
  check_elements(weights, "weights", weights < 0 | weights == Inf, "be finite and not negative")
  if (sum(weights, na.rm = TRUE) == Inf) abort_input("`weights` overflow. Scale them down.")
  weights
}

# c(least, most) with 0 <= least <= most, or NULL where nothing is bounded.
as_ratio_bounds <- function(bounds) {
  if (is.null(bounds)) {
    return(NULL)
  }
  if (is.list(bounds)) bounds <- unlist(lapply(bounds, as_doubles, "bounds"))
  bounds <- as_doubles(bounds, "bounds")
  if (length(bounds) != 2 || anyNA(bounds)) {
    abort_input(paste("`bounds` must be two numbers, the least and the most that a weight may be",
                      "over its base weight, not %s."), describe(bounds))
  }
  for (labels in list(c("least", "most"), c("lower", "upper"))) {
    if (setequal(names(bounds), labels)) bounds <- bounds[labels]
  }
  if (bounds[1] > bounds[2] || bounds[1] == Inf || bounds[2] <= 0) {
    abort_input("`bounds` must rise from a finite number to a positive one, but it is %s.",
                format_bounds(bounds))
  }
  if (bounds[1] > 0 || bounds[2] < Inf) pmax(as.double(bounds), 0)
}

format_bounds <- function(bounds) sprintf("c(%s)", toString(vapply(bounds, format, "")))

fitting_formula <- function(code) {
  tryCatch(code, error = function(e) {
    abort_input("`formula` does not fit `data`: %s", conditionMessage(e))
  })
}

# The variables of `formula` for all rows of `data`. It has a left side if there is a `treatment`.
formula_frame <- function(formula, data, treatment) {
  if (!inherits(formula, "formula") || length(formula) != 2 + treatment) {
    abort_input("`formula` must be a formula such as `%s~ x + z`, not %s.",
                if (treatment) "treated " else "",
                if (is.language(formula)) sprintf("`%s`", deparse1(formula)) else describe(formula))
  }
  frame <- fitting_formula(plain_frame(formula, data))
  lengths <- c(nrow(frame), vapply(frame, NROW, 0L))
  if (any(lengths != nrow(data))) {
    abort_input("`formula` has variables with %.0f values, but `data` has %.0f rows.",
                lengths[lengths != nrow(data)][1], nrow(data))
  }
  if (!is.null(attr(attr(frame, "terms"), "offset"))) {
    inform_classed("ignored",
                   "An offset() in `formula` has no effect. Base weights go in `weights`.")
  }
  frame
}

is_categorical <- function(values) is.factor(values) || is.character(values) || is.logical(values)

# The model matrix. With `every_level`, factors have a column for each level that occurs.
frame_matrix <- function(frame, every_level) {
  terms <- attr(frame, "terms")
  if (every_level) {
    for (k in setdiff(which(vapply(frame, is_categorical, NA)), attr(terms, "response"))) {
      frame[[k]] <- with_every_level(frame[[k]])
    }
  }
  x <- fitting_formula(stats::model.matrix(stats::delete.response(terms), frame))
  dimnames(x) <- list(NULL, colnames(x))
  x
}

with_every_level <- function(values) {
  if (!is.factor(values)) values <- factor(values)
  if (any(tabulate(values, nlevels(values)) == 0)) values <- droplevels(values)
  if (nlevels(values) < 2) {
    return(as.double(values))
  }
  attr(values, "contrasts") <- stats::contr.treatment(levels(values), contrasts = FALSE)
  values
}

# Which rows have no missing value in `x` or `base`, among those that are `known` otherwise.
complete_rows <- function(x, base, known = TRUE) {
  complete <- known & !is.na(base)
  if (!all_finite(x)) complete <- complete & finite_rows(x, complete)
  if (!any(complete & base > 0)) {
    abort_input("`data` has no row with a positive weight and no missing value.")
  }
  complete
}

# Rows without missing values. An infinite one is an error, unless its row is left out anyway.
finite_rows <- function(x, used) {
  present <- stats::complete.cases(x)
  for (j in seq_len(ncol(x))) {
    first <- which(is.infinite(x[, j]) & present & used)[1]
    if (!is.na(first)) {
      abort_input("`formula` must give finite numbers, but `%s` is %s in row %d of `data`.",
                  colnames(x)[j], x[first, j], first)
    }
  }
  present
}

covariate_columns <- function(x) which(attr(x, "assign") != 0)

covariate_names <- function(x) as.character(colnames(x)[covariate_columns(x)])

# The weighted `mean` and `sd` of each covariate on some `rows`, with a weight for each of them.
covariate_moments <- function(x, rows, weights) {
  found <- .Call(C_column_moments, list(x = x, rows = rows, shares = weights / sum(weights)))
  found <- lapply(found, `[`, covariate_columns(x))
  huge <- !is.finite(found$mean + found$sd)
  if (any(huge)) {
    abort_input("`%s` is too large for its moments. Scale it down.", covariate_names(x)[huge][1])
  }
  found
}

# The `rows` of `x` among the `members` that take part, with their `base` weights, `mean` and `sd`.
# `label` names them in messages.
new_sample <- function(x, members, base, label) {
  rows <- members[base[members] > 0]
  if (length(rows) == 0) {
    abort_input("`data` has none of %s with a positive weight and no missing value.", label)
  }
  c(list(rows = rows, base = base[rows], label = label), covariate_moments(x, rows, base[rows]))
}
