# The general path: a family that C knows only through its own functions.

has_valid <- function(test, values) is.null(test) || isTRUE(all(test(values)))

# The means at `eta`, or NULL if the family rules them out. Its functions may warn there.
valid_means <- function(family, eta) {
  if (anyNA(eta) || !has_valid(family$valideta, eta)) {
    return(NULL)
  }
  mu <- suppressWarnings(family$linkinv(eta))
  if (is.finite(sum(mu)) && has_valid(family$validmu, mu)) mu
}

# The function that C calls with the linear predictors of all the rows.
own_means <- function(family, y, weights) {
  rows <- length(y)
  for_rows <- function(values, name) {
    name <- paste0("family$", name)
    values <- as_doubles(values, name)
    if (length(values) == 1) values <- rep.int(values, rows)
    if (length(values) != rows) {
      abort_input("`%s` must give a number for each of the %.0f rows, not %.0f.", name, rows,
                  length(values))
    }
    values
  }
  function(eta) {
    mu <- valid_means(family, eta)
    if (is.null(mu)) {
      return(NULL)
    }
    mu <- for_rows(mu, "linkinv")
    suppressWarnings(list(mu = mu, mu_slope = for_rows(family$mu.eta(eta), "mu.eta"),
                          variance = for_rows(family$variance(mu), "variance"),
                          deviance = for_rows(family$dev.resids(y, mu, weights), "dev.resids")))
  }
}

# Whether an edit has left the deviance with another slope than the score that glm.fit() solves.
# They are compared over a short way from the rows' guesses towards the centre, far from any limit.
has_mismatch <- function(model) {
  step <- 1e-4 * (model$centre - model$guess)
  eta <- (model$centre + model$guess) / 2
  here <- model$means(eta)
  mu <- valid_means(model$family, eta + step)
  if (is.null(here) || is.null(mu)) {
    return(FALSE)
  }
  rise <- suppressWarnings(model$family$dev.resids(model$y, mu, model$weights)) - here$deviance
  promised <- 2 * model$weights * (here$mu - model$y) * here$mu_slope / here$variance * step
  isTRUE(sum(abs(rise - promised)) > 0.01 * sum(abs(promised)))
}

# The one mean at the one linear predictor `eta`, or NULL. A family that holds a parameter for each
# row has none.
probe_mean <- function(family, eta) {
  tryCatch({
    mu <- valid_means(family, eta)
    if (length(mu) == 1 && isTRUE(all(suppressWarnings(family$variance(mu)) > 0))) mu
  }, error = function(e) NULL)
}

# Some linear predictor that the family allows, or NULL.
usual_predictor <- function(family) {
  for (mu in c(0.5, 0.75, 0.25, 0.95, 0.05, 2, 100, -1)) {
    eta <- tryCatch(suppressWarnings(as.double(family$linkfun(mu))), error = function(e) NULL)
    if (length(eta) == 1 && is.finite(eta) && !is.null(probe_mean(family, eta))) {
      return(eta)
    }
  }
  NULL
}

# The linear predictors that the family allows lie between these two. They depend on no data, so
# all the shards of a regression agree on them.
own_domain <- function(family) {
  inside <- usual_predictor(family)
  if (is.null(inside)) c(-Inf, Inf) else vapply(c(-1, 1), own_edge, 0, family, inside)
}

own_edge <- function(side, family, inside) {
  is_valid <- function(eta) !is.null(probe_mean(family, eta))
  # Further out, a mean that fails has only overflowed.
  outside <- inside + side * 30 * (1 + abs(inside))
  if (is_valid(outside)) {
    return(side * Inf)
  }
  if (side * inside < 0 && !is_valid(0)) outside <- 0
  last <- inside
  for (halving in seq_len(.Machine$double.digits)) {
    middle <- (last + outside) / 2
    if (is_valid(middle)) last <- middle else outside <- middle
  }
  # A mean that had all but stopped moving was rounded to its limit, as plogis(40) is to 1.
  moves <- abs(probe_mean(family, last) - c(probe_mean(family, inside),
                                            probe_mean(family, (inside + 9 * last) / 10)))
  if (outside == 0 || isTRUE(moves[2] > 1e-8 * moves[1])) outside else side * Inf
}
