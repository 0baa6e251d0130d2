test_that("values are averaged under the plan, for each kind of fit and of cost", {
  withr::local_seed(1)
  a <- c(0, runif(23))
  b <- c(runif(22), 0, 1)
  values <- cbind(u = rnorm(24), v = 1:24)
  points <- cost_points(matrix(rnorm(48), 24), matrix(rnorm(48), 24))
  for (cost in list(points, as.matrix(points), cost_grid(2:4))) {
    fits <- list(transport_exact(a, b, cost), transport_exact(a, b, cost, 0.5),
                 sinkhorn_tensor(a, b, cost, 0.05), sinkhorn_unbalanced(a, b, cost, 0.5, 2))
    for (fit in fits) {
      plan <- coupling(fit)
      expect_equal(transport_values(fit, values), plan %*% values / rowSums(plan))
      expect_equal(transport_values(fit, values[, 1], "b"), c(values[, 1] %*% plan) / colSums(plan))
    }
  }
})

test_that("the result has the form of the values, and the names of the bins", {
  fit <- transport_exact(c(x = 3, y = 1), c(u = 1, v = 1, w = 0), cost_points(1:2, 1:3))
  expect_equal(transport_values(fit, c(w = NA, v = 6, u = 3)), c(x = 4, y = 6))
  shares <- rbind(x = c(cat = 2 / 3, dog = 1 / 3), y = 0:1)
  expect_equal(transport_values(fit, c("cat", "dog", NA)), shares)
  expect_equal(transport_values(fit, factor(c("cat", "dog", "dog"), c("dog", "cat", "emu"))),
               cbind(shares[, 2:1], emu = 0))
  expect_equal(transport_values(fit, data.frame(size = c(2, 4)), "b"),
               cbind(size = c(u = 2, v = 3, w = NA)))

  still <- transport_exact(NULL, NULL, cost_grid(c(2, 4)))
  colours <- array(1:24 / 24, c(2, 4, 3))
  expect_equal(transport_values(still, colours), colours)
})

test_that("refusals name their cause", {
  fit <- transport_exact(1:2, 1:3, cost_points(1:2, 1:3))
  expect_snapshot({
    show_conditions(transport_values(diag(2), 1:2))
    show_conditions(transport_values(fit, 1:2))
    show_conditions(transport_values(fit, c(1, NA, 3)))
    show_conditions(transport_values(fit, c("u", NA, "v")))
    show_conditions(transport_values(fit, 1:3, to = "rows"))
    show_conditions(transport_values(transport_exact(NULL, NULL, cost_grid(2:3)), matrix(1:6, 3)))
  })
})
