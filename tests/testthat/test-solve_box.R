# `f`, which fails the test when it is called outside the box.
within_box <- function(f, lower, upper) {
  if (!is.null(f)) function(x) if (all(x >= lower & x <= upper)) f(x) else stop("outside the box")
}

test_that("boxed quadratics agree with quadprog, from any derivatives and with either solver", {
  skip_if_not_installed("quadprog")
  withr::local_seed(1)
  for (n in c(3, 12)) for (given in 0:2) for (memory in c(2^31, 1)) {
    root <- matrix(rnorm(2 * n * n), 2 * n) * rep(10^runif(n, -1, 1), each = 2 * n)
    hessian <- crossprod(root)
    linear <- drop(hessian %*% rnorm(n))
    lower <- runif(n, -1, 0)
    upper <- lower + 1
    inside <- function(f) within_box(f, lower, upper)
    problem <- problem_custom(inside(function(x) sum(x * (hessian %*% x)) / 2 - sum(linear * x)),
                              if (given > 0) inside(function(x) hessian %*% x - linear),
                              if (given > 1) inside(function(x) hessian), n = n)
    fit <- gradnorm_min(problem, rep(5, n), 1e-6, lower = lower, upper = upper,
                        control = list(memory = memory))
    peer <- quadprog::solve.QP(hessian, linear, cbind(diag(n), -diag(n)), c(lower, -upper))
    expect_true(fit$converged)
    expect_equal(fit$par, peer$solution, tolerance = 1e-5)
    expect_identical(fit$active, rowSums(matrix(peer$Lagrangian, n)) > 0)
    expect_identical(fit$active, fit$par == lower | fit$par == upper)
  }
})

test_that("a logistic regression with signs meets its optimality conditions", {
  x <- cbind(1, scale(as.matrix(infert[c("age", "parity", "induced", "spontaneous")])))
  fit <- gradnorm_min(problem_glm(x, infert$case, "binomial"), lower = c(-Inf, 0, 0, 0, 0))
  slope <- drop(crossprod(x, plogis(x %*% fit$par) - infert$case))
  expect_identical(unname(which(fit$active)), 3L)
  expect_gt(slope[3], 0)
  expect_lt(max(abs(slope[-3])), 1e-5)
})

test_that("bounds fix parameters, and are matched by name", {
  loss <- function(p) sum((p - c(-1, -2, 3))^2)
  start <- c(a = 1, b = 1, c = 1)
  solve <- function(...) round(gradnorm_min(loss, start, 1e-6, ...)$par, 5)
  expect_equal(solve(lower = c(c = 5, a = 0, b = -Inf)), c(a = 0, b = -2, c = 5))
  expect_identical(solve(lower = 2, upper = 2), c(a = 2, b = 2, c = 2))
  expect_message(par <- solve(lower = c(b = 0)), class = "tensoropt_names")
  expect_equal(par, c(a = -1, b = 0, c = 3))
  expect_equal(optim_tensor(start, loss, lower = list(0, NA, 0))$par, c(a = 0, b = -2, c = 3))
})

test_that("stats4::mle() and its profiles work within bounds", {
  loss <- function(mean = 30, sd = 5) -sum(dnorm(precip, mean, sd, log = TRUE))
  fit <- stats4::mle(loss, optim = optim_tensor, lower = c(0, 0.1))
  n <- length(precip)
  spread <- sqrt(mean((precip - mean(precip))^2))
  expect_equal(stats4::coef(fit), c(mean = mean(precip), sd = spread), tolerance = 1e-7)
  half <- spread * sqrt(expm1(qchisq(0.95, 1) / n))
  expect_equal(unname(stats4::confint(stats4::profile(fit))["mean", ]),
               mean(precip) + c(-half, half), tolerance = 1e-4)
})

test_that("bounds that cannot be used say why", {
  loss <- function(p) sum(p^2)
  expect_snapshot({
    show_conditions(gradnorm_min(loss, c(a = 0, b = 0), lower = c(0, 2), upper = 1))
    show_conditions(gradnorm_min(loss, 1:3, lower = c(0, 0)))
    show_conditions(gradnorm_min(loss, 1:3, upper = c(1, NA, 2)))
    show_conditions(gradnorm_min(loss, 1:3, lower = 0, method = "atd"))
    show_conditions(gradnorm_min(loss, 1:3, lower = 0, order = 3))
    show_conditions(gradnorm_min(problem_maxent(t(1:6), 4.5), lower = 0))
    show_conditions(optim_tensor(c(0, 0), loss, lower = Inf))
  })
})
