two_clouds <- function(n = 70, m = n, dimension = 2) {
  cost_points(matrix(runif(n * dimension), n), matrix(rnorm(m * dimension), m))
}

test_that("every hard kind of input ends with a proof", {
  withr::local_seed(1)
  for (draw in exact_inputs) for (size in list(c(1, 1), c(4, 7), c(25, 18), c(80, 70), c(90, 3))) {
    input <- draw(size[1], size[2])
    expect_optimal(transport_exact(input$a, input$b, input$cost))
    expect_optimal(transport_exact(input$a, input$b, input$cost, mass = 0.6))
  }
})

test_that("the cost is lpSolve's, also in part and with forbidden pairs", {
  skip_if_not_installed("lpSolve")
  withr::local_seed(2)
  for (mass in c(1, 0.8, 0.1)) for (forbidden in c(0, 15)) {
    cost <- replace(matrix(rnorm(90), 9), sample.int(90, forbidden), Inf)
    a <- runif(9, 1, 2)
    b <- runif(10, 1, 2)
    expect_equal(transport_exact(a, b, cost, mass)$cost, lp_transport(a, b, cost, mass))
  }
})

test_that("a shifted cloud is matched with itself", {
  withr::local_seed(3)
  x <- matrix(rnorm(900), 300)
  shuffle <- sample.int(300)
  fit <- expect_optimal(transport_exact(NULL, NULL, cost_points(x[shuffle, ], x + 2)))
  expect_equal(fit$plan, data.frame(from = 1:300, to = shuffle, mass = 1 / 300))
  expect_equal(fit$cost, 12)
})

test_that("a grid, its points and its matrix give one cost", {
  a <- volcano[seq(1, 87, 6), seq(1, 61, 6)]
  b <- pmax(a[15:1, ] - 120, 0)
  grid <- cost_grid(dim(a), c(1, 2))
  points <- cost_points(expand.grid(1:15, 2 * 1:11))
  costs <- vapply(list(grid, points, as.matrix(grid)), function(cost) {
    expect_optimal(transport_exact(a, b, cost))$cost
  }, 0)
  expect_equal(costs, rep(costs[1], 3), tolerance = 1e-13)
})

test_that("points on a line need no pivot, in any order", {
  fit <- expect_optimal(transport_exact(NULL, NULL, cost_points(unname(precip), rivers / 20, 1.5)))
  expect_identical(fit$counts, c(pivots = 0, passes = 1))
})

test_that("the answer follows the units of the cost", {
  withr::local_seed(4)
  cost <- as.matrix(two_clouds())
  fit <- transport_exact(NULL, NULL, cost)
  for (unit in c(1e-200, 1e200)) {
    expect_identical(expect_optimal(transport_exact(NULL, NULL, cost * unit))$plan, fit$plan)
  }
})

test_that("partial transport leaves the outliers behind", {
  fit <- transport_exact(NULL, NULL, cost_points(c(1, 2, 50, 3), c(-70, 3, 2, 4)), mass = 3 / 4)
  expect_equal(expect_optimal(fit)$plan, data.frame(from = c(1L, 2L, 4L), to = c(3L, 2L, 4L),
                                                    mass = 1 / 4))
})

test_that("a large partial problem starts near its solution", {
  withr::local_seed(8)
  fit <- expect_optimal(transport_exact(NULL, NULL, two_clouds(600), mass = 0.9))
  expect_lt(fit$counts[["pivots"]], 15 * 600)
})

test_that("points with heavy tails start near their solution", {
  withr::local_seed(1)
  cost <- cost_points(matrix(rcauchy(2000), 1000), matrix(rcauchy(2000), 1000))
  expect_lt(expect_optimal(transport_exact(NULL, NULL, cost))$counts[["pivots"]], 40 * 1000)
})

test_that("a few rows share many columns with few pivots", {
  withr::local_seed(9)
  fit <- expect_optimal(transport_exact(1:4, NULL, two_clouds(4, 2000)))
  expect_lt(fit$counts[["pivots"]], 200)
  turned <- expect_optimal(transport_exact(NULL, 1:4, t(as.matrix(fit$ground_cost))))
  expect_lt(turned$counts[["pivots"]], 200)
})

test_that("a run that is stopped brackets the optimum", {
  withr::local_seed(5)
  cost <- two_clouds(150)
  stops <- list(max_iter = list(max_iter = 1), max_time = list(max_time = 0),
                stopped = list(callback = function(state) FALSE))
  for (mass in c(1, 0.9)) for (status in names(stops)) {
    least <- transport_exact(NULL, NULL, cost, mass)$cost
    expect_warning(fit <- transport_exact(NULL, NULL, cost, mass, stops[[status]]),
                   class = "tensoropt_not_converged")
    expect_identical(c(fit$status, exact_faults(fit)), status)
    expect_lt(fit$marginal_error, 1e-12)
    expect_true(fit$cost - fit$gap <= least && least <= fit$cost)
  }
})

test_that("a problem too large for its time limit still gets a plan and a bound", {
  withr::local_seed(6)
  cost <- two_clouds(1500, dimension = 40)
  fit <- without_warning(transport_exact(NULL, NULL, cost, control = list(max_time = 0)))
  expect_identical(c(fit$status, exact_faults(fit)), "max_time")
  expect_identical(fit$counts[["passes"]], 1)
})

test_that("the callback sees each row of the trace", {
  withr::local_seed(7)
  seen <- list()
  watch <- function(state) seen[[length(seen) + 1]] <<- state
  fit <- transport_exact(c(0, 1:69), NULL, two_clouds(), control = list(callback = watch))
  expect_equal(vapply(seen, `[[`, 0, "iteration"), fit$trace$iteration)
  expect_identical(unique(lengths(lapply(seen, `[[`, "par"))), 70L)
})

test_that("names decide the order of the masses", {
  cost <- matrix(c(0, 1, 1, 0), 2, dimnames = list(c("x", "y"), c("u", "v")))
  fit <- transport_exact(c(y = 1, x = 3), c(v = 1, u = 3), cost)
  expect_identical(fit$cost, 0)
  expect_named(fit$f, c("x", "y"))
})

test_that("refusals and warnings name their cause", {
  apart <- matrix(c(0, Inf, Inf, 0), 2)
  expect_snapshot({
    show_conditions(transport_exact(1:2, 2:1, apart))
    show_conditions(transport_exact(1:2, 2:1, apart, mass = 0.9))
    show_conditions(transport_exact(1:2, 2:1, diag(2), mass = 0))
    show_conditions(transport_exact(1:2, 2:1, diag(2), mass = 2))
    show_conditions(transport_exact(1:3, 2:1, diag(2)))
    show_conditions(transport_exact(1:2, 2:1, diag(c(1, NA))))
    show_conditions(transport_exact(NULL, NULL, diag(3), control = list(max_time = 0)), FALSE)
  })
})
