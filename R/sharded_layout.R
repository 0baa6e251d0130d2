# From the workers' reports on their shards to one layout of the model for all of them.

# Beside a formula there may lie data under the names of the shards' columns. Larger objects than
# this travel only once the columns are known, and only if the formula needs them.
most_constant_bytes <- 2^16

# One survey finds the factors' levels, one those that text adds, and one has them all.
most_surveys <- 3

# About so many matrices with a row and a column for each coefficient exist at once.
squares_in_a_fit <- 10

# The layout has the `terms` in portable form, the `columns` that `.` stands for, the `stacked`
# forms of those that terms read, the `levels` and `contrasts` of the factors, the variables that
# are `logical`, the `names` of the coefficients, the `active` shards, and the counts of `rows` and
# of `omitted` ones. The survey is repeated if the reports show that the workers lacked something.
agree_on_layout <- function(crew, job) {
  formulas <- Filter(Negate(is.null), job[c("formula", "weights")])
  sent <- c(lapply(formulas, portable_formula, NULL, most_constant_bytes), list(stacked = list()))
  is_sent <- function(formula, sent) all(names(environment(formula)) %in% names(environment(sent)))
  for (attempt in seq_len(most_surveys)) {
    reports <- survey_crew(crew, job, sent)
    columns <- unique(unlist(lapply(reports, `[[`, "columns")))
    needed <- lapply(formulas, portable_formula, columns)
    forms <- column_forms(reports)
    stacked <- lapply(forms, stacked_form)
    # Forms of unlike kinds never agree, and shard_layout() says so.
    agreed <- vapply(forms, function(own) length(own) == 1 || are_unlike(own), NA)
    if (all(agreed, mapply(is_sent, needed, sent[names(needed)]))) {
      layout <- shard_layout(crew, reports, needed$formula, needed$weights, job$control)
      return(c(layout, list(stacked = stacked)))
    }
    sent <- c(needed, list(stacked = stacked))
  }
  abort_input("The levels in `shards` keep changing. `read` must give the same rows each time.")
}

# The reports of the shards that have rows, named by their numbers.
survey_crew <- function(crew, job, sent) {
  jobs <- Map(function(hand, threads) {
    control <- list(memory = job$control$memory, threads = threads)
    c(sent, list(shards = job$shards[hand], numbers = hand, read = job$read, control = control))
  }, crew$hands, pmax(job$control$threads %/% crew_neighbours(crew), 1))
  reports <- do.call(c, exchange(crew, "survey_shards", jobs = jobs))
  reports <- Filter(function(report) report$rows > 0, stats::setNames(reports, seq_along(reports)))
  if (length(reports) == 0) abort_input("`shards` must hold some rows, but all are empty.")
  reports
}

# For each column whose levels or units count, its distinct forms: copies without rows.
column_forms <- function(reports) {
  forms <- lapply(unname(reports), `[[`, "forms")
  lapply(stats::setNames(nm = unique(unlist(lapply(forms, names)))), function(name) {
    unique(Filter(Negate(is.null), lapply(forms, `[[`, name)))
  })
}

are_unlike <- function(forms) length(unique(vapply(forms, is_span, NA))) > 1

# As in rbind(), the first shard decides on the units and between text and a factor, and later ones
# add levels.
stacked_form <- function(forms) {
  if (is_span(forms[[1]])) {
    return(as.difftime(numeric(), units = units(forms[[1]])))
  }
  if (!is.factor(forms[[1]])) {
    return(character())
  }
  factor(NULL, unique(unlist(lapply(forms, levels))), exclude = NULL,
         ordered = all(vapply(Filter(is.factor, forms), is.ordered, NA)))
}

