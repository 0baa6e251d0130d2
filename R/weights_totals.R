# From the `totals` of entropy_calibrate() to its model: the matrix `x`, one of the `totals` for
# each of its columns, and which rows are `complete`. Only a model in the formula's own contrasts
# has its `frame`.

calibration_model <- function(formula, data, totals, base, control) {
  if (is.list(formula)) formula <- joined_formula(formula)
  frame <- if (!is.null(formula)) formula_frame(formula, data, treatment = FALSE)
  if (inherits(totals, "ftable")) totals <- as.table(totals)
  totals <- in_column_units(totals, data)
  if (is_margin_list(totals) || is_margin(totals, frame) || is.null(frame)) {
    return(margins_model(totals, frame, data, base, control))
  }
  if (is.list(totals) && !is.data.frame(totals)) {
    totals <- unlist(lapply(totals, as_doubles, "totals"))
  }
  totals <- as_numeric_vector(totals, "totals")
  x <- frame_matrix(frame, every_level = FALSE)
  if (ncol(x) == 0) abort_input("`formula` must have at least one term or an intercept.")
  complete <- complete_rows(x, base)
  # A total for each level may stand in for the intercept's, whichever levels have columns.
  strays <- setdiff(names(totals), if (length(totals) == ncol(x)) colnames(x))
  if (!is.null(names(totals)) && any(names_level(strays, frame))) {
    return(levels_model(totals, frame, x, complete, base))
  }
  list(x = x, totals = column_totals(totals, colnames(x)), complete = complete, frame = frame)
}

# survey::rake() takes a formula for each margin.
joined_formula <- function(formulas) {
  if (length(formulas) == 0 || !all(vapply(formulas, inherits, NA, "formula"))) {
    return(formulas)
  }
  terms <- vapply(formulas, function(formula) {
    variables <- as.list(attr(fitting_formula(stats::terms(formula)), "variables"))[-1]
    paste(vapply(variables, deparse1, "", backtick = TRUE), collapse = ":")
  }, "")
  fitting_formula(stats::reformulate(terms, env = environment(formulas[[1]])))
}

# One total for each column, in their order.
column_totals <- function(totals, columns) {
  expected <- enumerate(sprintf("`%s`", columns), 12)
  if (length(totals) != length(columns)) {
    abort_input("`totals` must have a number for each of the %d columns %s, but it has %.0f.",
                length(columns), expected, length(totals))
  }
  given <- names(totals) %||% character(length(totals))
  unknown <- !column_keys(given) %in% column_keys(columns)
  if (columns[1] == "(Intercept)" && unknown[1]) given[1] <- columns[1]
  places <- if (setequal(given, columns)) match(columns, given) else
    match(column_keys(columns), column_keys(given))
  if (!anyNA(places) && !anyDuplicated(places)) {
    return(unname(totals[places]))
  }
  wrong <- which(!is.na(given) & given != "" & given != columns)[1]
  if (!is.na(wrong)) {
    abort_input("`totals[%d]` is named \"%s\", but the columns are %s. Correct or drop the names.",
                wrong, given[wrong], expected)
  }
  unname(totals)
}

# Names that are equal whatever the order of an interaction's parts, and with or without backticks.
column_keys <- function(names) {
  parts <- strsplit(gsub("`", "", names, fixed = TRUE), ":", fixed = TRUE)
  vapply(parts, function(part) paste(sort(part, method = "radix"), collapse = ":"), "")
}

# What users call the intercept's total. These are no levels, even of a factor named `p` or `t`.
size_names <- c("n", "size", "total", "count", "pop", "population", "intercept")

# Which `names` begin as the column of a level does, in any part of an interaction.
names_level <- function(names, frame) {
  factors <- gsub("`", "", names(frame)[vapply(frame, is_categorical, NA)], fixed = TRUE)
  parts <- strsplit(column_keys(as.character(names)), ":", fixed = TRUE)
  vapply(parts, function(part) any(outer(part, factors, startsWith)), NA) &
    !tolower(names) %in% size_names
}

