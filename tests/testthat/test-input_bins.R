test_that("masses that disagree about their bins do not pass in silence", {
  ways <- table(r = c("a", "a", "b"), c = c("u", "v", "v"))
  tables <- list(table(c(1, 2, 2, 4)), table(c(1, 3, 3, 4)))
  expect_snapshot({
    show_conditions(sinkhorn_tensor(tables[[1]], tables[[2]], cost_grid(3), 1))
    show_conditions(sinkhorn_dist(tables, cost_grid(3), 1))
    show_conditions(transport_exact(c(u = 1, v = 2), c(v = 1, u = 2), dist(1:2)))
    show_conditions(sinkhorn_barycenter(list(ways, ways[2:1, ]), cost_grid(c(2, 2)), 1))
    show_conditions(sinkhorn_tensor(c(u = 1, v = 2), c(x = 1, y = 5),
                                    rbind(x = c(u = 1, v = 7), y = 2:3), 1))
    show_conditions(wasserstein_distance(tables[[1]], 1:3))
  })
})

test_that("bins that may differ, or that are matched, get no warning", {
  expect_silent(sinkhorn_tensor(c(u = 1, v = 2), c(v = 1, u = 2), matrix(1:4, 2), 1))
  expect_silent(sinkhorn_tensor(c(u = 1, v = 2), c(x = 1, y = 2), cost_grid(2), 1))
  expect_silent(sinkhorn_tensor(c(u = 1, v = 2), c(v = 1, u = 2), dist(c(u = 0, v = 1)), 1))
  distance <- expect_silent(sinkhorn_dist(list(c(u = 1, v = 2), c(v = 2, u = 1)), dist(1:2), 0))
  expect_equal(c(distance), 0)
})
