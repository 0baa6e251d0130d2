expect_as_stored <- function(a, b, cost, matrix, reg, ...) {
  expect_equal(unname(as.matrix(cost)), matrix)
  stored <- sinkhorn_tensor(a, b, matrix, reg * max(matrix), tol = 1e-11)
  fit <- sinkhorn_tensor(a, b, cost, reg * max(matrix), tol = 1e-11, ...)
  expect_lt(max(abs(expect_certified(fit, matrix) - plan_by_formula(stored))), 1e-9)
  expect_equal(fit[c("cost", "objective")], stored[c("cost", "objective")], tolerance = 1e-9)
  expect_true(all(is.finite(c(fit$f, fit$g))))
}

test_that("points give the stored matrix's result, with the kernel kept or recomputed", {
  withr::local_seed(1)
  for (dimension in c(1, 3, 11)) {
    x <- matrix(rnorm(150 * dimension), 150)
    y <- matrix(rnorm(110 * dimension, 0.5), 110)
    for (p in c(1, 1.5, 2, 3)) {
      for (memory in c(2^31, 1e4)) {
        expect_as_stored(ragged_masses(150), ragged_masses(110), cost_points(x, y, p),
                         squared_distances(x, y)^(p / 2), 1e-3, control = list(memory = memory))
      }
    }
  }
})

test_that("points far from the origin lose no accuracy", {
  x <- withr::with_seed(2, matrix(runif(80), 40)) + 1e6
  expect_as_stored(NULL, 1:40, cost_points(x), squared_distances(x), 1e-3)
})

test_that("grids of one to three unequal sides give the stored matrix's result", {
  withr::local_seed(3)
  for (sides in list(40, c(19, 7), c(1, 9), c(5, 18, 3))) {
    spacing <- seq_along(sides) / 2
    matrix <- squared_distances(pixels(sides) %*% diag(spacing, length(sides)))
    for (reg in c(1e-1, 1e-3, 1e-4)) {
      expect_as_stored(array(ragged_masses(prod(sides)), sides), ragged_masses(prod(sides)),
                       cost_grid(sides, spacing), matrix, reg)
    }
  }
})

test_that("grids converge at extreme regularization", {
  withr::local_seed(4)
  for (reg in c(1e-6, 1e-7)) {
    expect_certified(sinkhorn_tensor(ragged_masses(480), runif(480), cost_grid(c(24, 20)),
                                     reg * (23^2 + 19^2), tol = 1e-8))
  }
})

test_that("bad points and grids are refused, and so is a matrix that cannot fit", {
  refuses <- function(code, pattern) expect_error(code, pattern, class = "tensoropt_input")
  refuses(cost_points(c(1, NA)), "`x`")
  refuses(cost_points(diag(2), diag(3)), "coordinates")
  refuses(cost_points(1:3, p = 0), "`p`")
  refuses(cost_points(iris), "Species")
  refuses(cost_grid(c(2, 2, 2, 2)), "1 to 3")
  refuses(cost_grid(2.5), "whole")
  refuses(cost_grid(3, spacing = 0), "`spacing`")
  refuses(as.matrix(cost_grid(c(512, 512))), "512 GiB")
  refuses(sinkhorn_tensor(NULL, NULL, cost_grid(c(512, 512)), 1, method = "atd"), "512 GiB")
})
