entropy_under <- function(A, b, analytic = TRUE) {
  problem_constrained(function(x) sum((x * log(x) - x)[x > 0]), function(s) exp(-s), A, b,
                      if (analytic) function(s, h) -exp(-s) * h)
}

projection_of <- function(y, A, b) {
  problem_constrained(function(x) sum((x - y)^2) / 2, function(s) y - s, A, b)
}

test_that("the dual and its derivatives are the closed form, dense or sparse", {
  skip_if_not_installed("Matrix")
  withr::local_seed(1)
  A <- matrix(rnorm(90) * rbinom(90, 1, 0.2), 3)
  b <- rnorm(3)
  at <- rnorm(3) / 2
  h <- rnorm(3)
  x <- exp(-drop(at %*% A))
  u <- drop(h %*% A)
  expected <- list(value = sum(at * b) + sum(x), gradient = b - drop(A %*% x),
                   hessian = A %*% (x * t(A)), hvp = drop(A %*% (x * u)),
                   third = -drop(A %*% (x * u^2)))
  for (given in list(A, Matrix::Matrix(A, sparse = TRUE))) for (analytic in c(TRUE, FALSE)) {
    problem <- entropy_under(given, b, analytic)
    expect_equal(derivatives(problem, at, h), expected, tolerance = 1e-6)
    expect_true(all(check_derivatives(problem, at)$ok))
  }
  problem$d_argmin <- function(s, h) exp(-s) * h
  expect_identical(check_derivatives(problem, at)$ok, c(TRUE, FALSE))
})

test_that("every method finds a projection, with redundant rows too", {
  y <- c(p = 1, q = 2, r = 6, s = -1)
  A <- rbind(c(1, 1, 1, 0), c(0, 1, -1, 2))
  expected <- y - drop(crossprod(A, solve(tcrossprod(A), A %*% y - 3:4)))
  colnames(A) <- names(y)
  redundant <- projection_of(y, rbind(A, colSums(A)), c(3, 4, 7))
  for (problem in list(projection_of(y, A, 3:4), redundant)) {
    for (method in c("auto", "atd", "nesterov")) {
      expect_equal(pdatm(problem, 1e-7, 1e-7, method)$primal, expected, tolerance = 1e-6)
    }
    expect_equal(gradnorm_min(problem, tol_gap = 1e-8)$primal, expected, tolerance = 1e-7)
  }
})

test_that("a dual with a domain is followed inside it", {
  # The analytic centre of a simplex, shifted so that the start lies in the domain.
  problem <- problem_constrained(function(x) sum(x - log(x)),
                                 function(s) ifelse(s > -1, 1 / (1 + s), NaN), rep(1, 4), 4000)
  expect_equal(pdatm(problem, 1e-6, 1e-6)$primal, rep(1000, 4))
})

test_that("equations in conflict, and a target outside the domain, come with their proof", {
  A <- rbind(u = c(1, 1, 0), v = c(0, 1, 1), sum = c(1, 2, 1))
  conflict <- expect_error(pdatm(projection_of(1:3, A, c(1, 1, 3))), class = "tensoropt_infeasible")
  expect_equal(conflict$direction, c(u = 1, v = 1, sum = -1), tolerance = 1e-7)
  # Far out, differences blur the Hessian's null space.
  for (size in 10^(1:5)) {
    expect_error(pdatm(projection_of(size * sin(1:3), A * c(0.7, 2.3, 110), c(1, 1, 3))),
                 "`u`, `v` and `sum`", class = "tensoropt_infeasible")
  }
  conflict <- expect_error(pdatm(entropy_under(A[1:2, ], c(1, -1))), "`v`",
                           class = "tensoropt_infeasible")
  expect_gte(min(conflict$direction %*% A[1:2, ]), 0)
  expect_lt(sum(conflict$direction * c(1, -1)), 0)
})

