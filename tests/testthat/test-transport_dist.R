months <- with(airquality, table(month.abb[Month], factor(Temp, 56:97)))

local_plan <- function(..., frame = parent.frame()) {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  old <- future::plan(...)
  withr::defer(future::plan(old), frame)
}

test_that("distances are the square roots of divergences, for each form of input", {
  distances <- sinkhorn_dist(months, cost_grid(42), 1)
  expected <- combn(5, 2, function(k) {
    sinkhorn_divergence(months[k[1], ], months[k[2], ], cost_grid(42), 1)
  })
  expect_equal(c(distances), sqrt(c(expected)))
  expect_equal(hclust(distances)$labels, rownames(months))
  expect_equal(dim(cmdscale(distances)), c(5, 2))
  expect_equal(sinkhorn_dist(asplit(months, 1), dist(1:42)^2, 1), distances)
  expect_equal(sinkhorn_dist(as.data.frame.matrix(months), cost_points(1:42), 1), distances)
  expect_equal(c(sinkhorn_dist(array(months, c(5, 6, 7)), cost_points(1:42), 1)), c(distances))
  expect_equal(c(sinkhorn_dist(months[c(1, 1), ], cost_grid(42), 1)), 0)
  expect_length(sinkhorn_dist(months[1, ], cost_grid(42), 1), 0)
})

test_that("`reg = 0` gives Wasserstein distances, and NULL chooses a `reg`", {
  exact <- sinkhorn_dist(months, cost_grid(42), 0)
  expected <- combn(5, 2, function(k) {
    wasserstein_distance(1:42, 1:42, 2, unname(months[k[1], ]), unname(months[k[2], ]))
  })
  expect_equal(c(exact), c(expected), tolerance = 1e-12)
  expect_identical(labels(exact), rownames(months))
  expect_equal(sinkhorn_dist(months, dist(1:42)^2, 0), exact)
  expect_identical(c(sinkhorn_dist(months[c(1, 1), ], cost_points(1:42), 0)), 0)
  expect_length(sinkhorn_dist(months[1, ], cost_grid(42), 0), 0)
  expect_message(sinkhorn_dist(months, cost_grid(42), 0, 0.1), class = "tensoropt_ignored")
  expect_warning(apart <- sinkhorn_dist(diag(2), matrix(c(0, Inf, Inf, 0), 2), 0), "infeasible")
  expect_true(is.na(apart))

  chosen <- sinkhorn_dist(months, cost_grid(42))
  expect_equal(chosen, sinkhorn_dist(months, cost_grid(42), attr(chosen, "reg")))
  expect_equal(c(sinkhorn_dist(months, cost_grid(42, 10))), 10 * c(chosen), tolerance = 1e-6)
})

test_that("each self-term is solved once", {
  solves <- 0
  count <- function(state) solves <<- solves + (state$iteration == 1)
  sinkhorn_dist(months, cost_grid(42), 10, control = list(callback = count))
  expect_equal(solves, 5 + 10)
})

test_that("failed pairs are named and the others kept", {
  cost <- as.matrix(dist(1:4))
  cost[1:2, 3:4] <- cost[3:4, 1:2] <- Inf
  histograms <- rbind(p = c(1, 2, 2, 1), q = c(2, 1, 1, 2), r = c(3, 3, 1, 1))
  expect_warning(distances <- sinkhorn_dist(histograms, cost, 0.1), "p with r \\(infeasible\\)",
                 class = "tensoropt_not_converged")
  expect_equal(c(distances), c(sinkhorn_dist(histograms[1:2, ], cost, 0.1), NA, NA))
  expect_equal(attr(distances, "failed"), data.frame(i = 1:2, j = 3L, reason = "infeasible"))
  expect_warning(distances <- sinkhorn_dist(months, cost_grid(42), 1, control = list(max_time = 0)),
                 "max_time")
  expect_true(all(is.na(distances)))

  indefinite <- rbind(c(0, 0, 9), c(0, 0, 0), c(9, 0, 0))
  expect_warning(sinkhorn_dist(rbind(c(1, 0, 1), c(0, 1, 0)), indefinite, 1), "negative")
})

test_that("bad histograms and costs are refused", {
  refused <- function(histograms, pattern, cost = cost_grid(42)) {
    expect_error(sinkhorn_dist(histograms, cost, 1), pattern, class = "tensoropt_input")
  }
  refused(t(months), "Transpose")
  refused(rbind(months, 0), "histograms\\[6, \\]")
  refused(list(1:42, 1:3), "histograms\\[\\[2\\]\\]")
  refused(list(), "at least one")
  refused(months, "differ", cost_points(1:42, 2:43))
})

test_that("progress is reported, and without the optional packages it runs serially", {
  skip_if_not_installed("progressr")
  withr::local_options(progressr.enable = TRUE)
  done <- 0
  expected <- progressr::with_progress(withCallingHandlers(
    sinkhorn_dist(months, cost_grid(42), 1),
    progression = function(report) if (report$type == "update") done <<- done + report$amount
  ), handlers = progressr::handler_void())
  expect_equal(done, 15)
  original <- is_installed
  withr::defer(utils::assignInNamespace("is_installed", original, "tensoropt"))
  utils::assignInNamespace("is_installed", function(package) FALSE, "tensoropt")
  expect_identical(sinkhorn_dist(months, cost_grid(42), 1), expected)
})

test_that("workers give the serial result and leave the seed alone", {
  withr::local_seed(1)
  digits <- dir.exists(data_folder())
  histograms <- if (digits) read_mnist()[seq(1, 100, 10), ] else months
  run <- function() {
    seed <- .Random.seed
    distances <- sinkhorn_dist(histograms, cost_grid(if (digits) c(28, 28) else 42), 2,
                               control = list(threads = 1))
    expect_identical(.Random.seed, seed)
    list(distances, sinkhorn_dist(months, cost_grid(42), 0))
  }
  serial <- run()
  local_plan(future::multisession, workers = 2)
  expect_identical(run(), serial)
  cluster <- parallel::makePSOCKcluster(c("localhost", "localhost"))
  withr::defer(parallel::stopCluster(cluster))
  parallel::clusterCall(cluster, eval, call(".libPaths", .libPaths()))
  future::plan(future::cluster, workers = cluster)
  expect_identical(run(), serial)
})

test_that("a threaded solve does not hang the children of a later fork", {
  skip_on_cran()
  skip_on_os("windows")
  solve <- function(...) {
    cost <- cost_points(1:800, 800:1 / 2)
    sinkhorn_tensor(NULL, NULL, cost, 1e3, control = list(threads = 2))$cost
  }
  expected <- solve()
  child <- parallel::mcparallel(parallel::mclapply(1:2, solve, mc.cores = 2))
  costs <- parallel::mccollect(child, wait = FALSE, timeout = 60)
  if (is.null(costs)) tools::pskill(child$pid)
  expect_equal(unlist(costs, use.names = FALSE), rep(expected, 2))
})
