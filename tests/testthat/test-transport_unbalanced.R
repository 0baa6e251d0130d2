divergence_kl <- function(x, y) sum(ifelse(x > 0, x * log(x / y), 0) - x + y)

test_that("plans meet their optimality conditions, for every kind of cost", {
  withr::local_seed(1)
  a <- 3 * ragged_masses(30)
  b <- 7 * ragged_masses(30)
  x <- pixels(6, 5)
  cost <- squared_distances(x)
  for (reg in c(0.01, 1)) {
    for (rho in c(0.1, 10, 1e3)) {
      plans <- lapply(list(cost, dist(x)^2, cost_points(x), cost_grid(6:5)), function(kind) {
        fit <- sinkhorn_unbalanced(a, b, kind, reg, rho)
        plan <- coupling(fit)
        expect_lt(unbalanced_gap(fit), 1e-9)
        expect_equal(plan, plan_by_formula(fit))
        expect_equal(c(fit$mass, fit$cost), c(sum(plan), sum(plan * cost)))
        penalty <- divergence_kl(rowSums(plan), a) + divergence_kl(colSums(plan), b)
        expect_equal(fit$objective, fit$cost + reg * divergence_kl(plan, a %o% b) + rho * penalty)
        plan
      })
      for (plan in plans[-1]) expect_equal(plan, plans[[1]])
    }
  }
})

test_that("two single bins have the closed form", {
  fit <- sinkhorn_unbalanced(c(from = 2), c(to = 5), matrix(3), reg = 0.5, rho = 2)
  expect_s3_class(fit, c("tensor_unbalanced", "tensor_transport", "tensor_fit"), exact = TRUE)
  mass <- exp((2.5 * log(10) - 3) / 4.5)
  expect_equal(coupling(fit), matrix(mass, dimnames = list("from", "to")))
  expect_error(coupling(fit, round = TRUE), class = "tensoropt_input")
})

test_that("the plan tends to the balanced one as rho grows", {
  a <- bell(1:40, 10, 4)
  b <- bell(1:40, 25, 6)
  balanced <- coupling(sinkhorn_tensor(a, b, cost_grid(40), 0.5))
  gaps <- vapply(10^(4:8), function(rho) {
    sum(abs(coupling(sinkhorn_unbalanced(a, b, cost_grid(40), 0.5, rho)) - balanced))
  }, 0)
  expect_equal(gaps[-1] / gaps[-5], rep(0.1, 4), tolerance = 0.05)
})

test_that("outliers and bins without partners lose their mass", {
  cost <- rbind(c(0, 1, Inf), c(1, 0, Inf), c(300, 200, Inf), Inf)
  fit <- sinkhorn_unbalanced(1:4, 1:3, cost, 0.1, 1)
  core <- sinkhorn_unbalanced(1:2, 1:2, cost[1:2, 1:2], 0.1, 1)
  plan <- coupling(fit)
  expect_equal(plan[1:2, 1:2], coupling(core))
  expect_equal(c(plan[4, ], plan[, 3]), numeric(7))
  expect_equal(log(sum(plan[3, ])), log(3) - fit$f[3])
  expect_equal(fit$objective, core$objective + (3 + 4 + 3) + 0.1 * (10 * 6 - 3 * 3))
  expect_identical(fit$ground_cost, cost)
  expect_equal(sinkhorn_unbalanced(2, 3, matrix(Inf), 0.1, 1)$objective, 2 + 3 + 0.1 * 6)
  expect_error(sinkhorn_unbalanced(1, 1, matrix(-1e4), 1, 1), "overflow", class = "tensoropt_input")
})

test_that("a bad rho is refused", {
  for (rho in list(0, -1, NA, -Inf, c(1, 0), 1:3, NULL)) {
    expect_error(sinkhorn_unbalanced(1, 1, matrix(1), 1, rho), "rho", class = "tensoropt_input")
  }
})

