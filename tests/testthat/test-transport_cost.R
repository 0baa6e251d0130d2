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

test_that("large clouds of any shape and power are certified over all pairs", {
  withr::local_seed(1)
  cases <- data.frame(x = c("clustered", "lattice", "apart", "curve"),
                      y = c("skewed", "normal", "apart", "even"), dimension = c(2, 3, 1, 2),
                      p = c(2, 1, 3, 0.5), reg = c(1e-4, 3e-3, 1e-6, 3e-3))
  for (case in split(cases, cases$p)) {
    x <- cloud_shapes[[case$x]](2100, case$dimension)
    y <- cloud_shapes[[case$y]](2300, case$dimension)
    b <- if (case$x != "apart") stats::rpois(2300, 3)
    fit <- sinkhorn_tensor(NULL, b, cost_points(x, y, case$p), case$reg, 1e-5)
    expect_true(fit$converged)
    full <- as.matrix(fit$ground_cost)
    plan <- exp((outer(fit$f, fit$g, "+") - full) / fit$reg) * outer(fit$a, fit$b)
    expect_lte(marginal_gap(plan, fit$a, fit$b), fit$marginal_error + 1e-13)
    if (case$p == 2) expect_equal(predict(fit), plan %*% y / rowSums(plan))
  }
})

test_that("far outliers take few steps, as points and in a matrix", {
  withr::local_seed(4)
  for (freedom in 1:3) {
    clouds <- replicate(2, matrix(stats::rt(1200, freedom), 600), simplify = FALSE)
    points <- cost_points(clouds[[1]], clouds[[2]])
    for (cost in list(points, as.matrix(points))) {
      fit <- sinkhorn_tensor(NULL, NULL, cost, 0.05, 1e-6, control = list(max_iter = 55))
      expect_true(fit$converged)
      expect_lte(marginal_gap(plan_by_formula(fit), fit$a, fit$b), 1e-6)
    }
  }
})

test_that("series, bands and recalled passes are exact on every vector path and in any memory", {
  withr::local_seed(2)
  previous <- set_vector_path("portable")
  withr::defer(set_vector_path(previous))
  plane <- cost_points(cloud_shapes$normal(1601, 2), cloud_shapes$even(1550, 2))
  many <- cost_points(cloud_shapes$clustered(500, 12), cloud_shapes$clustered(300, 12))
  unsorted <- as.matrix(cost_points(cloud_shapes$even(2003, 2), cloud_shapes$normal(400, 2)))
  costs <- list(plane, cost_grid(c(5, 150)), cost_grid(c(310, 2)), many, unsorted)
  for (k in seq_along(costs)) {
    full <- as.matrix(costs[[k]])
    masses <- lapply(dim(full), stats::rpois, 4)
    reg <- c(0.05, 200, 100, 3e-3, 1e-3)[k]
    for (path in vector_paths()) {
      set_vector_path(path)
      control <- if (path == "portable") list(threads = 2) else list(threads = 1, memory = 1e5)
      fit <- sinkhorn_tensor(masses[[1]], masses[[2]], costs[[k]], reg, 1e-4, control = control)
      expect_true(fit$converged)
      plan <- exp((outer(fit$f, fit$g, "+") - full) / reg) * outer(fit$a, fit$b)
      expect_lt(abs(marginal_gap(plan, fit$a, fit$b) - fit$marginal_error), 1e-11)
      expect_equal(fit$cost, sum(plan * full), tolerance = 1e-11)
    }
  }
})

test_that("a large solve that is out of time at once still reports its true error", {
  withr::local_seed(3)
  cost <- cost_points(cloud_shapes$even(2100, 2), cloud_shapes$normal(2000, 2))
  expect_warning(fit <- sinkhorn_tensor(NULL, NULL, cost, 1e-3, control = list(max_time = 0)),
                 class = "tensoropt_not_converged")
  expect_identical(fit$status, "max_time")
  expect_equal(fit$marginal_error, marginal_gap(plan_by_formula(fit), fit$a, fit$b))
})
