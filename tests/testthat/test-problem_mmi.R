# The optimum is `expected`, at a point that is stationary on the simplex.
expect_housing <- function(problem, expected, tolerance) {
  fit <- pdatm(problem, 1e-6, 1e-9)
  x <- fit$primal
  residual <- drop(x %*% problem$design) - problem$linear
  value <- 5 * sum(residual^2) + sum((x * log(x))[x > 0])
  testthat::expect_equal(c(value, fit$primal_value), rep(expected, 2), tolerance = tolerance)
  testthat::expect_equal(x, softmax_of(-10 * drop(problem$design %*% residual)), tolerance = 1e-6)
}

test_that("housing reaches its known optima", {
  # These are the optima of the LIBSVM file, which rounds the data of MASS to six digits.
  expect_housing(housing_problem(), 1394291.82875067, 1e-7)
  expect_housing(housing_problem(raw = FALSE), 51.9272536071147, 1e-7)
  skip_without_data()
  data <- read_libsvm("housing_scale")
  scaled <- (data$y - min(data$y)) / diff(range(data$y))
  expect_housing(problem_mmi((data$x + 1) / 2, data$y, 10, 1), 1394291.82875067, 1e-11)
  expect_housing(problem_mmi((data$x + 1) / 2, scaled, 10, 1), 51.9272536071147, 1e-9)
})

test_that("bad constants are named", {
  expect_error(problem_mmi(diag(2), 1:2, L = 0, mu = 1), "`L`", class = "tensoropt_input")
  expect_error(problem_mmi(diag(2), 1:2, L = 1, mu = NA), "`mu`", class = "tensoropt_input")
})

test_that("a large L with a small mu is all but least squares on the simplex", {
  skip_if_not_installed("quadprog")
  withr::local_seed(1)
  A <- matrix(runif(240), 30)
  b <- runif(30)
  fit <- pdatm(problem_mmi(A, b, L = 1e6, mu = 1e-4))
  expect_lte(fit$iterations, 60)
  peer <- quadprog::solve.QP(crossprod(A), crossprod(A, b), cbind(1, diag(8)), c(1, numeric(8)), 1)
  expect_equal(fit$primal, peer$solution, tolerance = 1e-7)
})
