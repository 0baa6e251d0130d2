# Margins as surveys publish them: named vectors, tables and data frames of counts.

is_margin_list <- function(totals) {
  if (!is.list(totals) || is.data.frame(totals)) {
    return(FALSE)
  }
  named <- nzchar(names(totals) %||% character(length(totals)))
  tabled <- vapply(totals, function(x) is.data.frame(x) || inherits(x, c("table", "ftable")), NA)
  labelled <- vapply(totals, function(x) !is.null(names(x)) || length(x) > 1, NA)
  any(tabled | (named & labelled))
}

# Whether `totals` is a single margin, and not a number for each column of the model matrix.
is_margin <- function(totals, frame) {
  if (is.data.frame(totals)) {
    return(ncol(totals) > 1 && (nrow(totals) > 1 || any(vapply(totals, is_label_column, NA))))
  }
  ways <- dim(totals)
  if (length(ways) > 1 && (is.table(totals) || sum(ways > 1) > 1)) {
    return(sum(lengths(dimnames(totals)) > 0) == length(ways))
  }
  labels <- if (is.atomic(totals)) names(drop(totals))
  if (length(frame) != 1 || is.null(labels) || NCOL(frame[[1]]) > 1) {
    return(FALSE)
  }
  if (is_categorical(frame[[1]])) any(labels %in% frame[[1]]) else has_levels(frame[[1]], labels)
}

is_label_column <- function(x) is.factor(x) || is.character(x)

# The model of weights_totals.R, with an intercept and a column for each cell that has rows.
margins_model <- function(totals, frame, data, base, control) {
  alone <- !is.list(totals) || is.data.frame(totals)
  if (alone && is.null(frame) && !is_margin(totals, NULL) && !is.table(totals)) {
    abort_input("`formula` can be NULL only if `totals` is a list of margins, named by variable.")
  }
  if (alone) totals <- list(totals)
  if (length(totals) == 0) abort_input("`totals` must hold at least one margin.")
  names <- names(totals) %||% character(length(totals))
  variables <- margin_variables(frame, data)
  single <- mapply(is_single_total, totals, names, MoreArgs = list(variables))
  numbers <- vapply(names[single], function(name) check_number(totals[[name]], entry_name(name)), 0)
  margins <- Map(function(margin, name, place) {
    margin <- read_margin(margin, name, entry_name(name, if (!alone) place), variables)
    bind_margin(margin, variables, alone)
  }, totals[!single], names[!single], which(!single))
  summed <- variables[setdiff(names(numbers), "(Intercept)")]
  if (!is.null(frame)) check_covered(frame, margins, names(summed))

  known <- Reduce(`&`, lapply(margins, `[[`, "known"), TRUE)
  summed <- matrix(as.double(unlist(summed)), nrow(data), dimnames = list(NULL, names(summed)))
  complete <- complete_rows(summed, base, known)
  rows <- which(complete & base > 0)
  # Without an intercept, a table stands for the totals of the formula's own columns.
  literal <- alone && !is.null(frame) && attr(attr(frame, "terms"), "intercept") == 0
  size <- unname(numbers["(Intercept)"])
  margins <- lapply(margins, with_occupied_cells, rows)
  if (!literal) margins <- shares_as_counts(margins, size, sum(base[rows]))
  model <- cells_model(margins, summed, size, numbers[colnames(summed)], control)
  list(x = model$x, totals = reconcile_margins(model$x, rows, model$totals, model$margins),
       complete = complete)
}

entry_name <- function(name, place = NULL) {
  if (nzchar(name)) paste0("totals$", name) else paste0("totals", sprintf("[[%d]]", place))
}

# The variables that a margin may name: those of the formula and the columns they are made of, or
# all columns. Dates become text, as in a table's names.
margin_variables <- function(frame, data) {
  used <- if (is.null(frame)) names(data) else all.vars(attr(frame, "terms"))
  columns <- Filter(function(x) is.atomic(x) && NCOL(x) == 1, as.list(data)[names(data) %in% used])
  terms <- Filter(function(x) NCOL(x) == 1, as.list(frame)[!names(frame) %in% names(columns)])
  c(terms, Map(as_cell_values, columns, names(columns)))
}

