# Algorithms 1 to 3, against the theorems about them.

expect_algorithm_1 <- function(case, order, holder = 1, ...) {
  fit <- without_warning(gradnorm_min(case$problem, tol = 1e-6, method = "atd", order = order,
                                      lipschitz = case$lipschitz, holder = holder, ...))
  trace <- fit$trace
  weight <- order * case$lipschitz / prod(holder + seq_len(order - 1))
  window <- trace$lambda * weight * trace$step_norm^(order + holder - 2)
  expect_true(fit$converged)
  expect_below(0.5, window)
  expect_below(window, order / (order + 1))
  expect_equal(diff(c(0, trace$A))^2, trace$lambda * trace$A)
  expect_below(trace$value - case$minimum, case$distance^2 / (2 * trace$A))
  expect_below(trace$A * trace$value, trace$psi_min)
  invisible(trace)
}

test_that("Algorithm 1 keeps its window, its bound and the growth of A at every order", {
  for (p in 2:5) for (inexact in list(0, NULL, 1)) {
    entropy <- maxent_case(p)
    entropy$lipschitz <- lipschitz_bound(entropy$problem, p)
    for (case in list(hard_case(6, p), entropy)) {
      trace <- expect_algorithm_1(case, p, inexact = inexact)
      c_p <- 2^(p - 1) * (p + 1)^((3 * p + 1) / 2) / factorial(p - 1)
      least <- trace$iteration^((3 * p + 1) / 2) / (c_p * case$lipschitz * case$distance^(p - 1))
      expect_below(least, trace$A)
    }
  }
})

test_that("Algorithm 1 keeps its bound with Hoelder derivatives, and without a factor", {
  for (p in 2:3) for (holder in c(0.3, 0.5)) expect_algorithm_1(holder_case(p, holder), p, holder)
  for (p in 2:4) expect_algorithm_1(hard_case(8, p), p, control = list(memory = 1))
})

test_that("Algorithm 1's iterates follow the printed recursion from the given start", {
  case <- hard_case(5)
  x <- y <- c(1, -1, 2, 0, 1)
  fit <- with_path(gradnorm_min, case$problem, x, method = "atd", lipschitz = 96, inexact = 0,
                   control = list(max_iter = 12))
  A <- 0
  for (k in 1:12) {
    lambda <- fit$trace$lambda[k]
    a <- (lambda + sqrt(lambda^2 + 4 * lambda * A)) / 2
    y <- tensor_step(case$problem, (A * y + a * x) / (A + a), M = 3 * 96)$par
    x <- x - a * derivatives(case$problem, y)$gradient
    A <- A + a
    expect_equal(fit$path[k, ], y, tolerance = 1e-9)
  }
})

test_that("the full schedules of Algorithms 2 and 3 are as printed, and end below the tolerance", {
  tol <- 1e-3
  for (p in 2:4) for (method in c("residual", "distance")) {
    case <- hard_case(4, p)
    fit <- with_path(gradnorm_min, case$problem, tol = tol, method = method, order = p,
                     lipschitz = case$lipschitz, residual = if (method == "residual") -case$minimum,
                     distance = if (method == "distance") case$distance,
                     control = list(early_stop = FALSE))
    target <- (tol / 2)^((p + 1) / p) / (4 * factorial(p + 2) * ((p + 2) * case$lipschitz)^(1 / p))
    k <- 0:100
    if (method == "residual") {
      mu <- tol^2 / (32 * -case$minimum)
      epochs <- sum(-case$minimum * 2^-k >= target)
    } else {
      mu <- tol / (4 * case$distance)
      epochs <- sum(mu * (case$distance * 2^-k)^2 / 2 >= target)
    }
    inner <- utils::head(fit$trace, -1)
    ends <- c(diff(inner$restart) > 0, TRUE)
    expect_equal(sum(ends), epochs)
    expect_identical(inner$A >= c(residual = 2, distance = 4)[[method]] / mu, ends)
    expect_equal(utils::tail(fit$trace$M, 1), (p + 2) * case$lipschitz)
    expect_identical(fit$par, fit$path[fit$iterations, ])
    expect_true(fit$converged)
    expect_lte(euclidean(derivatives(case$problem, fit$par)$gradient), tol)
  }
})

