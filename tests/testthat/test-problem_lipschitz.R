# The absolute derivative of order `order` + 1 along `h`, scaled to a unit vector.
steepness <- function(problem, at, h, order) {
  h <- h / euclidean(h)
  found <- derivatives(problem, at, h, order = 5, hessian = FALSE)
  abs(sum(h * found[[c("hvp", "third", "fourth", "fifth")[order]]]))
}

test_that("no sampled derivative exceeds the bound", {
  withr::local_seed(1)
  for (case in problem_zoo()[-1]) for (order in 1:4) {
    problem <- case[[1]]
    sampled <- replicate(40, steepness(problem, rnorm(problem$n), rnorm(problem$n), order))
    expect_lte(max(sampled), lipschitz_bound(problem, order))
  }
  for (order in 1:4) {
    problem <- problem_hard(8, order = order)
    sampled <- replicate(40, steepness(problem, rnorm(8), (-1)^(1:8) * runif(8), order))
    expect_lte(max(sampled), lipschitz_bound(problem, order))
  }
})

test_that("two outcomes attain the bound", {
  cases <- list(list(problem_logsumexp(rbind(c(1, 2), c(-2, 6)), reg = 0.7), c(3, -4) / 25),
                list(problem_transport(NULL, NULL, rbind(c(0, Inf), c(Inf, 0)), 0.7),
                     c(1, -1, 1, -1) / 4))
  for (case in cases) {
    problem <- case[[1]]
    h <- case[[2]]
    for (order in 1:4) {
      sampled <- vapply(seq(0, 2, 0.02), function(t) steepness(problem, t * h, h, order), 0)
      expect_equal(max(sampled), lipschitz_bound(problem, order), tolerance = 1e-3)
    }
    fifth <- function(t) sum(h * derivatives(problem, t * h, h, order = 5)$fifth)
    expect_equal(abs(slope_at_zero(fifth)) / euclidean(h)^6, lipschitz_bound(problem, 5))
  }
})

test_that("many rows get a bound within a factor 2 of their diameter", {
  A <- cbind(100 + sin(1:2500), cos(1:2500))
  diameter <- sqrt(4 * lipschitz_bound(problem_logsumexp(A), 1))
  expect_gte(diameter, max(dist(A[1:500, ])))
  expect_lte(diameter, 4)
})

test_that("a problem without a bound says so", {
  expect_error(lipschitz_bound(problem_custom(cosh, n = 1)), "No Lip", class = "tensoropt_input")
  expect_error(lipschitz_bound(problem_hard(3), 2), "`order` must be 3", class = "tensoropt_input")
  expect_error(lipschitz_bound(problem_hard(3), 6), "`order`", class = "tensoropt_input")
})
