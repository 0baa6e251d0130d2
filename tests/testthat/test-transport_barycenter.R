# Iterative Bregman projections, with the debiasing of Janati, Cuturi and Gramfort.
bregman_barycenter <- function(histograms, cost, reg, weights, debias = FALSE, steps = 5000) {
  masses <- t(histograms / rowSums(histograms))
  kernel <- exp(-cost / reg)
  scaling <- matrix(1, ncol(cost), ncol(masses))
  own <- rep(1, ncol(cost))
  for (step in seq_len(steps)) {
    blurred <- crossprod(kernel, masses / (kernel %*% scaling))
    centre <- own * c(exp(log(blurred) %*% proportions(weights)))
    scaling <- centre / blurred
    if (debias) own <- sqrt(own * centre / c(kernel %*% own))
  }
  centre
}

test_that("every kind of cost gives the limit of Bregman's projections", {
  withr::local_seed(1)
  histograms <- t(replicate(3, ragged_masses(30)))
  x <- pixels(6, 5)
  cost <- squared_distances(x)
  for (debias in c(FALSE, TRUE)) {
    expected <- bregman_barycenter(histograms, cost, 0.6, 1:3, debias)
    for (kind in list(cost, dist(x)^2, cost_points(x), cost_grid(6:5))) {
      fit <- sinkhorn_barycenter(histograms, kind, 0.6, 1:3, debias, tol = 1e-10)
      expect_lt(barycenter_gap(fit), 1e-10)
      expect_equal(c(fit$barycenter), expected, tolerance = 1e-7)
      expect_equal(fit$costs[2], sum(barycenter_plan(fit, 2) * cost))
    }
  }
  expect_equal(dim(fit$barycenter), 6:5)
})

test_that("the barycenter can have bins of its own", {
  withr::local_seed(2)
  histograms <- t(replicate(4, ragged_masses(12)))
  cost <- cost_points(runif(12), c(low = 0, mid = 0.4, high = 0.7, top = 1), p = 1)
  fit <- sinkhorn_barycenter(histograms, cost, 0.05)
  expect_named(fit$barycenter, c("low", "mid", "high", "top"))
  expected <- bregman_barycenter(histograms, unname(as.matrix(cost)), 0.05, rep(1, 4))
  expect_equal(unname(fit$barycenter), expected, tolerance = 1e-7)
})

test_that("it minimizes the weighted objectives, or divergences", {
  withr::local_seed(3)
  histograms <- t(replicate(2, ragged_masses(15)))
  cost <- cost_grid(15)
  losses <- list(function(...) sinkhorn_tensor(...)$objective, sinkhorn_divergence)
  for (debias in c(FALSE, TRUE)) {
    total <- function(q) sum(c(0.3, 0.7) * apply(histograms, 1, losses[[1 + debias]], q, cost, 2))
    best <- sinkhorn_barycenter(histograms, cost, 2, c(3, 7), debias)$barycenter
    for (bin in 1:15) expect_gt(total(replace(best, bin, best[bin] + 0.003)), total(best))
  }
})

test_that("Gaussians have the known barycenters, at small reg too", {
  at <- 1:200
  bells <- rbind(bell(at, 50, 6), bell(at, 150, 6))
  for (reg in c(1, 20)) {
    plain <- sinkhorn_barycenter(bells, cost_grid(200), reg, c(1, 3))
    expect_lt(sum(abs(plain$barycenter - bell(at, 125, sqrt(36 + reg / 2)))), 1e-3)
    sharp <- sinkhorn_barycenter(bells, cost_grid(200), reg, c(1, 3), debias = TRUE)
    expect_lt(sum(abs(sharp$barycenter - bell(at, 125, 6))), 1e-3)
  }
  fit <- sinkhorn_barycenter(bells, cost_grid(200), 0.01)
  expect_lt(barycenter_gap(fit), 1e-9)
  expect_lt(sum(abs(fit$barycenter - bell(at, 100, 6))), 1e-6)
})

test_that("histograms may come in any form, and a zero weight drops one", {
  months <- with(airquality, table(month.abb[Month], factor(Temp, 56:97)))
  of <- function(histograms, ...) sinkhorn_barycenter(histograms, cost_grid(42), 2, ...)$barycenter
  expect_named(of(months), colnames(months))
  expect_equal(of(asplit(months, 1)), of(months))
  expect_equal(of(as.data.frame.matrix(months)), of(months))
  expect_equal(of(months, c(TRUE, TRUE, FALSE, FALSE, FALSE)), of(months[1:2, ]))
  expect_equal(of(months[c(1, 1), ], debias = TRUE), proportions(months[1, ]))
  expect_equal(of(months, control = list(memory = 100)), of(months))
})

test_that("forbidden pairs are avoided, or shown to leave no barycenter", {
  cost <- outer(1:7, 1:7, "-")^2
  cost[cost > 1] <- Inf
  point <- function(bin) as.double(1:7 == bin)
  for (debias in c(FALSE, TRUE)) {
    of <- function(...) sinkhorn_barycenter(rbind(...), cost, 0.1, debias = debias)
    expect_equal(of(point(1), point(3))$barycenter, point(2))
    expect_error(of(point(1), point(4)), "bin 1 of histogram 1", class = "tensoropt_infeasible")
    expect_error(of(point(1) + 2 * point(7), 2 * point(1) + point(7)), "cannot all meet",
                 class = "tensoropt_infeasible")
  }
})

