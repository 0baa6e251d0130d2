test_that("the plan is that of sinkhorn_tensor(), with empty bins and names", {
  withr::local_seed(1)
  a <- stats::setNames(ragged_masses(7), letters[1:7])
  b <- stats::setNames(ragged_masses(5), LETTERS[1:5])
  cost <- matrix(runif(35), 7)
  for (reg in c(1, 0.01, 1e-4)) {
    reference <- sinkhorn_tensor(a, b, cost, reg)
    fit <- pdatm(problem_transport(a, b, cost, reg))
    expect_equal(fit$primal, coupling(reference), tolerance = 1e-6)
    expect_equal(fit$primal_value, reference$objective, tolerance = 1e-6)
  }
})

test_that("the oracle does not depend on the points that it saw before", {
  withr::local_seed(2)
  cost <- matrix(runif(600), 20)
  problem <- problem_transport(NULL, NULL, cost, 1e-3)
  fit <- with_path(gradnorm_min, problem, start = rnorm(50))
  values <- apply(fit$path, 1, function(x) {
    1e-3 * log_sum_exp(-(cost + outer(x[1:20], x[21:50], "+")) / 1e-3) +
      mean(x[1:20]) + mean(x[21:50])
  })
  expect_true(fit$converged)
  expect_equal(fit$trace$value, values, tolerance = 1e-10)
})

test_that("forbidden pairs that leave no plan name the bins, with a proof", {
  cost <- rbind(c(0, Inf, Inf), c(Inf, 0, 1), c(Inf, 1, 0))
  a <- c(0.5, 0.25, 0.25)
  b <- c(0.3, 0.3, 0.4)
  for (sides in list(list(a, b), list(b, a))) {
    conflict <- expect_error(pdatm(problem_transport(sides[[1]], sides[[2]], cost, 0.1)),
                             "(row|column) 1 \\(mass 0.5\\)", class = "tensoropt_infeasible")
    d <- conflict$direction
    expect_lt(sum(d * unlist(sides)), min(outer(d[1:3], d[4:6], "+")[is.finite(cost)]))
  }
  expect_error(problem_transport(a, b, cost + Inf, 1), class = "tensoropt_infeasible")
})

test_that("a tiny reg finds the monotone plan in few iterations", {
  a <- c(3, 1, 4, 1, 5, 9, 2, 6) / 31
  b <- rev(a)
  fit <- pdatm(problem_transport(a, b, outer(1:8, 1:8, "-")^2, 1e-7))
  expect_lte(fit$iterations, 60)
  shared <- outer(cumsum(a), cumsum(b), pmin) - outer(cumsum(a) - a, cumsum(b) - b, pmax)
  expect_equal(fit$primal, pmax(shared, 0), tolerance = 1e-7)
})

test_that("masses on a grid must have its shape", {
  image <- matrix(1:6, 2)
  expect_error(problem_transport(t(image), image, cost_grid(c(2, 3)), 1), "3 x 2.*2 x 3",
               class = "tensoropt_input")
})