# The model for `totals` that name levels for which `x`, in the formula's contrasts, has no column.
levels_model <- function(totals, frame, x, complete, base) {
  full <- frame_matrix(frame, every_level = TRUE)
  pool <- cbind("(Intercept)" = 1, full, x)
  term <- c(0, attr(full, "assign"), attr(x, "assign"))
  given <- names(totals)
  places <- match(column_keys(given), column_keys(colnames(pool)))
  empty <- is.na(places) & names_level(given, frame)
  if (is.na(places[1]) && !empty[1]) places[1] <- 1L
  stray <- which((is.na(places) & !empty) | duplicated(places, incomparables = NA))[1]
  if (!is.na(stray)) {
    abort_input("`totals[%d]` is named \"%s\", but the columns are %s, once each.", stray,
                given[stray], enumerate(sprintf("`%s`", colnames(full)), 12))
  }
  rows <- which(complete & base > 0)
  chosen <- sort(places)
  check_spanned(x[rows, , drop = FALSE], pool[rows, chosen, drop = FALSE], given[empty])
  check_empty_cells(totals, empty)

  # The columns of a term make a margin if each row is in exactly one of them.
  margins <- Filter(function(columns) {
    cells <- pool[rows, columns, drop = FALSE]
    all(cells == 0 | cells == 1) && all(rowSums(cells) == 1)
  }, split(chosen[chosen > 1], term[chosen[chosen > 1]]))
  if (length(margins) > 0) chosen <- union(1L, chosen)
  x <- structure(pool[, chosen, drop = FALSE], assign = term[chosen])
  totals <- unname(totals[match(chosen, places)])
  labels <- attr(attr(frame, "terms"), "term.labels")[as.integer(names(margins))]
  margins <- Map(function(label, columns) {
    columns <- match(columns, chosen)
    list(label = sprintf("`%s`", label), columns = columns, rounding = rounding_of(totals[columns]))
  }, labels, margins)
  list(x = x, totals = reconcile_margins(x, rows, totals, margins), complete = complete)
}

# A column that the others leave less than this share of is a combination of them.
spanned_residual <- 1e-9

# The totals of the columns `named` must imply those of all that are `needed`.
check_spanned <- function(needed, named, unknown) {
  left <- qr.resid(qr(named), needed)
  lacking <- apply(abs(left), 2, max) > spanned_residual * apply(abs(needed), 2, max)
  if (any(lacking)) {
    stray <- if (length(unknown) > 0) sprintf(" No row has %s.", quoted(unknown, "or")) else ""
    abort_input("`totals` gives no total for %s.%s Name every level of a factor, and every term.",
                enumerate(sprintf("`%s`", colnames(needed)[lacking]), last = "or"), stray)
  }
}

# Of the named `totals`, those that are `empty` of rows must be 0.
check_empty_cells <- function(totals, empty) {
  wrong <- empty & totals != 0
  if (any(wrong)) abort_empty(names(totals)[wrong], totals[wrong], -sign(totals) * wrong)
}

# The total weight that `totals` implies, through the intercept or through columns that add up to a
# constant, as a factor's do. NULL if it is left free.
population_size <- function(x, sample, totals) {
  combination <- as.double(attr(x, "assign") == 0)
  if (!any(combination == 1)) {
    fit <- stats::lm.fit(x[sample$rows, , drop = FALSE], rep(1, length(sample$rows)))
    if (max(abs(fit$residuals)) > 1e-11) {
      return(NULL)
    }
    combination <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  }
  size <- sum(combination * totals)
  if (!(size > 0)) {
    involved <- which(abs(combination) > 1e-9 * max(abs(combination)))
    abort_terms(colnames(x), combination, involved,
                sprintf("The total weight must be positive, but it would be %g.", size))
  }
  size
}
