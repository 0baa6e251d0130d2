# The survey package's sample of 200 schools, and their population.
api_data <- function() {
  testthat::skip_if_not_installed("survey")
  api <- new.env()
  utils::data("api", package = "survey", envir = api)
  api
}

# A study of `n` rows in which the `arm` depends on the covariates, and the outcome `y` on both.
simulated_study <- function(n, arms = 2) {
  x <- stats::rnorm(n)
  z <- stats::rexp(n)
  g <- factor(sample(c("p", "q", "r"), n, TRUE))
  arm <- findInterval(0.4 * x + 0.3 * (z - 1) + stats::rlogis(n), stats::qlogis(1:arms / arms))
  data.frame(x, z, g, arm, base = stats::runif(n, 0.5, 2),
             y = x + x^2 / 2 + z * (1 + arm) + stats::rnorm(n))
}

# The lambda of the form clamp(base * exp(x lambda)), from the `weights` that rest on no bound. The
# entries that those do not fix are NA.
raking_slopes <- function(x, weights, base, bounds = c(0, Inf)) {
  ratios <- weights / base
  free <- ratios > max(bounds[1] * (1 + 1e-9), 1e-200) & ratios < bounds[2] * (1 - 1e-9)
  if (!any(free)) {
    return(rep(NA, ncol(x)))
  }
  qr.coef(qr(x[free, , drop = FALSE], tol = 1e-11), log(ratios[free]))
}

# How far `weights` are from that form, which with the constraints makes them optimal. Without
# enough rows off the bounds to fix lambda it is NA.
raking_defect <- function(x, weights, base, bounds = c(0, Inf)) {
  slopes <- raking_slopes(x, weights, base, bounds)
  if (sum(!is.na(slopes)) < qr(x, tol = 1e-11)$rank) {
    return(NA)
  }
  implied <- exp(drop(x %*% replace(slopes, is.na(slopes), 0)))
  max(abs(pmin(pmax(implied, bounds[1]), bounds[2]) - weights / base)) / max(weights / base)
}

# Whether a linear program finds ratios within the finite `bounds` with which `x` adds up to
# `totals`.
has_weights <- function(x, base, totals, bounds) {
  rows <- t(x * base)
  found <- lpSolve::lp("min", numeric(nrow(x)), rbind(rows, diag(nrow(x))),
                       rep(c("=", "<="), rev(dim(x))),
                       c(totals - bounds[1] * rowSums(rows), rep(diff(bounds), nrow(x))))
  found$status == 0
}
