# Sorts the columns of `x` as glm.fit() does: one is `aliased` when the earlier ones leave less than
# the share `tol` of its weighted norm, and else `kept`. `null` has a direction for each aliased
# column, along which no row of positive weight moves. `norms` gives the columns' rough sizes.
#
# The Gram matrix settles the usual case. Where it cannot, a QR decomposition does, and its
# `triangle` for the kept columns comes back too.
find_aliases <- function(x, weights, tol) {
  weights <- weights / max(weights, .Machine$double.xmin)
  found <- .Call(C_design_aliases, list(x = x, weights = weights, tol = tol))
  if (!is.null(found)) {
    aliased <- found$aliased == 1
    return(list(kept = which(!aliased), aliased = which(aliased),
                null = matrix(found$null, ncol(x)), norms = found$norms))
  }
  # The triangle has the design's own dependencies, and spares qr() the long pass over the rows.
  decomposition <- qr(upper_part(design_qr(x, weights, seq_len(ncol(x)))$qr), tol = tol)
  leading <- seq_len(ncol(x)) <= decomposition$rank
  upper <- qr.R(decomposition)[which(leading), , drop = FALSE]
  triangle <- upper[, leading, drop = FALSE]
  null <- diag(ncol(x))[, !leading, drop = FALSE]
  if (any(leading)) null[leading, ] <- -backsolve(triangle, upper[, !leading, drop = FALSE])
  list(kept = decomposition$pivot[leading], aliased = decomposition$pivot[!leading],
       null = null[order(decomposition$pivot), , drop = FALSE], triangle = triangle,
       norms = apply(abs(upper), 2, max, 0)[order(decomposition$pivot)])
}

# The aliases, and as `x` a well conditioned design that spans the kept columns: those columns
# themselves, divided by the `triangle` if there is one.
column_basis <- function(x, weights, tol) {
  if (NCOL(x) == 0) {
    return(list(kept = integer(), aliased = integer()))
  }
  basis <- find_aliases(x, weights, tol)
  if (length(basis$aliased) > 0) x <- x[, basis$kept, drop = FALSE]
  basis$columns <- x
  if (length(basis$triangle) > 0) x <- divide_rows(x, basis$triangle)
  c(basis, list(x = x, tol = tol))
}

# x %*% solve(triangle), in blocks that are quick enough to interrupt.
divide_rows <- function(x, triangle) {
  block <- ceiling(2e8 / length(triangle))
  for (first in seq(1, nrow(x), by = block)) {
    rows <- first:min(first + block - 1, nrow(x))
    x[rows, ] <- t(backsolve(triangle, t(x[rows, , drop = FALSE]), transpose = TRUE))
  }
  x
}

column_labels <- function(x) {
  labels <- colnames(x) %||% character(ncol(x))
  ifelse(is.na(labels) | labels == "", paste("column", seq_along(labels)), labels)
}
