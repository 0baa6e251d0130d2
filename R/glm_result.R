# A fit in the family's own terms, and the list that glm.fit() returns.

# The linear predictors of some `rows`, or of all, for `coefficients` that are NA where aliased.
glm_predictor <- function(model, coefficients, rows = NULL) {
  x <- model$given$x
  offset <- model$given$offset
  if (!is.null(rows)) x <- x[rows, , drop = FALSE]
  eta <- c(x %*% replace(coefficients, is.na(coefficients), 0))
  if (is.null(offset)) eta else eta + if (is.null(rows)) offset else offset[rows]
}

# A row without weight may lie where the mean overflows or is not valid, and must add nothing.
usable_means <- function(model, mu) {
  if (length(mu) != length(model$y)) mu <- rep_len(mu, length(model$y))
  if (is.null(model$unused)) mu else replace(mu, model$unused, model$centre_mean)
}

glm_deviance <- function(model, mu) {
  mu <- usable_means(model, mu)
  terms <- suppressWarnings(model$family$dev.resids(model$y, mu, model$weights))
  sum(if (is.null(model$unused)) terms else terms[-model$unused])
}

# Without the count of coefficients. With no dispersion left the likelihood is infinite, and the
# formula of Gamma() breaks down.
glm_aic <- function(model, mu, deviance) {
  family <- model$family
  if (!is.function(family$aic)) {
    return(NA_real_)
  }
  if (isTRUE(deviance <= 0) && isTRUE(family$family %in% c("Gamma", "inverse.gaussian"))) {
    return(-Inf)
  }
  discrete_aic(model, deviance) %||% gamma_aic(model, deviance) %||%
    family$aic(model$y, model$trials, usable_means(model, mu), model$weights, deviance)
}

# Four families compute a density for each row, which takes as long as the fit. Their values follow
# from the deviance. These two functions give NULL for any other.
discrete_aic <- function(model, deviance) {
  y <- model$y
  theta <- model$loss$theta
  if (!is.finite(deviance)) {
    NULL
  } else if (has_likelihood(model, stats::binomial())) {
    if (all(model$weights == 1 & (y == 0 | y == 1)) && max(model$trials) == 1) deviance
  } else if (has_likelihood(model, stats::poisson())) {
    aic_of_counts(model, deviance, function(y) stats::dpois(y, y, log = TRUE))
  } else if (!is.null(theta) && has_likelihood(model, MASS::negative.binomial(1))) {
    aic_of_counts(model, deviance, function(y) stats::dnbinom(y, theta, mu = y, log = TRUE))
  }
}

gamma_aic <- function(model, deviance) {
  if (is.finite(deviance) && has_likelihood(model, stats::Gamma())) {
    total <- sum(model$weights)
    shape <- total / deviance
    total * (1 - 2 * stats::dgamma(1, shape, shape, log = TRUE)) +
      2 * sum(model$weights * log(model$y)) + 2
  }
}

has_likelihood <- function(model, family) {
  has_functions(model$family, family, c("aic", "dev.resids"))
}

# `saturated` gives the log-likelihood of a count at its own mean, and few counts are distinct.
aic_of_counts <- function(model, deviance, saturated) {
  counts <- unique(model$y)
  if (all(counts == round(counts))) {
    deviance - 2 * sum(model$weights * saturated(counts)[match(model$y, counts)])
  }
}

# The means and the deviance at the linear predictors `eta`.
glm_means_at <- function(model, eta) {
  mu <- suppressWarnings(as.vector(model$family$linkinv(eta)))
  list(eta = eta, mu = mu, deviance = glm_deviance(model, mu))
}

# The same with the working residuals and weights.
glm_at <- function(model, eta) {
  family <- model$family
  at <- glm_means_at(model, eta)
  mu <- at$mu
  slope <- suppressWarnings(as.vector(family$mu.eta(eta)))
  weights <- model$weights * slope * (slope / as.vector(family$variance(usable_means(model, mu))))
  weights[model$unused] <- 0
  if (anyNA(weights)) weights[slope == 0] <- 0
  c(at, list(residuals = (model$y - mu) / slope, weights = weights))
}

# The model at the end of `run`. The basis gives the linear predictors without cancellation.
glm_at_end <- function(model, run) {
  eta <- run$eta %||% glm_predictor(model, run$coefficients)
  unused <- model$unused
  if (!is.null(unused)) eta[unused] <- glm_predictor(model, run$coefficients, unused)
  glm_at(model, eta)
}

glm_result <- function(model, run, intercept, epsilon) {
  at <- glm_at_end(model, run)
  parts <- if (ncol(model$x) > 0) weighted_qr(model, at, run$coefficients, aliasing_tol(epsilon))
  null_deviance <- if (!intercept) {
    glm_deviance(model, suppressWarnings(model$family$linkinv(model$offset %||% 0)))
  } else if (identical(model$average, model$centre_mean)) {
    model$spread
  } else {
    glm_deviance(model, model$average)
  }
  observations <- length(model$y) - length(model$unused)
  labelled <- function(x) stats::setNames(x, model$labels)
  list(
    coefficients = stats::setNames(run$coefficients, colnames(model$x)),
    residuals = labelled(at$residuals), fitted.values = labelled(at$mu), effects = parts$effects,
    R = parts$R, rank = run$rank, qr = parts$qr, family = model$family,
    linear.predictors = labelled(at$eta), deviance = at$deviance,
    aic = glm_aic(model, at$mu, at$deviance) + 2 * run$rank, null.deviance = null_deviance,
    iter = run$iterations, weights = labelled(at$weights), prior.weights = labelled(model$weights),
    df.residual = observations - run$rank, df.null = observations - intercept,
    y = labelled(model$y), converged = run$converged,
    boundary = ncol(model$x) == 0 || run$held > 0
  )
}

# The QR decomposition of the weighted design, as lm.influence() and its kin read it. The rank was
# settled with the prior weights: the working weights of separated rows are too small to decide it.
weighted_qr <- function(model, at, coefficients, tol) {
  good <- if (is.null(model$unused)) seq_along(model$y) else which(model$weights > 0)
  # Where a mean has stopped moving, a row has no weight and no working residual.
  residuals <- at$residuals
  if (!all_finite(residuals)) residuals[!is.finite(residuals)] <- 0
  pivot <- order(is.na(coefficients))
  rank <- sum(!is.na(coefficients))
  labels <- colnames(model$x)[pivot]
  row_labels <- if (length(good) == nrow(model$x)) rownames(model$x) else rownames(model$x)[good]
  dimnames <- if (!is.null(labels) || !is.null(row_labels)) list(row_labels, labels)
  parts <- design_qr(model$x, at$weights, pivot, good, rank, residuals, dimnames)

  triangle <- diag(length(pivot))
  triangle[seq_len(min(dim(parts$qr))), ] <- upper_part(parts$qr)
  dimnames(triangle) <- list(labels, labels)

  kept <- seq_len(rank)
  effects <- parts$effects
  effects[kept] <- effects[kept] + triangle[kept, kept, drop = FALSE] %*% coefficients[pivot[kept]]
  names(effects) <- c(labels[kept], character(length(good) - rank))
  qr <- list(qr = parts$qr, rank = rank, qraux = parts$qraux, pivot = pivot, tol = tol)
  list(qr = structure(qr, class = "qr"), R = triangle, effects = effects)
}
