#' Weights that balance covariates between a treated and a control group
#'
#' Finds the weights that make the covariates' means equal in the two groups and stay nearest to the
#' base weights, in relative entropy. Each group keeps its total base weight.
#'
#' Every level of a factor is balanced, and terms may be redundant. Add squares or interactions to
#' balance more than means. Where no weights can reach the target, the error has the class
#' `tensoropt_infeasible` and names the terms in conflict.
#'
#' @section Missing values:
#' A row with a missing value in a variable of the formula, or in `weights`, takes no part. Its
#' weight is `NA`, so that [stats::lm()] and [stats::glm()] leave it out too.
#'
#' @param formula `treatment ~ covariates`. The treatment has two values, of which `TRUE`, the
#'   larger number or the later level marks the treated.
#' @param data A data frame.
#' @param estimand `"ATT"` reweights the controls to match the treated, `"ATC"` the treated to match
#'   the controls, and `"ATE"` both to match the whole sample.
#' @param weights Base weights, such as those of a survey's design: a vector, or a column of `data`.
#'   `NULL` is 1 for each row.
#' @param tol Bound on the Euclidean norm of the standardized differences that remain.
#' @param control Limits for each solve (`"ATE"` takes two); see [tensor_control()].
#' @return A [tensor_weights] object. `weights()` gives one weight for each row of `data`.
#' @references Hainmueller (2012), "Entropy balancing for causal effects", Political Analysis 20.
#' @seealso [entropy_calibrate()]
#' @examples
#' balanced <- entropy_balance(case ~ age + parity + induced, infert)
#' summary(balanced)
#' coef(lm(spontaneous ~ case, infert, weights = weights(balanced)))
#' @export
entropy_balance <- function(formula, data, estimand = c("ATT", "ATC", "ATE"), weights = NULL,
                            tol = 1e-8, control = tensor_control()) {
  estimand <- check_choice(estimand, "estimand", c("ATT", "ATC", "ATE"))
  tol <- check_positive(tol, "tol")
  control <- as_control(control)
  data <- as_rows(data)
  base <- as_base_weights(substitute(weights), data, parent.frame())
  model <- model_data(formula, data, base, every_level = TRUE)
  x <- model$x
  treated <- as_treatment(model$response, deparse1(formula[[2]]))
  groups <- list(control = new_sample(x, model$complete & !treated, base, "the controls"),
                 treated = new_sample(x, model$complete & treated, base, "the treated"))

  totals <- vapply(groups, function(group) sum(group$base), 0)
  share <- switch(estimand, ATT = 1, ATC = 0, ATE = totals[["treated"]] / sum(totals))
  target <- mix(groups$control$mean, groups$treated$mean, share)
  pooled <- Mod(complex(real = groups$control$sd, imaginary = groups$treated$sd)) / sqrt(2)
  focal <- switch(estimand, ATT = groups$treated$sd, ATC = groups$control$sd, ATE = pooled)
  scale <- covariate_scale(list(focal, pooled), lapply(groups, `[[`, "mean"))

  moved <- switch(estimand, ATT = "control", ATC = "treated", ATE = names(groups))
  fits <- lapply(groups[moved], function(group) {
    solve_shares(x, group, target, scale, tol / length(moved), control)
  })
  result <- replace(base, !model$complete, NA)
  before <- after <- lapply(groups, `[[`, "mean")
  for (name in moved) {
    rows <- groups[[name]]$rows
    result[rows] <- totals[[name]] * fits[[name]]$primal
    after[[name]] <- covariate_moments(x, rows, fits[[name]]$primal)$mean
  }
  balance <- data.frame(
    term = as.character(colnames(x)[covariate_columns(x)]),
    treated_before = before$treated, control_before = before$control,
    treated_after = after$treated, control_after = after$control,
    difference_before = (before$treated - before$control) / scale,
    difference_after = (after$treated - after$control) / scale
  )
  new_weights(result, base, estimand, balance, groups, fits)
}

# Exactly `from` at the share 0, `to` at 1, and their value where they agree.
mix <- function(from, to, share) if (share == 1) to else from + share * (to - from)

# TRUE for the treated; NA stays.
as_treatment <- function(values, name) {
  if (NCOL(values) != 1 || !is.atomic(values)) {
    abort_input("The treatment `%s` must be a single column.", name)
  }
  kinds <- sort(unique(if (is.factor(values)) values else as.vector(values)))
  if (length(kinds) != 2) {
    abort_input("The treatment `%s` must take two values, but it takes %d: %s. %s", name,
                length(kinds), enumerate(as.character(utils::head(kinds, 1e3))),
                "Recode it as TRUE and FALSE.")
  }
  as.vector(values == kinds[2])
}
