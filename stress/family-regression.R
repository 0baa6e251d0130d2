# Regressions of every family and link, rechecked in plain R and against glm.fit().
source("tests/testthat/helper-regression.R")

regression_families <- all_glm_families()

draw_family <- function(rows) {
  family <- regression_families[[sample.int(length(regression_families), 1)]]
  switch(one_of("plain", "plain", "plain", "plain", "disguised", "own"),
    plain = family,
    disguised = disguised(family),
    own = one_of(guessing_family(), tweedie_family(), exposure_family(sample(4, rows, TRUE)))
  )
}

draw_columns <- function(rows) {
  level <- sample(4, rows, TRUE, c(8, 4, 2, 1))
  columns <- replicate(sample(3, 1), one_of(rnorm(rows), runif(rows), rexp(rows), rpois(rows, 2)))
  cbind(1, columns, if (runif(1) < 0.5) outer(level, 2:4, "==") + 0)
}

# `reach` near 1 gives means near their limits, and so separation and optima on the boundary.
draw_regression <- function(rows = one_of(15, 40, 40, 200), reach = one_of(0.5, 0.7, 0.9),
                            family = draw_family(rows)) {
  x <- draw_columns(rows)
  mu <- draw_means(family, drop(x %*% rnorm(ncol(x))), reach)
  weights <- one_of(rep(1, rows), rep(1, rows), sample(5, rows, TRUE), c(1, rpois(rows - 1, 2)))
  spread <- stats::sd(family$linkfun(mu))
  list(x = x, y = draw_response(family, mu, one_of(2, 5, 20)), weights = weights, family = family,
       offset = one_of(0, 0, 0.1) * runif(rows) * spread)
}

# The fit with the classes of its warnings in `said`.
fit_regression <- function(data, ...) {
  ending <- ending_of(do.call(glm_tensor, c(data, list(...))))
  demand(is.null(ending$error), "refused: %s", conditionMessage(ending$error))
  fit <- c(ending$result, list(said = sub("tensoropt_", "", ending$warnings)))
  demand(fit$converged != "not_converged" %in% fit$said, "the warning and `converged` disagree")
  fit
}

regression_ending <- function(fit) c(fit$said, "converged")[1]

peer_fit <- function(data, ...) {
  tryCatch(suppressWarnings(do.call(stats::glm.fit, c(data, list(...)))), error = function(e) NULL)
}

# Where scoring flies off to predictors of 1e15, rounding decides what it lands on.
has_flown <- function(fit) !is.null(fit) && max(abs(fit$linear.predictors)) > 1e10

# The deviance that one step of scoring would remove, within the valid means. A row at an edge has
# an all but infinite working weight, which would hide that it should leave, so that is capped.
removable_deviance <- function(data, fit) {
  used <- data$weights > 0
  eta <- fit$linear.predictors
  slope <- data$family$mu.eta(eta)
  ratio <- data$weights * slope / data$family$variance(fit$fitted.values)
  score <- (ratio * (data$y - fit$fitted.values))[used]
  # Where a link clamps the mean next to its response, there is nothing left to remove.
  score[(slope == .Machine$double.eps & data$y == (fit$fitted.values > 0.5))[used]] <- 0
  working <- (ratio * slope)[used]
  # At a limit of the mean the loss has an exponential tail, whose curvature is its slope.
  if ("separation" %in% fit$said) working <- pmax(working, abs(score), 1e-15 * max(working))
  x <- qr.Q(qr(data$x[used, !is.na(fit$coefficients), drop = FALSE], tol = 0))
  if (!fit$boundary) {
    return(sum(qr.qty(qr(x * sqrt(working), tol = 0), score / sqrt(working))[seq_len(fit$rank)]^2))
  }
  upper <- if (!is_binary_family(data$family)) Inf else data$family$linkfun(1)
  lower <- if (data$family$link == "log") -Inf else 0
  room <- c(eta[used] - lower, upper - eta[used])
  inner <- pmin(eta[used] - lower, upper - eta[used]) > 1e-5 * max(abs(eta[used]))
  centre <- data$family$linkfun(mean(c(data$y, 0.5)))
  typical <- data$family$mu.eta(centre)^2 / data$family$variance(data$family$linkinv(centre))
  curvature <- crossprod(x * sqrt(ifelse(inner, working, typical) + 1e-6 * typical)) / typical
  program <- quadprog::solve.QP(curvature, crossprod(x, score) / typical,
                                t(rbind(x, -x)[is.finite(room), ]), -room[is.finite(room)] - 1e-12)
  -2 * program$value * typical
}

recheck_regression <- function(data, fit, slack = 1e-8) {
  demand(fit$converged, "%s: not converged after %d iterations", family_label(data$family),
         fit$iter)
  used <- data$weights > 0
  kept <- !is.na(fit$coefficients)
  terms <- sweep(data$x[used, kept, drop = FALSE], 2, fit$coefficients[kept], "*")
  demand(all(abs(rowSums(terms) + data$offset[used] - fit$linear.predictors[used]) <=
               1e-9 * rowSums(abs(terms)) + 1e-12), "the coefficients do not give the predictors")
  allowed <- slack * (0.1 + abs(fit$deviance))
  left <- removable_deviance(data, fit)
  demand(left <= allowed * if (fit$boundary) 100 else 1, "%s: a step removes %.3g of %.3g",
         family_label(data$family), left, fit$deviance)
  peer <- peer_fit(data)
  demand(is.null(peer) || peer$rank > fit$rank || has_flown(peer) ||
           !isTRUE(peer$deviance < fit$deviance - 2 * allowed),
         "%s: the deviance is %.10g, and that of glm.fit() %.10g", family_label(data$family),
         fit$deviance, peer$deviance)
  regression_ending(fit)
}

