rosenbrock <- function(x) 100 * (x[2] - x[1]^2)^2 + (1 - x[1])^2
rosenbrock_gradient <- function(x) {
  c(-400 * x[1] * (x[2] - x[1]^2) - 2 * (1 - x[1]), 200 * (x[2] - x[1]^2))
}

expect_optimum <- function(result, par, tolerance = 1e-6) {
  testthat::expect_identical(result$convergence, 0L)
  testthat::expect_equal(result$par / par, par / par, tolerance = tolerance)
}

expect_code <- function(code, convergence, message = NULL) {
  testthat::expect_warning(result <- code, message, class = "tensoropt_not_converged")
  testthat::expect_identical(result$convergence, convergence)
  invisible(result)
}

test_that("the result has the shape of optim()'s, and its answer", {
  start <- c(u = -1.2, v = 1)
  peer <- optim(start, rosenbrock, rosenbrock_gradient, method = "BFGS", hessian = TRUE,
                control = list(reltol = 1e-14))
  for (gr in list(NULL, rosenbrock_gradient)) {
    result <- optim_tensor(start, rosenbrock, gr, method = "BFGS", hessian = TRUE)
    expect_named(result, names(peer))
    expect_named(result$counts, names(peer$counts))
    expect_identical(is.na(result$counts[["gradient"]]), is.null(gr))
    expect_optimum(result, c(u = 1, v = 1))
    expect_equal(result$hessian, peer$hessian, tolerance = 1e-5)
    expect_null(result$message)
  }
})

test_that("fnscale, parscale, names, shapes and further arguments work as in optim()", {
  calls <- 0L
  hill <- function(x, top) {
    calls <<- calls + 1L
    7 - (x[["a"]] - top[1])^2 - 3 * (x[["b"]] - top[2])^2
  }
  slope <- function(x, top) -c(2, 6) * (x - top)
  curvature <- function(x, top) -diag(c(2, 6))
  control <- list(fnscale = -20, parscale = c(100, 0.01))
  for (given in list(list(), list(gr = slope), list(gr = slope, hess = curvature))) {
    calls <- 0L
    result <- optim_tensor(c(a = 0, b = 0), hill, given$gr, top = c(2, -3), hess = given$hess,
                           control = control)
    expect_optimum(result, c(a = 2, b = -3))
    expect_equal(result$value, 7)
    expect_identical(result$counts[["function"]], calls)
  }
  result <- optim_tensor(list(a = 0L, b = 0L), hill, top = 1:2, control = control, hessian = TRUE)
  expect_equal(unname(result$hessian), curvature(), tolerance = 1e-6)
  expect_optimum(optim_tensor(matrix(0, 2, 2), function(x) sum((x - 1:4)^2)), matrix(1:4, 2))
  expect_output(optim_tensor(1, cosh, control = list(trace = 1)), "iter +1 value")
})

test_that("stats4::mle() gets the closed-form estimates and standard errors", {
  n <- length(precip)
  spread <- sqrt(mean((precip - mean(precip))^2))
  loss <- function(mean = 0, log_sd = 0) -sum(dnorm(precip, mean, exp(log_sd), log = TRUE))
  fit <- stats4::mle(loss, optim = optim_tensor)
  expect_equal(stats4::coef(fit), c(mean = mean(precip), log_sd = log(spread)), tolerance = 1e-7)
  expect_equal(unname(diag(stats4::vcov(fit))), c(spread^2 / n, 1 / (2 * n)), tolerance = 1e-5)
  fixed <- stats4::mle(loss, optim = optim_tensor, fixed = list(log_sd = 1))
  expect_equal(stats4::coef(fixed)[["mean"]], mean(precip), tolerance = 1e-7)
})

test_that("units, flatness and constants cannot end the run early", {
  expect_optimum(optim_tensor(c(0, 0), function(x) (x[1] / 1e6 - 1)^2 + (x[2] - 1)^2), c(1e6, 1))
  for (size in c(1e-30, 1e-12, 1e12)) {
    expect_optimum(optim_tensor(c(0, 0), function(x) size * sum(cosh(x - 2:3))), 2:3)
  }
  expect_optimum(optim_tensor(0, function(b) exp(1000 * b) - 2000 * b), log(2) / 1000)
  expect_optimum(optim_tensor(0, function(x) (x - 3)^4, function(x) 4 * (x - 3)^3), 3, 1e-5)
  expect_optimum(optim_tensor(0, function(x) exp(x - 70) - x, function(x) expm1(x - 70)), 70)
  expect_code(optim_tensor(0, function(x) 1e4 + (x - 3.1)^4), 51L)
  shifted <- function(x) 1e10 + (x[1] - 5)^2 + 0.01 * (x[2] - 5)^2
  expect_optimum(optim_tensor(c(0, 0), shifted, function(x) c(2, 0.02) * (x - 5)), c(5, 5))
  result <- expect_code(optim_tensor(c(0, 0), shifted), 51L, "precision_limit")
  expect_equal(result$par, c(5, 5), tolerance = 0.01)
})

