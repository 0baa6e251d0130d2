# The regularized Taylor model of problem_hard(n, order = 5) at `at`, in plain R. `B` is the
# metric's matrix or NULL.
hard_model <- function(at, M, order, holder = 1, B = NULL) {
  differences <- function(x) x - c(x[-1], 0)
  u <- differences(at)
  q <- order + holder
  weight <- M / prod(holder + seq_len(order - 1))
  times_metric <- function(h) if (is.null(B)) h else drop(B %*% h)
  series <- function(h, term) Reduce(`+`, lapply(seq_len(order), term, differences(h)))
  list(
    value = function(h) {
      sum(u^6 + series(h, function(k, d) choose(6, k) * u^(6 - k) * d^k)) / 6 - at[1] - h[1] +
        weight * sum(h * times_metric(h))^(q / 2) / q
    },
    gradient = function(h) {
      s <- series(h, function(k, d) choose(5, k - 1) * u^(6 - k) * d^(k - 1))
      s - c(1, s[-length(s)]) + weight * sum(h * times_metric(h))^(q / 2 - 1) * times_metric(h)
    }
  )
}

test_that("steps of every order, exponent and norm equal an independent minimizer", {
  withr::local_seed(1)
  problem <- problem_hard(6, order = 5)
  dense <- crossprod(matrix(rnorm(60), 10)) / 10
  for (order in 2:5) for (holder in c(1, 0.5)) for (B in list(NULL, diag(runif(6, 1, 5)), dense)) {
    at <- rnorm(6, sd = 0.6)
    M <- 2000 * 4^order
    model <- hard_model(at, M, order, holder, B)
    best <- optim(numeric(6), model$value, model$gradient, method = "BFGS",
                  control = list(reltol = 1e-16, maxit = 1000))
    step <- tensor_step(problem, at, M, order, holder, B)
    expect_equal(step$par - at, best$par, tolerance = 1e-5)
    expect_equal(step$model_value, best$value, tolerance = 1e-10)
    expect_lt(euclidean(model$gradient(step$par - at)), 1e-10 * euclidean(model$gradient(0 * at)))
  }
})

test_that("matrix-free steps are stationary points of the model", {
  withr::local_seed(2)
  at <- cumsum(runif(1500))
  for (order in 2:5) {
    model <- hard_model(at / 1000, 5000, order)
    step <- tensor_step(problem_hard(1500, order = 5), at / 1000, 5000, order)
    expect_lt(euclidean(model$gradient(step$par - at / 1000)),
              1e-9 * euclidean(model$gradient(0 * at)))
  }
})

test_that("steps on built-in problems are stationary, and inexact ones in their neighbourhood", {
  for (case in problem_zoo()) for (order in 2:3) {
    problem <- case[[1]]
    at <- sin(seq_len(problem$n))
    M <- if (problem$kind == "hard") 300 else order * lipschitz_bound(problem, order)
    model_gradient <- function(h) {
      d <- derivatives(problem, at, h)
      d$gradient + drop(d$hessian %*% h) + (order == 3) * d$third / 2 +
        M / factorial(order) * euclidean(h)^(order - 1) * h
    }
    expect_lt(euclidean(model_gradient(tensor_step(problem, at, M, order)$par - at)), 1e-11)
    for (inexact in c(1 / 6, 1e-3)) {
      step <- tensor_step(problem, at, M, order, inexact = inexact)
      expect_lte(euclidean(model_gradient(step$par - at)), inexact * step$gradient_norm + 1e-13)
    }
  }
})

test_that("flat, stationary and concave points have their closed-form steps", {
  expect_equal(tensor_step(problem_hard(3), numeric(3), M = 48)$par, c(0.5, 0, 0))
  expect_equal(tensor_step(problem_hard(3), 3:1, M = 1)$par, c(3, 2, 1))
  # -2 x - 2 h + (M / 2) h^2 = 0 at x = 1 and M = 4.
  concave <- problem_custom(function(x) -x^2, function(x) -2 * x, function(x) -2, n = 1)
  expect_equal(tensor_step(concave, 1, M = 4, order = 2)$par, 1 + (1 + sqrt(5)) / 2)
})

test_that("a bare function gives the step of its derivatives, with its names", {
  at <- c(a = 0.3, b = -1)
  full <- problem_custom(function(x) sum(exp(x)), exp, function(x) diag(exp(x)),
                         function(x, h) exp(x) * h^2, n = 2)
  step <- tensor_step(function(x) sum(exp(x)), at, M = 10)
  expect_named(step$par, c("a", "b"))
  expect_equal(step$par, tensor_step(full, at, M = 10)$par, tolerance = 1e-4)
})

test_that("bad arguments are named", {
  step <- function(...) tensor_step(problem_hard(2), ...)
  expect_error(step(1:3, 1), "`at`", class = "tensoropt_input")
  expect_error(step(1:2, 0), "`M`", class = "tensoropt_input")
  expect_error(step(1:2, 1, order = 6), "`order`", class = "tensoropt_input")
  expect_error(step(1:2, 1, holder = 2), "`holder`", class = "tensoropt_input")
  for (metric in list(c(1, 0), 1:3, rbind(1:2, 2:1), rbind(c(2, 1), c(0, 2)), c(1, NA))) {
    expect_error(step(1:2, 1, metric = metric), "`metric`", class = "tensoropt_input")
  }
  expect_error(tensor_step(function(x) x^2, 1, 1, order = 4), "`order`", class = "tensoropt_input")
})
