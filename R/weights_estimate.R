#' Weighted means and treatment effects, with standard errors
#'
#' Estimates the population's mean of an outcome after [entropy_calibrate()], or each group's mean
#' and the contrasts between groups after [entropy_balance()]. The standard errors allow for the
#' weights having been estimated, so the part of the outcome that the covariates explain adds little
#' or nothing to them.
#'
#' After balancing, the errors are those of M-estimation: the sandwich of the equations for the
#' targets, the weights and the means together, as in WeightIt. Weights that rest on `bounds` do not
#' move with the data, and neither do the terms that lie strictly within `slack`; the errors allow
#' for both. Under `slack`, the interval is for the means at that much imbalance, and does not cover
#' the bias that the imbalance leaves.
#'
#' After calibration, the totals count as known. The errors are those of `survey::svymean()` on a
#' calibrated design, with or without bounds: they come from the weighted residuals of the outcome's
#' regression on the terms under the base weights.
#'
#' The intervals are normal ones, and can be too short where the effective sample size is not well
#' above the number of terms. A group with no more rows than constraints gets `NA` and a warning.
#'
#' @section Clusters and strata:
#' Rows count as independent. A sample with clusters, strata or a finite population correction needs
#' the survey package. Give it the design with the weights found here:
#'
#' ```r
#' schools$weight <- weights(calibrated)
#' design <- survey::svydesign(~ district, strata = ~ region, weights = ~ weight, data = schools)
#' design <- survey::calibrate(design, ~ type + size, totals)
#' survey::svymean(~ score, design)
#' ```
#'
#' The third line leaves the weights as they are, since they meet the totals, and tells survey which
#' totals are known; after raking to margins, use `survey::rake()` with the same margins. After
#' balancing, leave it out and use `survey::svyglm(score ~ treated, design)`. That takes the weights
#' as fixed, which tends to overstate the error. Drop the rows whose weight is `NA` first.
#'
#' @param fit The result of [entropy_balance()] or [entropy_calibrate()].
#' @param outcome A number or a logical value for each row of the data that `fit` was made from, in
#'   the same order. It may be missing only in rows that took no part.
#' @return A data frame of `term`, `estimate`, `std.error`, and the 95% interval from `conf.low` to
#'   `conf.high`. After calibration it has one row. After balancing it has each group's mean, named
#'   by its value of the treatment, and then each contrast: the treated less each other group, or
#'   for the `"ATE"` of several groups, each less each earlier one.
#' @examples
#' balanced <- entropy_balance(case ~ age + parity + induced, infert)
#' weighted_estimate(balanced, infert$spontaneous > 0)
#' @export
weighted_estimate <- function(fit, outcome) {
  check_weights_model(check_weights_object(fit, "fit"))
  outcome <- as_outcome(outcome, fit)
  if (!fit$converged) {
    warn_classed("not_converged", status = fit$status, sprintf(
      "The weights did not converge (%s), so the estimates and their errors may be off.", fit$status
    ))
  }
  estimate <- if (is.null(fit$estimand)) calibrated_mean else balanced_means
  found <- estimate(fit, outcome)
  if (anyNA(found$error)) {
    warn_classed("no_variance", sprintf(
      "Too few rows are left beside the constraints for a standard error of %s.",
      quoted(found$term[is.na(found$error)], "or")
    ))
  }
  reach <- stats::qnorm(0.975) * found$error
  new_table(term = found$term, estimate = found$estimate, std.error = found$error,
            conf.low = found$estimate - reach, conf.high = found$estimate + reach)
}

check_weights_model <- function(fit) {
  model <- fit$model
  if (is.null(model)) {
    abort_input(paste("`fit` was made by an earlier version of tensoropt, and lacks the covariates",
                      "that standard errors need. Refit it: compute the weights again."))
  }
  parts <- is.list(model) && all(
    is.matrix(model$x), is.list(model$rows), is.numeric(fit$base_weights),
    c(NROW(model$x), length(fit$base_weights)) == length(fit$weights),
    length(model$rows) == max(length(fit$values), 1), is.null(fit$estimand) == is.null(model$pairs)
  )
  rows <- if (parts) unlist(model$rows)
  if (!parts || !isTRUE(all(fit$weights[rows] >= 0, fit$base_weights[rows] > 0))) {
    abort_input("`fit` is damaged. Compute the weights again.")
  }
}

as_outcome <- function(outcome, fit) {
  if (is_label_column(outcome)) {
    abort_input(paste("`outcome` must hold a number or a logical value for each row, not labels.",
                      "Give a column such as `data$y`, or `data$y == \"yes\"` for a share."))
  }
  outcome <- as_doubles(outcome, "outcome")
  if (length(outcome) != length(fit$weights) || NCOL(outcome) > 1) {
    abort_input("`outcome` must have one value for each of the %.0f rows of the data, not %s.",
                length(fit$weights), paste(dim(outcome) %||% length(outcome), collapse = " x "))
  }
  outcome <- as.double(outcome)
  rows <- unlist(fit$model$rows)
  bad <- rows[!is.finite(outcome[rows])]
  if (length(bad) > 0) {
    abort_input(paste("`outcome` is missing or infinite in %s with a weight, first in row %d. Drop",
                      "such rows from the data and compute the weights again, or impute them."),
                counted(length(bad), "row"), min(bad))
  }
  outcome
}

