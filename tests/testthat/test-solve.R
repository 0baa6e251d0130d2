# An ill-conditioned quadratic whose Hessian products are those of the identity. Without a factor to
# reuse, plain steps are then gradient descent, which acceleration beats.
curvatures <- 10^seq(-4, 0, length.out = 12)
no_factor <- list(memory = 1)

expect_takeover <- function(fit) {
  trace <- fit$trace
  turns <- which(trace$accelerated == 1)
  expect_true(fit$converged)
  expect_gt(sum(trace$value[turns] < trace$value[turns - 1]), 50)
  expect_below(trace$value[turns], trace$psi_min[turns] / trace$A[turns], slack = 1e-13)
  expect_gte(min(diff(turns)), 2)
  trace[turns, ]
}

test_that("the regularized safeguard takes over from slow steps, and keeps its invariant", {
  problem <- problem_custom(function(x) sum(curvatures * (x - 1)^2) / 2,
                            function(x) curvatures * (x - 1), hvp = function(x, h) h, n = 12)
  fit <- gradnorm_min(problem, tol = 1e-5, control = no_factor)
  turns <- expect_takeover(fit)
  expect_below(turns$value, 12 / (2 * turns$A) + 1e-5 * sqrt(12) / 8)
  # The weights of an accelerated scheme grow as the square of its steps.
  expect_gt(max(turns$A), nrow(turns)^2 / 100)
})

test_that("slow progress at small values is not taken for the limit of precision", {
  slow <- curvatures[-(1:4)]
  problem <- problem_custom(function(x) sum(slow * (x - 1)^2) / 2, function(x) slow * (x - 1),
                            hvp = function(x, h) h, n = 8)
  expect_true(gradnorm_min(problem, control = no_factor)$converged)
})

test_that("the primal-dual safeguard takes over too, and keeps its bounds", {
  problem <- problem_constrained(function(x) sum(x^2 / curvatures) / 2, function(s) -curvatures * s,
                                 diag(12), curvatures, d_argmin = function(s, h) -h)
  fit <- pdatm(problem, 1e-5, 1e-5, control = no_factor)
  turns <- expect_takeover(fit)
  expect_below(pmax(abs(turns$gap), turns$infeasibility), 2 * 12 / turns$A)
  expect_lte(euclidean(fit$primal - curvatures), 1e-5)
  expect_lte(abs(sum(fit$primal^2 / curvatures) / 2 + fit$value), 1e-5)
})

test_that("a safeguard that does not help gets at most a quarter of the work", {
  withr::local_seed(1)
  A <- matrix(rnorm(2000), 100)
  b <- rnorm(100)
  # Written in R, these softmaxes get no descent in reg.
  shares <- function(s) softmax_of(-(b + s) / 1e-4)
  moved <- function(s, h) shares(s) * (sum(shares(s) * h) - h) / 1e-4
  maximum <- problem_custom(
    function(x) 1e-4 * log_sum_exp((A %*% x - b) / 1e-4),
    function(x) crossprod(A, shares(-A %*% x)),
    function(x) stats::cov.wt(A, drop(shares(-A %*% x)), method = "ML")$cov / 1e-4, n = 20
  )
  entropy <- problem_constrained(function(x) sum((x * (b + 1e-4 * log(x)))[x > 0]), shares, t(A),
                                 colMeans(A), moved)
  for (order in 2:3) {
    fits <- list(gradnorm_min(maximum, order = order), pdatm(entropy, order = order))
    for (fit in fits) {
      turns <- which(fit$trace$accelerated == 1)
      wins <- sum(fit$trace$value[turns] < fit$trace$value[turns - 1])
      expect_gt(length(turns), 5)
      expect_lte(length(turns), (fit$iterations + 2 * wins) / 4)
      expect_identical(fit$counts[["hessian"]], as.double(fit$iterations))
      expect_below(fit$trace$value[turns], fit$trace$psi_min[turns] / fit$trace$A[turns])
    }
  }
})

test_that("the hard family takes at most 2.5 n iterations, with a factor or without", {
  for (control in list(list(), no_factor)) {
    fit <- gradnorm_min(problem_hard(200), control = control)
    expect_lte(fit$iterations, 500)
    expect_equal(fit$par, 200:1, tolerance = 1e-6)
  }
})

test_that("every built-in problem converges at every order, with few iterations of the safeguard", {
  for (case in problem_zoo()) for (order in list(NULL, 2, 3, 4, 5)) {
    if (case[[1]]$kind == "hard" && isTRUE(order > 4)) next
    fit <- gradnorm_min(case[[1]], order = order)
    expect_lte(euclidean(derivatives(case[[1]], fit$par)$gradient), 1e-8)
    expect_equal(fit$value, case[[2]](fit$par))
    expect_lte(sum(fit$trace$accelerated), 1)
  }
})

test_that("a loss with a Hoelder Hessian converges untold", {
  withr::local_seed(2)
  x <- matrix(rnorm(300), 60)
  for (noise in c(0, 1)) {
    y <- drop(x %*% 1:5) + noise * rnorm(60)
    r <- function(beta) drop(x %*% beta) - y
    gradient <- function(beta) drop(crossprod(x, 2.5 * abs(r(beta))^1.5 * sign(r(beta)))) / 60
    problem <- problem_custom(function(beta) mean(abs(r(beta))^2.5), gradient, n = 5)
    for (method in c("auto", "atd", "residual", "distance")) {
      expect_lte(euclidean(gradient(gradnorm_min(problem, method = method)$par)), 1e-8)
    }
  }
})

test_that("units and large constants do not matter", {
  expect_equal(gradnorm_min(function(x) (x[1] / 1e6 - 1)^2 + (x[2] - 1)^2, c(0, 0))$par, c(1e6, 1))
  shifted <- problem_custom(function(x) 1e10 + (x[1] - 5)^2 + 0.01 * (x[2] - 5)^2,
                            function(x) c(2, 0.02) * (x - 5), n = 2)
  expect_equal(gradnorm_min(shifted)$par, c(5, 5), tolerance = 1e-6)
})

test_that("starts and metrics are taken as users hold them, and left alone", {
  withr::local_seed(3)
  seed <- .Random.seed
  problem <- problem_hard(3)
  start <- c(1, 0, 1)
  clean <- gradnorm_min(problem, start, metric = c(1, 2, 3))$par
  for (held in list(c(1L, 0L, 1L), c(TRUE, FALSE, TRUE), cbind(start), ts(start))) {
    expect_identical(gradnorm_min(problem, held, metric = diag(1:3))$par, clean)
  }
  expect_identical(start, c(1, 0, 1))
  expect_identical(.Random.seed, seed)
})
