line_cost <- outer(1:3, 1:3, "-")^2

test_that("empty bins get finite potentials", {
  fit <- sinkhorn_tensor(c(0.5, 0, 0.5), c(0, 1, 0), line_cost, 0.1)
  expect_equal(expect_certified(fit), c(0.5, 0, 0.5) %o% c(0, 1, 0))
  expect_equal(fit$cost, 1)
  expect_true(all(is.finite(c(fit$f, fit$g))))
})

test_that("a kernel that underflows does no harm", {
  expect_equal(sinkhorn_tensor(NULL, NULL, rbind(c(1, 2), c(2, 1)), 1e-4)$cost, 1)
  fit <- sinkhorn_tensor(NULL, NULL, cost_points(c(0, 10), c(1, 11)), 1e-6)
  expect_true(fit$converged)
  expect_equal(c(fit$cost, fit$objective), c(1, 1 - 1e-6 * log(2)), tolerance = 1e-9)
})

test_that("a shift of the cost leaves the plan alone, until rounding is in the way", {
  pair <- random_transport(1, 20, 30, "random")
  plan <- expect_certified(fit_pair(pair, 0.1))
  for (shift in c(1e4, -1e4)) {
    shifted <- replace(pair, "cost", list(pair$cost + shift))
    expect_equal(expect_certified(fit_pair(shifted, 0.1)), plan, tolerance = 1e-7)
    expect_ending(fit_pair(shifted, 1e-7), "precision_limit")
  }
})

test_that("one huge cost does not upset the stages", {
  pair <- random_transport(2, 50, 50, "squared")
  usual <- fit_pair(pair, 1e-3)
  pair$cost[which.max(pair$cost)] <- 1e300
  fit <- fit_pair(pair, 1e-3)
  expect_equal(expect_certified(fit), plan_by_formula(usual), tolerance = 1e-6)
  expect_lt(fit$iterations, 2 * usual$iterations)
})

test_that("a tolerance out of reach ends in a warning and a finite result", {
  cost <- withr::with_seed(3, matrix(runif(1e4, 0, 1e6), 100))
  fit <- expect_ending(sinkhorn_tensor(NULL, NULL, cost, 1e-4, tol = 1e-12), "precision_limit")
  expect_lt(fit$marginal_error, 1e-4)
})

test_that("forbidden pairs get no mass, or prove the problem infeasible", {
  cost <- rbind(c(0, Inf), c(Inf, 0))
  for (method in c("auto", "sinkhorn", "atd")) {
    expect_equal(coupling(sinkhorn_tensor(NULL, NULL, cost, 1, method = method)), diag(2) / 2)
    expect_error(sinkhorn_tensor(NULL, c(0.3, 0.7), cost, 1, method = method),
                 class = "tensoropt_infeasible")
  }
  # Only the diagonal is feasible, so the dual has no minimizer.
  triangle <- ifelse(upper.tri(diag(6), diag = TRUE), 1, Inf)
  expect_equal(expect_certified(sinkhorn_tensor(NULL, NULL, triangle, 0.1)), diag(6) / 6,
               tolerance = 1e-7)
})

test_that("swapping the sides transposes the plan", {
  cost <- rbind(c(0, 2, 5), c(3, 1, 0.5))
  expect_equal(coupling(sinkhorn_tensor(1:2, 3:1, cost, 0.3)),
               t(coupling(sinkhorn_tensor(3:1, 1:2, t(cost), 0.3))), tolerance = 1e-8)
})

test_that("one point or a constant cost gives the product of the masses", {
  for (size in list(c(1, 1), c(1, 5), c(5, 1))) {
    fit <- sinkhorn_tensor(seq_len(size[1]), seq_len(size[2]), array(1:5, size), 0.01)
    expect_equal(expect_certified(fit), fit$a %o% fit$b)
  }
  expect_equal(coupling(sinkhorn_tensor(1:3, 1:4, matrix(7, 3, 4), 1e-3)), (1:3 / 6) %o% (1:4 / 10))
})

test_that("counts act as shares, and their names reach the plan", {
  a <- table(rep(c("x", "y", "z"), c(10, 25, 5)))
  b <- table(rep(c("u", "v", "w"), c(30, 5, 20)))
  plan <- coupling(sinkhorn_tensor(a, b, line_cost, 0.5))
  expect_identical(dimnames(plan), list(names(a), names(b)))
  expect_equal(unname(plan),
               coupling(sinkhorn_tensor(c(10, 25, 5) / 40, c(30, 5, 20) / 55, line_cost, 0.5)))
})