test_that("many parameters, and parameters that do not matter, converge", {
  size <- 10^seq(-2, 2, length.out = 600)
  expect_optimum(optim_tensor(numeric(600), function(x) sum(size * (x - 1)^2),
                              function(x) 2 * size * (x - 1)), rep(1, 600))
  result <- optim_tensor(c(0, 0, 0), function(x) (x[1] + x[2] - 1)^2)
  expect_identical(result$convergence, 0L)
  expect_equal(sum(result$par[1:2]), 1)
})

test_that("a saddle is left, and a missing minimum and the limits are reported", {
  expect_code(optim_tensor(0, function(x) -x), 52L, "unbounded")
  expect_code(optim_tensor(0, function(x) exp(-x), function(x) -exp(-x)), 52L)
  expect_optimum(optim_tensor(0.1, function(x) x^4 - x^2), sqrt(0.5))
  expect_equal(abs(optim_tensor(0, function(x) x^4 - x^2)$par), sqrt(0.5))
  expect_equal(optim_tensor(c(0, 0), function(x) (x[1] * x[2] - 1)^2 + diff(x)^2)$value, 0)
  expect_code(optim_tensor(c(1, 0), function(x) x[1]^2 - x[2]^2), 52L, "unbounded")
  expect_code(optim_tensor(c(-1.2, 1), rosenbrock, control = list(maxit = 2)), 1L, "maxit")
  expect_code(optim_tensor(c(-1.2, 1), rosenbrock, control = list(max_time = 0)), 1L, "max_time")
  expect_code(optim_tensor(c(0, 0), function(x) sum((x - 1)^2), function(x) 2 * (1 - x)), 52L,
              "check_derivatives")
})

test_that("bad arguments and faulty functions are named", {
  refuses <- function(message, ...) {
    expect_error(optim_tensor(...), message, fixed = TRUE, class = "tensoropt_input")
  }
  refuses("Parameter 2, `v`,", c(u = 0, v = 0), rosenbrock, lower = c(-Inf, 2), upper = 1)
  refuses("`par[2]`", c(0, NA), rosenbrock)
  refuses("`method`", 0, cosh, method = "Newton")
  refuses("parscale", 0, cosh, control = list(parscale = 0))
  refuses("fnscale", 0, cosh, control = list(fnscale = 0))
  refuses("`fn`", 0, "cosh")
  refuses("finite at `par`", 0, log)
  refuses("`fn", c(1, 1), cosh)
  refuses("`gr", c(0, 0), rosenbrock, function(x) 1)
  expect_error(optim_tensor(0, function(x) stop("mine")), "mine")
})

test_that("a flat penalty is never a minimum", {
  gamma_fit <- distribution_fits(rivers, 1)$gamma
  for (outside in c(1e10, 1e5, .Machine$double.xmax, Inf, NaN)) {
    result <- optim_tensor(c(1, 1), guarded(gamma_fit, outside))
    expect_optimum(result, c(2.578727, 0.004361967))
    expect_equal(result$value, 1013.1117, tolerance = 1e-7)
  }
  expect_code(optim_tensor(c(-1, -1), guarded(gamma_fit, 1e10)), 52L, "constant around")
})

test_that("a well is not left for the flat land around it", {
  for (start in c(0.99, 1, 1.01, 3)) {
    result <- optim_tensor(start, function(x) -exp(-x^2 / 2))
    expect_identical(result$convergence, 0L)
    expect_lt(abs(result$par), 1e-6)
  }
})

test_that("the first steps are too cautious to make a Gaussian process throw", {
  case <- gaussian_process_fit(women$height, women$weight)
  result <- optim_tensor(case$start, case$fn)
  expect_identical(result$convergence, 0L)
  expect_equal(result$value, -36.39684, tolerance = 1e-6)
})

