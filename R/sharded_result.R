# The last rounds of glm_sharded(): what summary.glm() and AIC() need, as sums over the shards.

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
  scaled <- has_scale_parameter(family)
  estimate <- list(coefficients = run$coefficients, basis = run$basis, grouped = totals$grouped > 0,
                   mean = if (intercept == 1) totals$response / totals$weight)
  sums <- total_of(exchange(crew, "close_shards", estimate, last = !scaled))
  if (scaled) {
    whole <- list(deviance = sums$deviance, rows = layout$rows, weight = totals$weight)
    sums$aic <- total_of(exchange(crew, "scaled_aic", estimate, whole, last = TRUE))$aic + 2
  }
  df_residual <- totals$nobs - run$rank
  estimated <- if (df_residual > 0) sums$pearson / df_residual else NaN
  root <- glm_covariance_root(run, sums$information)
  rownames(root) <- layout$names[!is.na(run$coefficients)]
  new_stored(c(list(
    coefficients = run$coefficients, cov.root = root,
    dispersion = known_dispersion(family) %||% estimated,
    deviance = sums$deviance, null.deviance = if (has_null) sums$null_deviance else NA_real_,
    aic = sums$aic + 2 * run$rank, rank = run$rank, df.residual = df_residual,
    df.null = totals$nobs - intercept, nobs = totals$nobs, omitted = layout$omitted,
    family = family, formula = stats::formula(layout$terms), terms = layout$terms,
    xlevels = layout$levels[setdiff(names(layout$contrasts), layout$logical)],
    separation = as.character(run$separation), boundary = run$held > 0,
    shards = length(crew$labels), rounds = crew$rounds,
    layout = layout[c("terms", "columns", "kinds", "levels", "contrasts", "stacked", "rows")]
  ), unclass(run)[c("converged", "status", "message", "iterations", "trace")]), "tensor_sharded")
}

# On a worker. A likelihood with a scale parameter must wait for the deviance of all the rows.
close_shards <- function(store, estimate) {
  family <- store$family
  sum_over_shards(store, function(model) {
    null <- estimate$mean %||% family$linkinv(model$offset %||% numeric(length(model$y)))
    at <- glm_at(model, glm_predictor(model, estimate$coefficients))
    c(glm_sums(model, estimate, at), list(
      null_deviance = glm_deviance(model, null),
      aic = if (has_scale_parameter(family)) 0 else shard_aic(model, estimate, NA_real_, at$mu)
    ))
  })
}

# A family's aic() takes the dispersion from the deviance over the rows or over their weight, and
# adds 2 for it. So each shard gets its share of the `whole` deviance.
scaled_aic <- function(store, estimate, whole) {
  sum_over_shards(store, function(model) {
    share <- if (store$family$family == "gaussian") length(model$y) / whole$rows else
      sum(model$weights) / whole$weight
    list(aic = if (share > 0) shard_aic(model, estimate, share * whole$deviance) - 2 else 0)
  })
}

shard_aic <- function(model, estimate, deviance, mu = NULL) {
  mu <- mu %||% model$family$linkinv(glm_predictor(model, estimate$coefficients))
  # binomial()$aic() reads the weights as trials unless some row has several. One of no weight tells
  # it of those in other shards.
  if (estimate$grouped && !any(model$trials > 1)) {
    model[c("y", "weights", "trials")] <- Map(c, model[c("y", "weights", "trials")], c(0, 0, 2))
    mu <- c(mu, 0.5)
  }
  as.double(glm_aic(model, mu, deviance))
}
