# A matrix of finite numbers as unpack_design() reads it in C: a base matrix of doubles, which is
# not copied, or the compressed columns of a sparse Matrix as a plain list, so that a stored problem
# needs no other package. With `transpose`, the design is t(x).
as_design <- function(x, name, transpose = FALSE) {
  if (isS4(x) && methods::is(x, "sparseVector")) x <- methods::as(x, "CsparseMatrix")
  if (isS4(x) && methods::is(x, "sparseMatrix")) {
    return(sparse_design(x, name, transpose))
  }
  x <- as_numeric_matrix(x, name)
  if (!all_finite(x)) check_finite(x, name)
  if (transpose) t(x) else x
}

all_finite <- function(x) .Call(C_all_finite, list(x = x))

# A design that copies none of its `vectors`. That list has an entry for each column: its numbers; a
# factor, of which the column marks its entry of `levels`; or NULL for the next column of `rest`.
joined_design <- function(vectors, levels, rest, names) {
  list(rows = nrow(rest), columns = length(vectors), vectors = vectors, levels = levels,
       rest = rest, dimnames = list(NULL, names))
}

# The arrays that a base matrix or a joined design holds, with each factor once.
design_parts <- function(design) {
  if (is.list(design)) c(list(design$rest), design$vectors[design$levels <= 2]) else list(design)
}

is_finite_design <- function(design) {
  all(vapply(design_parts(design), function(part) !is.double(part) || all_finite(part), NA))
}

sparse_design <- function(x, name, transpose) {
  if (any(dim(x) == 0)) abort_input("`%s` must have at least one row and one column.", name)
  for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) x <- methods::as(x, class)
  if (!all_finite(x@x)) {
    first <- which(!is.finite(x@x))[1]
    abort_input("`%s` must hold finite numbers, but `%s[%d, %d]` is %s.", name, name,
                x@i[first] + 1L, findInterval(first - 1, x@p), format(x@x[first]))
  }
  if (transpose) x <- Matrix::t(x)
  list(rows = nrow(x), columns = ncol(x), starts = x@p, indices = x@i, values = x@x,
       dimnames = dimnames(x))
}

design_dim <- function(design) if (is.list(design)) c(design$rows, design$columns) else dim(design)

design_dimnames <- function(design) if (is.list(design)) design$dimnames else dimnames(design)

# The design as a base matrix or a Matrix, for arithmetic in R.
design_matrix <- function(design) {
  if (!is.list(design)) {
    return(design)
  }
  if (!is.null(design$vectors)) {
    x <- matrix(0, design$rows, design$columns, dimnames = design$dimnames)
    own <- lengths(design$vectors) > 0
    for (j in which(own)) {
      column <- design$vectors[[j]]
      x[, j] <- if (is.factor(column)) as.integer(column) == design$levels[j] else column
    }
    x[, !own] <- design$rest
    return(x)
  }
  Matrix::sparseMatrix(i = design$indices, p = design$starts, x = design$values,
                       dims = design_dim(design), index1 = FALSE)
}

# The QR decomposition of sqrt(weights) * x[rows, columns], unpivoted, as `qr` and `qraux`. The
# first `rank` reflectors turn the weighted `response` into the `effects`.
design_qr <- function(x, weights, columns, rows, rank, response, dimnames) {
  .Call(C_design_qr, list(x = x, rows = rows, columns = columns, weights = weights, rank = rank,
                          response = response, dimnames = dimnames))
}

upper_part <- function(qr) {
  upper <- qr[seq_len(min(dim(qr))), , drop = FALSE]
  upper[lower.tri(upper)] <- 0
  upper
}

# t(x) %*% diag(weights) %*% x, as a base matrix.
design_gram <- function(design, weights = NULL) {
  .Call(C_design_gram, list(x = design, weights = weights))
}
