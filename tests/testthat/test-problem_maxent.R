test_that("the solution is the tilted prior that meets the constraint", {
  prior <- c(a = 3, b = 0, c = 1, d = 2, e = 1, f = 1)
  cost <- sqrt(1:6)
  tilted <- function(t) proportions(prior * exp(t * 1:6 - cost / 0.3))
  root <- uniroot(function(t) sum(tilted(t) * 1:6) - 4.5, c(-9, 9), tol = 1e-13)$root
  fit <- pdatm(problem_maxent(1:6, 4.5, prior, cost, 0.3))
  expect_equal(fit$primal, tilted(root), tolerance = 1e-7)
  expect_identical(fit$primal[["b"]], 0)
  x <- tilted(root)
  expect_equal(fit$primal_value, sum((x * (cost + 0.3 * log(x / proportions(prior))))[-2]),
               tolerance = 1e-7)
})

test_that("targets on the edge and redundant rows are met", {
  expect_equal(pdatm(problem_maxent(c(1, 2, 3, 3), 3))$primal, c(0, 0, 0.5, 0.5), tolerance = 1e-7)
  expect_equal(pdatm(problem_maxent(rbind(1:6, 2 * 1:6, 1), c(4.5, 9, 1)))$primal,
               pdatm(problem_maxent(1:6, 4.5))$primal, tolerance = 1e-7)
})

test_that("infeasible targets name a smallest conflict, and its direction proves it", {
  skip_if_not_installed("Matrix")
  x <- seq(-1, 1, 0.1)
  A <- rbind(sine = sin(9 * x), mean = x, one = 1, square = x^2, cosine = cos(7 * x))
  cases <- list(list(c(0, 1.5, 1, 0.5, 0), "mean", "1.5.*from -1 to 1"),
                list(c(0, 0, 1 + 1e-6, 0.5, 0), "one", "1.000001.*every value is 1"),
                list(c(0, 0.6, 1, 0.3, 0), c("mean", "square"), "together"))
  for (case in cases) for (given in list(A, Matrix::Matrix(A, sparse = TRUE))) {
    conflict <- expect_error(pdatm(problem_maxent(given, case[[1]])), case[[3]],
                             class = "tensoropt_infeasible")
    expect_identical(conflict$constraints, case[[2]])
    expect_lt(sum(conflict$direction * case[[1]]), min(conflict$direction %*% A))
  }
  expect_error(pdatm(problem_maxent(1:3, 2.5, prior = c(1, 1, 0))), "from 1 to 2",
               class = "tensoropt_infeasible")
})

test_that("matrices and masses are taken as users hold them, and bad ones named", {
  A <- rbind(c(1, 0, 1, 0), c(0, 1, 1, 0))
  solve <- function(...) unname(pdatm(problem_maxent(...))$primal)
  expected <- solve(A, c(0.4, 0.3), c(1, 2, 1, 1))
  for (given in list(A == 1, as.data.frame(A), as.table(A), ts(A))) {
    expect_identical(solve(given, cbind(c(0.4, 0.3)), table(c(1:4, 2))), expected)
  }
  refuses <- function(message, ...) {
    expect_error(problem_maxent(...), message, fixed = TRUE, class = "tensoropt_input")
  }
  refuses("`prior[2]`", A, 1:2, c(1, -1, 1, 1))
  refuses("`prior`", A, 1:2, numeric(4))
  refuses("`cost`", A, 1:2, cost = 1:3)
  refuses("`reg`", A, 1:2, reg = 0)
  refuses("overflows", A, 1:2, cost = 1e300, reg = 1e-300)
})

test_that("a total scales the masses, the value and the dual", {
  skip_if_not_installed("Matrix")
  A <- rbind(1:6, 1:6 == 6)
  shares <- pdatm(problem_maxent(A, c(4.5, 0.3), 6:1, sqrt(1:6), 0.5))
  for (given in list(A, Matrix::Matrix(A, sparse = TRUE))) {
    counts <- pdatm(problem_maxent(given, c(2700, 180), 6:1, sqrt(1:6), 0.5, total = 600))
    expect_equal(counts$primal, 600 * shares$primal)
    expect_equal(counts$primal_value, 600 * shares$primal_value)
    expect_equal(counts$par, shares$par)
  }
  expect_error(problem_maxent(A, 1:2, total = 0), "`total`", class = "tensoropt_input")
})

test_that("an inequality binds as an equation would, or changes nothing", {
  solve <- function(...) pdatm(problem_maxent(1:6, 4.5, ...))
  expect_equal(solve(direction = ">=")[c("par", "primal")], solve()[c("par", "primal")])
  idle <- solve(direction = "<=")
  expect_equal(idle$primal, rep(1 / 6, 6))
  expect_identical(c(idle$par, idle$infeasibility), c(0, 0))
})

test_that("equations and inequalities are solved on the edge, in any units and at any reg", {
  expect_property(share = 0.2, function() {
    case <- maxent_draw(one_of(TRUE, FALSE), one_of(1, 1, 1e-6, 0), one_of(1, 1e-7), one_of(1, 50))
    case <- in_units(case, random_units(length(case$b)))
    check_optimal(case, solve_case(case)$result)
  })
})

test_that("a tiny reg solves the linear program, with the constraints still met", {
  # A convex cost is least with all the mass next to the mean.
  for (reg in c(1e-7, 1e-12)) {
    fit <- pdatm(problem_maxent(1:6, 4.3, cost = (1:6)^2, reg = reg))
    expect_lte(fit$iterations, 40)
    expect_equal(fit$primal, c(0, 0, 0, 0.7, 0.3, 0), tolerance = 1e-8)
  }
})

test_that("rows that are equal to nine digits do not wreck a descent", {
  withr::local_seed(1)
  for (k in 1:20) {
    squares <- stats::rlnorm(20, 10, 0.7)^2
    noise <- rnorm(20)
    A <- rbind(squares, noise, squares - 2 * noise)
    b <- drop(A %*% proportions(rexp(20))) - c(0, 0.1, 0)
    fit <- pdatm(problem_maxent(A, b, NULL, runif(20), 1e-5, c("==", ">=", "==")))
    expect_lte(max(abs(A %*% fit$primal / b - 1)[-2]), 1e-7)
  }
})