test_that("bad values are refused by name", {
  refuses <- function(pattern, a = NULL, b = NULL, cost = line_cost, reg = 1, ...) {
    expect_error(sinkhorn_tensor(a, b, cost, reg, ...), pattern, class = "tensoropt_input")
  }
  for (bad in c(NA, NaN, -Inf)) refuses("cost", cost = replace(line_cost, 6, bad))
  for (bad in list(c(1, NA, 1), c(1, -1, 1), c(0, 0, 0), c(1, Inf, 1), 1:2, letters[1:3])) {
    refuses("`a`", a = bad)
    refuses("`b`", b = bad)
  }
  for (bad in list(0, -1, NA, Inf, 1:2, "1")) refuses("`reg`", reg = bad)
  refuses("`tol`", tol = 0)
  refuses("`order`", order = 4)
  refuses("`method`", method = "newton")
  refuses("`start", start = 1:3)
  refuses("`start", start = sinkhorn_tensor(NULL, NULL, diag(2), 1))
  refuses("cost", cost = matrix(0, 0, 3))
  refuses("cost", cost = data.frame(x = 1:3, y = 1:3, text = letters[1:3]))
})

test_that("objects as users hold them give the clean input's result", {
  skip_if_not_installed("Matrix")
  skip_if_not_installed("tibble")
  plan_of <- function(a, cost) unname(coupling(sinkhorn_tensor(a, 3:1, cost, 0.5)))
  plan <- plan_of(c(1, 0, 1), line_cost)
  masses <- list(c(1L, 0L, 1L), c(TRUE, FALSE, TRUE), cbind(c(1, 0, 1)), ts(c(1, 0, 1)),
                 as.table(c(1, 0, 1)), data.frame(a = c(1, 0, 1)), tibble::tibble(a = c(1, 0, 1)),
                 Matrix::Matrix(c(1, 0, 1), sparse = TRUE))
  for (a in masses) expect_equal(plan_of(a, line_cost), plan)
  costs <- list(matrix(as.integer(line_cost), 3), dist(1:3)^2, as.data.frame(line_cost),
                tibble::as_tibble(as.data.frame(line_cost)), as.table(line_cost),
                Matrix::Matrix(line_cost), Matrix::Matrix(line_cost, sparse = TRUE))
  for (cost in costs) expect_equal(plan_of(c(1, 0, 1), cost), plan)
})

test_that("inputs and the random seed are left alone", {
  pair <- random_transport(4, 200, 200, "squared")
  copy <- unserialize(serialize(pair, NULL))
  withr::local_seed(1)
  seed <- .Random.seed
  coupling(fit_pair(pair, 1e-6, tol = 1e-8), round = TRUE)
  expect_identical(pair, copy)
  expect_identical(.Random.seed, seed)
})

test_that("an array must have the shape of its grid", {
  grid <- cost_grid(dim(volcano))
  expect_snapshot({
    show_conditions(sinkhorn_tensor(t(volcano), t(volcano[87:1, ]), grid, 1))
    show_conditions(sinkhorn_tensor(NULL, array(1, 4:2), cost_grid(2:4), 1))
    show_conditions(sinkhorn_tensor(matrix(1, 2, 3), NULL, cost_grid(6), 1))
  })
  image <- matrix(1:6, 2)
  cost_of <- function(a) sinkhorn_tensor(a, 6:1, cost_grid(2:3), 1)$cost
  for (a in list(c(image), t(c(image)), array(image, c(2, 1, 3)), as.data.frame(image))) {
    expect_identical(cost_of(a), cost_of(image))
  }
  expect_error(cost_of(as.data.frame(t(image))), "3 x 2.*2 x 3", class = "tensoropt_input")
  expect_warning(sinkhorn_tensor(xtabs(~ vs + am, mtcars), xtabs(~ am + vs, mtcars),
                                 cost_grid(c(2, 2)), 1), class = "tensoropt_names")
})

test_that("named masses meet the rows and columns of their names", {
  places <- c(x = 0, y = 1, z = 3)
  a <- c(x = 1, y = 2, z = 5)
  b <- c(x = 4, y = 1, z = 1)
  for (cost in list(outer(places, places, "-")^2, dist(places)^2, cost_points(places))) {
    expect_identical(coupling(sinkhorn_tensor(rev(a), b[c(2, 3, 1)], cost, 1)),
                     coupling(sinkhorn_tensor(a, b, cost, 1)))
  }
})
