all_methods <- c("auto", "atd", "residual", "distance")

test_that("a function without a minimum is reported promptly", {
  valley <- function(x) (x[1] - x[2] - 1)^2 - x[1] - x[2]
  sloped <- problem_custom(valley, function(x) c(2, -2) * (x[1] - x[2] - 1) - 1, n = 2)
  for (method in all_methods) {
    # Far out, differences are mostly rounding, and the count varies with the platform.
    bare <- expect_ending(gradnorm_min(valley, c(0, 0), method = method), "unbounded")
    expect_lt(bare$iterations, 1000)
    fits <- list(
      expect_ending(gradnorm_min(function(x) -x, 0, method = method), "unbounded"),
      expect_ending(gradnorm_min(function(x) -x, 0, method = method,
                                 lipschitz = if (method != "auto") 1), "unbounded"),
      expect_ending(gradnorm_min(sloped, c(0, 0), method = method), "unbounded"),
      expect_ending(gradnorm_min(problem_logsumexp(diag(2), linear = c(2, -1)), method = method),
                    "unbounded")
    )
    expect_lt(max(vapply(fits, `[[`, 0, "iterations")), 100)
  }
})

test_that("a far minimum is not mistaken for none", {
  far <- problem_custom(function(x) sqrt(1 + (x - 1e9)^2),
                        function(x) (x - 1e9) / sqrt(1 + (x - 1e9)^2), n = 1)
  deep <- problem_custom(function(x) 1e-15 * x^2 / 2 - x, function(x) 1e-15 * x - 1, n = 1)
  for (method in all_methods) {
    expect_equal(gradnorm_min(far, tol = 1e-4, method = method)$par, 1e9)
    expect_equal(gradnorm_min(deep, method = method)$par, 1e15, tolerance = 1e-7)
  }
})

test_that("infeasible constraints raise an error with the direction that proves it", {
  A <- rbind(a = c(0, 0, 1, 1), b = c(0, 0, 1, 1), c = c(0, 1, 0, 1))
  b <- c(0.5, 0.75, 0.5)
  solvers <- c(lapply(c("auto", "atd", "nesterov"), function(m) function(p) pdatm(p, method = m)),
               lapply(all_methods, function(m) function(p) gradnorm_min(p, method = m)))
  for (solver in solvers) {
    error <- expect_error(solver(problem_maxent(A, b)), class = "tensoropt_infeasible")
    expect_lt(sum(error$direction * b), min(crossprod(A, error$direction)))
  }
})

test_that("a tolerance below rounding ends with precision_limit at a good point", {
  problem <- problem_zoo()$logsumexp[[1]]
  shifted <- function(x) 1e10 + (x[1] - 5)^2 + 0.01 * (x[2] - 5)^2
  for (method in all_methods) {
    for (lipschitz in list(NULL, lipschitz_bound(problem))) {
      fit <- expect_ending(gradnorm_min(problem, tol = 1e-25, method = method,
                                        lipschitz = lipschitz), "precision_limit")
      expect_lt(fit$gradient_norm, 1e-13)
    }
    fit <- expect_ending(gradnorm_min(shifted, c(0, 0), method = method), "precision_limit")
    expect_equal(fit$par, c(5, 5), tolerance = 0.01)
  }
  for (method in c("auto", "atd")) {
    expect_ending(pdatm(maxent_case(1, 6)$problem, 1e-25, 1e-25, method), "precision_limit")
  }
})

test_that("too small a lipschitz ends in a result or in a message that says so", {
  dual <- problem_zoo()$maxent[[1]]
  for (lipschitz in 10^c(-12, -6, -3, -1, 0)) for (order in 2:3) {
    run <- function(solver, problem, method, ...) {
      without_warning(solver(problem, method = method, order = order, lipschitz = lipschitz, ...,
                             control = list(max_iter = 500)))
    }
    fits <- c(lapply(all_methods[-1], run, solver = gradnorm_min, problem = problem_hard(6)),
              lapply(c("atd", "nesterov"), run, solver = pdatm, problem = dual, 1e-3, 1e-3))
    for (fit in fits) {
      expect_true(all(is.finite(c(fit$par, fit$value, fit$trace$gradient_norm))))
      expect_true(fit$converged || grepl("`lipschitz` is too small", fit$message))
    }
  }
})

test_that("constants are adapted from a start at which the function is all but linear", {
  saturated <- problem_maxent(rbind(1:3), 2.5, cost = c(0, 100, 200))
  for (method in c("atd", "nesterov")) {
    expect_equal(sum(1:3 * pdatm(saturated, 1e-6, 1e-6, method)$primal), 2.5, tolerance = 1e-6)
  }
  for (method in all_methods) {
    expect_equal(sum(1:3 * gradnorm_min(saturated, method = method)$primal), 2.5)
  }
})

test_that("too small a distance or residual is named", {
  run <- function(...) gradnorm_min(problem_hard(6), tol = 1e-4, lipschitz = 96, ...)
  expect_ending(run(method = "distance", distance = 0.01), "no_progress", "`distance`")
  expect_ending(run(method = "residual", residual = 1e-7), "no_progress", "`residual`")
})

test_that("awkward functions get the right answer or the likely cause", {
  steep <- problem_custom(function(b) exp(1000 * b) - 2000 * b,
                          function(b) 1000 * exp(1000 * b) - 2000, n = 1)
  barrier <- function(x) if (all(x > 0)) sum(x - log(x)) else NaN
  wrong <- problem_custom(function(x) sum((x - 1)^2), function(x) 2 * (1 - x), n = 2)
  for (method in all_methods) {
    expect_equal(gradnorm_min(steep, method = method)$par, log(2) / 1000)
    expect_equal(gradnorm_min(barrier, c(30, 0.1), 1e-6, method)$par, c(1, 1), tolerance = 1e-5)
    expect_equal(gradnorm_min(function(x) x^4 - x^2, 0.1, method = method)$par, sqrt(0.5))
    expect_ending(gradnorm_min(wrong, method = method), "no_progress", "check_derivatives")
  }
  expect_error(gradnorm_min(barrier, -1), "`start`", class = "tensoropt_input")
})

test_that("limits and callbacks end every method at its best point", {
  problem <- problem_hard(90)
  for (method in all_methods) {
    run <- function(...) gradnorm_min(problem, method = method, control = list(...))
    fit <- expect_ending(run(max_iter = 12), "max_iter")
    expect_identical(fit$trace$iteration, as.double(1:12))
    expect_lte(fit$value, min(fit$trace$value))
    expect_identical(expect_ending(run(max_iter = 0), "max_iter")$par, numeric(90))
    expect_ending(run(max_time = 0), "max_time")
    fit <- expect_ending(run(callback = function(state) state$iteration < 3), "stopped")
    expect_identical(fit$iterations, 3L)
    expect_error(run(callback = function(state) stop("mine")), "mine")
    expect_identical(gradnorm_min(problem, 90:1, method = method)$iterations, 0L)
  }
})

test_that("a kink ends at the lowest point, and is not blamed on rounding", {
  fit <- expect_ending(gradnorm_min(function(x) sum(abs(x - 1)), c(0, 0)), "no_progress", "kink")
  expect_lt(fit$value, 1e-6)
})

test_that("a gradient that is small at no minimum certifies nothing", {
  shifted <- problem_custom(function(x) sum((x - 1)^2), function(x) 2 * (x - 0.5), n = 2)
  expect_ending(gradnorm_min(shifted), "no_progress", "check_derivatives")
})
