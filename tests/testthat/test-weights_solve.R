test_that("bounded weights are those of survey::calibrate()", {
  api <- api_data()
  design <- survey::svydesign(~dnum, weights = ~pw, data = api$apiclus1)
  for (formula in c(~ stype + api99, ~ 0 + api99 + meals)) {
    totals <- colSums(model.matrix(formula, api$apipop))
    for (bounds in list(c(0.6, 1.6), c(0, 1.7), c(0.75, Inf))) {
      peer <- survey::calibrate(design, formula, totals, calfun = "raking", bounds = bounds,
                                epsilon = 1e-9)
      found <- entropy_calibrate(formula, api$apiclus1, totals, pw, bounds = bounds)
      expect_true(found$converged)
      expect_equal(weights(found), as.vector(weights(peer)), tolerance = 1e-7)
    }
  }
})

test_that("bounded weights meet the conditions of optimality in every group", {
  for (seed in 1:4) {
    data <- withr::with_seed(seed, simulated_study(300, arms = 2 + seed %% 2))
    x <- model.matrix(~ x + z + g, data)
    bounds <- c(0.45, 2.1)
    found <- weights(entropy_balance(arm ~ x + z + g, data, "ATE", base, bounds = bounds))
    expect_true(all(found >= bounds[1] * data$base & found <= bounds[2] * data$base))
    expect_gt(sum(found == bounds[1] * data$base | found == bounds[2] * data$base), 0)
    for (rows in split(seq_along(found), data$arm)) {
      expect_equal(colSums(x[rows, ] * found[rows]) / sum(data$base[rows]),
                   colSums(x * proportions(data$base)), tolerance = 1e-7)
      expect_lt(raking_defect(x[rows, ], found[rows], data$base[rows], bounds), 1e-9)
    }
  }
})

test_that("bounds that only just suffice give the one solution", {
  found <- entropy_calibrate(~x, data.frame(x = 1:4), c(4, 12), bounds = c(0.5, 1.5))
  expect_true(found$converged)
  expect_equal(weights(found), c(0.5, 0.5, 1.5, 1.5), tolerance = 1e-7)
})

test_that("totals next to a corner of the bounds take few iterations", {
  data <- withr::with_seed(1, simulated_study(150))
  x <- model.matrix(~ x + z + g + y, data)
  for (edge in c(1e-7, 0)) {
    ratios <- ifelse(data$x + data$z > 1, 3 - edge, edge)
    found <- entropy_calibrate(~ x + z + g + y, data, colSums(x * ratios), bounds = c(0, 3))
    expect_true(found$converged)
    expect_lt(found$iterations, 100)
    expect_equal(weights(found), ratios, tolerance = 1e-4)
  }
})

test_that("slack gives the most even weights whose differences are within it", {
  data <- withr::with_seed(1, simulated_study(200))
  treated <- data$arm == 1
  x <- as.matrix(data[c("x", "z", "y")])
  x <- scale(x, colMeans(x[treated, ]), sqrt(diag(cov.wt(x[treated, ], method = "ML")$cov)))
  x <- x[!treated, ]
  for (bounds in list(c(0, Inf), c(0.2, 6))) {
    for (slack in c(0.1, 0.3)) {
      fit <- entropy_balance(arm ~ x + z + y, data, bounds = bounds, slack = slack)
      found <- weights(fit)[!treated]
      differences <- colSums(x * proportions(found))
      expect_true(fit$converged)
      expect_equal(fit$balance$difference_after, -unname(differences))
      expect_equal(max(abs(differences)), slack, tolerance = 1e-7)
      # Only the terms at the limit shape the weights, each towards its target.
      held <- abs(differences) > slack - 1e-7
      expect_lt(raking_defect(cbind(1, x[, held]), found, 1, bounds), 1e-9)
      slopes <- raking_slopes(cbind(1, x[, held]), found, 1, bounds)
      expect_true(all(slopes[-1] * differences[held] < 0))
    }
  }
  expect_equal(weights(entropy_balance(arm ~ x + z + y, data, slack = 3)), rep(1, 200))
})

test_that("slack holds between any two groups, and reaches what exact balance cannot", {
  found <- entropy_balance(education ~ age + induced, infert, "ATE", slack = 0.1)
  expect_equal(max(abs(found$balance$difference_after)), 0.1, tolerance = 1e-6)
  outside <- data.frame(treated = c(0, 0, 0, 1, 1), x = c(1:3, 3, 5))
  found <- entropy_balance(treated ~ x, outside, slack = 1.5)
  expect_equal(weighted.mean(1:3, weights(found)[1:3]), 2.5, tolerance = 1e-7)
  expect_error(entropy_balance(treated ~ x, outside, slack = 0.5), "raise `slack`",
               class = "tensoropt_infeasible")
})

test_that("the groups share one time limit", {
  slow <- list(max_time = 0.02, callback = function(state) is.null(Sys.sleep(0.03)))
  expect_warning(found <- entropy_balance(induced ~ age + parity, infert, "ATE", control = slow),
                 class = "tensoropt_not_converged")
  expect_identical(found$status, "max_time")
  expect_lte(found$iterations, 1)
})