test_that("limits end the run with a warning and the true error", {
  bells <- rbind(bell(1:50, 10, 3), bell(1:50, 35, 6))
  limits <- list(max_iter = list(max_iter = 3), max_time = list(max_time = 0),
                 stopped = list(callback = function(state) FALSE))
  for (debias in c(FALSE, TRUE)) {
    for (status in names(limits)) {
      expect_warning(
        fit <- sinkhorn_barycenter(bells, cost_grid(50), 1, NULL, debias, 1e-9, limits[[status]]),
        status, class = "tensoropt_not_converged"
      )
      expect_equal(fit$marginal_error, barycenter_gap(fit))
    }
    expect_warning(sinkhorn_barycenter(bells, cost_grid(50), 1, NULL, debias, tol = 1e-18),
                   class = "tensoropt_not_converged")
  }
})

test_that("bad input and requests beyond the memory are refused", {
  refused <- function(pattern, histograms = diag(3), cost = cost_grid(3), ...) {
    expect_error(sinkhorn_barycenter(histograms, cost, 1, ...), pattern, class = "tensoropt_input")
  }
  refused("length 3", weights = 1:2)
  refused("weights\\[2\\]", weights = c(1, -1, 1))
  refused("all be zero", weights = numeric(3))
  refused("NA", cost = matrix(NA, 3, 3))
  refused("Debiasing", cost = matrix(1, 3, 4), debias = TRUE)
  refused("negative", cost = diag(3) - 1, debias = TRUE)
  refused("GiB", matrix(1, 1000, 1), cost_points(0, 1:1e5))
  expect_error(sinkhorn_dist(matrix(1, 5000, 1), cost_grid(1), 1), "GiB", class = "tensoropt_input")
})

test_that("every kind of barycenter prints and plots", {
  withr::local_pdf(NULL)
  costs <- list(cost_grid(24), cost_grid(c(4, 6)), cost_grid(2:4), cost_points(24:1, 1:5),
                cost_points(iris[1:24, 1:4]), cost_points(faithful[1:24, ], faithful[1, ]),
                matrix(1:24), dist(1:24))
  for (cost in costs) {
    fit <- sinkhorn_barycenter(rbind(up = 1:24, up = 24:1), cost, 1)
    expect_output(print(summary(fit)), "Barycenter of 2 histograms.*Histograms:")
    expect_identical(expect_silent(plot(fit)), fit)
    expect_silent(plot(fit, which = "barycenter", main = "Mean shape"))
  }
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(fit)$estimate, unname(fit$barycenter))
  expect_equal(generics::glance(fit)$marginal_error, fit$marginal_error)
})

test_that("peaks with subnormal tails have the barycenter of Gaussians", {
  fit <- sinkhorn_barycenter(rbind(dnorm(1:100, 20, 2), dnorm(1:100, 80, 2)), cost_grid(100), 2)
  expect_lte(barycenter_gap(fit), 1e-9)
  expect_equal(c(sum(fit$par * 1:100), sqrt(sum(fit$par * (1:100 - 50)^2))), c(50, sqrt(5)))
  blobs <- list(blob(64, 20, 20, 3), blob(64, 44, 44, 6))
  fit <- sinkhorn_barycenter(blobs, cost_grid(c(64, 64)), 1.5)
  expect_true(fit$converged)
  means <- vapply(blobs, function(mass) sum(mass * 1:64) / sum(mass), 0)
  expect_equal(sum(fit$barycenter * 1:64), mean(means), tolerance = 1e-6)
})

test_that("a callback sees the rows of `g`, also on the short way for equal histograms", {
  for (second in list(c(1, 3, 2, 2), c(2, 2, 1, 3))) {
    seen <- NULL
    fit <- sinkhorn_barycenter(rbind(c(1, 3, 2, 2), second), cost_grid(4), 1, debias = TRUE,
                               control = list(callback = function(state) seen <<- state$par))
    expect_equal(seen, c(t(fit$g)), tolerance = 1e-4)
  }
})

test_that("a histogram is its own debiased barycenter, also where its bins are hardly linked", {
  for (reg in c(1e-3, 0.1, 0.137, 0.2, 1, 1e3)) {
    mass <- proportions(c(0, dgamma(1:49, 9, 2)))
    fit <- sinkhorn_barycenter(rbind(mass, mass), cost_grid(50), reg, debias = TRUE)
    expect_lte(barycenter_gap(fit), 1e-6)
    expect_equal(fit$barycenter, mass)
    expect_equal(fit$trace$value[fit$iterations], fit$value)
  }
})

test_that("named weights go to the histograms of those names", {
  histograms <- list(low = c(3, 1, 0), high = c(0, 1, 3))
  expect_identical(sinkhorn_barycenter(histograms, cost_grid(3), 1, c(high = 3, low = 1))$par,
                   sinkhorn_barycenter(histograms, cost_grid(3), 1, c(1, 3))$par)
})
