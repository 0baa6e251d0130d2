test_that("each oracle is its formula, and each derivative is that of the one before", {
  withr::local_seed(1)
  for (case in problem_zoo()) {
    problem <- case[[1]]
    x <- rnorm(problem$n)
    h <- rnorm(problem$n) / 2
    along <- function(t) derivatives(problem, x + t * h, h, order = 5)
    found <- along(0)
    expect_equal(found$value, case[[2]](x), tolerance = 1e-13)
    unit <- diag(problem$n)
    slopes <- apply(unit, 1, function(e) slope_at_zero(function(t) case[[2]](x + t * e)))
    expect_equal(found$gradient, slopes, tolerance = 1e-8)
    expect_equal(drop(found$hessian %*% h), found$hvp, tolerance = 1e-12)
    chain <- c("gradient", "hvp", "third", "fourth", "fifth")
    for (k in 2:5) {
      slope <- slope_at_zero(function(t) along(t)[[chain[k - 1]]])
      expect_equal(found[[chain[k]]], slope, tolerance = 1e-7)
    }
  }
})

test_that("sparse matrices give the derivatives of dense ones", {
  skip_if_not_installed("Matrix")
  withr::local_seed(2)
  A <- matrix(rnorm(600) * rbinom(600, 1, 0.1), 6)
  x <- rnorm(6)
  makers <- list(function(A) problem_maxent(A, x), function(A) problem_mmi(A, x, 2, 3),
                 function(A) problem_logsumexp(Matrix::t(A)))
  for (make in makers) {
    sparse <- make(Matrix::Matrix(A, sparse = TRUE))
    expect_equal(derivatives(sparse, x, rev(x), 5), derivatives(make(A), x, rev(x), 5))
    expect_equal(lipschitz_bound(sparse), lipschitz_bound(make(A)))
  }
})

test_that("a softmax does not overflow far from the origin", {
  withr::local_seed(3)
  for (case in problem_zoo()[-1]) {
    for (size in c(1e3, 1e8, 1e100)) {
      x <- size * rnorm(case[[1]]$n)
      found <- derivatives(case[[1]], x, x / size, order = 5)
      expect_equal(found$value, case[[2]](x), tolerance = 1e-12)
      expect_true(all(is.finite(unlist(found))))
    }
  }
})

test_that("a concentrated softmax keeps the digits of its curvature", {
  problem <- problem_logsumexp(rbind(c(1000.1, 3), c(1001.1, 1)), b = c(0, 40))
  share <- plogis(-40)
  found <- derivatives(problem, c(0, 0), c(1, 0))
  expect_equal(found$hessian / share, outer(c(1, -2), c(1, -2)), tolerance = 1e-6)
  expect_equal(c(found$hvp, found$third) / share, c(1, -2, 1, -2), tolerance = 1e-6)
})

test_that("names reach every derivative, and bad arguments are named", {
  problem <- problem_logsumexp(cbind(u = c(1, -1, 0), v = c(0, 1, -1)))
  found <- derivatives(problem, c(0, 0), c(1, 0))
  expect_named(found, c("value", "gradient", "hessian", "hvp", "third"))
  expect_named(found$third, c("u", "v"))
  expect_identical(rownames(found$hessian), c("u", "v"))
  expect_named(derivatives(problem, 1:2, hessian = FALSE), c("value", "gradient"))
  expect_error(derivatives(problem, 1:3), "`at`", class = "tensoropt_input")
  expect_error(derivatives(problem, 1:2, c(NA, 1)), "`direction", class = "tensoropt_input")
  expect_error(derivatives(list(), 1), "`problem`", class = "tensoropt_input")
  expect_error(derivatives(exp, 1, 1, order = 4), "`order`", class = "tensoropt_input")
  expect_error(derivatives(exp, 1e3), "not finite", class = "tensoropt_input")
})
