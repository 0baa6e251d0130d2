# The reweighting of samples, which balancing and calibration share. A `task` holds the model matrix
# `x`, the covariates' `target` means and the `scale` of their differences, the `slack` in those
# units, `bounds`, `tol`, `control`, and the `advice` for a target out of reach. A sample comes from
# new_sample(), with the `total` that its weights must have, or none if that is free.

# A standard deviation below this share of the mean, or of a wider group's, is a rounding error.
negligible_sd <- 1e-12
# The relative error that summing can leave in a target.
rounded_mean <- 1e-13

# The unit of each covariate's standardized difference: the first of `spreads` in which it varies,
# else its size.
covariate_scale <- function(spreads, means) {
  size <- do.call(pmax, lapply(unname(means), abs))
  least <- pmax(negligible_sd * do.call(pmax, c(spreads, list(size))), 1e-300)
  scale <- ifelse(size > 1e-300, size, 1)
  for (spread in rev(spreads)) scale <- ifelse(spread > least, spread, scale)
  scale
}

seconds_now <- function() proc.time()[["elapsed"]]

# A fit for each of the `samples`, with the `weights` of its rows. All solves share `max_time`,
# which counts from the moment `started`.
reweight <- function(task, samples, started) {
  task$deadline <- started + task$control$max_time
  if (is.null(task$bounds)) {
    return(solve_samples(task, samples))
  }
  tryCatch(solve_samples(task, samples),
           tensoropt_infeasible = function(conflict) abort_tight_bounds(task, samples))
}

solve_samples <- function(task, samples) {
  lapply(samples, function(sample) {
    # Centring guards the Hessian against cancellation. It would fill a dummy's zeros, so only
    # columns far from zero get it. It changes the problem where the total is free.
    far <- sample$sd > negligible_sd * abs(sample$mean) & abs(sample$mean) > 10 * sample$sd
    fit <- solve_around(task, sample, ifelse(far & !is.null(sample$total), sample$mean, 0))
    fit$weights <- (sample$total %||% sum(sample$base)) * fit$primal
    if (!is.null(task$bounds)) {
      # Only the rounding of that product is taken back.
      fit$weights <- pmin(pmax(fit$weights, task$bounds[1] * sample$base),
                          task$bounds[2] * sample$base)
    }
    fit
  })
}

solve_around <- function(task, sample, centre) {
  posed <- pose_weights(task, sample, centre)
  control <- task$control
  control$max_time <- max(task$deadline - seconds_now(), 0)
  tryCatch(
    solve_problem(posed$problem, tol = posed$tol, tol_gap = if (!is.null(sample$total)) task$tol,
                  certify = if (posed$problem$kind == "maxent") "either" else "last",
                  control = control),
    tensoropt_infeasible = function(conflict) {
      by_term <- vapply(seq_along(centre), function(j) sum(conflict$direction[posed$terms == j]), 0)
      direction <- stats::setNames(by_term / task$scale, covariate_names(task$x))
      if (is_rounding_conflict(task, sample, direction, centre)) {
        return(solve_around(task, sample, 0 * centre))
      }
      if (is.null(task$bounds)) abort_unreachable(task, sample, direction) else stop(conflict)
    }
  )
}

# Centring hides how coarsely the target was rounded, which can pass for a conflict.
is_rounding_conflict <- function(task, sample, direction, centre) {
  if (all(centre == 0)) {
    return(FALSE)
  }
  centred <- scaled_columns(task$x, sample$rows, seq_along(centre), task$target, task$scale)
  abs(min(centred %*% (direction * task$scale))) <= rounded_mean * sum(abs(direction * centre))
}

# The `problem` whose primal point is the weights over their total, the `tol` to solve it to, and
# for each constraint its covariate in `terms`, or 0. A total that is free counts in base weights.
pose_weights <- function(task, sample, centre) {
  terms <- seq_along(centre)
  sense <- 0 * terms
  if (task$slack > 0) {
    sense <- rep(c(1, -1), each = length(terms))
    terms <- c(terms, terms)
  }
  b <- unname((task$target - centre) / task$scale)[terms] + sense * task$slack
  fixed <- !is.null(sample$total)
  if (fixed && is.null(task$bounds) && length(terms) > 0) {
    design <- scaled_columns(task$x, sample$rows, terms, centre, task$scale)
    offset <- log(sample$base) - log(sum(sample$base))
    problem <- new_maxent(design, b, offset, sense = sense)
    return(list(problem = problem, tol = task$tol, terms = terms))
  }
  # The total is one more constraint. An error e in it moves the means by e b and the totals by e
  # times the centre, so its column is that large, as far as rounding allows. Half the tolerance
  # then covers both errors.
  constant <- if (fixed) {
    1 + sqrt(sum(b^2)) + min(sqrt(sum((centre / task$scale)^2)), task$tol / rounded_mean)
  }
  design <- scaled_columns(task$x, sample$rows, terms, centre, task$scale, constant)
  bounds <- task$bounds %||% c(0, Inf)
  if (fixed && !is.null(task$bounds)) bounds <- bounds * (sum(sample$base) / sample$total)
  problem <- new_raking(design, c(b, constant), sample$base / sum(sample$base), bounds, fixed)
  if (any(sense != 0)) problem$sense <- c(sense, 0)
  list(problem = problem, tol = task$tol / (1 + fixed), terms = c(terms, if (fixed) 0))
}

# (x - centre) / scale for some `rows` and the covariates `terms`, and then a `constant` column.
scaled_columns <- function(x, rows, terms, centre, scale, constant = NULL) {
  .Call(C_scaled_columns, list(x = x, rows = rows, columns = covariate_columns(x)[terms],
                               centre = as.double(centre[terms]),
                               scale = as.double(scale[terms]), constant = constant))
}

# The problem of src/problems/raking.h. Where all `totals` are 0 the weights may vanish, so errors
# cannot be measured against their sum.
new_raking <- function(design, totals, prior, bounds, unit_total) {
  fields <- list(design = design, totals = totals, prior = prior, bounds = bounds,
                 unit_total = unit_total, relative = !unit_total && any(totals != 0))
  new_problem("raking", "Raking", length(totals), fields, constrained = TRUE)
}

#' @export
explain_infeasible.tensor_raking <- function(problem, direction) { # nolint
  abort_constraints(problem, direction, which(direction != 0))
}
