test_that("the same names in another order are matched, and other names are left alone", {
  x <- c(u = 1, v = 2, w = 3)
  expect_identical(match_names(x, "x", c("w", "u", "v"), "them"), x[c(3, 1, 2)])
  for (labels in list(NULL, c("p", "q", "r"), c("u", "v", "z"), c("v", "v", "u"))) {
    expect_identical(expect_silent(match_names(x, "x", labels, "them")), x)
  }
  counts <- c(`0` = 5, `1` = 3, `2` = 1)
  expect_identical(expect_silent(match_names(counts, "x", c("1", "2", "3"), "them")), counts)
})

test_that("names that half agree are read by position, with a warning", {
  expect_snapshot({
    show_conditions(sinkhorn_tensor(c(u = 1, v = 2), NULL, dist(c(v = 0, z = 1)), 1))
    show_conditions(sinkhorn_tensor(c(`2` = 1, `1` = 2), NULL, as.matrix(dist(0:1)), 1))
  })
})

test_that("coordinates are matched by name and by unit", {
  x <- data.frame(wait = as.difftime(1:2, units = "hours"), day = as.Date("2020-01-01") + 0:1)
  y <- data.frame(day = as.POSIXct("2020-01-03", "UTC"), wait = as.difftime(180, units = "mins"))
  expect_equal(c(as.matrix(cost_points(x, y))), c(2^2 + 2^2, 1^2 + 1^2))
  expect_equal(as.matrix(cost_points(cars, cars[2:1])), as.matrix(cost_points(cars)))
})

test_that("new points and totals are taken in the units of time that they meet", {
  hours <- as.difftime(c(1, 2, 4), units = "hours")
  minutes <- as.difftime(c(60, 120, 240), units = "mins")
  fit <- sinkhorn_tensor(NULL, NULL, cost_points(hours, hours + 1), 0.01)
  expect_equal(c(predict(fit, minutes)), c(2, 3, 5))
  fit <- sinkhorn_tensor(NULL, NULL, cost_points(data.frame(x = 1:3, wait = hours)), 0.01)
  expect_equal(predict(fit, data.frame(wait = minutes, id = "a", x = 1:3)), predict(fit))
  totals <- list(`(Intercept)` = 3, wait = sum(minutes) + 30)
  expect_equal(sum(weights(entropy_calibrate(~wait, list(wait = hours), totals)) * c(1, 2, 4)), 7.5)
})

test_that("points, directions, metrics and spacings are matched by name", {
  problem <- problem_glm(cbind(a = 1, b = 1:4), c(1, 3, 2, 6), poisson)
  expect_identical(derivatives(problem, c(b = 1, a = 0), c(b = 2, a = 3)),
                   derivatives(problem, c(0, 1), c(3, 2)))
  step <- tensor_step(problem, c(0, 1), 100, metric = c(1, 9))
  for (metric in list(c(b = 9, a = 1), rbind(b = c(9, 0), a = c(0, 1)))) {
    expect_equal(tensor_step(problem, c(b = 1, a = 0), 100, metric = metric), step)
  }
  expect_identical(cost_grid(c(x = 2, y = 3), c(y = 5, x = 1)), cost_grid(2:3, c(1, 5)))
})
