test_that("the plan is that of Sinkhorn's iteration in plain R", {
  pair <- random_transport(1, 23, 37, "squared")
  kernel <- exp(-pair$cost / 0.05)
  v <- rep(1, 37)
  for (k in 1:2000) {
    u <- pair$a / drop(kernel %*% v)
    v <- pair$b / drop(crossprod(kernel, u))
  }
  plan <- outer(u, v) * kernel
  fit <- fit_pair(pair, 0.05, tol = 1e-12)
  expect_equal(expect_certified(fit), plan, tolerance = 1e-10)
  expect_equal(fit$objective, sum(plan * pair$cost) + 0.05 * sum((plan * log(plan))[plan > 0]))
})

test_that("the certificate holds on random problems from large to extreme regularization", {
  for (kind in c("squared", "absolute", "random")) {
    for (size in list(c(60, 45), c(17, 130), c(300, 260))) {
      pair <- random_transport(sum(size), size[1], size[2], kind)
      for (reg in 10^-(0:7)) expect_certified(fit_pair(pair, reg, tol = 1e-8))
    }
  }
})

test_that("at extreme regularization the cost is near the linear program's optimum", {
  skip_if_not_installed("lpSolve")
  pairs <- lapply(c("squared", "absolute", "random"), random_transport, seed = 5, n = 40, m = 30)
  grid <- withr::with_seed(6, transport_pair(runif(36), runif(36), pixels(6, 6)))
  for (pair in c(pairs, list(grid))) {
    size <- dim(pair$cost)
    optimum <- lpSolve::lp.transport(pair$cost, "min", rep("=", size[1]), pair$a,
                                     rep("=", size[2]), pair$b, integers = NULL)$objval
    for (reg in c(1e-6, 1e-7)) {
      fit <- fit_pair(pair, reg, tol = 1e-8)
      expect_gte(fit$cost, optimum - 2e-8)
      expect_lte(fit$cost, optimum + reg * log(prod(size)))
    }
  }
})

test_that("every method and order gives the same plan", {
  at <- seq(0, 1, length.out = 15)
  pair <- list(a = replace(bell(at, 0.3, 0.2), 4, 0), b = bell(at, 0.6, 0.3),
               cost = outer(at, at, "-")^2)
  plan <- expect_certified(fit_pair(pair, 0.05, tol = 1e-12))
  for (method in c("auto", "sinkhorn", "residual", "distance", "atd", "nesterov")) {
    for (order in 2:3) {
      fit <- suppressMessages(fit_pair(pair, 0.05, tol = 1e-7, method = method, order = order))
      expect_lt(sum(abs(expect_certified(fit) - plan)), 1e-6)
      expect_identical(fit$method, method)
    }
  }
})

test_that("the paper's methods take their constants, a start and the limits", {
  pair <- random_transport(2, 8, 6, "squared")
  printed <- function(...) fit_pair(pair, 0.1, tol = 1e-5, method = "atd", ...)
  slow <- printed(lipschitz = 1e5)
  expect_certified(slow)
  expect_gt(slow$iterations, printed(lipschitz = 1e3)$iterations)
  expect_identical(printed(start = fit_pair(pair, 0.1))$iterations, 0L)
  expect_ending(printed(lipschitz = 1e5, control = list(max_iter = 2)), "max_iter")
  expect_error(printed(lipshitz = 1), "`lipshitz`", class = "tensoropt_input")
  expect_error(fit_pair(pair, 0.1, lipschitz = 1), "no constants", class = "tensoropt_input")
})

test_that("a warm start saves iterations and changes no answer", {
  pair <- random_transport(3, 120, 100, "squared")
  cold <- fit_pair(pair, 1e-4)
  warm <- fit_pair(pair, 1e-4, start = fit_pair(pair, 2e-4))
  expect_equal(expect_certified(warm), plan_by_formula(cold), tolerance = 1e-6)
  expect_lt(warm$iterations, cold$iterations)
  expect_lte(fit_pair(pair, 1e-4, start = cold)$iterations, 5)
  unrelated <- fit_pair(random_transport(4, 120, 100, "random"), 1e-4)
  expect_certified(fit_pair(pair, 1e-4, start = unrelated))
})