test_that("the full schedules also hold for Hoelder derivatives and in another norm", {
  case <- holder_case(2, 0.5)
  for (method in c("residual", "distance")) for (scale in c(1, 100)) {
    fit <- gradnorm_min(case$problem, tol = 1e-3, method = method, order = 2, holder = 0.5,
                        lipschitz = case$lipschitz / scale^1.25,
                        residual = if (method == "residual") 3,
                        distance = if (method == "distance") sqrt(scale) * case$distance,
                        metric = rep(scale, 3), control = list(early_stop = FALSE))
    expect_lte(utils::tail(fit$trace$gradient_norm, 1), 1e-3)
  }
})

test_that("a norm is a change of variables", {
  withr::local_seed(3)
  A <- matrix(rnorm(40), 10)
  root <- chol(crossprod(matrix(rnorm(32), 8)))
  run <- function(problem, ...) {
    with_path(gradnorm_min, problem, method = "atd", lipschitz = 50, inexact = 0, ...,
              control = list(max_iter = 6))$path
  }
  expect_equal(run(problem_logsumexp(A), metric = crossprod(root)) %*% t(root),
               run(problem_logsumexp(A %*% solve(root))), tolerance = 1e-8)
})

test_that("iteration counts on the hard family are of the known size", {
  counts <- vapply(c(5, 10, 20), function(n) {
    fit <- gradnorm_min(problem_hard(n), tol = 1e-5, method = "distance", lipschitz = 96,
                        distance = sqrt((n + 1)^3 / 3))
    expect_lt(fit$counts[["hessian"]], 2.6 * fit$iterations)
    fit$iterations
  }, 0)
  expect_lt(max(abs(log(counts / c(36, 71, 143)))), log(1.5))
})

test_that("strong convexity drops the regularization", {
  problem <- housing_problem(raw = FALSE)
  for (method in c("residual", "distance")) {
    fit <- gradnorm_min(problem, method = method, lipschitz = 100, strong_convexity = 0.1,
                        control = list(early_stop = FALSE), tol = 1e-6)
    expect_equal(-fit$value, 51.92725, tolerance = 1e-6)
    expect_gt(max(fit$trace$restart), 5)
    expect_identical(unique(fit$trace$mu), 0.1)
  }
})

test_that("forced restarts come when asked for, and the run still converges", {
  for (every in c(1, 7)) {
    fit <- gradnorm_min(problem_hard(6), method = "distance", lipschitz = 96, distance = 10,
                        control = list(restart_every = every))
    expect_equal(max(table(fit$trace$restart[!is.na(fit$trace$lambda)])), every)
  }
})

test_that("every named method converges with every constant adapted", {
  for (case in problem_zoo()) for (method in c("atd", "residual", "distance")) for (p in 2:5) {
    if (case[[1]]$kind == "hard" && p > 3) next
    fit <- gradnorm_min(case[[1]], method = method, order = p)
    expect_lte(euclidean(derivatives(case[[1]], fit$par)$gradient), 1e-8)
    expect_below(stats::na.omit(fit$trace$A * fit$trace$value - fit$trace$psi_min) /
                   max(fit$trace$A), 0)
  }
})

test_that("tol_gap certifies the primal point of the dual solution", {
  case <- maxent_case(4)
  for (method in c("auto", "atd", "residual", "distance")) {
    fit <- gradnorm_min(case$problem, tol = 0.01, tol_gap = 1e-9, method = method,
                        residual = if (method == "residual") 5,
                        distance = if (method == "distance") case$distance)
    x <- fit$primal
    expect_lte(abs(sum(x * log(x * length(x))) + fit$value), 1.001e-9)
    expect_equal(fit$infeasibility, euclidean(case$A %*% x - case$b), tolerance = 1e-4)
    if (method == "distance") expect_equal(fit$trace$mu[1], 1e-9 / (8 * case$distance^2))
  }
  expect_error(gradnorm_min(problem_hard(2), tol_gap = 1), "tol_gap", class = "tensoropt_input")
})
