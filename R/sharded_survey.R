# The first round, on a worker: what each shard holds. agree_on_layout() reads the reports.

# The store has its job: the `shards` and their `numbers`, `read`, the `formula` and `weights`, the
# `stacked` forms of some columns, and the limits in `control`. Returns a report for each shard.
survey_shards <- function(store) {
  store$kept <- store$prints <- vector("list", length(store$shards))
  store$bytes <- numeric(length(store$shards))
  store$has_gaps <- logical(length(store$shards))
  store$used <- 0
  lapply(seq_along(store$shards), function(k) {
    turn_to_shard(store, k)
    data <- read_shard(store, k)
    report <- list(columns = names(data), rows = nrow(data))
    if (nrow(data) == 0) {
      return(report)
    }
    variables <- store_variables(store, names(data))
    data <- used_columns(data, variables, store$stacked)
    calls <- Filter(is.call, lapply(variables, `[[`, "term"))
    in_calls <- names(data) %in% unlist(lapply(calls, free_names))
    inputs <- data[(in_calls & vapply(data, is_category, NA)) | vapply(data, is_span, NA)]
    # A missing column or level would explain a fault, and only the other shards can tell.
    c(report, list(forms = lapply(inputs, function(x) stacked_form(list(x)))),
      tryCatch(survey_shard(store, k, variables, data),
               error = function(e) list(fault = conditionMessage(e))))
  })
}

# model_variables(), which most shards share with the one before.
store_variables <- function(store, columns) {
  if (!identical(columns, store$columns)) {
    store$variables <- model_variables(store$formula, store$weights, columns)
    store$columns <- columns
  }
  store$variables
}

survey_shard <- function(store, k, variables, data) {
  values <- variable_values(variables, data)
  for (variable in Filter(function(variable) is.call(variable$term), variables)) {
    inputs <- term_inputs(variable$term, data)
    if (!is_rowwise(variable$term, values[[variable$name]], inputs, variable$home)) {
      abort_input("%s", describe_pooled_term(variable$term))
    }
  }
  complete <- rows_without_na(values)
  is_witnessed <- function(variable) variable$modelled && is_category(values[[variable$name]])
  witnesses <- lapply(Filter(is_witnessed, variables), function(variable) {
    level_witnesses(values[[variable$name]], term_inputs(variable$term, data), complete)
  })
  modelled <- names(Filter(function(variable) variable$modelled, variables))
  inputs <- unique(unlist(lapply(variables[modelled], function(variable) {
    intersect(free_names(variable$term), names(data))
  })))
  store$has_gaps[k] <- !all(complete)
  keep_shard(store, k, list(values = values), values)
  list(complete = sum(complete), witnesses = witnesses,
       classes = vapply(values[modelled], column_kind, ""),
       kinds = vapply(data[inputs], column_kind, ""),
       blocks = lapply(Filter(is.matrix, values[modelled]), function(x) x[0, , drop = FALSE]))
}

# The model's variables by name, with the weights last. Each has its `full` expression, the `term`
# that workers compute, its `home`, and whether it is `modelled` or only drops rows where it is NA.
model_variables <- function(formula, weights, columns) {
  terms <- shard_terms(formula, columns)
  full <- as.list(attr(terms, "variables"))[-1]
  names <- vapply(full, variable_name, "")
  modelled <- names %in% predictor_names(terms) |
    seq_along(full) %in% c(attr(terms, "response"), attr(terms, "offset"))
  variable <- function(full, name, modelled, home) {
    list(name = name, full = full, term = without_arrangement(full), modelled = modelled,
         home = home)
  }
  variables <- stats::setNames(Map(variable, full, names, modelled, list(environment(formula))),
                               names)
  if (!is.null(weights)) {
    variables[["(weights)"]] <- variable(weights[[2]], "(weights)", TRUE, environment(weights))
  }
  variables
}

# The terms, with `.` standing for these `columns`.
shard_terms <- function(formula, columns) {
  stats::terms(formula, data = list2DF(sapply(columns, function(name) 0, simplify = FALSE)))
}

