# Linear constraints as users give them.

# The rows of A x = b as the `design` t(A), `b`, their `sense`, and the names of the constraints and
# of x. A plain vector beside a single number is one constraint.
as_constraints <- function(A, b, direction = "==") {
  # Times are taken in the units of `A`.
  ratio <- if (is.data.frame(A) || is.data.frame(b)) NA else time_units(b) / time_units(A)
  b <- as_numeric_vector(b, "b") * if (is.na(ratio)) 1 else ratio
  if (length(b) == 1 && length(A) > 0 && length(dim(A)) < 2) A <- t(as_numeric_vector(A, "A"))
  design <- as_design(A, "A", transpose = TRUE)
  size <- design_dim(design)
  if (length(b) != size[2]) {
    abort_input("`b` must have a number for each of the %.0f rows of `A`, but it has %.0f.%s",
                size[2], length(b), if (length(b) == size[1]) " Did you mean `t(A)`?" else "")
  }
  labels <- design_dimnames(design)
  names <- labels[[2]] %||% names(b)
  list(design = design, b = unname(match_names(b, "b", names, "the rows of `A`")),
       sense = as_sense(direction, names, size[2]), names = names, primal_names = labels[[1]])
}

# The sign that each row's multiplier keeps: 1 for "<=", -1 for ">=", and 0 for an equation.
as_sense <- function(direction, labels, n) {
  senses <- c("==" = 0, "=" = 0, "<=" = 1, ">=" = -1)
  if (!is.character(direction) && !is.factor(direction)) {
    abort_input("`direction` must be text, such as \"<=\", not %s.", describe(direction))
  }
  sense <- senses[trimws(direction)]
  if (anyNA(sense)) {
    first <- which(is.na(sense))[1]
    abort_input("`direction` must hold \"==\", \"<=\" or \">=\", but `direction[%.0f]` is %s.",
                first, describe(as.character(direction)[first]))
  }
  given <- names(sense) <- names(direction)
  if (length(sense) < n && length(given) > 0) {
    places <- match(given, labels)
    if (anyNA(places) || !are_keys(given) || anyDuplicated(labels[labels %in% given])) {
      abort_input("Each name of `direction` must name one row of `A`, but they are %s.",
                  enumerate(dQuote(given, FALSE)))
    }
    return(replace(numeric(n), places, sense))
  }
  one_or_each(sense, "direction", n, labels, "the rows of `A`")
}

# `n` finite numbers, from as many, which keep their names, or from one.
recycled <- function(x, name, n) {
  x <- as_numeric_vector(x, name)
  if (length(x) != 1 && length(x) != n) {
    abort_input("`%s` must have length 1 or %.0f, not %.0f.", name, n, length(x))
  }
  if (length(x) == n) x else rep_len(x, n)
}

# The same in the order of `labels`, without names. `of` says whose the labels are.
one_or_each <- function(x, name, n, labels, of) {
  if (length(x) == 1 && n > 1 && any(names(x) %in% setdiff(labels, ""))) {
    abort_input(paste("`%s` names only \"%s\", but a single number stands for all %s. Give one",
                      "for each, or drop the name."), name, names(x), of)
  }
  unname(match_names(recycled(x, name, n), name, labels, of))
}
