test_that("a child that loads the package after a fork knows that it is one", {
  skip_on_os("windows")
  expect_false(is_forked_child())
  expect_true(parallel::mccollect(parallel::mcparallel(is_forked_child()))[[1]])
})

test_that("such a child solves although its parent has used OpenMP", {
  skip_on_os("windows")
  skip_on_cran()
  skip_if_not_installed("mgcv")
  code <- quote({
    found <- mgcv::slanczos(diag(200) + 1, 2, nt = 2)
    child <- parallel::mcparallel({
      cost <- tensoropt::cost_points(matrix(runif(3000), 1500), matrix(runif(3000), 1500))
      tensoropt::sinkhorn_tensor(NULL, NULL, cost, 0.05, control = list(threads = 2))$converged
    })
    cat(unlist(parallel::mccollect(child, wait = FALSE, timeout = 60)))
    tools::pskill(child$pid, tools::SIGKILL)
  })
  script <- withr::local_tempfile(lines = c("invisible(", deparse(code), ")"))
  expect_identical(system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = TRUE),
                   "TRUE")
})
