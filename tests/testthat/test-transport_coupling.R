example_costs <- function() {
  x <- matrix(runif(180), 90)
  y <- matrix(runif(140), 70)
  list(squared_distances(x, y), dist(x), cost_points(x, y), cost_points(x, y, p = 1),
       cost_grid(60, 1 / 60), cost_grid(c(19, 7), 0.05), cost_grid(c(4, 6, 5), 0.15))
}

ragged_fit <- function(cost, ...) {
  size <- dim(as.matrix(cost))
  sinkhorn_tensor(ragged_masses(size[1]), ragged_masses(size[2]), cost, 0.002, ...)
}

test_that("dense and sparse plans follow the formula for every kind of cost", {
  skip_if_not_installed("Matrix")
  withr::local_seed(1)
  for (cost in example_costs()) {
    fit <- ragged_fit(cost)
    dense <- coupling(fit)
    expect_equal(dense, plan_by_formula(fit), tolerance = 1e-12)
    sparse <- coupling(fit, sparse = TRUE)
    expect_s4_class(sparse, "dgCMatrix")
    expect_lt(sum(abs(as.matrix(sparse) - dense)), 1e-14)
    expect_lt(length(sparse@x), 0.7 * sum(fit$a > 0) * sum(fit$b > 0))
  }
})

test_that("names reach the plan", {
  skip_if_not_installed("Matrix")
  fit <- sinkhorn_tensor(table(c("p", "p", "q")), c(u = 1, v = 2, w = 0), matrix(1:6, 2), 1)
  expect_equal(dimnames(coupling(fit)), list(c("p", "q"), c("u", "v", "w")))
  expect_equal(dimnames(coupling(fit, TRUE, TRUE)), dimnames(coupling(fit)))
})

expect_rounded <- function(fit) {
  plain <- coupling(fit, sparse = TRUE)
  sparse <- coupling(fit, sparse = TRUE, round = TRUE)
  expect_lte(length(sparse@x), length(plain@x) + sum(dim(plain)))
  plans <- list(coupling(fit, round = TRUE), as.matrix(sparse))
  for (plan in plans) {
    expect_lt(marginal_gap(plan, fit$a, fit$b), 1e-14)
    expect_gte(min(plan), 0)
  }
  plans
}

test_that("rounding makes the marginals exact and moves little", {
  skip_if_not_installed("Matrix")
  withr::local_seed(2)
  for (cost in example_costs()) {
    stopped <- suppressWarnings(ragged_fit(cost, control = list(max_iter = 1)))
    for (fit in list(ragged_fit(cost), ragged_fit(cost, tol = 0.01), stopped)) {
      moved <- vapply(expect_rounded(fit), function(plan) sum(abs(plan - coupling(fit))), 0)
      expect_lte(max(moved), 2 * fit$marginal_error + 1e-13)
    }
  }
})

test_that("rounding keeps off forbidden and prohibitive pairs", {
  skip_if_not_installed("Matrix")
  withr::local_seed(3)
  for (barrier in c(Inf, 1e12)) {
    for (width in c(1, 2, 10)) {
      allowed <- abs(outer(1:40, 1:40, "-")) <= width
      known <- allowed * runif(1600)
      cost <- ifelse(allowed, runif(1600), barrier)
      fit <- sinkhorn_tensor(rowSums(known), colSums(known), cost, 0.003, tol = 0.05)
      for (plan in expect_rounded(fit)) expect_equal(max(plan[!allowed]), 0, tolerance = 0)
    }
  }
})

test_that("a plan that is too large is refused with its size", {
  skip_if_not_installed("Matrix")
  fit <- sinkhorn_tensor(NULL, NULL, cost_grid(c(512, 512)), 1e4, tol = 0.5)
  expect_error(coupling(fit), "512 GiB.*sparse = TRUE", class = "tensoropt_input")
  expect_error(coupling(fit, sparse = TRUE), "entries.*smaller `reg`", class = "tensoropt_input")

  fit <- sinkhorn_tensor(NULL, NULL, cost_grid(c(200, 200)), 0.05)
  sparse <- coupling(fit, sparse = TRUE)
  expect_lt(sum(abs(Matrix::rowSums(sparse) - fit$a)), 1e-9)
  tight <- list(memory = 12 * length(sparse@x))
  expect_identical(coupling(fit, sparse = TRUE, control = tight), sparse)
  expect_error(coupling(fit, sparse = TRUE, control = list(memory = tight$memory - 1)),
               class = "tensoropt_input")
})

test_that("an unbalanced plan follows the formula and is not rounded", {
  skip_if_not_installed("Matrix")
  fit <- sinkhorn_unbalanced(c(3, 0, 1), c(2, 5, 9), dist(1:3), 0.1, rho = 1)
  expect_equal(coupling(fit), plan_by_formula(fit))
  expect_equal(sum(coupling(fit, sparse = TRUE)), fit$mass)
  expect_error(coupling(fit, round = TRUE), "unbalanced", class = "tensoropt_input")
})

test_that("a stored cost that was damaged after the solve is named, wherever the entry lies", {
  fit <- sinkhorn_tensor(NULL, NULL, abs(outer(1:37, 1:5, "-")), 1)
  for (value in c(NA, NaN, -Inf)) {
    for (row in c(2, 37)) {
      damaged <- fit
      damaged$ground_cost[row, 3] <- value
      expect_error(coupling(damaged), sprintf("cost[%d, 3]", row), fixed = TRUE,
                   class = "tensoropt_input")
    }
  }
})

test_that("bad arguments and damaged fits get an input error", {
  fit <- sinkhorn_tensor(NULL, NULL, cost_points(1:3, 1:4), 1)
  expect_error(coupling(list()), class = "tensoropt_input")
  expect_error(coupling(fit, sparse = NA), class = "tensoropt_input")
  for (name in c("a", "b", "f", "g", "reg", "ground_cost")) {
    for (value in list(NULL, "x", -c(1, 2), fit$f * NaN)) {
      damaged <- fit
      damaged[[name]] <- value
      expect_error(coupling(damaged), class = "tensoropt_input")
    }
  }
})