as_cell_values <- function(x, name) {
  if (inherits(x, c("Date", "POSIXt"))) as.character(x) else plain_column(x, name)
}

# One number in the list is the population's size, or the total of a numeric variable.
is_single_total <- function(entry, name, variables) {
  !is.list(entry) && length(entry) == 1 && (names(entry) %||% name) == name &&
    (name == "(Intercept)" || is.numeric(variables[[name]]) || is.logical(variables[[name]]))
}

# A margin as its `counts`, and its `cells`: for each way, the label of each count. The ways have
# the names that came with them, and `hints` those in the entry's own `name`.
read_margin <- function(margin, name, entry, variables) {
  if (inherits(margin, "ftable")) margin <- as.table(margin)
  if (is.data.frame(margin)) {
    counted <- count_column(margin, entry, names(variables))
    counts <- as_numeric_vector(.subset2(margin, counted), entry)
    cells <- as.list(margin)[-counted]
    cells <- Map(function(x, name) as.character(as_cell_values(x, name)), cells, names(cells))
  } else {
    counts <- as_numeric_vector(margin, entry)
    tabled <- is.null(names(counts)) || is.table(margin)
    levels <- if (tabled) dimnames(margin) else list(names(counts))
    if (length(levels) == 0 || any(lengths(levels) == 0)) {
      abort_input("`%s` must name the level of each count, since margins match by name.", entry)
    }
    cells <- as.list(expand.grid(unname(levels), KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE))
    names(cells) <- names(levels) %||% character(length(levels))
  }
  check_elements(unname(counts), entry, counts < 0, "not be negative")
  hints <- if (length(cells) == 1) name else trimws(strsplit(name, "[:*+,]")[[1]])
  list(counts = unname(counts), cells = cells, entry = entry,
       hints = if (length(hints) == length(cells)) hints else character(length(cells)))
}

count_column <- function(margin, entry, variables) {
  numeric <- which(!vapply(margin, function(x) is_categorical(x) || inherits(x, "Date"), NA))
  others <- numeric[!names(numeric) %in% variables]
  found <- if (length(others) > 0) others else utils::tail(numeric, 1)
  if ("Freq" %in% names(found)) found <- found["Freq"]
  if (length(found) != 1 || ncol(margin) < 2) {
    abort_input(paste("`%s` must have a column for each variable, named as in `data`, and one of",
                      "counts, but its columns are %s."), entry, quoted(names(margin)))
  }
  found
}

# For each of `values`, its position among the `labels`. Numbers match by value, and labelled ones
# by their codes or their labels.
level_positions <- function(values, labels) {
  if (is.factor(values)) {
    return(match(levels(values), labels)[values])
  }
  kinds <- unique(as.vector(values))
  found <- if (is.numeric(kinds)) {
    match(as.character(as.double(kinds)), as.character(suppressWarnings(as.double(labels))))
  } else {
    match(as.character(kinds), labels)
  }
  by_label <- match(value_labels(values, kinds, paste(kinds)), labels)
  if (sum(is.na(by_label)) < sum(is.na(found))) found <- by_label
  replace(found, is.na(kinds), NA)[match(values, kinds)]
}

has_levels <- function(values, labels) {
  !all(is.na(values)) && !anyNA(level_positions(values, labels)[!is.na(values)])
}

# The variable of each way: by a name, or else the only one whose values are among its labels.
find_ways <- function(margin, variables, alone) {
  made_of <- lapply(names(variables), variables_in)
  by_name <- function(name) {
    fitting <- which(vapply(made_of, identical, NA, name) | names(variables) == name)
    c(names(variables)[fitting], NA)[1]
  }
  own <- vapply(names(margin$cells), by_name, "", USE.NAMES = FALSE)
  hinted <- vapply(margin$hints, by_name, "", USE.NAMES = FALSE)
  ways <- if (length(own) == 1 && !is.na(hinted)) hinted else ifelse(is.na(own), hinted, own)
  for (k in which(is.na(ways))) {
    free <- variables[!vapply(made_of, function(parts) all(parts %in% ways), NA)]
    free <- free[!names(free) %in% ways]
    fitting <- names(free)[vapply(free, has_levels, NA, margin$cells[[k]])]
    fitting <- fitting[!duplicated(lapply(fitting, variables_in))]
    check_way(margin, k, fitting, variables, alone)
    ways[k] <- fitting[1]
  }
  ways
}