# `reports` are those of the shards that have rows, named by their numbers.
shard_layout <- function(crew, reports, formula, weights, control) {
  columns <- reports[[1]]$columns
  variables <- model_variables(formula, weights, columns)
  check_shard_columns(crew, reports, variables)
  kinds <- check_same_kinds(crew, lapply(reports, `[[`, "kinds"))
  classes <- check_same_kinds(crew, lapply(reports, `[[`, "classes"))
  complete <- vapply(reports, `[[`, 0, "complete")
  if (sum(complete) == 0) abort_input("`shards` have no row without a missing value.")
  factors <- lapply(variables[names(which(classes == "text"))], function(variable) {
    agreed_factor(variable, lapply(reports, function(report) report$witnesses[[variable$name]]),
                  control)
  })
  terms <- shard_terms(formula, columns)
  predictors <- predictor_names(terms)
  logical <- intersect(names(which(classes == "logical values")), predictors)
  factors[logical] <- list(factor(logical(), c(FALSE, TRUE)))
  coded <- intersect(predictors, names(factors))
  layout <- list(terms = terms, columns = columns, kinds = kinds, levels = lapply(factors, levels),
                 contrasts = Map(factor_contrasts, factors[coded], coded), logical = logical,
                 active = as.integer(names(reports))[complete > 0], rows = sum(complete),
                 omitted = sum(vapply(reports, `[[`, 0, "rows")) - sum(complete))
  check_layout(layout, reports[[which(complete > 0)[1]]]$blocks, control)
}

# The variables that are part of some term.
predictor_names <- function(terms) {
  names <- vapply(as.list(attr(terms, "variables"))[-1], variable_name, "")
  factors <- attr(terms, "factors")
  if (length(factors) > 0) names[rowSums(factors) > 0] else character()
}

# The layout with its `names`, and the terms that `assign` gives them. `blocks` are the variables of
# several columns, without rows.
check_layout <- function(layout, blocks, control) {
  design <- tryCatch(layout_design(layout, blocks, 0L), error = function(e) {
    abort_input("`formula` gives no model matrix: %s.", conditionMessage(e))
  })
  layout$names <- as.character(colnames(design$x))
  layout$assign <- attr(design$x, "assign")
  if (ncol(design$x) == 0) abort_input("`formula` must have a term or an intercept to estimate.")
  check_workspace(sprintf("The sums for %.0f coefficients", ncol(design$x)),
                  8 * squares_in_a_fit * ncol(design$x)^2, control, "Use fewer terms or levels")
  layout
}

# A name that is a column of one shard must be a column of all.
check_shard_columns <- function(crew, reports, variables) {
  columns <- lapply(reports, `[[`, "columns")
  used <- unlist(lapply(variables, function(variable) free_names(variable$full)))
  used <- c(used, unlist(lapply(reports, function(report) names(report$kinds))))
  used <- intersect(used, unlist(columns))
  for (k in seq_along(reports)) {
    absent <- setdiff(used, columns[[k]])
    if (length(absent) > 0) {
      holder <- names(Filter(function(own) absent[1] %in% own, columns))[1]
      abort_shard(crew, as.integer(names(reports)[k]), "there is no column `%s`, which %s has.",
                  absent[1], crew$labels[as.integer(holder)])
    }
  }
  faulty <- Position(function(report) !is.null(report$fault), reports)
  if (!is.na(faulty)) {
    abort_shard(crew, as.integer(names(reports)[faulty]), "%s", reports[[faulty]]$fault)
  }
}

# The one kind of each column, from those that column_kind() found in each shard. Logical values
# beside numbers are numbers, as in rbind().
check_same_kinds <- function(crew, kinds) {
  vapply(names(kinds[[1]]), function(name) {
    found <- vapply(kinds, `[[`, "", name)
    if ("numbers" %in% found) found[found == "logical values"] <- ""
    found <- found[found != "" & !duplicated(found)]
    shards <- as.integer(names(found))
    if (length(found) > 1) {
      abort_shard(crew, shards[2], "`%s` holds %s, but in %s it holds %s. Set its type in `read`.",
                  name, found[2], crew$labels[shards[1]], found[1])
    }
    c(found, "")[[1]]
  }, "")
}