test_that("faulty functions and shapes are named", {
  good <- list(f = function(x) sum(x^2) / 2, argmin = function(s) -s, d_argmin = function(s, h) -h)
  for (name in names(good)) {
    solve_with <- function(faulty) {
      given <- replace(good, name, list(faulty))
      pdatm(problem_constrained(given$f, given$argmin, 1:3, 1, given$d_argmin))
    }
    expect_error(solve_with(function(...) 1:2), paste0("`", name, "`"), class = "tensoropt_input")
    expect_error(solve_with("text"), paste0("`", name, "`"), class = "tensoropt_input")
    expect_error(solve_with(function(...) stop("mine")), "mine")
  }
  expect_error(projection_of(1:2, diag(2), 1:3), "`b`", class = "tensoropt_input")
  expect_error(projection_of(1:2, cbind(1, NA), 1), "`A\\[1, 2\\]`", class = "tensoropt_input")
})

test_that("a dual that is undefined at zero finds a start of its own", {
  centre <- function(sign, ...) {
    problem_constrained(function(x) -sum(log(sign * x)),
                        function(s) ifelse(sign * s > 0, 1 / s, Inf), ...)
  }
  expect_equal(pdatm(centre(1, t(rep(1, 4)), 1))$primal, rep(0.25, 4))
  expect_equal(pdatm(centre(-1, t(rep(1e-20, 4)), -1e-20))$primal, rep(-0.25, 4))
  # Neither row alone gives every variable a positive slope.
  A <- rbind(c(2, 1, -1), c(-1, 1, 2))
  expect_equal(pdatm(centre(1, A, c(3, 3), direction = "<="))$primal, c(2, 1, 2))
  expect_error(pdatm(centre(1, c(1, -1), 0)), "`start`", class = "tensoropt_input")
})

test_that("a wrong argmin is refused by every method, and a right one is not", {
  w <- c(1, 2, 5)
  with_argmin <- function(argmin, size = 1, b = 3) {
    problem_constrained(function(x) size * sum(w * (x - 1:3)^2) / 2, function(s) argmin(s / size),
                        t(rep(1, 3)), b)
  }
  wrong <- list(function(s) 1:3 - s, function(s) 1:3 + s / w, function(s) 1:3 - s / c(1, 2, 5.1))
  for (argmin in wrong) {
    for (method in c("auto", "atd", "nesterov")) {
      expect_error(pdatm(with_argmin(argmin), method = method), "`argmin",
                   class = "tensoropt_input")
    }
    expect_error(gradnorm_min(with_argmin(argmin)), "`argmin", class = "tensoropt_input")
    expect_error(pdatm(with_argmin(argmin, 1e-12)), "`argmin", class = "tensoropt_input")
  }
  # Here the start is feasible, and no step is taken.
  expect_error(pdatm(with_argmin(function(s) 0:2 - s / w)), "`argmin", class = "tensoropt_input")
  for (size in c(1e-12, 1, 1e12)) {
    expect_equal(pdatm(with_argmin(function(s) 1:3 - s / w, size))$primal, c(-13, 19, 45) / 17)
  }
  expect_snapshot(show_conditions(pdatm(with_argmin(wrong[[1]])), figures = FALSE))
})

test_that("an argmin that keeps to a set of its own, or that iterates, passes the check", {
  y <- c(-1, 0.2, 0.5, 3)
  boxed <- problem_constrained(function(x) sum((x - y)^2) / 2, function(s) pmin(pmax(y - s, 0), 1),
                               rep(1, 4), 2)
  expect_equal(pdatm(boxed)$primal, c(0, 0.35, 0.65, 1))
  root <- function(s) stats::uniroot(function(x) x^3 + x + s, c(-99, 99), tol = 1e-9)$root
  rough <- problem_constrained(function(x) sum(x^4 / 4 + x^2 / 2), function(s) vapply(s, root, 0),
                               c(1, 1), 3)
  expect_equal(pdatm(rough, 1e-5, 1e-5)$primal, c(1.5, 1.5), tolerance = 1e-5)
})

