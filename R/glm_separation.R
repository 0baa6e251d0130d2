# The data are separated when some direction moves some linear predictors, each only to the side on
# which its loss falls for ever: up for a success, down for a failure or a count of zero. Rows that
# the fit leaves with a residual cannot be among them. So the direction lies in the null space of
# those rows, and a small logistic regression there finds it or rules out further rows.

# A row whose weighted residual is still above this at an optimum is not being separated.
separation_residual <- 0.01
# Relative sizes below this are rounding errors of a direction.
separation_noise <- 1e-9

warn_if_separated <- function(model, basis, fit) {
  binary <- is_binary_loss(model$loss)
  if (fit$rank == 0 || !(binary || model$loss == "poisson")) {
    return(invisible())
  }
  used <- model$weights > 0
  side <- if (binary) (model$y == 1) - (model$y == 0) else -(model$y == 0)
  free <- used & side != 0
  if (binary) {
    residual <- abs(model$y - unname(fit$fitted.values)) * (model$weights / mean(model$weights))
    free <- free & residual < separation_residual
  }
  found <- find_separation(basis$columns, basis$norms[basis$kept], side, used, free)
  if (is.null(found)) {
    return(invisible())
  }
  terms <- separating_terms(found, column_labels(model$x)[basis$kept])
  doubt <- "The estimates and standard errors of these terms are not"
  if (nrow(found$moves) == sum(used)) doubt <- "No estimate or standard error is"
  message <- sprintf(paste(
    "Separation by %s: %.0f of the %.0f responses are predicted perfectly, so the likelihood has",
    "no maximum. %s meaningful. Drop or merge terms, or use problem_glm() with a `ridge`."
  ), enumerate(sprintf("`%s`", terms), 20), nrow(found$moves), sum(used), doubt)
  warn_classed("separation", message, terms = terms)
}

# Of the `used` rows, only the `free` ones may move, each to its `side`. Every round either pins
# more rows or returns a proof: `directions`, their signed effects `moves` on the separated rows,
# and the `amounts` of them that make all those effects positive. Without separation, NULL.
find_separation <- function(x, norms, side, used, free) {
  while (any(free)) {
    directions <- find_aliases(x, as.double(used & !free), separation_noise / 100)$null
    if (ncol(directions) == 0) break
    directions <- without_noise(directions, norms)
    involved <- rowSums(abs(directions)) > 0
    rows <- which(free)
    candidates <- unname(x[rows, involved, drop = FALSE])
    along <- directions[involved, , drop = FALSE]
    moves <- candidates %*% along
    moves <- moves * (abs(moves) > separation_noise * (abs(candidates) %*% abs(along)))
    sizes <- rowSums(abs(moves))
    if (all(sizes == 0)) break
    moves <- (moves / (side[rows] * sizes))[sizes > 0, , drop = FALSE]
    push <- push_apart(moves)
    if (!any(push$stuck)) {
      return(list(directions = directions, moves = moves, amounts = push$amounts))
    }
    free[rows[sizes > 0][push$stuck]] <- FALSE
  }
  NULL
}

# Scales each direction to a largest effect of 1, and clears its negligible entries.
without_noise <- function(directions, norms) {
  effects <- abs(directions) * norms
  largest <- rep(apply(effects, 2, max), each = nrow(effects))
  ifelse(effects > separation_noise * largest, directions / largest, 0)
}

# Tries to make all of `moves %*% amounts` positive, by a logistic regression in which every row is
# a success. Rows that cannot move without moving another back stay `stuck`.
push_apart <- function(moves) {
  problem <- new_glm(moves, rep(1, nrow(moves)), "logit")
  problem$unit_free <- TRUE
  amounts <- solve_problem(problem, tol = 1e-11, control = list(max_iter = 200))$par
  list(amounts = amounts, stuck = drop(moves %*% amounts) < -stats::qlogis(separation_residual))
}

separating_terms <- function(found, labels) {
  terms <- labels != "(Intercept)"
  involves <- found$directions != 0
  shares <- abs(found$amounts) * colMeans(abs(found$moves))
  # The intercept is dropped last, or some column far from zero would stand in for it.
  shares[colSums(involves & terms) == 0] <- Inf
  needed <- rowSums(involves[, fewest_directions(found$moves, shares), drop = FALSE]) > 0
  labels[if (any(needed & terms)) needed & terms else needed]
}

# Columns of `moves` that still separate all its rows, so that the warning names the culprits and
# not every term. It drops the weakest, in ever smaller batches, for a bounded number of attempts.
fewest_directions <- function(moves, shares) {
  attempts <- if (length(moves) < 1e5) 40 else 8
  needed <- integer()
  doubtful <- order(shares)
  batch <- length(doubtful)
  while (attempts > 0 && length(doubtful) > 0 && length(needed) + length(doubtful) > 1) {
    attempts <- attempts - 1
    batch <- max(1, min(batch, length(doubtful) %/% 2))
    rest <- doubtful[-seq_len(batch)]
    if (!any(push_apart(moves[, c(needed, rest), drop = FALSE])$stuck)) {
      doubtful <- rest
    } else if (batch > 1) {
      batch <- batch %/% 2
    } else {
      needed <- c(needed, doubtful[1])
      doubtful <- rest
    }
  }
  c(needed, doubtful)
}
