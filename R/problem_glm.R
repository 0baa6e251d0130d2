#' Logistic regression and other generalized linear models as problems
#'
#' The function to minimize is the weighted mean of the rows' losses, plus a ridge penalty:
#' \deqn{f(b) = \sum_i w_i \ell(x_i'b + o_i; y_i) / \sum_i w_i + \mathrm{ridge} \|b\|^2 / 2.}{
#' f(b) = sum(w * loss(x b + offset, y)) / sum(w) + ridge * sum(b^2) / 2.}
#' No intercept is added: give `x` a column of ones. Derivatives are analytic up to order 5.
#'
#' The loss is the negative log-likelihood at a dispersion of 1, without the terms that do not
#' depend on the linear predictor `eta`:
#'
#' | Family, or variance of [stats::quasi()] | Loss at the mean `mu` |
#' |---|---|
#' | `binomial`, `quasibinomial`, `mu(1-mu)` | `-y log(mu) - (1 - y) log(1 - mu)` |
#' | `poisson`, `quasipoisson`, `mu` | `mu - y log(mu)` |
#' | `Gamma`, `mu^2` | `y / mu + log(mu)` |
#' | `gaussian`, `constant` | `(y - mu)^2 / 2` |
#' | `inverse.gaussian`, `mu^3` | `y / (2 mu^2) - 1 / mu` |
#' | `MASS::negative.binomial(theta)` | `(y + theta) log(1 + mu / theta) - y log(mu)` |
#'
#' Each takes the log link and every power link: identity, inverse, sqrt, `1/mu^2` and
#' [stats::power()]. The first also takes logit, probit, cloglog and cauchit. For any other family,
#' or one whose functions were edited, use [glm_tensor()].
#'
#' The loss is infinite where a link leaves the range of the mean, so such a problem holds a `start`
#' inside it, which [gradnorm_min()] uses by default. If the optimum lies on the edge of that range,
#' no gradient vanishes there: [glm_tensor()] finds it. Where the loss is not convex, a minimum is
#' local.
#'
#' [gradnorm_min()] needs neither scaled columns nor a design of full rank. Where the data are
#' separated the loss has no minimizer, and the result is a point with a small gradient and large
#' coefficients. [glm_tensor()] detects that case, and gives standard errors.
#'
#' @param x The design, with a row for each observation: a matrix, a data frame of numbers or any
#'   `Matrix`, sparse or dense.
#' @param y The response. A binomial one holds proportions, two columns of successes and failures,
#'   or two classes: 0 and 1, -1 and 1, 1 and 2, logical values, a factor or text. The later class
#'   is the success.
#' @param family One of the families above: an object, a function or a name, as in [stats::glm()].
#' @param weights A weight for each row, not negative. Only their ratios matter.
#' @param offset A number for each row, added to its linear predictor.
#' @param ridge The size of the penalty, which applies to every coefficient.
#' @return A problem, for [gradnorm_min()], [derivatives()] and [lipschitz_bound()].
#' @family problems
#' @examples
#' x <- model.matrix(~ wt + hp, mtcars)
#' coef(gradnorm_min(problem_logistic(x, mtcars$am)))
#' coef(gradnorm_min(problem_glm(x, mtcars$carb, poisson, ridge = 0.01)))
#' @export
problem_glm <- function(x, y, family, weights = NULL, offset = NULL, ridge = 0) {
  if (missing(family)) abort_input("`family` must be given, such as binomial().")
  family <- as_family(family)
  loss <- built_in_loss(family)
  if (is.null(loss)) {
    abort_input(paste(
      "`family` must have the unedited functions of a family and link in ?problem_glm. Fit any",
      "other with glm(method = glm_tensor)."
    ))
  }
  problem <- checked_glm(x, y, loss, weights, offset, ridge)
  if (loss$power != 0 || loss$loss %in% c("binomial", "normal", "inverse_gaussian")) {
    problem$start <- inner_start(problem, family)
  }
  problem
}

# Coefficients whose means are valid and near the mean response, for a loss that needs them.
inner_start <- function(problem, family) {
  mu <- stats::weighted.mean(problem$y, problem$weights %||% rep(1, length(problem$y)))
  if (!(mu > 0 && family$validmu(mu)) && !(mu < 0 && problem$power == -1)) mu <- 0.5
  .Call(C_glm_inside, list(problem = problem, centre = family$linkfun(mu))) %||%
    abort_no_valid_means()
}

