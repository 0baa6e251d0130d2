# These tests start real worker processes on this machine.
skip_on_cran()

patients <- withr::with_seed(5, some_patients(300))
shards <- split(patients, ~site)
folder <- withr::local_tempdir()
files <- file.path(folder, paste0(names(shards), ".csv"))
for (k in seq_along(files)) write.csv(shards[[k]], files[k], row.names = FALSE)
centre <- 4
squash <- function(z) tanh(z - centre)
alone <- glm_sharded(yes ~ x + site, binomial, files, read.csv)

local_cluster <- function(make, frame = parent.frame()) {
  cluster <- make(2)
  stop_node <- function(k) {
    tryCatch(parallel::stopCluster(cluster[k]), error = function(e) close(cluster[[k]]$con))
  }
  withr::defer(lapply(1:2, stop_node), frame)
  cluster
}

fit_on <- function(cluster, read = read.csv, shards = files, ...) {
  glm_sharded(yes ~ x + site, binomial, shards, read, cluster = cluster, ...)
}

expect_free <- function(cluster) {
  expect_identical(unlist(parallel::clusterCall(cluster, held_fits)), rep(0L, length(cluster)))
  expect_equal(coef(fit_on(cluster)), coef(alone))
}

# Reads as usual, but signals a process at the last shard.
signalling <- function(signal, process = NULL) {
  function(path) {
    if (path == files[4]) {
      tools::pskill(if (is.null(process)) Sys.getpid() else process, signal)
      Sys.sleep(0.3)
    }
    read.csv(path)
  }
}

expect_cluster_works <- function(cluster) {
  expect_equal(vcov(fit_on(cluster, control = list(memory = 1))), vcov(alone))
  expect_like_glm(cost ~ squash(z) + site, Gamma("log"), shards, ~w, cluster = cluster)
  expect_like_glm(count ~ x, poisson, list(patients), cluster = cluster)
  expect_like_glm(count ~ x, poisson, list(patients[0, ], patients), cluster = cluster)

  absent <- replace(files, 3, file.path(folder, "absent.csv"))
  expect_warning(fault <- expect_error(fit_on(cluster, shards = absent), "absent.csv",
                                       class = "tensoropt_shard"),
                 class = "tensoropt_shard_warning")
  expect_identical(fault$shard, 3L)
  expect_error(fit_on(cluster, function(path) read.csv(path)[if (path == files[2]) -1 else TRUE]),
               "shard 2 .* no column `x`", class = "tensoropt_shard")
  expect_error(fit_on(cluster, control = list(callback = function(state) stop("enough"))), "enough")
  expect_free(cluster)

  skip_on_os("windows")
  expect_identical(how_it_ends(fit_on(cluster, signalling(tools::SIGINT, Sys.getpid()))),
                   "interrupt")
  expect_free(cluster)
  expect_error(fit_on(cluster, signalling(tools::SIGKILL)), "Worker 2.* has died.* shard 4",
               class = "tensoropt_worker")
  expect_error(fit_on(cluster), class = "tensoropt_worker")
}

test_that("socket workers give the same fit, and are free after each fault", {
  cluster <- local_cluster(function(n) {
    withr::with_options(list(socketOptions = "no-delay"), parallel::makeCluster(
      n, methods = FALSE, rscript_args = c("-e", shQuote("options(socketOptions = 'no-delay')"))
    ))
  })
  paths <- parallel::clusterEvalQ(cluster[2], .libPaths())[[1]]
  parallel::clusterEvalQ(cluster[2], assign(".lib.loc", .Library, environment(.libPaths)))
  if (!nzchar(system.file(package = "tensoropt", lib.loc = .Library))) {
    expect_error(fit_on(cluster), "Worker 2.* cannot load tensoropt", class = "tensoropt_worker")
  }
  parallel::clusterCall(cluster[2], ".libPaths", paths)
  interrupted <- function(path) stop(structure(list(), class = c("interrupt", "condition")))
  expect_error(fit_on(cluster, interrupted), "Worker 1.* was interrupted",
               class = "tensoropt_worker")
  expect_cluster_works(cluster)
  expect_free(cluster[1])
})

test_that("forked workers serve too", {
  skip_on_os("windows")
  withr::local_options(socketOptions = "no-delay")
  expect_free(local_cluster(parallel::makeForkCluster))
})

test_that("so do those of mirai", {
  skip_if_not_installed("mirai")
  cluster <- mirai::make_cluster(2)
  withr::defer(mirai::stop_cluster(cluster))
  expect_cluster_works(cluster)
})