variables_in <- function(term) tryCatch(all.vars(str2lang(term)), error = function(e) term)

check_way <- function(margin, k, fitting, variables, alone) {
  misnamed <- length(margin$cells) == 1 && nzchar(margin$hints)
  levels <- quoted(unique(margin$cells[[k]]))
  if (length(fitting) == 0 || misnamed) {
    abort_input("`%s`, with the levels %s, must be named after its variable. The choice is %s.",
                margin$entry, levels, enumerate(sprintf("`%s`", names(variables)), 12, "or"))
  }
  if (length(fitting) > 1) {
    doubt <- sprintf("The levels %s of `%s` could be those of %s.", levels, margin$entry,
                     enumerate(sprintf("`%s`", fitting), last = "or"))
    cure <- "Name its variables, as xtabs() does."
    if (!alone) abort_input("%s %s", doubt, cure)
    warn_classed("names", sprintf("%s They are read as `%s`. %s", doubt, fitting[1], cure))
  }
}

# The margin with its `ways`, a `label` and the `terms` of its cells, and for each row of the data
# whether its values are `known` and its `cell`, which is NA if the margin lacks it.
bind_margin <- function(margin, variables, alone) {
  ways <- find_ways(margin, variables, alone)
  row_keys <- cell_keys <- 0
  for (k in seq_along(ways)) {
    labels <- unique(margin$cells[[k]])
    row_keys <- row_keys * length(labels) + level_positions(variables[[ways[k]]], labels)
    cell_keys <- cell_keys * length(labels) + match(margin$cells[[k]], labels)
  }
  terms <- cell_terms(ways, margin$cells)
  if (anyDuplicated(cell_keys)) {
    abort_input("`%s` has more than one count for `%s`. Add them up.", margin$entry,
                terms[anyDuplicated(cell_keys)])
  }
  list(counts = margin$counts, entry = margin$entry, ways = ways, values = variables[ways],
       label = sprintf("`%s`", paste(ways, collapse = ":")), terms = terms,
       known = !Reduce(`|`, lapply(variables[ways], is.na)), cell = match(row_keys, cell_keys))
}

# The names that model.matrix() gives these cells.
cell_terms <- function(ways, cells) do.call(paste, c(unname(Map(paste0, ways, cells)), sep = ":"))

# Each term of the formula needs a margin that holds all its variables, or a total in `summed`.
check_covered <- function(frame, margins, summed) {
  terms <- attr(frame, "terms")
  members <- lapply(seq_along(attr(terms, "term.labels")), function(k) {
    names(frame)[attr(terms, "factors")[, k] > 0]
  })
  holds <- function(ways, members) {
    all(members %in% ways | vapply(members, function(name) {
      is_categorical(frame[[name]]) && all(variables_in(name) %in% ways)
    }, NA))
  }
  ways <- c(lapply(margins, `[[`, "ways"), summed)
  covered <- vapply(members, function(term) any(vapply(ways, holds, NA, term)), NA)
  if (!all(covered)) {
    abort_input("`totals` has no margin for %s. Add one, or drop the term from `formula`.",
                enumerate(sprintf("`%s`", attr(terms, "term.labels")[!covered]), last = "or"))
  }
  parts <- function(names) unique(unlist(lapply(names, variables_in)))
  for (margin in margins) {
    if (!any(vapply(members, function(term) all(parts(margin$ways) %in% parts(term)), NA))) {
      inform_classed("margins", sprintf(paste(
        "Every cell of `%s` is met, although `formula` lacks the term %s. To meet only the",
        "margins of a table, give those as a list."
      ), margin$entry, margin$label))
    }
  }
}
