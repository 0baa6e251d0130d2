# Large transport problems, to a marginal error of 1e-6. The arguments choose among the parts
# "growth", "million", "kinds" and "toolbox". If TENSOROPT_BASELINE names a library that holds
# version 0.1.0, "kinds" runs that too.
source("bench/common.R")
source("tests/testthat/helper-transport_large.R")
parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) parts <- c("growth", "million", "kinds", "toolbox")

clouds <- function(from, to, n) {
  set.seed(1)
  cost_points(cloud_shapes[[from]](n, 2), cloud_shapes[[to]](n, 2))
}

# Seconds for a solve. For points, some of its marginals are rechecked over all their pairs.
time_solve <- function(cost, reg, ...) {
  force(cost)
  run <- measure(function() sinkhorn_tensor(NULL, NULL, cost, reg, 1e-6, control = list(...)))
  stopifnot(run$value$converged, is.matrix(cost) || sampled_gap(run$value, 10) <= 1e-6)
  run$seconds
}

if ("growth" %in% parts) {
  table <- data.frame(from = c("even", "normal", "clustered"), to = c("even", "even", "normal"))
  for (n in c(10000L, 100000L)) {
    table[[format(n, big.mark = ",")]] <- mapply(table$from, table$to, FUN = function(from, to) {
      time_solve(clouds(from, to, n), 1 / n)
    })
  }
  table$ratio <- table[[4]] / table[[3]]
  show_table("Seconds for points in a plane, at reg 1 / n", table)
  show_target("The most time for ten times the points", max(table$ratio), at_most = 20)
}

if ("million" %in% parts) {
  cost <- clouds("even", "even", 1e6)
  reset_peak_memory()
  show_target("Seconds for a million points on two threads", time_solve(cost, 1e-6, threads = 2),
              at_most = 300)
  show_target("Peak MiB", peak_memory(), at_most = 7600)
}

time_baseline <- function(cost, reg) {
  library <- Sys.getenv("TENSOROPT_BASELINE")
  if (!nzchar(library)) {
    return(NA)
  }
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(list(NULL, NULL, cost, reg, 1e-6, control = list(threads = 1)), file, compress = FALSE)
  code <- "task <- readRDS(commandArgs(TRUE)); solve <- tensoropt::sinkhorn_tensor
           time <- system.time(fit <- do.call(solve, task)); stopifnot(fit$converged); cat(time[3])"
  as.double(system2("Rscript", c("-e", shQuote(code), file), stdout = TRUE,
                    env = paste0("R_LIBS=", shQuote(library))))
}

if ("kinds" %in% parts) {
  set.seed(1)
  centres <- matrix(rnorm(20 * 40), 20)
  clustered <- function(n) centres[sample.int(20, n, TRUE), ] + rnorm(n * 40, sd = 0.5)
  costs <- list(cost_points(clustered(15000), clustered(15000)), clouds("normal", "even", 30000),
                as.matrix(clouds("normal", "even", 4000)))
  table <- data.frame(problem = c("15,000 clustered points in 40 dimensions",
                                  "30,000 points in a plane", "4,000 unsorted points, stored"),
                      reg = c(0.5, 0.05, 1e-5))
  table$seconds <- mapply(time_solve, costs, table$reg)
  table$baseline <- mapply(time_baseline, costs, table$reg)
  table$ratio <- table$baseline / table$seconds
  show_table("Other kinds of large problem", table)
  if (!anyNA(table$ratio)) invisible(Map(show_target, table$problem, table$ratio, c(2, 3, 3)))
}

if ("toolbox" %in% parts) {
  table <- data.frame(call = c("sinkhorn_divergence()", "sinkhorn_unbalanced()", "predict()",
                               "coupling(sparse = TRUE)"))
  for (n in c(5000L, 50000L)) {
    cost <- clouds("even", "even", n)
    fit <- sinkhorn_tensor(NULL, NULL, cost, 1 / n, 1e-6)
    mass <- rep(1 / n, n)
    calls <- list(function() sinkhorn_divergence(NULL, NULL, cost, 1 / n, tol = 1e-6),
                  function() sinkhorn_unbalanced(mass, mass, cost, 1 / n, 0.1, 1e-6),
                  function() predict(fit), function() coupling(fit, sparse = TRUE))
    loadNamespace("Matrix")
    table[[format(n, big.mark = ",")]] <- vapply(calls, function(f) measure(f, 0.3)$seconds, 0)
  }
  table$ratio <- table[[3]] / table[[2]]
  show_table("Seconds for the toolbox on points in a plane, at reg 1 / n", table)
}
