#' Survey weights that reproduce known totals
#'
#' Finds the weights that reproduce a population's `totals` and stay nearest to the base weights in
#' relative entropy. This is calibration by raking: each weight is its base weight times the
#' exponential of a linear function of its row, held within `bounds`.
#'
#' Terms may be redundant if their totals agree. Where no weights can reach the totals, the error
#' has the class `tensoropt_infeasible` and names the terms in conflict.
#'
#' @section Margins:
#' `totals` may be a list of margins. They match the data by name, never by position, and `formula`
#' may then be `NULL`. Each entry is one of these:
#' * a vector of counts, named by level: `sex = c(female = 510, male = 490)`;
#' * a table of one or more ways, such as `xtabs(~ sex + age, population)`, all of whose cells are
#'   met;
#' * a data frame with a column for each variable and one of counts;
#' * one number, which is the total of a numeric variable, or as `"(Intercept)"` the population's
#'   size.
#'
#' A margin that adds up to 1 holds shares. They are shares of the population that the other entries
#' count, or else of the total base weight. Percentages are read as counts: divide them by 100.
#' Every level of the data needs a count, and a level without rows can only have the count 0.
#'
#' Published margins often disagree a little, in their totals or on a variable that they share. If
#' the rounding of their last digits explains the gap, or it is below 0.01%, later margins are
#' scaled to agree with earlier ones, and a message gives the gap. Any other gap, and any above 2%,
#' is an error that gives its size.
#'
#' @inheritSection entropy_balance Bounds
#' @inheritSection entropy_balance Missing values
#' @inheritParams entropy_balance
#' @param formula `~ covariates`, or `NULL` if `totals` is a list of margins.
#' @param totals A list of margins (see below), or the population's total of each column of
#'   `model.matrix(formula, data)`. With an intercept, the first is its size. If every total is
#'   named, the order is free, and a factor, ordered or not, may have a total for each of its
#'   levels, as in `c(sexfemale = 510, sexmale = 490)`.
#' @param tol Bound on the Euclidean norm of the standardized differences that remain: each is the
#'   error of a total, divided by the total weight and by the sample's standard deviation.
#' @param control Limits for the solver; see [tensor_control()].
#' @return A [tensor_weights] object. `weights()` gives one weight for each row of `data`.
#' @references Deville and Sarndal (1992), "Calibration estimators in survey sampling", Journal of
#'   the American Statistical Association 87.
#' @seealso [weighted_estimate()] for a mean with its standard error, and [entropy_balance()].
#' @examples
#' # 1,000 cars, of which 300 are manual and which weigh 3,400 thousand pounds together.
#' calibrated <- entropy_calibrate(~ am + wt, mtcars, totals = c(1000, 300, 3400))
#' weighted_estimate(calibrated, mtcars$mpg)
#'
#' # Shares by cylinders and by transmission, with no weight below a half or above two.
#' shares <- list(cyl = c("4" = 0.45, "6" = 0.25, "8" = 0.3), am = c("0" = 0.65, "1" = 0.35))
#' entropy_calibrate(NULL, mtcars, shares, bounds = c(0.5, 2))
#' @export
entropy_calibrate <- function(formula, data, totals, weights = NULL, tol = 1e-8,
                              control = tensor_control(), bounds = NULL) {
  started <- seconds_now()
  task <- list(tol = check_positive(tol, "tol"), control = as_control(control),
               bounds = as_ratio_bounds(bounds), slack = 0, advice = "change the totals")
  data <- as_rows(data)
  base <- as_base_weights(substitute(weights), data, parent.frame())
  model <- calibration_model(if (!missing(formula)) formula, data, totals, base, task$control)
  x <- model$x
  sample <- new_sample(x, which(model$complete), base, "the sample")
  sample$total <- population_size(x, sample, model$totals)

  free <- is.null(sample$total)
  target <- model$totals[covariate_columns(x)] / (sample$total %||% sum(sample$base))
  if (!all(is.finite(target))) abort_input("`totals` overflow when divided by the total weight.")
  scale <- covariate_scale(list(sample$sd), list(sample$mean, if (free) 0 else target))
  fit <- withCallingHandlers(
    reweight(c(task, list(x = x, target = target, scale = scale)), list(sample), started)[[1]],
    tensoropt_infeasible = function(conflict) {
      if (!free) blame_empty_levels(conflict, model$frame, x, model$totals, sample)
    }
  )
  result <- replace(base, !model$complete, NA)
  result[sample$rows] <- fit$weights

  reached <- sum(fit$primal)
  after <- if (reached > 0) covariate_moments(x, sample$rows, fit$primal)$mean else 0 * target
  if (free && reached > 0) target <- target / reached
  balance <- new_table(
    term = covariate_names(x), target = target, before = sample$mean, after = after,
    difference_before = (sample$mean - target) / scale, difference_after = (after - target) / scale
  )
  new_weights(result, base, balance, list(sample = sample), list(fit), list(
    estimand = NULL, bounds = task$bounds,
    model = list(x = x, rows = list(sample$rows), fixed_total = !free)
  ))
}