stress_family("regression: everyday", 3, function() {
  data <- draw_regression()
  start <- one_of(NULL, NULL, NULL, rnorm(ncol(data$x)))
  fit <- fit_regression(data)
  if (!is.null(start)) demand(fit_regression(data, start = start)$converged, "a start stops it")
  recheck_regression(data, fit)
})

stress_family("regression: near an edge", 2, function() {
  data <- draw_regression(reach = one_of(0.97, 0.995))
  recheck_regression(data, fit_regression(data))
})

# Whether a linear program finds a direction that moves responses only towards their limits.
is_separated <- function(data) {
  used <- data$weights > 0
  y <- data$y[used]
  side <- if (is_binary_family(data$family)) 2 * y - 1 else -(y == 0)
  signed <- ifelse(side == 0, 1, side) * cbind(data$x, -data$x)[used, , drop = FALSE]
  program <- lpSolve::lp("max", colSums(signed * (side != 0)), rbind(signed, 1),
                         c(ifelse(side == 0, "=", ">="), "<="), c(numeric(sum(used)), 1))
  program$objval > 1e-7
}

stress_family("regression: separated", 3, function() {
  family <- one_of(binomial(), binomial("probit"), binomial("cloglog"), poisson())
  if (runif(1) < 0.2) family <- disguised(family)
  data <- draw_regression(one_of(8, 15, 40), one_of(0.9, 0.999), family)
  data$x <- round(data$x, one_of(0, 2))
  if (runif(1) < 0.4) data$y[data$x[, ncol(data$x)] > 0.5] <- 0
  fit <- fit_regression(data)
  demand(is_separated(data) == "separation" %in% fit$said, "a linear program disagrees")
  recheck_regression(data, fit)
})

stress_family("regression: aliased or scaled", 2, function() {
  data <- given <- draw_regression(one_of(40, 200))
  plain <- fit_regression(data)
  x <- data$x
  # Far origins, other units, and columns that repeat earlier ones leave the fit as it is.
  x[, 2] <- x[, 2] + one_of(0, 2000, 1e6)
  x <- cbind(x, one_of(NULL, 0, x[, 2], x[, 1] - 3 * x[, ncol(x)], cbind(rowSums(x), 7)))
  data$x <- sweep(x, 2, 10^(runif(ncol(x), -1, 1) * one_of(0, 3, 12, 120)), "*")
  fit <- fit_regression(data)
  demand(fit$rank == plain$rank, "the rank is %d, not %d", fit$rank, plain$rank)
  demand(fit$converged, "%s: not converged", family_label(data$family))
  if (abs(fit$deviance - plain$deviance) <= 1e-6 * (0.1 + plain$deviance)) {
    demand(identical(fit$said, plain$said), "the warnings differ")
    return(regression_ending(fit))
  }
  # A bounded loss has several minima. Where scoring flies off, rounding decides which one it finds,
  # and each must then pass on its own.
  demand(has_flown(fit) || has_flown(plain) || has_flown(peer_fit(given)),
         "%s: the deviance is %.10g, not %.10g", family_label(data$family), fit$deviance,
         plain$deviance)
  recheck_regression(given, plain)
  recheck_regression(data, fit)
})

stress_family("regression: stopped", 2, function() {
  data <- draw_regression()
  maxit <- sample(4, 1)
  control <- list(maxit = maxit, trace = TRUE)
  trace <- utils::capture.output(fit <- fit_regression(data, control = control))
  demand(fit$iter <= maxit, "%d iterations under maxit = %d", fit$iter, maxit)
  seen <- as.double(sub("Deviance = (\\S+).*", "\\1", trace))
  demand(all(fit$deviance <= seen + 1e-6 * (0.1 + seen)), "it returns a worse point than it had")
  if (fit$converged && !fit$boundary) {
    # Scoring uses the expected information, and can promise more than there is to remove.
    left <- min(removable_deviance(data, fit), fit$deviance - fit_regression(data)$deviance)
    demand(left <= 1e-8 * (0.1 + fit$deviance), "converged too early")
  }
  regression_ending(fit)
})

stress_family("regression: as a problem", 3, function() {
  family <- regression_families[[sample.int(length(regression_families), 1)]]
  data <- draw_regression(200, 0.5, family)
  fit <- fit_regression(data)
  problem <- do.call(problem_glm, c(data[-1], list(x = maybe_sparse(data$x))))
  control <- one_of(list(), list(), early_control())
  run <- result_on_time(gradnorm_min(problem, control = control), control)
  first <- derivatives(problem, if (is.null(problem$start)) numeric(problem$n) else problem$start)
  demand(run$value <= first$value + 1e-12 * abs(first$value), "it ends above its start")
  # An optimum on the edge has no zero gradient, and glm_tensor() names only those that press hard.
  on_edge <- function() {
    near <- (drop(data$x %*% fit$coefficients) + data$offset)[data$weights > 0]
    !family$validmu(family$linkinv(c(near - 1e-7, near + 1e-7)))
  }
  demand(run$converged || length(c(control, fit$said)) > 0 || on_edge(), "%s: %s",
         family_label(family), run$status)
  if (run$converged && length(fit$said) == 0) {
    used <- data$weights > 0
    eta <- (drop(data$x %*% run$par) + data$offset)[used]
    mu <- family$linkinv(eta)
    slopes <- data$weights[used] * (mu - data$y[used]) * family$mu.eta(eta) / family$variance(mu)
    gradient <- crossprod(data$x[used, ], slopes) / sum(data$weights)
    demand(sqrt(sum(gradient^2)) <= 1.01e-8, "the gradient is %.3g", sqrt(sum(gradient^2)))
  }
  run$status
})
