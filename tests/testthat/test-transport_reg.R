test_that("the default reg is a hundredth of the median cost, for every kind of cost", {
  x <- pixels(12, 10)
  full <- squared_distances(x)
  regs <- vapply(list(full, dist(x)^2, cost_points(x), cost_grid(c(12, 10))), function(cost) {
    sinkhorn_tensor(1:120, 120:1, cost)$reg
  }, 0)
  expect_equal(regs, rep(regs[1], 4))
  expect_equal(regs[1], median(full) / 100, tolerance = 0.2)
})

test_that("the default reg follows the cost's units, and gives the same plan in all", {
  pair <- random_transport(1, 70, 60, "squared")
  fit <- fit_pair(pair, NULL)
  for (unit in c(1e-9, 7, 1e12)) {
    other <- sinkhorn_tensor(pair$a, pair$b, unit * (pair$cost - 5))
    expect_equal(other$reg / unit, fit$reg)
    expect_equal(coupling(other), coupling(fit), tolerance = 1e-7)
  }
  expect_equal(sinkhorn_tensor(pair$b, pair$a, t(pair$cost))$reg, fit$reg)
})

test_that("forbidden pairs, outliers and equal costs leave a usable default", {
  reg_of <- function(cost) sinkhorn_tensor(NULL, NULL, cost)$reg
  expect_equal(reg_of(rbind(c(0, 3, Inf), c(3, 0, 3), c(1e9, 3, 0))), 0.03)
  expect_equal(reg_of(matrix(-5, 2, 2)), 0.05)
  expect_equal(reg_of(matrix(0, 2, 2)), 0.01)
})

test_that("the whole toolbox takes the same default", {
  bells <- rbind(bell(1:30, 10, 3), bell(1:30, 20, 2))
  cost <- cost_grid(30)
  reg <- sinkhorn_tensor(bells[1, ], bells[2, ], cost)$reg
  expect_identical(sinkhorn_unbalanced(bells[1, ], bells[2, ], cost, rho = 50)$reg, reg)
  expect_identical(sinkhorn_barycenter(bells, cost)$reg, reg)
  expect_identical(sinkhorn_divergence(bells[1, ], bells[2, ], cost),
                   structure(sinkhorn_divergence(bells[1, ], bells[2, ], cost, reg), reg = reg))
})
