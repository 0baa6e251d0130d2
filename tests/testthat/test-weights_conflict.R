test_that("bounds that are too tight come back with about the narrowest that suffice", {
  skip_if_not_installed("lpSolve")
  x <- model.matrix(~ wt + hp, mtcars)
  totals <- 32 * c(1, 3.6, 150)
  for (given in list(c(0.9, 1.1), c(1, 1), c(0, 1.2), c(0.95, 50), c(0.5, 0.8))) {
    expect_false(has_weights(x, 1, totals, given))
    conflict <- expect_error(entropy_calibrate(~ wt + hp, mtcars, totals, bounds = given),
                             "too tight", class = "tensoropt_infeasible")
    enough <- conflict$bounds
    expect_true(entropy_calibrate(~ wt + hp, mtcars, totals, bounds = enough)$converged)
    expect_false(has_weights(x, 1, totals, enough + 0.15 * (given - enough)))
  }
})

test_that("the wider bounds suit every group", {
  formula <- induced ~ age + spontaneous
  conflict <- expect_error(entropy_balance(formula, infert, "ATE", bounds = c(0.9, Inf)),
                           class = "tensoropt_infeasible")
  expect_true(entropy_balance(formula, infert, "ATE", bounds = conflict$bounds)$converged)
})

test_that("a conflict that no bounds would cure blames its terms", {
  data <- data.frame(a = c(0, 0, 1, 1), b = c(0, 0, 1, 1), c = c(0, 1, 0, 1))
  conflict <- expect_error(entropy_calibrate(~ a + b + c, data, c(4, 2, 3, 2), bounds = c(0.5, 2)),
                           class = "tensoropt_infeasible")
  expect_identical(conflict$constraints, c("a", "b"))
  conflict <- expect_error(entropy_calibrate(~ 0 + a + b + c, data, c(2, 3, 2)),
                           class = "tensoropt_infeasible")
  expect_identical(conflict$constraints, c("a", "b"))
})

test_that("the errors for targets out of reach give the way out", {
  outside <- data.frame(treated = c(0, 0, 0, 1, 1), x = c(1:3, 3, 5))
  expect_snapshot({
    show_conditions(entropy_balance(treated ~ x, outside))
    show_conditions(entropy_calibrate(~ 0 + x, outside, -1))
    show_conditions(entropy_calibrate(~x, outside, c(5, 18), bounds = c(0.9, 1.1)), figures = FALSE)
    show_conditions(entropy_calibrate(~1, outside, 500, bounds = c(0.5, 2)))
  })
})