# An empty factor with the levels that the variable has in glm(): it is computed on the stacked
# witnesses, and loses the levels that no complete row has.
agreed_factor <- function(variable, witnesses, control) {
  witnesses <- unique(Filter(function(witness) length(witness$label) > 0, witnesses))
  labels <- unlist(lapply(witnesses, `[[`, "label"))
  used <- unique(labels[unlist(lapply(witnesses, `[[`, "used"))])
  check_workspace(sprintf("The %.0f levels of `%s`", length(used), variable$name),
                  8 * length(used)^2, control, "Leave it out or merge levels")
  inputs <- do.call(rbind, lapply(witnesses, `[[`, "inputs"))
  value <- tryCatch(term_value(variable$full, inputs, variable$home), error = function(e) {
    abort_input("`%s` cannot be computed: %s.", variable$name, conditionMessage(e))
  })
  if (!identical(as.character(value), labels) ||
        (is.call(variable$full) && !is_rowwise(variable$full, value, inputs, variable$home))) {
    abort_input("%s", describe_pooled_term(variable$full))
  }
  if (!is.factor(value)) value <- factor(value)
  if (all(levels(value) %in% used)) value[0] else value[labels %in% used, drop = TRUE][0]
}

# Workers have their own options and functions, so only the contrasts of stats travel by name.
factor_contrasts <- function(factor, name) {
  if (nlevels(factor) < 2) {
    abort_input("`%s` has the one level \"%s\" in all the shards. Leave it out of `formula`.", name,
                levels(factor))
  }
  chosen <- attr(factor, "contrasts") %||% getOption("contrasts")[[1 + is.ordered(factor)]]
  is_known <- is_text(chosen) && chosen %in% getNamespaceExports("stats")
  if (is_known) chosen else stats::contrasts(factor)
}

# The model matrix, its frame and the offset for the `values` of the variables, on the workers and
# in predict(). Only the `kept` terms get columns.
layout_design <- function(layout, values, rows, kept = TRUE) {
  terms <- stats::delete.response(layout$terms)
  names <- vapply(as.list(attr(terms, "variables"))[-1], variable_name, "")
  is_used <- names %in% predictor_names(terms) | seq_along(names) %in% attr(terms, "offset")
  frame <- Map(function(name, used) {
    layout_variable(layout, name, (if (used) values[[name]]) %||% rep(NA, rows))
  }, names, is_used)
  frame <- structure(frame, names = names, row.names = .set_row_names(rows), class = "data.frame",
                     terms = terms)
  if (!all(kept)) {
    attr(terms, "factors") <- attr(terms, "factors")[, kept, drop = FALSE]
    for (part in c("term.labels", "order")) attr(terms, part) <- attr(terms, part)[kept]
  }
  contrasts <- if (length(layout$contrasts) > 0) layout$contrasts
  list(x = stats::model.matrix(terms, frame, contrasts), frame = unclass(frame),
       offset = as.vector(stats::model.offset(frame)))
}

# The same with a joined_design(). A term that is a column of numbers, or the usual dummies of a
# factor, stays the one vector that it is.
shard_design <- function(layout, values, rows) {
  terms <- layout$terms
  labels <- attr(terms, "term.labels")
  is_own <- attr(terms, "order") == 1 & vapply(labels, function(label) {
    if (is.null(layout$levels[[label]])) is.null(dim(values[[label]])) else
      attr(terms, "intercept") == 1 && identical(layout$contrasts[[label]], "contr.treatment")
  }, NA) & labels %in% names(values)[-1]
  design <- layout_design(layout, values, rows, !is_own)
  vectors <- unname(design$frame[labels[is_own]][match(layout$assign, which(is_own))])
  if (!identical(as.character(colnames(design$x)), layout$names[lengths(vectors) == 0])) {
    abort_input("`formula` gives other columns than in the first shard.")
  }
  levels <- sequence(rle(layout$assign)$lengths) + 1L
  list(x = joined_design(vectors, levels, design$x, layout$names), offset = design$offset)
}

# Numbers, or a factor with the agreed levels.
layout_variable <- function(layout, name, value) {
  levels <- layout$levels[[name]]
  if (is.null(levels)) {
    return(as_doubles(value, name))
  }
  codes <- if (is.factor(value)) {
    match(levels(value), levels)[value]
  } else if (is.logical(value)) {
    match(c("FALSE", "TRUE"), levels)[value + 1L]
  } else {
    match(value, levels)
  }
  if (anyNA(codes) && any(is.na(codes) & !is.na(value))) {
    abort_input("`%s` has the level \"%s\", which the fit has not seen.", name,
                as.character(value[is.na(codes) & !is.na(value)][1]))
  }
  structure(codes, levels = levels, class = "factor")
}
