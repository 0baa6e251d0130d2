#' Survey weights that reproduce known totals
#'
#' Finds the weights with which the columns of the model matrix add up to `totals`, and that stay
#' nearest to the base weights in relative entropy. This is calibration by raking: each weight is
#' its base weight times the exponential of a linear function of its row.
#'
#' Terms may be redundant if their totals agree. Where no weights can reach the totals, the error
#' has the class `tensoropt_infeasible` and names the terms in conflict.
#'
#' @inheritSection entropy_balance Missing values
#' @inheritParams entropy_balance
#' @param formula `~ covariates`.
#' @param totals The population's total of each column of `model.matrix(formula, data)`. With an
#'   intercept, the first is its size. If every total is named, the order is free.
#' @param tol Bound on the Euclidean norm of the standardized differences that remain: each is the
#'   error of a total, divided by the total weight and by the sample's standard deviation.
#' @param control Limits for the solver; see [tensor_control()].
#' @return A [tensor_weights] object. `weights()` gives one weight for each row of `data`.
#' @references Deville and Sarndal (1992), "Calibration estimators in survey sampling", Journal of
#'   the American Statistical Association 87.
#' @seealso [entropy_balance()]
#' @examples
#' # 1,000 cars, of which 300 are manual and which weigh 3,400 thousand pounds together.
#' calibrated <- entropy_calibrate(~ am + wt, mtcars, totals = c(1000, 300, 3400))
#' weighted.mean(mtcars$mpg, weights(calibrated))
#' @export
entropy_calibrate <- function(formula, data, totals, weights = NULL, tol = 1e-8,
                              control = tensor_control()) {
  tol <- check_positive(tol, "tol")
  control <- as_control(control)
  data <- as_rows(data)
  base <- as_base_weights(substitute(weights), data, parent.frame())
  model <- model_data(formula, data, base, every_level = FALSE)
  x <- model$x
  totals <- as_totals(totals, colnames(x))
  sample <- new_sample(x, model$complete, base, "the sample")
  covariates <- covariate_columns(x)

  size <- population_size(x, sample, totals)
  target <- totals[covariates] / (size %||% sum(sample$base))
  if (!all(is.finite(target))) abort_input("`totals` overflow when divided by the total weight.")
  scale <- covariate_scale(list(sample$sd), list(sample$mean, if (is.null(size)) 0 else target))
  if (is.null(size)) {
    fit <- solve_free_total(x, sample, target, scale, tol, control)
    size <- sum(sample$base)
  } else {
    fit <- solve_shares(x, sample, target, scale, tol, control)
  }
  result <- replace(base, !model$complete, NA)
  result[sample$rows] <- size * fit$primal

  reached <- sum(fit$primal)
  after <- if (reached > 0) covariate_moments(x, sample$rows, fit$primal)$mean else 0 * target
  if (reached > 0) target <- target / reached
  balance <- data.frame(
    term = as.character(colnames(x)[covariates]), target = target, before = sample$mean,
    after = after, difference_before = (sample$mean - target) / scale,
    difference_after = (after - target) / scale
  )
  new_weights(result, base, NULL, balance, list(sample = sample), list(fit))
}

# One total for each column, in their order.
as_totals <- function(totals, columns) {
  if (is.list(totals) && !is.data.frame(totals)) totals <- unlist(totals)
  totals <- as_numeric_vector(totals, "totals")
  if (length(columns) == 0) abort_input("`formula` must have at least one term or an intercept.")
  expected <- enumerate(sprintf("`%s`", columns), 12)
  if (length(totals) != length(columns)) {
    abort_input("`totals` must have a number for each of the %d columns %s, but it has %.0f.",
                length(columns), expected, length(totals))
  }
  given <- names(totals) %||% character(length(totals))
  if (setequal(given, columns) && !anyDuplicated(given)) {
    return(unname(totals[columns]))
  }
  free <- is.na(given) | given == "" | (columns == "(Intercept)" & !given %in% columns)
  wrong <- which(!free & given != columns)[1]
  if (!is.na(wrong)) {
    abort_input("`totals[%d]` is named \"%s\", but the columns are %s. Correct or drop the names.",
                wrong, given[wrong], expected)
  }
  unname(totals)
}

# The total weight that `totals` implies, through the intercept or through columns that add up to a
# constant, as a factor's do. NULL if it is left free.
population_size <- function(x, sample, totals) {
  combination <- as.double(attr(x, "assign") == 0)
  if (!any(combination == 1)) {
    fit <- stats::lm.fit(x[sample$rows, , drop = FALSE], rep(1, length(sample$rows)))
    if (max(abs(fit$residuals)) > 1e-11) {
      return(NULL)
    }
    combination <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  }
  size <- sum(combination * totals)
  if (!(size > 0)) {
    involved <- which(abs(combination) > 1e-9 * max(abs(combination)))
    abort_constraints(list(n = ncol(x), names = colnames(x)), unname(combination), involved,
                      sprintf("The total weight must be positive, but it would be %g.", size))
  }
  size
}

# With the total weight free, the weights are p exp(-s) without a normalization, and they minimize
# sum(w log(w / p) - w). The fit's `primal` is in units of the total base weight.
solve_free_total <- function(x, sample, target, scale, tol, control) {
  prior <- sample$base / sum(sample$base)
  A <- t(x[sample$rows, , drop = FALSE]) / scale
  colnames(A) <- NULL
  argmin <- function(s) prior * exp(-s)
  problem <- problem_constrained(function(w) sum((w * log(w / prior) - w)[w > 0]), argmin, A,
                                 target / scale, function(s, h) -argmin(s) * h)
  # The differences are relative to the total, which only the solution tells.
  fit <- list(primal = 1)
  repeat {
    aim <- tol * sum(fit$primal) / 2
    fit <- solve_problem(problem, fit$par, aim, control = control)
    total <- if (all(target == 0)) 1 else sum(fit$primal)
    if (fit$infeasibility <= tol * total) {
      return(utils::modifyList(fit, list(status = "converged", converged = TRUE)))
    }
    if (!fit$converged) {
      return(fit)
    }
  }
}
