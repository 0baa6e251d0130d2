test_that("a small reg takes about as many iterations as a large one", {
  withr::local_seed(1)
  A <- matrix(rnorm(12000), 300)
  b <- rnorm(300)
  for (reg in c(1e-4, 1e-6)) {
    fit <- gradnorm_min(problem_logsumexp(A, b, reg))
    expect_lte(fit$iterations, 60)
    expect_lte(euclidean(softmax_of(drop(A %*% fit$par - b) / reg) %*% A), 2e-8)
    expect_gt(max(fit$trace$reg), 1000 * reg)
    expect_identical(fit$counts[["hessian"]], as.double(fit$iterations))
  }
})

test_that("a minimax fit equioscillates", {
  x <- model.matrix(stack.loss ~ ., stackloss)
  y <- stackloss$stack.loss
  fit <- gradnorm_min(problem_logsumexp(rbind(x, -x), c(y, -y), 1e-6), tol = 1e-4)
  expect_lte(fit$iterations, 60)
  errors <- sort(abs(drop(x %*% fit$par) - y), decreasing = TRUE)
  expect_lt(errors[1] - errors[ncol(x) + 1], 1e-4)
})

test_that("the trace and a stopped run describe the user's reg throughout a descent", {
  withr::local_seed(2)
  A <- matrix(rnorm(1000), 100)
  b <- rnorm(100)
  value_at <- function(x) 1e-6 * log_sum_exp((A %*% x - b) / 1e-6)
  fit <- with_path(gradnorm_min, problem_logsumexp(A, b, 1e-6), control = list(max_iter = 11))
  expect_identical(fit$status, "max_iter")
  expect_equal(fit$trace$value, apply(fit$path, 1, value_at))
  expect_equal(value_at(fit$par), min(fit$trace$value))
})

test_that("a descent still finds that there is no minimum", {
  problem <- problem_logsumexp(cbind(1:3, c(1, -1, 0)), 1:3, 1e-6, linear = c(4, 0))
  expect_ending(gradnorm_min(problem), "unbounded")
})

test_that("a descent keeps to bounds, and ends exactly on them", {
  x <- model.matrix(stack.loss ~ ., stackloss)
  y <- stackloss$stack.loss
  minimax <- function(x, y, ...) {
    gradnorm_min(problem_logsumexp(rbind(x, -x), c(y, -y), 1e-6), tol = 1e-4, ...)
  }
  fit <- minimax(x, y, lower = c(-Inf, -Inf, -Inf, -0.1))
  expect_lte(fit$iterations, 60)
  expect_identical(fit$par[[4]], -0.1)
  expect_equal(fit$par[1:3], minimax(x[, 1:3], y + 0.1 * x[, 4])$par, tolerance = 1e-6)
})

test_that("a gradient below the rounding of cancelling exponents certifies nothing", {
  withr::local_seed(3)
  for (case in 1:10) {
    common <- rnorm(30)
    z <- rnorm(30)
    y <- z + 0.1 * rnorm(30)
    minimax <- function(x) problem_logsumexp(rbind(x, -x), c(y, -y), reg = 0.05)
    best <- gradnorm_min(minimax(cbind(common, z)))
    start <- c(best$par[1] - 1e7 * best$par[2], 1e7 * best$par[2])
    close <- minimax(cbind(common, common + 1e-7 * z))
    fit <- expect_ending(gradnorm_min(close, start, tol = 4e-9), "precision_limit")
    expect_equal(fit$value, best$value, tolerance = 1e-7)
  }
})
