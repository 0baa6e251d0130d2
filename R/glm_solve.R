# The fit of a regression to a `source` of rows: a result of glm_model(), or rows that are
# elsewhere. Those are a list of the `family`, the number of `columns`, and a function `ask` that
# gives the sum of glm_answer() over all of them.
#
# The result has the `coefficients` under their `labels`, NA where aliased; the `rank`, and a well
# conditioned `basis` of the kept columns; the `deviance`, to the rounding of the loss; the numbers
# of rows that are `held` on the boundary and that are `separated`; the terms to blame for that
# `separation`; and what new_fit() gives. For rows elsewhere it also has the last `point` as a
# question, and the expected `information` in the basis if that cost nothing.
glm_solve <- function(source, labels, control = list(), epsilon = 1e-8) {
  if (!is.null(source$ask)) {
    source <- list(ask = remembering(source$ask), columns = source$columns,
                   loss = family_loss(source$family))
  }
  intercept <- match("(Intercept)", labels)
  run <- .Call(C_glm_estimate, list(
    source = source, epsilon = epsilon, aliasing_tol = aliasing_tol(epsilon),
    intercept = if (!is.na(intercept)) as.double(intercept), control = solver_control(control, 100)
  ))
  if (is.null(run)) abort_no_valid_means()
  coefficients <- stats::setNames(replace(run$coefficients, run$aliased, NA), labels)
  new_fit(c(run[c("par", "deviance", "held", "separated", "can_strand")], list(
    coefficients = coefficients, rank = length(run$par), eta = run[["eta"]],
    information = if (!is.null(run$information)) matrix(run$information, length(run$par)),
    point = run$point, basis = matrix(run$basis, length(labels)), separation = labels[run$culprits]
  )), run)
}

# As in glm.fit().
aliasing_tol <- function(epsilon) min(1e-7, epsilon / 1000)

abort_no_valid_means <- function() {
  message <- paste("No coefficients give every row a mean that the family allows. Add an",
                   "intercept, check the offset, or choose a link that suits the range of the",
                   "mean.")
  stop(new_condition(message, c("tensoropt_no_valid_means", "tensoropt_input", "tensoropt_error",
                                "error")))
}

# One model's sums for a question of the fit.
glm_answer <- function(model, question, threads = 1) {
  .Call(C_glm_answer, list(model = model, question = question, control = list(threads = threads)))
}

# `ask`, with its latest answers kept. The fit comes back to a point, and to the sums at none.
remembering <- function(ask, most = 8) {
  force(ask)
  known <- list()
  function(question) {
    # The answer for a line begins with that for its point.
    asked <- function(pair) pair$question[names(pair$question) != "direction" | has_line]
    has_line <- !is.null(question$direction)
    found <- Position(function(pair) identical(asked(pair), question), known, nomatch = 0)
    pair <- if (found > 0) known[[found]] else list(question = question, answer = ask(question))
    known <<- c(list(pair), utils::head(known[seq_along(known) != found], most - 1))
    pair$answer
  }
}

# The warnings that a `run` on so many `rows` calls for.
glm_warn <- function(run, rows) {
  if (run$separated > 0) {
    doubt <- "The estimates and standard errors of these terms are not"
    if (run$separated == rows) doubt <- "No estimate or standard error is"
    # A loss that is bounded lets a mean go to its limit even where the response is elsewhere.
    fact <- if (run$can_strand) "fitted means are at a limit, where the likelihood has" else
      "responses are predicted perfectly, so the likelihood has"
    cure <- if (run$can_strand) "" else ", or use problem_glm() with a `ridge`"
    warn_classed("separation", terms = run$separation, sprintf(
      "Separation by %s: %.0f of the %.0f %s no maximum. %s meaningful. Drop or merge terms%s.",
      enumerate(sprintf("`%s`", run$separation), 20), run$separated, rows, fact, doubt, cure
    ))
  }
  if (run$held > 0) {
    warn_classed("boundary", rows = run$held, sprintf(paste(
      "The optimum lies on the boundary: in %.0f of the %.0f rows the fitted mean is at the",
      "edge of what the family and link allow. The usual standard errors and tests do not hold",
      "there."
    ), run$held, rows))
  }
  warn_unless_converged(run, sprintf("the deviance has not settled after %s",
                                     counted(run$iterations, "iteration")))
}

# The linear predictors of one model at the `point` where a fit to rows elsewhere has ended. A fit
# of rank 0 has none.
glm_point_predictor <- function(model, point) {
  if (is.null(point)) {
    return(model$offset %||% numeric(length(model$y)))
  }
  .Call(C_glm_viewed_predictor, list(model = model, question = point))
}

# What the rows of one model add to the deviance, to Pearson's statistic, and to the expected
# information in the basis of `run`, unless that is known.
glm_sums <- function(model, run, at = glm_at(model, glm_point_predictor(model, run$point))) {
  list(deviance = at$deviance, pearson = sum((at$weights * at$residuals^2)[at$weights > 0]),
       information = if (is.null(run$point) || !is.null(run$information)) diag(0) else
         .Call(C_glm_viewed_gram, list(model = model, question = run$point, weights = at$weights)))
}

# L, with L L' the inverse of the information of the kept columns. Separated rows can leave that
# singular to rounding, and the variances are then as large as rounding lets one tell.
glm_covariance_root <- function(run, information) {
  if (run$rank == 0) {
    return(diag(0))
  }
  scales <- 1 / sqrt(pmax(diag(information), .Machine$double.xmin))
  parts <- eigen(scales * t(scales * information), symmetric = TRUE)
  root <- scales * t(t(parts$vectors) / sqrt(pmax(parts$values, .Machine$double.eps)))
  run$basis[!is.na(run$coefficients), , drop = FALSE] %*% root
}
