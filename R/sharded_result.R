# The last round of glm_sharded(): what summary.glm() and AIC() need, as sums over the shards.

# As in summary.glm() and logLik.glm(), the family's name decides these two.
known_dispersion <- function(family) {
  if (is_number(family$dispersion)) family$dispersion else
    if (family$family %in% c("binomial", "poisson")) 1
}

has_scale_parameter <- function(family) {
  family$family %in% c("gaussian", "Gamma", "inverse.gaussian")
}

# `totals` are those of open_shards().
sharded_result <- function(crew, layout, family, totals, run) {
  intercept <- attr(layout$terms, "intercept")
  has_null <- intercept == 0 || is.null(attr(layout$terms, "offset"))
  estimate <- list(
    point = run$point, information = run$information,
    grouped = totals$grouped > 0, mean = if (intercept == 1) totals$response / totals$weight,
    deviance = run$deviance, rows = layout$rows, weight = totals$weight
  )
  sums <- total_of(exchange(crew, "close_shards", estimate, last = TRUE))
  df_residual <- totals$nobs - run$rank
  estimated <- if (df_residual > 0) sums$pearson / df_residual else NaN
  root <- glm_covariance_root(run, run$information %||% sums$information)
  rownames(root) <- layout$names[!is.na(run$coefficients)]
  new_stored(c(list(
    coefficients = run$coefficients, cov.root = root,
    dispersion = known_dispersion(family) %||% estimated,
    deviance = sums$deviance, null.deviance = if (has_null) sums$null_deviance else NA_real_,
    aic = sums$aic + 2 * (run$rank + has_scale_parameter(family)), rank = run$rank,
    df.residual = df_residual, df.null = totals$nobs - intercept, nobs = totals$nobs,
    omitted = layout$omitted, family = family, formula = stats::formula(layout$terms),
    terms = layout$terms,
    xlevels = layout$levels[setdiff(names(layout$contrasts), layout$logical)],
    separation = as.character(run$separation), boundary = run$held > 0,
    shards = length(crew$labels), rounds = crew$rounds,
    layout = layout[c("terms", "columns", "kinds", "levels", "contrasts", "stacked", "rows")]
  ), unclass(run)[c("converged", "status", "message", "iterations", "trace")]), "tensor_sharded")
}

# On a worker.
close_shards <- function(store, estimate) {
  family <- store$family
  sum_over_shards(store, function(model) {
    null <- estimate$mean %||% family$linkinv(model$offset %||% numeric(length(model$y)))
    eta <- glm_point_predictor(model, estimate$point)
    needs_weights <- is.null(estimate$information) || is.null(known_dispersion(family))
    at <- if (needs_weights) glm_at(model, eta) else glm_means_at(model, eta)
    aic <- if (has_scale_parameter(family)) scaled_aic(model, at$mu, estimate) else
      discrete_aic(model, at$deviance) %||% unscaled_aic(model, at$mu, estimate$grouped)
    c(if (needs_weights) glm_sums(model, estimate, at) else at["deviance"],
      null_deviance = glm_deviance(model, null), aic = as.double(aic))
  })
}

# A family's aic() takes the dispersion from the deviance over the rows or over their weight, and
# adds 2 for it. So each shard gets its share of the whole deviance.
scaled_aic <- function(model, mu, whole) {
  share <- if (model$family$family == "gaussian") length(model$y) / whole$rows else
    sum(model$weights) / whole$weight
  if (share > 0) glm_aic(model, mu, share * whole$deviance) - 2 else 0
}

unscaled_aic <- function(model, mu, grouped) {
  # binomial()$aic() reads the weights as trials unless some row has several. One of no weight tells
  # it of those in other shards.
  if (grouped && !any(model$trials > 1)) {
    model[c("y", "weights", "trials")] <- Map(c, model[c("y", "weights", "trials")], c(0, 0, 2))
    mu <- c(mu, 0.5)
  }
  # An aic() that reads the deviance is no sum over the shards, and may refuse the NA.
  tryCatch(glm_aic(model, mu, NA_real_), error = function(e) NA_real_)
}