# The name under which model.matrix() looks for a variable in its frame.
variable_name <- function(code) {
  paste(deparse(code, width.cutoff = 500, backtick = is.call(code)), collapse = " ")
}

# The columns that the `variables` name, as a list. Those in `stacked` take that form: a term such
# as `grade > "low"` reads the levels of all the shards, and spans of time need one unit.
used_columns <- function(data, variables, stacked) {
  used <- unlist(lapply(variables, function(variable) free_names(variable$full)))
  columns <- unclass(plain_data(data, used))[intersect(names(data), used)]
  for (name in intersect(names(stacked), names(columns))) {
    columns[[name]] <- in_form(columns[[name]], stacked[[name]])
  }
  structure(columns, rows = nrow(data))
}

is_span <- function(x) inherits(x, "difftime")

in_form <- function(column, form) {
  if (is_span(column) && is_span(form)) {
    `units<-`(column, units(form))
  } else if (is_category(column) && is.factor(form)) {
    own <- if (is.factor(column)) levels(column) else unique(column[!is.na(column)])
    factor(column, union(levels(form), own), exclude = NULL, ordered = is.ordered(form))
  } else if (is_category(column)) {
    as.character(column)
  } else {
    column
  }
}

term_inputs <- function(term, data) data[intersect(free_names(term), names(data))]

variable_values <- function(variables, data) {
  rows <- attr(data, "rows")
  lapply(variables, function(variable) {
    term <- variable$term
    if (is.name(term) && !as.character(term) %in% names(data)) {
      abort_input("there is no column `%s`.", as.character(term))
    }
    value <- if (is.name(term)) {
      plain_column(data[[as.character(term)]], variable$name)
    } else {
      tryCatch(term_value(term, data, variable$home), error = function(e) {
        # A column of NA alone is read as logical, whatever it should hold.
        if (any(vapply(term_inputs(term, data), column_kind, "") == "")) {
          return(rep(NA, rows))
        }
        abort_input("%s", paste(c(sprintf("`%s` cannot be computed: %s.", deparse1(term),
                                          conditionMessage(e)), term_advice(term)), collapse = " "))
      })
    }
    if (!typeof(value) %in% c("logical", "integer", "double", "character") || NROW(value) != rows) {
      abort_input("`%s` must give a number or a label for each of the %.0f rows, not %s.",
                  deparse1(term), rows, describe(value))
    }
    value
  })
}

rows_without_na <- function(values) {
  gaps <- unname(Filter(anyNA, values))
  if (length(gaps) == 0) rep(TRUE, NROW(values[[1]])) else do.call(stats::complete.cases, gaps)
}

# What a column holds, in words, or "" if it is all NA.
column_kind <- function(x) {
  if (isTRUE(is.na(x[1])) && all(is.na(x))) {
    ""
  } else if (is_category(x)) {
    "text"
  } else if (is.logical(x)) {
    "logical values"
  } else if (inherits(x, c("Date", "POSIXct"))) {
    if (inherits(x, "Date")) "dates" else "times"
  } else {
    "numbers"
  }
}

# For each level of a term, the `inputs` that first gave it, its `label`, and whether a `complete`
# row has it. On all shards' witnesses the term has the levels that it has on all their rows.
level_witnesses <- function(value, inputs, complete) {
  keys <- if (is.factor(value)) as.integer(value) else value
  first <- which(!duplicated(keys, nmax = if (is.factor(value)) nlevels(value) + 2 else NA))
  first <- first[!is.na(keys[first])]
  list(inputs = list2DF(lapply(inputs, function(x) unname(take_rows(x, first)))),
       label = as.character(value[first]),
       used = if (all(complete)) rep(TRUE, length(first)) else keys[first] %in% keys[complete])
}

# A checksum of the rows, in which the order of neither rows nor columns counts.
frame_print <- function(values) {
  .Call(C_fingerprint, list(columns = values[order(names(values), method = "radix")],
                            rows = as.double(NROW(values[[1]]))))
}
