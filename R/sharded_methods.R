#' Methods for a regression over shards
#'
#' These answer as the methods for [stats::glm()] do, from the sums that [glm_sharded()] kept. The
#' fit holds no rows, so there are no residuals or fitted values: apply `predict()` to each shard.
#' `confint()` gives Wald intervals, as [stats::confint.default()] does.
#'
#' @param object,x A result of [glm_sharded()].
#' @param newdata A data frame with the variables of the formula's right side.
#' @param type The scale of the prediction: the linear predictor or the mean.
#' @param se.fit Whether to give standard errors too.
#' @param complete Whether aliased coefficients stay in the result, as `NA`.
#' @param parm The coefficients, by name or by number. By default all.
#' @param level,conf.level The confidence level.
#' @param conf.int Whether to add the columns `conf.low` and `conf.high`.
#' @param exponentiate Whether to give `exp()` of the estimates and their limits, such as odds
#'   ratios.
#' @param digits The significant digits to print.
#' @param ... Not used.
#' @return What the method gives for a `glm`. With `se.fit`, `predict()` gives a list of `fit`,
#'   `se.fit` and `residual.scale`.
#' @examples
#' fit <- glm_sharded(breaks ~ wool + tension, poisson, split(warpbreaks, warpbreaks$tension))
#' summary(fit)
#' confint(fit)
#' predict(fit, data.frame(wool = "A", tension = "M"), type = "response", se.fit = TRUE)
#' @name tensor_sharded
NULL

check_sharded <- function(fit, name = "object") {
  check_stored(fit, name, "tensor_sharded", "a result of glm_sharded()")
  rank <- sum(!is.na(fit$coefficients))
  intact <- is.double(fit$coefficients) && identical(dim(fit$cov.root), c(rank, rank)) &&
    has_outcome(fit) && is.list(fit$family) && inherits(fit$layout$terms, "terms")
  if (!intact) abort_input("`%s` is damaged. Fit it again with glm_sharded().", name)
  fit
}

#' @export
`$.tensor_sharded` <- function(x, name) .subset2(x, name)

#' @rdname tensor_sharded
#' @export
coef.tensor_sharded <- function(object, complete = TRUE, ...) {
  coefficients <- check_sharded(object)$coefficients
  if (check_flag(complete, "complete")) coefficients else coefficients[!is.na(coefficients)]
}

#' @rdname tensor_sharded
#' @importFrom stats vcov
#' @export
vcov.tensor_sharded <- function(object, complete = TRUE, ...) {
  inform_unused(...)
  aliased <- is.na(check_sharded(object)$coefficients)
  stats::.vcov.aliased(aliased, object$dispersion * tcrossprod(object$cov.root),
                       check_flag(complete, "complete"))
}

#' @rdname tensor_sharded
#' @importFrom stats confint
#' @export
confint.tensor_sharded <- function(object, parm, level = 0.95, ...) {
  inform_unused(...)
  terms <- names(check_sharded(object)$coefficients)
  if (missing(parm)) parm <- terms
  if (!is.character(parm)) parm <- terms[as_numeric_vector(parm, "parm")]
  check_elements(parm, "parm", !parm %in% terms, "name coefficients")
  stats::confint.default(object, parm, check_positive(level, "level", max = 1))
}

#' @rdname tensor_sharded
#' @importFrom stats deviance
#' @export
deviance.tensor_sharded <- function(object, ...) check_sharded(object)$deviance

#' @rdname tensor_sharded
#' @importFrom stats nobs
#' @export
nobs.tensor_sharded <- function(object, ...) check_sharded(object)$nobs

#' @rdname tensor_sharded
#' @importFrom stats logLik
#' @export
logLik.tensor_sharded <- function(object, ...) {
  parameters <- check_sharded(object)$rank + has_scale_parameter(object$family)
  structure(parameters - object$aic / 2, nobs = object$layout$rows, df = parameters,
            class = "logLik")
}

#' @rdname tensor_sharded
#' @importFrom stats predict
#' @export
predict.tensor_sharded <- function(object, newdata, type = c("link", "response"),
                                   se.fit = FALSE, ...) { # nolint: object_name_linter.
  inform_unused(...)
  kept <- !is.na(check_sharded(object)$coefficients)
  type <- check_choice(type, "type", c("link", "response"))
  if (missing(newdata) || !is.list(newdata)) {
    abort_input("`newdata` must be a data frame, since a fit over shards holds no rows.")
  }
  if (!is.data.frame(newdata)) newdata <- list2DF(newdata)
  design <- new_design(object$layout, newdata)
  x <- design$x[, kept, drop = FALSE]
  eta <- as.vector(x %*% object$coefficients[kept]) + (design$offset %||% 0)
  on_scale <- function(f) if (length(eta) > 0) f(eta) else eta
  fit <- if (type == "link") eta else on_scale(object$family$linkinv)
  names(fit) <- row.names(newdata)
  if (!check_flag(se.fit, "se.fit")) {
    return(fit)
  }
  errors <- sqrt(object$dispersion * rowSums((x %*% object$cov.root)^2))
  if (type == "response") errors <- errors * abs(on_scale(object$family$mu.eta))
  list(fit = fit, se.fit = stats::setNames(errors, names(fit)),
       residual.scale = sqrt(object$dispersion))
}