test_that("inequalities give the isotonic regression", {
  y <- as.double(Nile[60:31])
  rising <- problem_constrained(function(x) sum((x - y)^2) / 2, function(s) y - s, diff(diag(30)),
                                numeric(29), direction = ">=")
  expect_equal(pdatm(rising)$primal, stats::isoreg(y)$yf)
})

test_that("quadratics agree with quadprog, and other functions meet the optimality conditions", {
  skip_if_not_installed("quadprog")
  expect_property(share = 0.1, function() {
    case <- constrained_draw(one_of(quadratic_objective, separable_objective), one_of(TRUE, FALSE))
    fit <- solve_case(in_units(case, units <- random_units(length(case$b))))$result
    check_optimal(in_units(case, units), fit) && (is.null(case$Q) || check_quadprog(case, fit))
  })
})

test_that("differences of argmin serve in any units, at kinks, and with hundreds of rows", {
  A <- rbind(1:5, c(1, -1, 0, 2, 0))
  solve <- function(units) {
    pdatm(problem_constrained(function(x) sum(cosh(x)), function(s) asinh(-s), A * units, units))
  }
  expect_lte(solve(c(1e-2, 1e12))$iterations, 10)
  expect_equal(solve(c(1e-25, 1e12))$primal, solve(c(1, 1))$primal)

  # At the start argmin stands still.
  y <- c(-100, -100.5, -103)
  clipped <- problem_constrained(function(x) sum((x - y)^2) / 2, function(s) pmax(y - s, 0),
                                 rep(1, 3), 1)
  expect_equal(pdatm(clipped)$primal, c(0.75, 0.25, 0))

  withr::local_seed(1)
  A <- matrix(rnorm(210 * 500), 210)
  units <- 10^runif(210, -30, 10)
  fit <- pdatm(problem_constrained(function(x) sum(x^2) / 2, function(s) -s, A * units, units))
  expect_lte(fit$iterations, 25)
  expect_equal(fit$primal, drop(base::solve(tcrossprod(A), rep(1, 210)) %*% A))
})

test_that("a barrier is solved whatever the size of its solution, also from a far start", {
  solve <- function(size, ...) {
    pdatm(problem_constrained(function(x) -sum(log(x)), function(s) ifelse(s > 0, 1 / s, Inf),
                              rbind(1, 1:4), size * c(1, 3)), ...)
  }
  for (size in c(1e-30, 1e10)) {
    expect_equal(solve(size)$primal / size, solve(1)$primal)
    expect_lte(solve(size)$iterations, 20)
  }
  expect_equal(solve(1e-30, start = c(1, 0))$primal / 1e-30, solve(1)$primal)
})

test_that("a target of zero on the edge of the domain is not called infeasible", {
  set.seed(1)
  for (k in 1:30) {
    A <- rbind(c(1, 0, 0, 0, 0), 100 + runif(5), rnorm(5))
    y <- rnorm(5)
    b <- drop(A %*% c(0, rexp(4)))
    fit <- pdatm(problem_constrained(function(x) sum((x - y)^2) / 2, function(s) pmax(y - s, 0),
                                     A, b))
    expect_equal(drop(A %*% fit$primal), b)
  }
})

test_that("a row in tiny units that shows nothing at the start is still met", {
  y <- c(1, -0.2, 2)
  for (unit in c(1, 1e-25)) {
    problem <- problem_constrained(function(x) sum((x - y)^2) / 2, function(s) pmax(y - s, 0),
                                   rbind(c(500, 500, 500), c(0, unit, 0)), c(3000, 0),
                                   direction = c(">=", "<="))
    fit <- pdatm(problem)
    expect_true(fit$converged)
    expect_equal(fit$primal, c(2.5, 0, 3.5), tolerance = 1e-7)
  }
})