test_that("vector paths, threads and a small memory budget agree", {
  pair <- random_transport(7, 700, 650, "squared")
  for (reg in c(1e-2, 1e-5)) {
    plan <- expect_certified(fit_pair(pair, reg, control = list(threads = 1)))
    expect_same <- function(...) {
      expect_lt(sum(abs(expect_certified(fit_pair(pair, reg, ...)) - plan)), 1e-6)
    }
    expect_same(control = list(threads = 2))
    expect_same(control = list(memory = 2e4))
    for (path in vector_paths()) {
      before <- set_vector_path(path)
      expect_same()
      set_vector_path(before)
    }
  }
})

test_that("a forked child solves after a threaded parent", {
  skip_on_os("windows")
  pair <- random_transport(8, 700, 700, "squared")
  solve_cost <- function(...) fit_pair(pair, 1e-2, control = list(threads = 2))$cost
  parent <- solve_cost()
  expect_equal(unlist(parallel::mclapply(1:2, solve_cost, mc.cores = 2)), c(parent, parent))
})

test_that("a run that is cut short says so, and reports its true error", {
  pair <- random_transport(9, 80, 80, "squared")
  limits <- list(max_iter = list(max_iter = 3), max_time = list(max_time = 0),
                 stopped = list(callback = function(state) state$iteration < 2))
  for (status in names(limits)) {
    fit <- expect_ending(fit_pair(pair, 1e-4, control = limits[[status]]), status)
    expect_equal(fit$marginal_error, marginal_gap(plan_by_formula(fit), fit$a, fit$b))
  }
  expect_ending(fit_pair(pair, 1e-4, tol = 1e-18), "precision_limit")
})

test_that("the suite meets its reference values", {
  skip_without_data()
  # From POT 0.8.2: cost and objective at reg 1e-2, then at 1e-3.
  references <- list(
    classic32 = c(0.0119031913967, -0.10387626994, 0.00406388779768, -0.0054612710314),
    cauchy32 = c(0.0168157366566, -0.0877995678089, 0.00989430067268, 0.00132408959767),
    imagenette = c(0.123148270166, 0.0137525396554, 0.105265272833, 0.0977564621002),
    mnist = c(0.0160208493184, -0.0720135950644, 0.0100289805372, 0.0028165504717)
  )
  suite <- transport_suite()
  for (name in names(suite)) {
    fits <- lapply(c(1e-2, 1e-3), fit_pair, pair = suite[[name]])
    found <- lapply(fits, `[`, c("cost", "objective"))
    expect_lt(max(abs(unlist(found) - references[[name]])), 1e-8)
  }
})

test_that("the certificate holds on real images", {
  skip_without_data()
  files <- list.files(file.path(data_folder(), "dotmark"), "_32_1")
  classes <- setdiff(sub("_.*", "", files), c("ClassicImages", "CauchyDensity"))
  for (pair in c(transport_suite(), lapply(classes, dotmark_pair, 32))) {
    for (reg in 10^-(0:7)) expect_certified(fit_pair(pair, reg, tol = 1e-8))
  }
})

test_that("thin tails, equal marginals and almost disconnected supports converge", {
  x <- seq(-5, 5, length.out = 200)
  cost <- outer(x, x, "-")^2 / 100
  expect_certified(sinkhorn_tensor(dnorm(x, -2, 0.23), dnorm(x, 2.5, 0.4), cost, 1e-4))
  peak <- blob(28, 14, 14, 1)
  expect_certified(sinkhorn_tensor(peak, peak, cost_grid(c(28, 28)), 0.5))
  clusters <- rounded_clusters()
  for (a in list(clusters$a, as_float(clusters$b))) {
    fit <- sinkhorn_tensor(a, clusters$b, clusters$cost, 0.1)
    expect_certified(fit)
    expect_equal(fit$cost, 0.03773914, tolerance = 1e-3)
  }
  # That is the cost within the clusters. What rounding has left over must also cross the gaps.
  crossing <- abs(cumsum(proportions(clusters$a) - clusters$b)[c(5, 10)])
  expect_equal(sinkhorn_tensor(clusters$a, clusters$b, clusters$cost, 0.1, 1e-11)$cost,
               0.03773914 + sum(crossing * c(20, 80)^2), tolerance = 1e-5)
})