new_design <- function(layout, newdata) {
  variables <- model_variables(layout$terms, NULL, layout$columns)[-1]
  variables <- Filter(function(variable) variable$modelled, variables)
  data <- used_columns(newdata, variables, layout$stacked)
  used <- unlist(lapply(variables, function(variable) free_names(variable$term)))
  for (name in intersect(used, layout$columns)) {
    if (!name %in% names(data)) abort_input("`newdata` lacks the column `%s`.", name)
    kinds <- c(column_kind(data[[name]]), layout$kinds[[name]])
    if (!kinds[1] %in% c("", kinds[2]) && !identical(kinds, c("logical values", "numbers"))) {
      abort_input("`newdata$%s` holds %s, but in the shards it held %s.", name, kinds[1], kinds[2])
    }
  }
  layout_design(layout, variable_values(variables, data), nrow(newdata))
}

# A row for each coefficient, as summary.glm() gives it.
coefficient_table <- function(fit) {
  errors <- sqrt(diag(stats::vcov(fit), names = FALSE))
  statistics <- fit$coefficients / errors
  known <- !is.null(known_dispersion(fit$family))
  tails <- if (known) stats::pnorm(-abs(statistics)) else
    stats::pt(-abs(statistics), if (fit$df.residual > 0) fit$df.residual else NaN)
  table <- cbind(fit$coefficients, errors, statistics, 2 * tails)
  tests <- sprintf(c("%s value", "Pr(>|%s|)"), if (known) "z" else "t")
  `colnames<-`(table, c("Estimate", "Std. Error", tests))
}

#' @rdname tensor_sharded
#' @export
summary.tensor_sharded <- function(object, ...) {
  inform_unused(...)
  aliased <- is.na(check_sharded(object)$coefficients)
  structure(c(
    list(coefficients = coefficient_table(object)[!aliased, , drop = FALSE], aliased = aliased,
         cov.unscaled = tcrossprod(object$cov.root),
         cov.scaled = stats::vcov(object, complete = FALSE)),
    unclass(object)[setdiff(names(object), c("coefficients", "layout", "trace", "cov.root"))]
  ), class = "summary.tensor_sharded")
}

#' @rdname tensor_sharded
#' @export
print.tensor_sharded <- function(x, digits = 4, ...) {
  print_sharded_model(check_sharded(x, "x"))
  print(x$coefficients, digits = digits)
  print_sharded_ending(x, digits)
}

#' @export
print.summary.tensor_sharded <- function(x, digits = 4, ...) {
  print_sharded_model(x)
  stats::printCoefmat(x$coefficients, digits = digits, ...)
  if (any(x$aliased)) {
    cat(sprintf("Aliased, and so left out: %s\n", enumerate(names(which(x$aliased)), 20)))
  }
  cat(sprintf("\nDispersion: %s", format(x$dispersion, digits = digits)))
  if (!is.na(x$null.deviance)) {
    cat(sprintf("\nNull deviance: %s on %s", format(x$null.deviance, digits = digits),
                degrees_of_freedom(x$df.null)))
  }
  print_sharded_ending(x, digits)
}

degrees_of_freedom <- function(n) paste(counted(n, "degree"), "of freedom")

print_sharded_model <- function(x) {
  omitted <- if (x$omitted > 0) sprintf(", without %s with NA", counted(x$omitted, "row")) else ""
  cat(sprintf("Regression on %s in %s%s\n%s\nFamily: %s, with the %s link\n\nCoefficients:\n",
              counted(x$nobs, "row"), counted(x$shards, "shard"), omitted, deparse1(x$formula),
              x$family$family, x$family$link))
}

print_sharded_ending <- function(x, digits) {
  cat(sprintf("\nResidual deviance: %s on %s\nAIC: %s\n", format(x$deviance, digits = digits),
              degrees_of_freedom(x$df.residual), format(x$aic, digits = digits)))
  ending <- if (x$converged) "Converged" else sprintf("Not converged (%s)", x$status)
  cat(sprintf("%s after %s\n", ending, counted(x$rounds, "round")))
  if (length(x$separation) > 0) {
    cat(sprintf("The likelihood has no maximum: separation by %s\n", enumerate(x$separation)))
  }
  invisible(x)
}

#' @rdname tensor_sharded
#' @exportS3Method generics::tidy
tidy.tensor_sharded <- function(x, conf.int = FALSE, conf.level = 0.95, # nolint: object_name.
                                exponentiate = FALSE, ...) {
  inform_unused(...)
  table <- unname(coefficient_table(check_sharded(x, "x")))
  scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  tidied <- data.frame(term = as.character(names(x$coefficients)), estimate = scale(table[, 1]),
                       std.error = table[, 2], statistic = table[, 3], p.value = table[, 4])
  if (check_flag(conf.int, "conf.int")) {
    tidied[c("conf.low", "conf.high")] <- scale(unname(stats::confint(x, level = conf.level)))
  }
  tidied
}

#' @importFrom stats family
#' @export
family.tensor_sharded <- function(object, ...) check_sharded(object)$family

# The default methods would give NULL.
#' @importFrom stats residuals
#' @export
residuals.tensor_sharded <- function(object, ...) {
  abort_input("A fit over shards holds no rows. Apply predict() to each shard.")
}

#' @importFrom stats fitted
#' @export
fitted.tensor_sharded <- residuals.tensor_sharded
