own_supports <- function() {
  withr::local_seed(1)
  points <- lapply(c(one = 5, two = 18, three = 1), function(n) matrix(runif(2 * n), n))
  centres <- matrix(runif(40), 20)
  list(histograms = lapply(points, function(x) proportions(runif(nrow(x)))),
       costs = lapply(points, cost_points, centres))
}

test_that("a list of costs of any kinds gives the limit of Bregman's projections", {
  given <- own_supports()
  weights <- c(0.2, 0.5, 0.3)
  stored <- lapply(given$costs, as.matrix)
  kernels <- lapply(stored, function(cost) exp(-cost / 0.1))
  v <- matrix(1, 20, 3)
  for (step in 1:500) {
    sums <- vapply(1:3, function(k) {
      c(c(given$histograms[[k]] / kernels[[k]] %*% v[, k]) %*% kernels[[k]])
    }, v[, 1])
    wanted <- c(exp(log(sums) %*% weights))
    v <- wanted / sums
  }
  for (costs in list(given$costs, stored, c(given$costs[1], stored[-1]), rev(stored))) {
    fit <- sinkhorn_barycenter(given$histograms, costs, 0.1, weights)
    expect_equal(fit$barycenter, wanted)
    expect_lte(barycenter_gap(fit), 1e-9)
    expect_equal(fit$costs[["two"]], sum(barycenter_plan(fit, 2) * stored$two))
  }
})

test_that("two single points meet in a Gaussian at their weighted mean", {
  ruler <- seq(-3, 6, by = 0.1)
  costs <- lapply(c(0, 9, 4), cost_points, ruler)
  fit <- sinkhorn_barycenter(list(1, 1, 1), costs, 0.5, c(3, 0, 1))
  expect_equal(fit$barycenter, bell(ruler, 1, 0.5))
  expect_identical(fit$ground_cost, costs[-2])
  withr::local_pdf(NULL)
  expect_identical(plot(fit), fit)
  expect_snapshot(show_masked(summary(fit)$histograms))
})

test_that("equal costs in a list are one cost, and columns match by name", {
  histograms <- rbind(c(3, 1, 0), c(0, 1, 5))
  cost <- `colnames<-`(as.matrix(cost_grid(3)), c("u", "v", "w"))
  for (debias in c(FALSE, TRUE)) {
    expect_identical(sinkhorn_barycenter(histograms, list(cost, cost[, 3:1]), debias = debias)$par,
                     sinkhorn_barycenter(histograms, cost, debias = debias)$par)
  }
})

test_that("costs that do not fit together are refused", {
  given <- own_supports()
  expect_snapshot({
    show_conditions(sinkhorn_barycenter(given$histograms, given$costs[1:2]))
    show_conditions(sinkhorn_barycenter(given$histograms, unname(rev(given$costs))))
    show_conditions(sinkhorn_barycenter(given$histograms, given$costs, debias = TRUE))
    show_conditions(sinkhorn_barycenter(list(1:2, 1:3), list(cost_grid(2), cost_grid(3))))
    show_conditions(sinkhorn_barycenter(list(1, 1:2), list(cbind(0, Inf), rbind(0:1, c(Inf, 0)))))
  })
})