test_that("two values of rho give the fixed point of the scaling updates in plain R", {
  withr::local_seed(2)
  a <- 3 * runif(7)
  b <- runif(9)
  cost <- matrix(runif(63), 7)
  kernel <- a %o% b * exp(-cost / 0.2)
  for (rho in list(c(0.1, 2), c(2, 0.1), c(Inf, 0.5), c(0.5, Inf))) {
    v <- rep(1, 9)
    for (k in 1:300) {
      u <- (a / c(kernel %*% v))^(1 / (1 + 0.2 / rho[1]))
      v <- (b / c(u %*% kernel))^(1 / (1 + 0.2 / rho[2]))
    }
    plan <- kernel * u %o% v
    fit <- sinkhorn_unbalanced(a, b, cost, 0.2, rho)
    expect_equal(coupling(fit), plan)
    penalties <- rho * c(divergence_kl(rowSums(plan), a), divergence_kl(colSums(plan), b))
    expect_equal(fit$objective,
                 sum(plan * cost) + 0.2 * divergence_kl(plan, a %o% b) + sum(penalties[rho < Inf]))
  }
  expect_identical(sinkhorn_unbalanced(a, b, cost, 0.2, c(columns = Inf, rows = 0.5))$f, fit$f)
})

test_that("with both marginals held, the plan is the balanced one at their total", {
  a <- c(1, 2, 4)
  fit <- sinkhorn_unbalanced(a, rev(a), cost_grid(3), 0.5, c(Inf, Inf))
  plan <- 7 * coupling(sinkhorn_tensor(a, rev(a), cost_grid(3), 0.5))
  expect_equal(coupling(fit), plan)
  expect_equal(c(fit$mass, fit$objective), c(7, fit$cost + 0.5 * divergence_kl(plan, a %o% rev(a))))
  expect_snapshot({
    show_conditions(sinkhorn_unbalanced(a, 1:3, cost_grid(3), 0.5, c(Inf, Inf)))
    show_conditions(sinkhorn_unbalanced(a, 1:3, cost_grid(3), 0.5, c(rows = 1)))
    show_conditions(sinkhorn_unbalanced(1:2, 1, rbind(0, Inf), 0.5, c(Inf, 1)))
  })
})

test_that("equal peaks with subnormal tails converge", {
  peak <- blob(28, 14, 14, 1)
  for (rho in c(1, 100)) {
    fit <- sinkhorn_unbalanced(peak, peak, cost_grid(c(28, 28)), 0.5, rho)
    expect_lte(unbalanced_gap(fit, plan_in_logs(fit, as.matrix(fit$ground_cost))), 1e-9)
  }
})

test_that("held rows with a thin tail are served, however cheaply the columns lose mass", {
  x <- seq(0, 1, length.out = 100)
  y <- seq(0, 1, length.out = 37)
  solve <- function(...) {
    sinkhorn_unbalanced(dgamma(x + 0.01, 2.8, 50), dnorm(y, 0.7, 0.12), cost_points(x, y), 4e-6,
                        c(Inf, 1.5e-6), ...)
  }
  whole <- solve()
  expect_true(whole$converged)
  expect_lte(unbalanced_gap(whole, plan_in_logs(whole, outer(x, y, "-")^2)), 1e-9)
  for (last in 1:6) {
    expect_warning(fit <- solve(control = list(max_iter = last)), "max_iter")
    expect_true(is.finite(fit$mass))
  }
})

test_that("a subnormal mass can grow to an ordinary one", {
  cost <- matrix(c(0, 40), 1)
  fit <- sinkhorn_unbalanced(1, c(1e-320, 0.5), cost, 0.01, c(Inf, 0.02))
  expect_true(fit$converged)
  expect_equal(c(coupling(fit)), c(1, 0))
  expect_equal(fit$objective, -0.03 * log(1e-320), tolerance = 1e-3)
})

test_that("a run that is stopped at once has a finite plan, also at very negative costs", {
  expect_warning(fit <- sinkhorn_unbalanced(1:2, 2:1, diag(2) - 1e4, 0.1, c(Inf, 1),
                                            control = list(max_time = 0)), "max_time")
  expect_true(is.finite(fit$mass))
})
