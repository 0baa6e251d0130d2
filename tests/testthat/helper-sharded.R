# Data in shards, and glm() on their stacked rows as the judge of glm_sharded().

some_patients <- function(rows) {
  data <- data.frame(
    x = stats::rnorm(rows), z = stats::runif(rows, 1, 9), flag = stats::runif(rows) < 0.4,
    site = sample(c("north", "East", "south", "west"), rows, TRUE),
    code = sample(c(2, 10, 33), rows, TRUE),
    grade = factor(sample(c("low", "mid", "high"), rows, TRUE), c("low", "mid", "high"),
                   ordered = TRUE),
    arm = factor(sample(c("new", "old"), rows, TRUE), c("old", "unused", "new")),
    w = sample(3, rows, TRUE), time = stats::runif(rows, 0.5, 2)
  )
  eta <- 0.3 * data$x + 0.3 * (data$site == "west") - 0.2 * data$flag
  data$yes <- stats::rbinom(rows, 1, stats::plogis(eta))
  data$wins <- stats::rbinom(rows, data$w, stats::plogis(eta))
  data$count <- stats::rpois(rows, 3 * data$time * exp(eta))
  data$cost <- stats::rgamma(rows, 8, 2 * exp(-eta / 2))
  data
}

# Consecutive pieces of random sizes, some of which may be empty.
cut_rows <- function(data, count) {
  shard <- sort(sample.int(count, nrow(data), TRUE, stats::rexp(count)^2))
  unname(split(data, factor(shard, seq_len(count))))
}

stacked_glm <- function(formula, family, shards, weights = NULL) {
  data <- do.call(rbind, shards)
  # Standard errors lag an iteration behind in glm(), so a second fit starts where the first ended.
  fit <- function(start) {
    do.call(stats::glm, list(formula, family, data, weights = weights[[2]], start = start,
                             control = list(epsilon = 1e-11, maxit = 100)))
  }
  first <- stats::coef(fit(NULL))
  fit(replace(first, is.na(first), 0))
}

# What all.equal() says of all that the two fits report, and of their predictions for `rows`.
glm_difference <- function(fit, reference, rows, tolerance = 1e-5) {
  report <- function(fit) {
    digest <- summary(fit)
    list(stats::coef(fit), stats::vcov(fit), digest$coefficients[, 1:3], stats::deviance(fit),
         digest$dispersion, as.double(c(stats::nobs(fit), fit$df.residual, fit$df.null, fit$rank)),
         stats::AIC(fit), stats::BIC(fit),
         lapply(stats::predict(fit, rows, type = "response", se.fit = TRUE), as.vector))
  }
  all.equal(report(fit), suppressWarnings(report(reference)), tolerance = tolerance)
}

expect_like_glm <- function(formula, family, shards, weights = NULL, ...) {
  fit <- glm_sharded(formula, family, shards, weights = weights, ...)
  reference <- suppressWarnings(stacked_glm(formula, family, shards, weights))
  testthat::expect_true(fit$converged)
  rows <- reference$data[utils::head(rownames(reference$model), 20), ]
  testthat::expect_identical(glm_difference(fit, reference, rows), TRUE)
  if (!is.na(fit$null.deviance)) testthat::expect_equal(fit$null.deviance, reference$null.deviance)
  invisible(fit)
}

# The fits of which this process holds something.
held_fits <- `environment<-`(function() length(asNamespace("tensoropt")$shard_stores), baseenv())
