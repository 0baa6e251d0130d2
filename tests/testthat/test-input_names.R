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
