objective_of <- function(a, b, cost, reg) sinkhorn_tensor(a, b, cost, reg)$objective

central_differences <- function(f, at, step = 1e-5) {
  at[] <- vapply(seq_along(at), function(k) {
    (f(replace(at, k, at[k] + step)) - f(replace(at, k, at[k] - step))) / (2 * step)
  }, 0)
  at
}

test_that("every kind of cost gives the definition", {
  withr::local_seed(1)
  a <- ragged_masses(20)
  b <- ragged_masses(20)
  x <- pixels(5, 4)
  cost <- squared_distances(x)
  expected <- objective_of(a, b, cost, 0.3) -
    (objective_of(a, a, cost, 0.3) + objective_of(b, b, cost, 0.3)) / 2
  kinds <- list(cost, as.data.frame(cost), dist(x)^2, cost_points(x), cost_grid(c(5, 4)),
                list(cost, cost, cost), list(yy = cost, xy = cost_points(x), xx = dist(x)^2))
  for (kind in kinds) {
    expect_equal(sinkhorn_divergence(a, b, kind, 0.3), expected, tolerance = 1e-10)
  }
})

test_that("a shifted cloud is at the squared shift", {
  x <- as.matrix(faithful[1:40, ]) / 10
  moved <- sweep(x, 2, c(3, 4), "+")
  expect_equal(sinkhorn_divergence(NULL, NULL, cost_points(x, moved), 0.01), 25)
  expect_identical(sinkhorn_divergence(NULL, NULL, cost_points(7), 0.01), 0)
})

test_that("it is symmetric, zero on equal inputs and not negative", {
  withr::local_seed(2)
  for (p in c(0.5, 1, 2)) {
    for (reg in c(1e-3, 0.1, 10)) {
      x <- matrix(runif(60), 30)
      y <- x[1:25, ] + 1e-3 * rnorm(50)
      a <- ragged_masses(30)
      value <- sinkhorn_divergence(a, a[1:25], cost_points(x, y, p), reg)
      expect_gt(value, -1e-13)
      expect_lt(abs(sinkhorn_divergence(a[1:25], a, cost_points(y, x, p), reg) - value), 1e-11)
      expect_identical(sinkhorn_divergence(a, a, cost_points(x, p = p), reg), 0)
    }
  }
})

test_that("gradients match finite differences", {
  withr::local_seed(3)
  for (p in c(1, 1.5, 2, 3)) {
    inputs <- list(a = runif(5, 1, 3), b = runif(4),
                   x = matrix(runif(10), 5), y = matrix(runif(8), 4))
    divergence <- function(at, ...) {
      sinkhorn_divergence(at$a, at$b, cost_points(at$x, at$y, p), 0.1, tol = 1e-12, ...)
    }
    expected <- lapply(setNames(nm = names(inputs)), function(name) {
      moved <- function(value) divergence(replace(inputs, name, list(value)))
      central_differences(moved, inputs[[name]])
    })
    expect_equal(attr(divergence(inputs, gradient = TRUE), "gradient"), expected, tolerance = 1e-6)
  }
})

test_that("an image's gradient has its shape, and is one-sided at an empty cell", {
  a <- matrix(c(0, 2, 3, 1, 5, 2), 2)
  divergence <- function(a, ...) sinkhorn_divergence(a, 6:1, cost_grid(2:3), 0.7, tol = 1e-13, ...)
  gradient <- attr(divergence(a, gradient = TRUE), "gradient")
  expect_named(gradient, c("a", "b"))
  forward <- vapply(1:6, function(k) divergence(replace(a, k, a[k] + 1e-6)) - divergence(a), 0)
  expect_equal(gradient$a, matrix(forward / 1e-6, 2), tolerance = 1e-5)
})

test_that("a cost without self-costs is refused, and a failed solve warns", {
  refused <- function(cost, pattern) {
    expect_error(sinkhorn_divergence(NULL, NULL, cost, 1), pattern, class = "tensoropt_input")
  }
  refused(matrix(1:6, 2), "2 x 3")
  refused(diag(2), "cost\\[1, 1\\]` is not 0")
  refused(rbind(c(0, Inf), c(1, 0)), "cost\\[2, 1\\]` is not `cost\\[1, 2\\]")
  refused(rbind(c(0, NA), c(1, 0)), "NA")
  refused(list(diag(2), diag(2)), "three costs")
  refused(list(matrix(1:6, 2), diag(2), diag(2)), "yy` must be 3 x 3")
  expect_warning(sinkhorn_divergence(1:9, 9:1, cost_grid(9), 0.01, control = list(max_iter = 1)),
                 "W\\(a, b\\)", class = "tensoropt_not_converged")
  expect_warning(value <- sinkhorn_divergence(1:2, 2:1, dist(1:2), 1, control = list(max_time = 0)),
                 "max_time")
  expect_identical(value, NA_real_)
})

test_that("a shifted blob is its shift away, and rounded weights are next to no way", {
  blobs <- list(blob(28, 10, 10, 1.5), blob(28, 18, 16, 1.5))
  expect_equal(sinkhorn_divergence(blobs[[1]], blobs[[2]], cost_grid(c(28, 28)), 0.5), 100,
               tolerance = 1e-7)
  expect_equal(c(sinkhorn_dist(blobs, cost_grid(c(28, 28)), 0.5)), 10, tolerance = 1e-7)
  clusters <- rounded_clusters()
  expect_lt(abs(sinkhorn_divergence(clusters$a, clusters$b, clusters$cost, 0.1)), 1e-5)
})