test_that("a matrix that holds a grid is solved as one, and certified for its own entries", {
  withr::local_seed(1)
  sweeps <- function(fit) fit$trace$marginal_error
  for (sides in list(c(13, 14), c(8, 7, 6), c(3, 120))) {
    grid <- cost_grid(sides, seq_along(sides) / 30)
    pair <- list(a = runif(prod(sides)), b = rpois(prod(sides), 2), cost = grid)
    direct <- fit_pair(pair, 0.01, 1e-9)
    pair$cost <- as.matrix(grid)
    stored <- fit_pair(pair, 0.01, 1e-9)
    expect_certified(stored)
    expect_equal(stored$cost, direct$cost)
    if (sides[1] > 3) expect_equal(sweeps(stored), sweeps(direct))
    # One entry that differs, anywhere, and by little or much.
    for (change in c(1e-13, 1e-6, -0.05, Inf)) {
      bin <- sample(which(pair$b > 0)[-1], 1)
      edited <- pair
      edited$cost[bin, bin] <- change
      expect_certified(fit_pair(edited, 0.01, 1e-9))
    }
    pair$cost[length(pair$cost) - 1] <- NaN
    expect_error(fit_pair(pair, 0.01), "NaN", class = "tensoropt_input")
  }
})

test_that("any power of the distance is as accurate in small units as in large", {
  for (unit in c(1e-40, 1, 1e40)) {
    for (p in c(0.5, 1.3, 3)) {
      cost <- cost_points(0, unit * c(1, 1.7), p)
      fit <- sinkhorn_tensor(1, c(1, 3), cost, 1e-5 * unit^p)
      expect_true(fit$converged)
      expect_equal(fit$g + fit$f, (unit * c(1, 1.7))^p, tolerance = 1e-15)
    }
  }
})

test_that("the clock ends a run on a large grid as max_time, wherever it strikes", {
  masses <- list(blob(200, 70, 80, 20), blob(200, 120, 110, 27))
  for (seconds in c(0.02, 0.04, 0.06, 0.08, 0.1)) {
    fit <- suppressWarnings(sinkhorn_tensor(masses[[1]], masses[[2]], cost_grid(c(200, 200)),
                                            control = list(max_time = seconds, memory = 1e6)))
    expect_match(fit$status, "^(max_time|converged)$")
  }
})

test_that("a run that is stopped anywhere returns the best point that it had at its reg", {
  clusters <- rounded_clusters()
  whole <- fit_pair(clusters, 0.1, 1e-11)
  for (last in seq_len(whole$iterations - 1)) {
    fit <- suppressWarnings(fit_pair(clusters, 0.1, 1e-11, control = list(max_iter = last)))
    had <- fit$trace$marginal_error[fit$trace$reg == 0.1]
    expect_lte(fit$marginal_error, min(had, 2) + 1e-7)
  }
})

test_that("the paper's methods end with the limit that they met, or with the rounding", {
  pair <- random_transport(1, 6, 5, "squared")
  ending <- function(...) suppressWarnings(fit_pair(pair, 0.1, method = "atd", ...))$status
  expect_identical(ending(control = list(max_iter = 1)), "max_iter")
  expect_identical(ending(control = list(callback = function(state) FALSE)), "stopped")
  expect_identical(ending(control = list(max_time = 0)), "max_time")
})

test_that("as.matrix() gives the plan, and arguments without effect get a message", {
  fit <- sinkhorn_tensor(1:3, 3:1, cost_grid(3), 1)
  expect_identical(as.matrix(fit), coupling(fit))
  expect_snapshot({
    show_masked(fit)
    show_conditions(as.matrix(fit, sparse = TRUE))
    show_conditions(sinkhorn_tensor(1:3, 3:1, cost_grid(3), 1, method = "sinkhorn", order = 3))
    show_conditions(sinkhorn_tensor(1:3, 3:1, cost_grid(3), 1, method = "atd", M = 3))
    show_conditions(sinkhorn_tensor(1:3, 3:1, cost_grid(3), lipschitz = 1))
    show_conditions(sinkhorn_divergence(1:3, 3:1, cost_grid(3), control = list(restart_every = 2)))
  })
})
