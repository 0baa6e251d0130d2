test_that("on a line it compares quantiles", {
  x <- faithful$waiting[1:60]
  y <- faithful$waiting[61:100]
  gaps <- abs(rep(sort(x), each = 2) - rep(sort(y), each = 3))
  for (p in c(1, 2, 3.5)) expect_equal(wasserstein_distance(x, y, p), mean(gaps^p)^(1 / p))
  expect_equal(wasserstein_distance(x, y, 1e6), max(gaps), tolerance = 1e-4)
  expect_equal(wasserstein_distance(cbind(x, 7), cbind(x = y, 7), 1), mean(gaps))
})

test_that("a shift has its length as the distance, in any units and from any origin", {
  x <- as.matrix(iris[1:60, 1:2])
  y <- sweep(x, 2, c(3, 4), "+")
  for (p in c(1, 2, 6)) expect_equal(wasserstein_distance(x, y, p), 5)
  for (unit in c(1e-250, 1e250)) expect_equal(wasserstein_distance(x * unit, y * unit) / unit, 5)
  expect_equal(wasserstein_distance(x + 1e8, y + 1e8), 5)
  expect_identical(wasserstein_distance(x, x[60:1, ]), 0)
  expect_identical(wasserstein_distance(t(1:2), t(1:2)), 0)
})

test_that("weights count as repeats, and columns match by name", {
  x <- trees[1:6, ]
  y <- trees[20:27, ]
  times <- c(2, 0, 1, 3, 1, 1)
  distance <- wasserstein_distance(x, y[3:1], x_weights = times)
  expect_equal(distance, wasserstein_distance(x[rep(1:6, times), ], y))
  expect_equal(distance, wasserstein_distance(y, x, y_weights = times / 7))
  expect_equal(wasserstein_distance(x$Girth, y$Girth, 1, times),
               wasserstein_distance(rep(x$Girth, times), y$Girth, 1))
  skip_if_not_installed("lpSolve")
  cost <- as.matrix(dist(rbind(x, y)))[1:6, 7:14]^2
  expect_equal(distance^2, lp_transport(times, rep(1, 8), cost))
})

test_that("refusals and warnings name their cause", {
  expect_snapshot({
    show_conditions(wasserstein_distance(1:3, c(1, NA)))
    show_conditions(wasserstein_distance(1:3, numeric()))
    show_conditions(wasserstein_distance(1:3, 1:2, p = 0.5))
    show_conditions(wasserstein_distance(1:3, 1:2, x_weights = 1:2))
    show_conditions(wasserstein_distance(1:3, 1:2, y_weights = c(1, -1)))
    show_conditions(wasserstein_distance(trees, trees[1:2]))
    show_conditions(wasserstein_distance(iris, iris))
    show_conditions(wasserstein_distance(trees, trees + 0.01, p = 1000))
    show_conditions(wasserstein_distance(cars, 90 - cars, control = list(max_time = 0)), FALSE)
  })
})
