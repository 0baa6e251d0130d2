# Simulated studies and surveys whose true means are known, for the intervals of
# weighted_estimate().

# The chance of each of the `arms` is a multinomial logit in a normal, a skewed and a binary
# covariate. The outcome's noise grows with one of them, and its effect varies with another.
coverage_people <- function(rows, arms) {
  data <- data.frame(x = stats::rnorm(rows), z = stats::rexp(rows), b = stats::rbinom(rows, 1, 0.4))
  scores <- outer(0.4 * data$x - 0.25 * data$z + 0.3 * data$b, seq(0, 1, length.out = arms))
  data$arm <- max.col(scores - log(stats::rexp(rows * arms)), "first") - 1
  data$y <- coverage_mean(data, data$arm) + stats::rnorm(rows) * (1 + data$b)
  data
}

coverage_mean <- function(data, arm) 2 * data$x + data$z - data$b + arm * (1 + data$x)

# A design draws `rows` people and gives a `fit`, its `outcome`, and the `truth` that each row of
# weighted_estimate() aims at: its value in a `population` of many such rows. Under slack that is
# the means at the imbalance that it leaves, so there the population is weighted too.
coverage_study <- function(arms, estimand, focal = NULL, bounds = NULL, slack = 0) {
  fit <- function(data) {
    entropy_balance(arm ~ x + z + b, data, estimand, focal = focal, bounds = bounds, slack = slack)
  }
  truth <- function(population) {
    means <- if (slack > 0) {
      found <- weights(fit(population))
      c(rowsum(found * coverage_mean(population, population$arm), population$arm) /
          rowsum(found, population$arm))
    } else {
      target <- switch(estimand, ATT = population$arm == c(focal, 1)[1], ATC = population$arm == 0,
                       ATE = TRUE)
      vapply(seq_len(arms) - 1, function(arm) mean(coverage_mean(population, arm)[target]), 0)
    }
    labels <- seq_len(arms) - 1
    stats::setNames(c(means, outer(means, means, "-")), c(labels, outer(labels, labels, paste,
                                                                        sep = " - ")))
  }
  list(draw = function(rows) coverage_people(rows, arms), fit = fit, truth = truth)
}

# People with `b` = 1 are sampled three times as often, and the totals are those of all people.
coverage_survey <- function(bounds = NULL) {
  draw <- function(rows) {
    data <- coverage_people(rows, 2)
    data$b <- stats::rbinom(rows, 1, 2 / 3)
    data$y <- coverage_mean(data, 0) + data$x^2 + stats::rnorm(rows) * (1 + data$b)
    data$base <- ifelse(data$b == 1, 0.6, 1.8) * 1e6 / rows
    data
  }
  fit <- function(data) {
    entropy_calibrate(~ x + z + b, data, 1e6 * c(1, 0, 1, 0.4), "base", bounds = bounds)
  }
  list(draw = draw, fit = fit, truth = function(population) c(mean = 1.6))
}

coverage_designs <- list(
  "ATT" = coverage_study(2, "ATT"),
  "ATC" = coverage_study(2, "ATC"),
  "ATE" = coverage_study(2, "ATE"),
  "ATT, three arms" = coverage_study(3, "ATT", focal = 2),
  "ATE, three arms" = coverage_study(3, "ATE"),
  "ATT, bounds" = coverage_study(2, "ATT", bounds = c(0.3, 2.2)),
  "ATE, bounds" = coverage_study(2, "ATE", bounds = c(0.6, 1.6)),
  "ATT, slack" = coverage_study(2, "ATT", slack = 0.05),
  "ATE, slack and bounds" = coverage_study(2, "ATE", bounds = c(0.6, 1.6), slack = 0.05),
  "calibration" = coverage_survey(),
  "calibration, bounds" = coverage_survey(c(0.8, 1.25))
)

# For each term, the percentage of intervals that `covered` the truth, and the `ratio` of the mean
# standard error to the estimates' standard deviation. Samples without weights are `infeasible`.
coverage_of <- function(design, replicates, rows, population = 5e5) {
  truth <- design$truth(design$draw(population))
  found <- do.call(rbind, lapply(seq_len(replicates), function(k) {
    data <- design$draw(rows)
    tryCatch(weighted_estimate(design$fit(data), data$y), tensoropt_infeasible = function(e) NULL)
  }))
  do.call(rbind, lapply(split(found, factor(found$term, unique(found$term))), function(one) {
    aim <- truth[[one$term[1]]]
    data.frame(term = one$term[1], covered = 100 * mean(one$conf.low <= aim & aim <= one$conf.high),
               ratio = mean(one$std.error) / stats::sd(one$estimate),
               infeasible = replicates - nrow(one))
  }))
}
