test_that("the weights are those of raking in the survey package", {
  skip_if_not_installed("survey")
  api <- new.env()
  utils::data("api", package = "survey", envir = api)
  design <- survey::svydesign(~dnum, weights = ~pw, data = api$apiclus1)
  for (formula in c(~stype, ~ stype + api99, ~ stype * api99 + sch.wide, ~ 0 + stype + meals)) {
    totals <- colSums(model.matrix(formula, api$apipop))
    peer <- survey::calibrate(design, formula, totals, calfun = "raking", epsilon = 1e-12)
    found <- entropy_calibrate(formula, api$apiclus1, totals, weights = pw)
    expect_true(found$converged)
    expect_equal(weights(found), as.vector(weights(peer)), tolerance = 1e-7)
  }
})

test_that("one factor gives post-stratification", {
  counts <- c(500, 200, 300)
  found <- entropy_calibrate(~ factor(cyl), mtcars, c(sum(counts), counts[-1]), weights = wt)
  group <- factor(mtcars$cyl)
  expect_equal(weights(found), mtcars$wt * counts[group] / ave(mtcars$wt, group, FUN = sum),
               tolerance = 1e-7)
})

test_that("without an intercept the total weight is free", {
  x <- as.matrix(mtcars[c("wt", "hp")])
  for (factor in c(1e-6, 1, 1e6)) {
    expected <- unname(exp(drop(x %*% c(0.3, -0.002)))) * factor
    totals <- colSums(x * expected)
    found <- weights(entropy_calibrate(~ 0 + wt + hp, mtcars, totals))
    expect_equal(colSums(x * found) / totals, totals / totals, tolerance = 1e-7)
    expect_lt(max(abs(lm.fit(x, log(found))$residuals)), 1e-8)
  }
})

test_that("far, boundary and redundant targets are met", {
  far <- entropy_calibrate(~a, data.frame(a = c(0, 0, 0, 1)), c(63, 60))
  expect_equal(weights(far), c(1, 1, 1, 60), tolerance = 1e-7)
  edge <- entropy_calibrate(~a, data.frame(a = c(0, 0, 1, 1)), c(4, 0))
  expect_equal(weights(edge), c(2, 2, 0, 0), tolerance = 1e-7)
  expect_equal(weights(entropy_calibrate(~ wt + I(2 * wt), mtcars, c(10, 30, 60))),
               weights(entropy_calibrate(~wt, mtcars, c(10, 30))), tolerance = 1e-7)
  expect_equal(weights(entropy_calibrate(~1, mtcars, 64)), rep(2, 32))
})

test_that("totals out of reach name their terms, with a proof", {
  data <- data.frame(a = c(0, 0, 1, 1), b = c(0, 0, 1, 1), c = c(0, 1, 0, 1), never = 0)
  conflict <- expect_error(entropy_calibrate(~ a + b + c, data, c(4, 2, 3, 2)), "`a` and `b`",
                           class = "tensoropt_infeasible")
  expect_identical(conflict$constraints, c("a", "b"))
  expect_lt(sum(conflict$direction * c(2, 3, 2) / 4),
            min(as.matrix(data[1:3]) %*% conflict$direction))
  expect_error(entropy_calibrate(~ a + never, data, c(5, 2, 1)), "`never`.*0.2",
               class = "tensoropt_infeasible")
  expect_error(entropy_calibrate(~a, data, c(-1, 2)), "positive", class = "tensoropt_infeasible")
  expect_error(entropy_calibrate(~ 0 + a, data, -2), "`a`", class = "tensoropt_infeasible")
})

test_that("the rounding of a total is no conflict, and a tolerance below it warns", {
  data <- data.frame(a = 1e8 + c(0, 1, 2) / 7, b = 0:2)
  totals <- colSums(cbind(1, data) * c(0.1, 0.7, 0.3))
  expect_warning(found <- entropy_calibrate(~ a + b, data, totals, tol = 1e-10), "`tol`",
                 class = "tensoropt_not_converged")
  expect_identical(found$status, "precision_limit")
  expect_true(entropy_calibrate(~ a + b, data, totals, tol = 1e-6)$converged)
})

test_that("totals are matched by name or by position", {
  expected <- weights(entropy_calibrate(~ am + wt, mtcars, c(100, 30, 340)))
  forms <- list(c(wt = 340, "(Intercept)" = 100, am = 30), c(100, am = 30, wt = 340),
                list(100L, 30L, 340L), cbind(c(100, 30, 340)))
  for (totals in forms) {
    expect_identical(weights(entropy_calibrate(~ am + wt, mtcars, totals)), expected)
  }
  refuses <- function(totals, message) {
    expect_error(entropy_calibrate(~ am + wt, mtcars, totals), message, class = "tensoropt_input")
  }
  refuses(c(100, 30), "3 columns")
  refuses(c(100, NA, 340), "totals\\[2\\]")
  refuses(c(100, wt = 340, hp = 30), "named \"wt\"")
  expect_error(entropy_calibrate(am ~ wt, mtcars, 1:2), "`formula`", class = "tensoropt_input")
})
