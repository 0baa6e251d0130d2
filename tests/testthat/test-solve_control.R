test_that("an error in a callback leaves every solver, and the package stays usable", {
  for (solve in callback_solvers()) expect_error(solve(function() stop("leave")), "leave")
  expect_true(sinkhorn_tensor(1:3, 3:1, dist(1:3), 0.1)$converged)
})

test_that("so does an interrupt", {
  skip_on_cran()
  skip_on_os("windows")
  for (solve in callback_solvers()) {
    expect_identical(how_it_ends(solve(interrupt_self)), "interrupt")
  }
  expect_true(pdatm(problem_maxent(t(1:9), 2))$converged)
})

test_that("a long transport solve polls for interrupts and shows its progress", {
  points <- withr::with_seed(1, cost_points(matrix(runif(18000), ncol = 3)))
  endless <- function(...) {
    sinkhorn_tensor(1:6000, 6000:1, points, 1e-6, method = "sinkhorn", control = list(...))
  }
  # R checks its time limit where it checks for an interrupt.
  withr::defer(setTimeLimit())
  expect_error({
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    endless()
  }, "time limit")
  setTimeLimit()
  skip_on_cran()
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  shown <- capture_messages(expect_ending(endless(max_time = 3, progress = TRUE), "max_time"))
  expect_match(shown, "Iteration [0-9]+: error|first estimate", all = FALSE)
})

test_that("the progress line gives no error before there is one", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  shown <- function(state) capture_messages(local(progress_bar(environment())(state)))
  expect_match(shown(c(0, Inf, 1e-6)), "first estimate", all = FALSE)
  expect_match(shown(c(0, 0.5, 1e-6)), "Iteration 0: error 0.5", all = FALSE)
})
