# The derivative of each group's weighted mean by the logarithm of each row's base weight.
influence_by_differences <- function(data, ...) {
  means <- function(row) {
    data$base[row] <- data$base[row] * (1 + 1e-6)
    found <- weights(entropy_balance(arm ~ x + z, data, weights = "base", tol = 1e-13, ...))
    c(rowsum(found * data$y, data$arm) / rowsum(found, data$arm))
  }
  centre <- means(0)
  (vapply(seq_len(nrow(data)), means, centre) - centre) / 1e-6
}

expect_exact_errors <- function(data, contrasts, ...) {
  fit <- entropy_balance(arm ~ x + z, data, weights = "base", ...)
  found <- weighted_estimate(fit, data$y)
  combined <- rbind(diag(ncol(contrasts)), contrasts)
  means <- rowsum(weights(fit) * data$y, data$arm) / rowsum(weights(fit), data$arm)
  expect_equal(found$estimate, c(combined %*% means))
  expect_equal(found$std.error, sqrt(rowSums((combined %*% influence_by_differences(data, ...))^2)),
               tolerance = 1e-4)
  expect_equal(found$conf.high - found$conf.low, 2 * qnorm(0.975) * found$std.error)
  found
}

test_that("the errors after balancing are those of the estimates' own derivatives", {
  data <- withr::with_seed(3, simulated_study(36))
  found <- expect_exact_errors(data, rbind(c(-1, 1)), estimand = "ATT")
  expect_identical(found$term, c("0", "1", "1 - 0"))
  expect_exact_errors(data, rbind(c(-1, 1)), estimand = "ATE", bounds = c(0.3, 2.6))
  expect_exact_errors(data, rbind(c(-1, 1)), estimand = "ATC", slack = 0.2)
  expect_exact_errors(data, rbind(c(-1, 1)), estimand = "ATE", slack = 0.3, bounds = c(0.5, 2))
  data <- withr::with_seed(3, simulated_study(36, arms = 3))
  found <- expect_exact_errors(data, rbind(c(-1, 1, 0), c(-1, 0, 1), c(0, -1, 1)), estimand = "ATE")
  expect_identical(found$term, c("0", "1", "2", "1 - 0", "2 - 0", "2 - 1"))
})

test_that("the errors after balancing are those of WeightIt's M-estimation", {
  # From WeightIt 2.1.0: lm_weightit(spontaneous ~ 0 + group) after weightit(method = "ebal").
  errors <- function(formula, ...) {
    weighted_estimate(entropy_balance(formula, infert, ...), infert$spontaneous)$std.error
  }
  formula <- case ~ age + parity + education
  found <- rbind(errors(formula), errors(formula, "ATC"), errors(formula, "ATE"),
                 errors(formula, "ATE", 1 + infert$stratum %% 3),
                 errors(induced ~ age + case, "ATE")[1:3])
  expect_equal(found, tolerance = 1e-6, rbind(
    c(0.053860491, 0.086719565, 0.093956919), c(0.048171624, 0.082620827, 0.091748638),
    c(0.046552282, 0.081647680, 0.091282217), c(0.051431103, 0.085615557, 0.095900074),
    c(0.061754420, 0.077074818, 0.065731905)
  ))
})

test_that("intervals cover the truth, in a slice of bench/coverage.R", {
  found <- withr::with_seed(1, coverage_of(coverage_designs[["ATT, bounds"]], 100, 1000, 5e4))
  expect_true(all(found$covered >= 89 & abs(found$ratio - 1) < 0.2))
})

test_that("the error after calibration is that of survey::svymean()", {
  api <- api_data()
  schools <- api$apistrat
  design <- survey::svydesign(~1, weights = ~pw, data = schools)
  for (formula in c(~ stype + api99, ~ 0 + api99 + meals, ~1)) {
    totals <- colSums(model.matrix(formula, api$apipop))
    for (bounds in list(c(-Inf, Inf), c(0.97, 1.03))) {
      peer <- survey::svymean(~api00, survey::calibrate(design, formula, totals, calfun = "raking",
                                                        bounds = bounds, epsilon = 1e-12))
      fit <- entropy_calibrate(formula, schools, totals, pw, bounds = bounds)
      expect_equal(unlist(weighted_estimate(fit, schools$api00)[-1], use.names = FALSE),
                   unname(c(coef(peer), survey::SE(peer), confint(peer))), tolerance = 1e-6)
    }
  }
})

test_that("an outcome that the terms determine has no error in a contrast", {
  fit <- entropy_balance(case ~ age + education + I(2 * age), infert, "ATE")
  found <- weighted_estimate(fit, 3 * infert$age + (infert$education == "12+ yrs"))
  expect_lt(found$std.error[3], 1e-7)
  expect_gt(found$std.error[1], 0.5)
})

test_that("rows that took no part need no outcome", {
  data <- transform(infert, base = 1, y = spontaneous > 0)
  data$age[1] <- data$y[1:2] <- NA
  data$base[2] <- 0
  estimated <- function(data) {
    weighted_estimate(entropy_balance(case ~ age, data, "ATT", base), data$y)
  }
  expect_equal(estimated(data), estimated(data[-(1:2), ]))
})

test_that("what cannot give an estimate says why", {
  fit <- entropy_balance(case ~ age + parity, infert)
  stored <- readRDS(test_path("fixtures", "format-1.rds"))$objects
  rough <- suppressWarnings(entropy_balance(case ~ spontaneous, infert,
                                            control = list(max_iter = 0)))
  few <- entropy_balance(t ~ x, data.frame(t = c(0, 0, 1, 1), x = c(1, 4, 2, 3)))
  expect_snapshot({
    show_conditions(weighted_estimate(fit, 1:3))
    show_conditions(weighted_estimate(fit, replace(infert$induced, c(9, 200), NA)))
    show_conditions(weighted_estimate(fit, infert$education))
    show_conditions(weighted_estimate(stored$balance, seq_along(weights(stored$balance))))
    show_conditions(weighted_estimate(rough, infert$age))
    show_conditions(weighted_estimate(few, 1:4))
  })
  uses <- list(function(x) weighted_estimate(x, infert$induced))
  expect_identical(damage_failures(fit, names(fit), uses), character())
})
