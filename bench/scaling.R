# sinkhorn_tensor() on large problems, at reg 1e-3 of the largest cost: time, memory and threads.
source("bench/transport-common.R")
source("bench/pairs-common.R")

# MiB that one solve adds to the process's peak, and that peak. A child keeps them apart.
extra_memory <- function(pair, reg, tol) {
  parallel::mccollect(parallel::mcparallel({
    force(pair)
    before <- reset_peak_memory()
    fit_pair(pair, reg, tol)
    c(peak = peak_memory(), extra = peak_memory() - before)
  }))[[1]]
}

if (!dir.exists(data_folder())) cat("No data folder: random fields stand for the DOTmark images.\n")

stored_pair <- function(size) {
  images <- two_images("ClassicImages", size)
  transport_pair(images[[1]], images[[2]], pixels(size, size))
}

image_pair <- function(size) {
  images <- two_images("ClassicImages", size)
  list(a = images[[1]], b = images[[2]], cost = cost_grid(c(size, size)), top = 2 * (size - 1)^2)
}

# This comes first, before any solve has left freed memory to reuse.
extra <- extra_memory(stored_pair(64), 1e-3, 1e-8)[["extra"]]

set.seed(1)
clouds <- replicate(2, matrix(runif(60000), ncol = 3), simplify = FALSE)
large <- list(
  "20,000 points" = list(cost = cost_points(clouds[[1]], clouds[[2]]), top = 3),
  "256 x 256" = image_pair(256),
  "512 x 512" = image_pair(512)
)
table <- do.call(rbind, lapply(names(large), function(name) {
  pair <- large[[name]]
  reg <- 1e-3 * pair$top
  data.frame(problem = name, peak_MiB = extra_memory(pair, reg, 1e-6)[["peak"]],
             seconds = time_ours(pair, reg, 1e-6),
             sinkhorn = time_ours(pair, reg, 1e-6, "sinkhorn", cap = 120))
}))
table$ratio <- table$sinkhorn / table$seconds
show_table("Costs that are never stored, to 1e-6 (Inf: stopped at 120 s)", table)
show_target("The least ratio", min(table$ratio), at_least = 5)
show_target("MiB for the points", table$peak_MiB[1], at_most = 1024)
show_target("MiB for 256 x 256", table$peak_MiB[2], at_most = 500)

small <- stored_pair(32)
pair <- stored_pair(64)
times <- c(time_ours(small, 1e-3), time_ours(pair, 1e-3), time_ours(pair, 1e-3, threads = 2))
floors <- c(time_exp_pass(small$cost), rep(time_exp_pass(pair$cost), 2))
show_table("Stored costs, to 1e-8", data.frame(
  size = c("1,024", "4,096", "4,096"), threads = c(1, 1, 2), milliseconds = 1000 * times,
  exp_passes = times / floors
))
show_target("Time of 4,096 over 1,024", times[2] / times[1], at_most = 25)
show_target("Extra memory over the cost's size", extra * 2^20 / (8 * 4096^2), at_most = 1.5)
show_target("Gain from a second thread", times[2] / times[3], at_least = 1.6)
