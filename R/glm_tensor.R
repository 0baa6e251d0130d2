#' Fit generalized linear models with tensor steps
#'
#' A replacement for [stats::glm.fit()]: write `glm(..., method = glm_tensor)`, or
#' `MASS::glm.nb(..., method = "glm_tensor")`. The result has all the usual parts, so `summary()`,
#' `anova()`, `predict()`, `confint()`, `hatvalues()`, `step()` and packages such as broom and
#' sandwich work unchanged. It is faster on large data, needs no starting values, and reports
#' separation.
#'
#' Standard errors come from the expected information at the final estimate. Those of `glm.fit()`
#' lag one iteration behind, so the two agree when `glm.fit()` is run to a tight `epsilon`.
#'
#' @section Families:
#' Any family that `glm.fit()` takes will do. The families of stats, [stats::quasi()] and
#' `MASS::negative.binomial()` run in compiled code with the log link and every power link
#' (identity, inverse, sqrt, `1/mu^2` and [stats::power()]), and the binomial ones also with logit,
#' probit, cloglog and cauchit. Any other family is fitted through its own `linkinv`, `mu.eta`,
#' `variance` and `dev.resids`. So is one of those above in which you have replaced a function,
#' whatever its name says.
#'
#' For some pairs the loss is not convex: the cauchit link, `gaussian` with any link but the
#' identity, `Gamma` with the identity, and `inverse.gaussian` with the log or the identity, among
#' others. **The optimum is then local.** The fit follows `glm.fit()` until that has chosen an
#' optimum, so its deviance is not above that of `glm.fit()`. To look for another, give `start`.
#'
#' @section An optimum on the boundary:
#' Some links do not keep the mean in its range: a risk may reach 1 in `binomial("log")`, and a rate
#' 0 in `poisson("identity")`. The best valid fit may then have some means at that edge. It is
#' reached, `boundary` is `TRUE`, and a warning of class `tensoropt_boundary` says so. The standard
#' errors and tests of `summary()` do not hold there. `confint()` keeps to valid means, but its
#' level is only approximate.
#'
#' @section Separation:
#' When some combination of the columns predicts some responses perfectly and leaves the others
#' alone, the likelihood has no maximum. A warning of class `tensoropt_separation` then names those
#' columns, and holds the names in its field `terms`. The deviance and the fitted values are at
#' their limits, and `converged` refers to them. The test is on the data, not on the size of the
#' estimates, so a large but finite coefficient raises no warning.
#'
#' @param x,y,weights,offset,family,intercept,singular.ok As in [stats::glm.fit()]. A binomial
#'   response may also be text, or be coded -1 and 1, or (with a message) 1 and 2. A row of weight
#'   0 may have an infinite offset. A sparse `x` is made dense: for a large one use [problem_glm()].
#' @param start,etastart,mustart Starting values, as in [stats::glm.fit()]. None is needed, and one
#'   that fits badly is replaced.
#' @param control A list of the arguments of [stats::glm.control()]. `maxit` bounds the number of
#'   Hessians.
#' @return A list, as from [stats::glm.fit()]. If `converged` is `FALSE`, a warning of class
#'   `tensoropt_not_converged` says so. `glm()` puts the class `glm_tensor` before its own, so that
#'   `drop1()`, `add1()`, `step()`, `profile()` and `confint()` make their refits with this
#'   function.
#' @examples
#' fit <- glm(am ~ wt + hp, binomial, mtcars, method = glm_tensor)
#' summary(fit)
#'
#' # Relative risks, for which glm.fit() asks for starting values.
#' risks <- glm(case ~ spontaneous + age, binomial("log"), infert, method = glm_tensor)
#' exp(cbind(coef(risks), confint(risks)))
#'
#' separated <- data.frame(x = c(0, 0, 0, 0, 1, 1), y = c(0, 1, 0, 1, 1, 1))
#' tryCatch(glm(y ~ x, binomial, separated, method = glm_tensor),
#'          tensoropt_separation = function(warning) warning$terms)
#' @export
glm_tensor <- function(x, y, weights = NULL, start = NULL, etastart = NULL, mustart = NULL,
                       offset = NULL, family = stats::gaussian(), control = list(),
                       intercept = TRUE, singular.ok = TRUE) { # nolint: object_name_linter.
  # A stored glm holds a copy of this function, so all that may change lies behind one name.
  fit_for_glm(x, y, weights, start, etastart, mustart, offset, family, control, intercept,
              if (!missing(singular.ok)) check_flag(singular.ok, "singular.ok"), parent.frame())
}

