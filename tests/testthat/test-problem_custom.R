# sum(exp(A x)) - <linear, x> and its derivatives, with the minimizer cos(1:n).
exponential_functions <- function(n) {
  A <- diag(n) + 0.5 * sin(outer(1:n, 1:n)) / n
  terms <- function(x) exp(drop(A %*% x))
  linear <- drop(terms(cos(1:n)) %*% A)
  list(fn = function(x) sum(terms(x)) - sum(linear * x),
       gr = function(x) drop(terms(x) %*% A) - linear,
       hess = function(x) crossprod(A, terms(x) * A),
       hvp = function(x, h) drop((terms(x) * drop(A %*% h)) %*% A),
       third = function(x, h) drop((terms(x) * drop(A %*% h)^2) %*% A))
}

custom_from <- function(functions, n) do.call(problem_custom, c(functions, list(n = n)))

test_that("whatever is missing comes from differences, and every subset finds the minimizer", {
  exact <- exponential_functions(4)
  x <- sin(1:4)
  h <- c(1, -2, 0.5, 0)
  expected <- list(value = exact$fn(x), gradient = exact$gr(x), hessian = exact$hess(x),
                   hvp = exact$hvp(x, h), third = exact$third(x, h))
  for (subset in 0:15) {
    problem <- custom_from(exact[c(TRUE, bitwAnd(subset, 2^(0:3)) > 0)], 4)
    found <- derivatives(problem, x, h)
    expect_equal(found[1:2], expected[1:2], tolerance = 1e-9)
    expect_equal(found[3:4], expected[3:4], tolerance = 1e-5)
    expect_equal(found$third, expected$third, tolerance = 1e-3)
    for (order in 2:3) {
      fit <- gradnorm_min(problem, order = order)
      expect_lte(euclidean(exact$gr(fit$par)), 1e-8)
    }
  }
})

test_that("beyond 200 variables, products come from differences along the direction", {
  exact <- exponential_functions(210)
  x <- sin(1:210)
  for (given in list("fn", c("fn", "gr"), c("fn", "gr", "hvp"))) {
    found <- derivatives(custom_from(exact[given], 210), x, rev(x), hessian = FALSE)
    expect_equal(found$hvp, exact$hvp(x, rev(x)), tolerance = 1e-4)
    expect_equal(found$third, exact$third(x, rev(x)), tolerance = 1e-2)
  }
  fit <- gradnorm_min(custom_from(exact[c("fn", "gr")], 210))
  expect_equal(fit$par, cos(1:210), tolerance = 1e-7)
})

test_that("differences adapt to each variable's units and stay inside the domain", {
  unit <- c(1e-8, 1, 1e8)
  found <- derivatives(function(x) sum(exp(x / unit)), unit / 2)
  expect_equal(found$gradient * unit, rep(exp(0.5), 3), tolerance = 1e-7)
  expect_equal(diag(found$hessian) * unit^2, rep(exp(0.5), 3), tolerance = 1e-3)
  barrier <- function(x) if (x > 0) -log(x) else NA
  expect_equal(derivatives(barrier, 1e-9)$gradient, -1e9, tolerance = 1e-6)
})

test_that("a step that was right far away does not blur the gradient here", {
  fit <- gradnorm_min(function(x) sum((x - 1)^2), c(1e20, -1e20))
  expect_true(fit$converged)
  expect_equal(fit$par, c(1, 1))
})

test_that("a distant bend is not taken for the curvature of a straight stretch", {
  problem <- problem_custom(function(x) exp(x - 70) - x, function(x) expm1(x - 70), n = 1)
  expect_lt(derivatives(problem, 0)$hessian, 1e-10)
  expect_equal(gradnorm_min(problem)$par, 70)
})

test_that("results are taken as users return them, and each call gets a fresh vector", {
  skip_if_not_installed("Matrix")
  seen <- list()
  problem <- problem_custom(function(x) {
    seen[[length(seen) + 1]] <<- list(x, x + 0)
    crossprod(x - 1:2)
  }, function(x) data.frame(2 * (x - 1:2)), function(x) Matrix::Diagonal(2, 2),
  function(x, h) c(0L, 0L), n = 2)
  expect_equal(gradnorm_min(problem, c(u = 5, v = 5), order = 3)$par, c(u = 1, v = 2))
  expect_identical(lapply(seen, `[[`, 1), lapply(seen, `[[`, 2))
  expect_named(seen[[1]][[1]], c("u", "v"))
})