test_that("a minimum on the edge of the domain is found, and a bound certifies it", {
  y <- c(-0.3, 0.1, 0.4, -0.2, 0.25)
  v <- c(1, 0.5, 2, 1, 0.7)
  loss <- function(p) if (p[2] < 0) Inf else -sum(dnorm(y, p[1], sqrt(v + p[2]), log = TRUE))
  solution <- c(weighted.mean(y, 1 / v), 0)
  expect_equal(expect_code(optim_tensor(0:1, loss), 52L, "edge.*`lower`")$par, solution,
               tolerance = 1e-4)
  result <- optim_tensor(0:1, loss, lower = c(-Inf, 0))
  expect_identical(result[c("convergence", "active")],
                   list(convergence = 0L, active = c(FALSE, TRUE)))
  expect_equal(result$par, solution, tolerance = 1e-6)
})

test_that("a call written for Brent's method needs no usable start", {
  loss <- function(p) -dbinom(7, 10, p, log = TRUE)
  for (par in list(NA, 0, 1, 5, 0.2)) {
    expect_equal(optim_tensor(par, loss, method = "Brent", lower = 0, upper = 1)$par, 0.7)
  }
})

test_that("a likelihood that collapses onto tied values is not certified", {
  y <- c(rep(10.55, 6), 9.1, 12.4, 30, 4.2)
  loss <- function(p) -sum(dt((y - p[1]) / exp(p[2]), 0.04, log = TRUE) - p[2])
  expect_warning(optim_tensor(c(10.55 + 1e-14, -31), loss), class = "tensoropt_not_converged")
})

test_that("the Hessian from values gives standard errors to seven digits", {
  x <- model.matrix(~ hp + wt, mtcars)
  loss <- function(p) -sum(dnorm(1000 * mtcars$mpg, x %*% p[1:3], exp(p[4]), log = TRUE))
  result <- optim_tensor(c(20000, 0, 0, 8), loss, hessian = TRUE)
  errors <- c(exp(result$par[4]) * sqrt(diag(solve(crossprod(x)))), 1 / sqrt(2 * nrow(x)))
  expect_lt(max(abs(sqrt(diag(solve(result$hessian))) / errors - 1)), 1e-7)
})

test_that("a minimum with a singular Hessian is certified from values alone", {
  powell <- function(x) {
    (x[1] + 10 * x[2])^2 + 5 * (x[3] - x[4])^2 + (x[2] - 2 * x[3])^4 + 10 * (x[1] - x[4])^4
  }
  set.seed(1)
  for (k in 1:20) {
    result <- optim_tensor(c(3, -1, 0, 1) + rnorm(4), powell)
    expect_identical(result$convergence, 0L)
    expect_lt(max(abs(result$par)), 1e-5)
    expect_lt(result$counts[["function"]], 5000)
  }
})

test_that("a likelihood takes about as many calls as in nlminb()", {
  cases <- c(regression_fits()[c("cox", "logit")], curve_fits()[c("assay", "census")])
  for (case in cases) {
    calls <- 0
    peer <- nlminb(case$start, function(p) {
      calls <<- calls + 1
      case$fn(p)
    })
    result <- optim_tensor(case$start, case$fn)
    expect_lte(result$value, peer$objective * (1 + 1e-12))
    expect_lt(result$counts[["function"]], 4 * calls)
  }
})

test_that("no parameters, and entries of control that do nothing, are taken as by optim()", {
  fields <- c("par", "value", "convergence")
  expect_identical(optim_tensor(numeric(), function(p) 3)[fields],
                   optim(numeric(), function(p) 3)[fields])
  expect_snapshot({
    show_conditions(optim_tensor(0, cosh, control = list(maxiter = 3, reltol = 1e-3)))
    show_conditions(optim_tensor(c(-1.2, 1), rosenbrock, control = list(maxit = 2)))
    show_conditions(optim_tensor(0, log))
    show_conditions(optim_tensor(0, function(x) -x))
  })
})

test_that("a well as narrow as the first difference is certified", {
  # tanh() has no term in r^2, so a step of about one width can pass for a good one.
  centre <- c(-48.08311860986, 95.50249870264, 5.37702059478, -139.68410505624, -13.51324567726)
  width <- c(0.1497590892791, 0.1809544689576, 21.4162990874776, 0.0610171342726, 45.3942226772253)
  start <- c(-48.08227119424, 95.49980138783, 6.21260777232, -139.68434786527, -13.02423077635)
  fit <- optim_tensor(start, function(x) tanh(sum(((x - centre) / width)^2)))
  expect_identical(fit$convergence, 0L)
  expect_equal(fit$par, centre, tolerance = 1e-9)
})
