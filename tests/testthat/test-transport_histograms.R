test_that("histograms on a grid must have its shape, in a list or in an array", {
  grid <- cost_grid(2:3)
  image <- matrix(1:6, 2)
  expect_error(as_histograms(list(image, t(image)), grid), "2]]` is 3 x 2.*2 x 3",
               class = "tensoropt_input")
  expect_error(as_histograms(array(1, c(4, 3, 2)), grid), "3 x 2.*2 x 3",
               class = "tensoropt_input")
  stacked <- aperm(simplify2array(list(image, image^2)), c(3, 1, 2))
  expect_equal(unname(as_histograms(stacked, grid)), cbind(1:6 / 21, (1:6)^2 / 91))
})

test_that("named bins follow the cost, or else the first histogram", {
  histograms <- list(one = c(v = 1, u = 3), two = c(u = 1, v = 4))
  wanted <- cbind(one = c(u = 0.75, v = 0.25), two = c(0.2, 0.8))
  expect_equal(as_histograms(histograms, cost_points(c(u = 0, v = 1))), wanted)
  expect_equal(as_histograms(histograms, cost_grid(2)), wanted[2:1, ])
})
