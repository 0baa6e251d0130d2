# The methods of stats and MASS that refit a model call glm.fit(), whatever fitted it. These run the
# same code with glm_tensor() in its place, so they succeed wherever the fit did.

# The method of `generic` for a glm, with `fitter` as its glm.fit().
with_fitter <- function(generic, home = "stats", fitter = quiet_refit) {
  method <- utils::getS3method(generic, "glm", envir = asNamespace(home))
  environment(method) <- list2env(list(glm.fit = fitter), parent = environment(method))
  method
}

# Only its deviance is wanted, which is right also under separation and on the boundary.
quiet_refit <- function(...) {
  suppressWarnings(suppressMessages(glm_tensor(...), "tensoropt_recoded"),
                   c("tensoropt_separation", "tensoropt_boundary"))
}

#' @importFrom stats drop1
#' @export
drop1.glm_tensor <- function(object, ...) with_fitter("drop1")(object, ...)

#' @importFrom stats add1
#' @export
add1.glm_tensor <- function(object, ...) with_fitter("add1")(object, ...)

#' @exportS3Method MASS::dropterm
dropterm.glm_tensor <- function(object, ...) { # nolint: object_name_linter.
  with_fitter("dropterm", "MASS")(object, ...)
}

#' @exportS3Method MASS::addterm
addterm.glm_tensor <- function(object, ...) { # nolint: object_name_linter.
  with_fitter("addterm", "MASS")(object, ...)
}

#' @importFrom stats profile
#' @export
profile.glm_tensor <- function(fitted, ...) {
  # Before R 4.4 the method is in MASS.
  if (getRversion() < "4.4.0") loadNamespace("MASS")
  profiles <- with_fitter("profile", fitter = profile_refit)(fitted, ...)
  for (term in names(Filter(Negate(is.null), profiles))) {
    profiles[[term]] <- profiles[[term]][is.finite(profiles[[term]][[1]]), ]
  }
  profiles
}

# A profile may step to where no valid means are left. The deviance is infinite there.
profile_refit <- function(x, ...) {
  tryCatch(quiet_refit(x, ...), tensoropt_no_valid_means = function(e) {
    list(coefficients = stats::setNames(numeric(ncol(x)), colnames(x)), deviance = Inf)
  })
}

# The usual limits are read off a profile on a grid of standard errors. Where those mislead, as on
# the boundary, the limits come from the profile itself.
#' @importFrom stats confint
#' @export
confint.glm_tensor <- function(object, parm, level = 0.95, ...) {
  terms <- names(object$coefficients)
  if (missing(parm)) parm <- terms
  if (!is.character(parm)) parm <- terms[parm]
  check_elements(parm, "parm", !parm %in% terms, "name coefficients")
  limits <- stats::confint.default(object, parm, level) * NA
  usual <- if (!object$boundary && (getRversion() >= "4.4.0" || requireNamespace("MASS"))) {
    method <- utils::getS3method("confint", "glm")
    tryCatch(method(object, parm, level, ...), simpleError = function(e) NULL)
  }
  if (!is.null(usual)) limits[] <- usual
  for (k in which(is.na(limits) & !is.na(object$coefficients[parm]))) {
    limits[k] <- profile_limit(object, parm[row(limits)[k]], c(-1, 1)[col(limits)[k]], level)
  }
  drop(limits)
}

# The value of the coefficient `term`, on one `side` of its estimate, at which the deviance has
# risen by the quantile for `level` or the valid means end. NA if it never does, as under
# separation.
profile_limit <- function(object, term, side, level) {
  x <- stats::model.matrix(object)[, !is.na(object$coefficients), drop = FALSE]
  y <- object$y %||% (object$fitted.values +
                        object$residuals * object$family$mu.eta(object$linear.predictors))
  summary <- stats::summary.glm(object)
  allowed <- summary$dispersion * stats::qchisq(level, 1)
  if (!isTRUE(allowed > 0)) {
    return(NA)
  }
  estimate <- object$coefficients[[term]]
  excess <- function(distance) {
    offset <- (object$offset %||% 0) + x[, term] * (estimate + side * distance)
    fit <- suppressWarnings(profile_refit(
      x[, colnames(x) != term, drop = FALSE], y, object$prior.weights, offset = offset,
      etastart = object$linear.predictors, family = object$family,
      control = list(epsilon = object$control$epsilon %||% 1e-8, maxit = 100)
    ))
    sqrt(min(max(fit$deviance - object$deviance, 0) / allowed, 4, na.rm = TRUE)) - 1
  }
  # The first distance moves the linear predictors by a hundredth of their size.
  used <- object$prior.weights > 0
  near <- 0
  far <- 0.01 * max(abs(object$linear.predictors[used]), 1e-8) / max(abs(x[used, term]))
  for (widening in 1:10) {
    if (excess(far) > 0) {
      return(estimate + side * stats::uniroot(excess, c(near, far), tol = 1e-7 * far)$root)
    }
    near <- far
    far <- 4 * far
  }
  NA
}

# broom warns of any subclass that it does not know, but this one is a glm in all its parts.
without_subclass_warning <- function(code) {
  withCallingHandlers(code, warning = function(w) {
    if (grepl("`glm_tensor`", conditionMessage(w), fixed = TRUE)) invokeRestart("muffleWarning")
  })
}

#' @exportS3Method generics::tidy
tidy.glm_tensor <- function(x, ...) { # nolint: object_name_linter.
  without_subclass_warning(NextMethod())
}

#' @exportS3Method generics::glance
glance.glm_tensor <- function(x, ...) { # nolint: object_name_linter.
  without_subclass_warning(NextMethod())
}

#' @exportS3Method generics::augment
augment.glm_tensor <- function(x, ...) { # nolint: object_name_linter.
  without_subclass_warning(NextMethod())
}