test_that("a faulty callback is named", {
  exact <- exponential_functions(3)
  for (name in names(exact)) {
    solve_with <- function(faulty) {
      functions <- replace(exact, name, list(faulty))
      if (name == "hvp") functions$hess <- NULL
      gradnorm_min(custom_from(functions, 3), order = 3)
    }
    for (result in list(1:7, numeric(), NULL, "1", list(1), 1i, sum)) {
      expect_error(solve_with(function(...) result), paste0("`", name), class = "tensoropt_input")
    }
    failure <- expect_error(solve_with(function(...) stop("mine")), "mine")
    expect_identical(conditionCall(failure)[[1]], as.name(name))
  }
  expect_ending(gradnorm_min(problem_custom(exact$fn, exact$gr, function(x) NaN * diag(3), n = 3)),
                "no_progress", "Hessian")
  expect_error(problem_custom(exact$fn), "`n`", class = "tensoropt_input")
  expect_error(problem_custom(exact$fn, gr = 1, n = 1), "`gr`", class = "tensoropt_input")
})

# Leaves a solve by `jump()` at its k-th callback, for many k, and then solves again.
expect_survives <- function(jump, class) {
  exact <- exponential_functions(3)
  left <- 0
  problem <- custom_from(lapply(exact, function(f) {
    function(...) {
      left <<- left - 1
      if (left == 0) jump()
      f(...)
    }
  }), 3)
  for (method in c("auto", "atd", "distance")) {
    left <- 0
    expected <- gradnorm_min(problem, method = method)$par
    for (k in round(seq(1, -left, length.out = 10))) {
      left <- k
      caught <- tryCatch(gradnorm_min(problem, method = method), condition = identity)
      testthat::expect_s3_class(caught, class)
    }
    testthat::expect_identical(gradnorm_min(problem, method = method)$par, expected)
  }
}

test_that("an error or a caught warning inside a callback leaves the package usable", {
  expect_survives(function() stop("mine"), "simpleError")
  expect_survives(function() warning("mine"), "simpleWarning")
  expect_survives(function() gradnorm_min(function(x) 1:2, 0), "tensoropt_input")
})

test_that("so does an interrupt", {
  skip_on_cran()
  skip_on_os("windows")
  expect_survives(function() {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(10)
  }, "interrupt")
})

test_that("a callback may run a solver of its own", {
  inner <- function(x) gradnorm_min(problem_logsumexp(rbind(1, -1), linear = tanh(x)))$par
  problem <- problem_custom(function(x) (inner(x) - 0.5)^2, function(x) 2 * (inner(x) - 0.5), n = 1)
  expect_equal(gradnorm_min(problem, tol = 1e-6)$par, 0.5, tolerance = 1e-5)
})

test_that("the counts are the calls that were made", {
  calls <- c(value = 0, gradient = 0, hessian = 0)
  counted <- function(name, f) {
    function(x) {
      calls[name] <<- calls[name] + 1
      f(x)
    }
  }
  fit <- gradnorm_min(problem_custom(
    counted("value", function(x) sum(cosh(x - 1))), counted("gradient", function(x) sinh(x - 1)),
    counted("hessian", function(x) diag(cosh(x - 1))), n = 300
  ))
  expect_gt(calls[["hessian"]], 0)
  expect_identical(fit$counts[names(calls)], calls)
})

test_that("a sparse Hessian too large to be dense is used as it is", {
  skip_if_not_installed("Matrix")
  n <- 60000
  chain <- Matrix::bandSparse(n, k = 0:1, diagonals = list(rep(3, n), rep(-1, n)), symmetric = TRUE)
  problem <- problem_custom(function(x) sum(x * (chain %*% x)) / 2 - sum(x),
                            function(x) chain %*% x - 1, function(x) chain, n = n)
  fit <- gradnorm_min(problem, control = list(memory = 1e6))
  expect_lt(euclidean(as.vector(chain %*% fit$par) - 1), 1e-8)
  expect_error(gradnorm_min(problem, metric = chain), "diagonal", class = "tensoropt_input")
})
