# From a direction that proves constraints infeasible to the error that names those in conflict.

# A constraint's part in the proof does not depend on its units.
#' @export
explain_infeasible.tensor_lagrangian <- function(problem, direction) { # nolint
  rows <- design_matrix(problem$design)
  sizes <- as.vector(rep(1, nrow(rows)) %*% abs(rows)) + abs(problem$b)
  direction <- independent_proof(rows, problem$b, direction, sizes)
  parts <- abs(direction) * sizes
  abort_constraints(problem, direction, which(parts > 1e-6 * max(parts)))
}

# A proof d with the same signs, A'd and <b, d>, whose constraints are linearly independent, if that
# is cheap. Each dependence is added to d until an entry vanishes, as in Caratheodory's theorem.
independent_proof <- function(rows, b, direction, sizes) {
  used <- which(direction != 0 & sizes > 0)
  if (length(used) < 2 || length(used)^2 * (nrow(rows) + length(used)) > 1e8) {
    return(direction)
  }
  terms <- t(t(rbind(as.matrix(rows[, used]), b[used])) * (sign(direction) / sizes)[used])
  parts <- (abs(direction) * sizes)[used]
  found <- svd(terms, 0, length(used))
  dependences <- found$v[, -seq_len(sum(found$d > 1e-14 * found$d[1])), drop = FALSE]
  while (ncol(dependences) > 0) {
    way <- dependences[, 1] / dependences[which.max(abs(dependences[, 1])), 1]
    j <- which.min(ifelse(way > 1e-8, parts / way, Inf))
    parts <- replace(pmax(parts - way * parts[j] / way[j], 0), j, 0)
    dependences <- dependences[, -1, drop = FALSE] - way %o% (dependences[j, -1] / way[j])
    dependences[j, ] <- 0
  }
  replace(direction, used, parts * (sign(direction) / sizes)[used])
}

#' @export
explain_infeasible.tensor_maxent <- function(problem, direction) { # nolint
  rows <- design_matrix(problem$design)
  allowed <- problem$offset > -Inf
  if (!all(allowed)) rows <- rows[allowed, , drop = FALSE]
  b <- problem$linear
  sense <- problem$sense %||% numeric(length(b))
  ranges <- vapply(seq_along(b), function(j) range(rows[, j]), numeric(2))
  sizes <- pmax(abs(ranges[1, ]), abs(ranges[2, ]), abs(b), .Machine$double.xmin)
  outside <- pmax((ranges[1, ] - b) * (sense >= 0), (b - ranges[2, ]) * (sense <= 0)) / sizes
  j <- which.max(outside)
  if (outside[j] > proof_margin) {
    direction <- replace(0 * b, j, sign(ranges[1, j] - b[j]))
    reason <- out_of_range(b[j], ranges[, j], if (sense[j] == 0) "target" else "limit")
    if (is.null(problem$total) && b[j] * direction[j] < 0 && any(b[j] * ranges[, j] > 0)) {
      reason <- paste(reason, "If `b` holds counts or sums, not means, give their `total`.")
    }
    abort_constraints(problem, direction, j, reason)
  }
  direction <- smaller_conflict(rows, b, sense, thin_proof(rows, b, direction, sizes))
  abort_constraints(problem, direction, which(direction != 0))
}

# The share of its terms by which a proof must hold, so that rounding cannot have made it.
proof_margin <- 1e-11

out_of_range <- function(target, range, noun = "target") {
  digits <- 7
  while (digits < 17 && signif(target, digits) %in% signif(range, digits)) digits <- digits + 1
  shown <- vapply(c(target, range), format, "", digits = digits)
  if (range[1] == range[2]) {
    sprintf("Its %s is %s, but every value is %s.", noun, shown[1], shown[2])
  } else {
    sprintf("Its %s is %s, but its values range from %s to %s.", noun, shown[1], shown[2],
            shown[3])
  }
}

# Sets entries of a proof of infeasibility to zero, the least first, while it remains one.
thin_proof <- function(rows, b, direction, sizes) {
  direction <- direction / max(abs(direction))
  slack <- as.vector(rows %*% direction) - sum(b * direction)
  margin <- proof_margin * sum(abs(direction) * sizes)
  for (j in order(abs(direction) * sizes)) {
    without <- slack - direction[j] * (rows[, j] - b[j])
    if (min(without) > margin) {
      slack <- without
      direction[j] <- 0
    }
  }
  direction
}

# Solves again without each constraint of a proof, to find a smaller conflict, if that is cheap.
smaller_conflict <- function(rows, b, sense, direction) {
  involved <- which(direction != 0)
  if (length(involved) <= 2 || (nrow(rows) + 1e3) * length(involved)^3 > 2e7) {
    return(direction)
  }
  for (j in involved) {
    kept <- setdiff(involved, j)
    rest <- new_maxent(as.matrix(rows[, kept, drop = FALSE]), b[kept], numeric(nrow(rows)),
                       sense = sense[kept])
    found <- find_conflict(rest)
    if (!is.null(found)) {
      return(replace(0 * direction, kept, found))
    }
  }
  direction
}

# The proof that `problem` is infeasible, if a short run finds one.
find_conflict <- function(problem) {
  tryCatch({
    solve_problem(problem, tol = NULL, control = list(max_iter = 100, progress = FALSE))
    NULL
  }, tensoropt_infeasible = function(conflict) unname(conflict$direction))
}