#' @rdname problem_glm
#' @export
problem_logistic <- function(x, y, weights = NULL, offset = NULL, ridge = 0) {
  checked_glm(x, y, list(loss = "logit"), weights, offset, ridge)
}

checked_glm <- function(x, y, loss, weights, offset, ridge) {
  x <- as_design(x, "x")
  rows <- design_dim(x)[1]
  response <- as_response(y, loss$loss, rows)
  weights <- check_row_weights(weights, rows)
  if (!is.null(response$trials)) weights <- (weights %||% 1) * response$trials
  new_glm(x, response$y, loss, weights, check_offset(offset, rows),
          check_number(ridge, "ridge", min = 0))
}

check_row_weights <- function(weights, rows) {
  if (!is.null(weights)) {
    weights <- unname(as_numeric_vector(weights, "weights", rows))
    check_elements(weights, "weights", weights < 0, "not be negative")
  }
}

check_some_weight <- function(weights) {
  if (max(weights) == 0) abort_input("`weights` must be positive for at least one observation.")
  weights
}

check_offset <- function(offset, rows) {
  if (!is.null(offset)) {
    rep_len(as_numeric_vector(offset, "offset", if (length(offset) != 1) rows), rows)
  }
}

# Weights with a mean of 1, or NULL where they are all equal.
relative_weights <- function(weights) {
  if (is.null(weights)) {
    return(NULL)
  }
  largest <- max(check_some_weight(weights))
  if (min(weights) < largest) weights / largest / mean(weights / largest)
}

new_glm <- function(x, y, loss, weights = NULL, offset = NULL, ridge = 0) {
  size <- design_dim(x)
  model <- switch(loss$loss, logit = "logistic", poisson = "Poisson", gamma = "Gamma",
                  gaussian = "linear", normal = "nonlinear", inverse_gaussian = "inverse Gaussian",
                  negative_binomial = "negative binomial", loss$loss)
  fields <- c(list(x = x, y = y), loss,
              list(weights = relative_weights(weights), offset = offset, ridge = ridge))
  new_problem("glm", sprintf("%s regression on %.0f rows", model, size[1]), size[2], fields,
              design_dimnames(x)[[2]])
}

# Along a unit vector h, the derivative of order p + 1 is the mean of l^(p+1) (x_i'h)^(p+1). That is
# at most sup|l^(p+1)| r^(p-1) e, for the largest row norm r and the largest eigenvalue e of the
# mean of x_i x_i'.
#' @export
problem_lipschitz.tensor_glm <- function(problem, order) { # nolint: object_name_linter.
  .Call(C_glm_check, list(problem = problem))
  steepest <- switch(problem$loss,
    logit = cumulant_bound(order),
    probit = probit_bounds[order],
    gaussian = as.double(order == 1),
    abort_input(paste("No Lipschitz constant is known for the %s loss of `problem`.",
                      "Leave `lipschitz = NULL`, and the solver adapts it."), problem$loss)
  )
  x <- design_matrix(problem$x)
  weights <- problem$weights %||% rep(1, nrow(x))
  radius <- sqrt(max(as.vector(x^2 %*% rep(1, ncol(x)))[weights != 0], 0))
  bound <- steepest * radius^(order - 1) * gram_norm(problem$x, weights / nrow(x))
  if (order == 1) bound + problem$ridge else if (steepest == 0) 0 else bound
}

# The largest absolute derivatives of log(pnorm(t)) of orders 2 to 6, rounded up.
probit_bounds <- c(1, 0.296, 0.189, 0.251, 0.446)

# The largest eigenvalue of X'W X. Where it is too large to form, Gershgorin's bound or the trace.
gram_norm <- function(design, weights, widest = 1000) {
  if (design_dim(design)[2] <= widest) {
    gram <- design_gram(design, weights)
    return(if (all_finite(gram)) eigen(gram, TRUE, only.values = TRUE)$values[1] else Inf)
  }
  x <- abs(design_matrix(design))
  row_sums <- as.vector(x %*% rep(1, ncol(x)))
  min(max(as.vector((weights * row_sums) %*% x)), sum(weights %*% x^2))
}