# `singular_ok` is NULL if it was not given. `caller` is the frame that called the fitter.
fit_for_glm <- function(x, y, weights, start, etastart, mustart, offset, family, control, intercept,
                        singular_ok, caller) {
  control <- check_glm_control(control)
  intercept <- check_flag(if (is_number(intercept)) intercept != 0 else intercept, "intercept")
  family <- as_family(family)
  frame <- glm_frame(caller)
  if (is_integer64(frame[["(weights)"]])) weights <- frame[["(weights)"]]
  # With an offset, glm() fits the null model in a second call, which has nothing new to tell.
  is_null_model <- !is.null(frame) && is.null(singular_ok)
  model <- withCallingHandlers(glm_model(x, y, weights, offset, family), message = function(m) {
    if (is_null_model) invokeRestart("muffleMessage")
  })
  guess <- given_guess(model, start, etastart, mustart)
  run <- fit_in_memory(if (is.null(guess)) model else with_guess(model, guess), control)
  aliased <- is.na(run$coefficients)
  if (isFALSE(singular_ok) && any(aliased)) {
    abort_input("The fit is singular, and `singular.ok` is FALSE. Aliased: %s.",
                enumerate(names(which(aliased))))
  }
  fit <- glm_result(model, run, intercept, control$epsilon)
  if (!is_null_model) glm_warn(run, length(model$y) - length(model$unused))
  if (is.null(frame)) fit else structure(fit, class = "glm_tensor_parts")
}

# glm() asks the parts for a `class` to put before its own. Answering here, and not by a field,
# leaves the fit with exactly the fields of any other glm.
#' @export
`$.glm_tensor_parts` <- function(x, name) if (name == "class") "glm_tensor" else .subset2(x, name)

# The model frame, if `home` is the frame of a call of glm(). By then model.matrix() has read
# each predictor by its storage, and predict() would do so again, so some classes must be refused.
glm_frame <- function(home) {
  first <- Position(function(frame) identical(frame, home), sys.frames(), nomatch = 0)
  frame <- if (first > 0 && identical(sys.function(first), stats::glm)) home$mf
  for (name in setdiff(names(frame)[-1], "(weights)")) {
    column <- frame[[name]]
    if (is_integer64(column)) {
      abort_input("glm() misreads `%s`, which is an integer64. Convert it with as.double().", name)
    }
    if (is_labelled(column) && anyNA(labelled_values(column))) {
      abort_input("glm() misreads the missing codes of `%s`. Apply haven::zap_missing().", name)
    }
  }
  frame
}

# The linear predictors that the user starts from, if any. Rows without weight do not count.
given_guess <- function(model, start, etastart, mustart) {
  for_rows <- function(values, name) {
    values <- as_doubles(values, name)
    if (length(values) == length(model$y)) values[model$unused] <- 0.5
    as_numeric_vector(values, name, length(model$y))
  }
  starts <- list(etastart = etastart, start = start, mustart = mustart)
  given <- names(Filter(Negate(is.null), starts))
  if (length(given) > 1) {
    inform_classed("ignored", sprintf("The fit starts from `%s`, so %s no effect.", given[1],
                                      paste(enumerate(sprintf("`%s`", given[-1])),
                                            if (length(given) > 2) "have" else "has")))
  }
  if (!is.null(etastart)) {
    for_rows(etastart, "etastart")
  } else if (!is.null(start) && ncol(model$x) > 0) {
    glm_predictor(model, as_numeric_vector(start, "start", ncol(model$x)))
  } else if (!is.null(mustart)) {
    mustart <- usable_means(model, for_rows(mustart, "mustart"))
    if (!has_valid(model$family$validmu, mustart)) {
      abort_input("`mustart` must hold the family's means.")
    }
    suppressWarnings(model$family$linkfun(mustart))
  }
}

fit_in_memory <- function(model, control) {
  show_deviance <- function(state) {
    cat("Deviance = ", state$value, " Iterations - ", state$iteration, "\n", sep = "")
  }
  run <- if (ncol(model$x) == 0) {
    list(coefficients = numeric(), rank = 0L, held = 0, separated = 0, converged = TRUE,
         iterations = 0L)
  } else {
    limits <- list(max_iter = control$maxit, callback = if (control$trace) show_deviance)
    glm_solve(model, column_labels(model$x), limits, control$epsilon)
  }
  if (run$rank == 0) {
    eta <- replace(model$offset %||% numeric(length(model$y)), model$unused, model$centre)
    if (is.null(valid_means(model$family, eta))) abort_no_valid_means()
  }
  if (identical(run$status, "max_iter")) run$message <- "Raise `maxit` in glm.control()."
  run
}

column_labels <- function(x) {
  labels <- colnames(x) %||% character(ncol(x))
  ifelse(is.na(labels) | labels == "", paste("column", seq_along(labels)), labels)
}

check_glm_control <- function(control) {
  control <- lapply(control, function(x) if (is.object(x)) as_doubles(x, "control") else x)
  control <- tryCatch(do.call(stats::glm.control, control), error = function(e) {
    abort_input("`control` takes only `epsilon`, `maxit` and `trace`, as glm.control() does: %s.",
                conditionMessage(e))
  })
  list(epsilon = check_positive(control$epsilon, "epsilon"),
       maxit = ceiling(check_positive(control$maxit, "maxit", finite = FALSE)),
       trace = isTRUE(as.logical(control$trace)))
}