# The least-squares `slopes` of `y` on the columns of `x`, its `residuals` in all rows, and whether
# it is `saturated`: no row of positive weight is left over. Redundant columns get the slope 0.
regress <- function(x, y, weights) {
  used <- weights > 0
  root <- sqrt(weights[used])
  decomposed <- qr(x[used, , drop = FALSE] * root)
  slopes <- if (any(used)) qr.coef(decomposed, y[used] * root) else numeric(ncol(x))
  slopes[is.na(slopes)] <- 0
  list(slopes = slopes, residuals = y - drop(x %*% slopes),
       saturated = sum(used) <= decomposed$rank)
}

root_sum_squares <- function(x) {
  top <- max(abs(x))
  if (isTRUE(top > 0)) top * sqrt(sum((x / top)^2)) else top
}

# The linearization of Deville and Sarndal, for rows that are drawn with replacement.
calibrated_mean <- function(fit, outcome) {
  model <- fit$model
  rows <- model$rows[[1]]
  shares <- proportions(fit$weights[rows])
  base <- proportions(fit$base_weights[rows])
  estimate <- sum(shares * outcome[rows])
  moments <- covariate_moments(model$x, rows, base)
  centre <- moments$mean * model$fixed_total
  x <- scaled_columns(model$x, rows, seq_along(centre), centre, 1 + 0 * centre,
                      if (model$fixed_total) 1)
  fitted <- regress(x, outcome[rows] - estimate, base)
  influence <- shares * fitted$residuals
  error <- root_sum_squares(influence - mean(influence)) * sqrt(length(rows) / (length(rows) - 1))
  list(term = "mean", estimate = estimate, error = if (fitted$saturated) NA_real_ else error)
}

balanced_means <- function(fit, outcome) {
  pairs <- fit$model$pairs
  groups <- lapply(seq_along(fit$values), balanced_mean, fit, outcome)
  contrasts <- Map(function(treated, control) {
    list(estimate = treated$estimate - control$estimate,
         influence = treated$influence - control$influence)
  }, groups[pairs["treated", ]], groups[pairs["control", ]])
  all <- c(groups, contrasts)
  list(term = c(fit$values, paste(fit$values[pairs["treated", ]], "-",
                                  fit$values[pairs["control", ]])),
       estimate = vapply(all, `[[`, 0, "estimate"),
       error = vapply(all, function(one) root_sum_squares(one$influence), 0))
}

# A weight this near a bound, as a share of it, rests on it.
resting_ratio <- 1e-12

# The `estimate` of group `k`, and each row's `influence`: the derivative of the estimate by the
# logarithm of the row's base weight. With w and q the group's weights and base weights as shares,
# and e and beta from the regression of the outcome on the held terms over the rows that rest on no
# bound, it is w e - q sum(w e), plus beta times the derivative of the means that the terms are held
# at.
balanced_mean <- function(k, fit, outcome) {
  model <- fit$model
  rows <- model$rows[[k]]
  shares <- proportions(fit$weights[rows])
  estimate <- sum(shares * outcome[rows])
  held <- if (k %in% model$standard) integer() else which(!is.na(model$offsets[[k]]))
  bounds <- if (k %in% model$standard) c(0, Inf) else fit$bounds %||% c(0, Inf)
  ratios <- fit$weights[rows] / fit$base_weights[rows]
  free <- ratios > bounds[1] * (1 + resting_ratio) & ratios < bounds[2] * (1 - resting_ratio)
  centre <- covariate_moments(model$x, rows, shares)$mean
  x <- scaled_columns(model$x, rows, held, centre, model$scale, 1)
  fitted <- regress(x, outcome[rows] - estimate, shares * free)

  slopes <- replace(0 * centre, held, fitted$slopes[seq_along(held)])
  influence <- target_influence(fit, slopes, centre) +
    scale_influence(fit, replace(0 * centre, held, (slopes * model$offsets[[k]])[held]))
  own <- shares * fitted$residuals
  influence[rows] <- influence[rows] + own - proportions(fit$base_weights[rows]) * sum(own)
  list(estimate = estimate, influence = if (fitted$saturated) NA_real_ else influence)
}

# Each row's influence on the mean of `values` over some `rows`, under the base weights.
mean_influence <- function(fit, rows, values) {
  shares <- proportions(fit$base_weights[rows])
  replace(numeric(length(fit$weights)), rows, shares * (values - sum(shares * values)))
}

# Each row's influence on sum(slopes * target / scale).
target_influence <- function(fit, slopes, centre) {
  model <- fit$model
  rows <- unlist(model$rows[model$standard %||% TRUE])
  terms <- which(slopes != 0)
  x <- scaled_columns(model$x, rows, terms, centre, model$scale)
  mean_influence(fit, rows, drop(x %*% slopes[terms]))
}

# Each row's influence on sum(slopes * log(scale)), through which `slack` moves with the data. The
# square of a scale is the variance in the standard group, or the mean of the groups' variances.
scale_influence <- function(fit, slopes) {
  model <- fit$model
  terms <- which(slopes != 0)
  if (length(terms) == 0) {
    return(0)
  }
  moments <- lapply(model$rows, function(rows) {
    covariate_moments(model$x, rows, fit$base_weights[rows])
  })
  own <- if (is.null(model$standard)) FALSE else model$scale == moments[[model$standard]]$sd
  Reduce(`+`, lapply(seq_along(moments), function(k) {
    share <- own * (k %in% model$standard) + (!own) / length(moments)
    x <- scaled_columns(model$x, model$rows[[k]], terms, moments[[k]]$mean, model$scale)
    mean_influence(fit, model$rows[[k]], drop(x^2 %*% (share * slopes / 2)[terms]))
  }))
}
