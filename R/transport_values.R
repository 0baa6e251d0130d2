#' Carry values across a transport plan
#'
#' Gives each bin of one side the mean of the values that its mass is paired with on the other side.
#' For `to = "a"` that is `P %*% values / rowSums(P)`, and for `to = "b"` it is
#' `t(P) %*% values / colSums(P)`. So labels, colours or measurements pass from one sample to
#' another. The plan `P` is never formed.
#'
#' @param fit A result of [transport_exact()], [sinkhorn_tensor()] or [sinkhorn_unbalanced()].
#' @param values One value for each bin of the side opposite `to`: a numeric vector, a factor or a
#'   character vector, or the rows of a matrix or a data frame of numbers. On a grid it may be an
#'   array of the grid's shape, with a further axis for colours or the like. If both the values and
#'   the bins have names, they are matched by name. Only an empty bin's value may be missing.
#' @param to The side that receives: `"a"`, the rows of the cost, or `"b"`, its columns.
#' @return A vector for a vector, and a matrix with a row for each bin for a matrix or a data frame.
#'   A factor or text gives a matrix of shares, with a column for each level. An array on a grid
#'   keeps its shape. A bin gets `NA` if the plan gives it no mass, as with an empty bin, or one
#'   that partial transport leaves behind.
#' @examples
#' # Label the even rows of iris from the odd rows.
#' known <- iris[c(TRUE, FALSE), ]
#' unknown <- iris[c(FALSE, TRUE), ]
#' fit <- transport_exact(NULL, NULL, cost_points(unknown[1:4], known[1:4]))
#' shares <- transport_values(fit, known$Species)
#' table(guess = colnames(shares)[max.col(shares, "first")], truth = unknown$Species)
#'
#' # Where each known flower's mass comes from.
#' head(transport_values(fit, unknown[1:4], to = "b"))
#' @export
transport_values <- function(fit, values, to = c("a", "b")) {
  plan <- as_any_plan(fit, "fit")
  to <- check_choice(to, "to", c("a", "b"))
  from <- setdiff(c("a", "b"), to)
  labelled <- is.factor(values) || is.character(values)
  if (!labelled) values <- as_doubles(values, "values")
  image <- !labelled && is_image(values, plan$cost)
  columns <- if (labelled) {
    level_indicators(values)
  } else if (image) {
    matrix(values, length(plan$a))
  } else {
    as_numeric_matrix(values, "values")
  }
  means <- carry(plan, check_carried(columns, plan[[from]], from, labelled), to)
  if (image) {
    return(array(means, dim(values), dimnames(values)))
  }
  rownames(means) <- names(plan[[to]])
  colnames(means) <- colnames(columns)
  if (labelled || is.matrix(values)) means else stats::setNames(c(means), rownames(means))
}

# Whether `values` is an array whose first axes are those of a grid.
is_image <- function(values, cost) {
  grid <- grid_shape(cost)
  shape <- dim(values)
  if (length(grid) < 2 || length(shape) < length(grid) || shape[1] == prod(grid)) {
    return(FALSE)
  }
  check_grid_shape(shape[seq_along(grid)], "`values` is", cost)
  prod(shape[seq_along(grid)]) == prod(grid)
}

level_indicators <- function(labels) {
  labels <- as.factor(labels)
  check_fits(c(length(labels), nlevels(labels)), "matrix of shares", tensor_control()$memory,
             "Give `values` fewer levels.")
  indicators <- outer(as.integer(labels), seq_len(nlevels(labels)), "==") + 0
  if (length(indicators) == 0) abort_input("`values` must hold at least one label.")
  dimnames(indicators) <- list(names(labels), levels(labels))
  indicators
}

# The matrix `values` in the order of the bins of `side`, which have this `mass`, and finite.
check_carried <- function(values, mass, side, labelled) {
  if (nrow(values) != length(mass)) {
    abort_input(paste("`values` must have a value or a row for each of the %.0f bins of `%s`, not",
                      "%.0f. They go from that side to the side `to`."),
                length(mass), side, nrow(values))
  }
  places <- name_order(rownames(values), names(mass), "values", sprintf("the bins of `%s`", side))
  places <- places %||% seq_along(mass)
  values[places[mass == 0], ] <- 0
  shown <- if (labelled || ncol(values) == 1) values[, 1] else values
  check_elements(shown, "values", !is.finite(shown), "have no missing or infinite value")
  values[places, , drop = FALSE]
}

# The means at the bins of `to`, for a plan from as_any_plan() and a finite matrix of values.
carry <- function(plan, values, to) {
  if (is.null(plan$pairs)) {
    means <- .Call(C_carry_values, c(plan, list(values = values, to_rows = to == "a")))
    return(replace(means, is.nan(means), NA))
  }
  ends <- plan$pairs[if (to == "a") c("from", "to") else c("to", "from")]
  reached <- sort(unique(ends[[1]]))
  shares <- plan$pairs$mass / rowsum(plan$pairs$mass, ends[[1]])[match(ends[[1]], reached)]
  means <- matrix(NA_real_, length(plan[[to]]), ncol(values))
  means[reached, ] <- rowsum(shares * values[ends[[2]], , drop = FALSE], ends[[1]])
  means
}
