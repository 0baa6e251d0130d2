# sinkhorn_tensor() against itself: other tolerances, extreme regularization, and a small problem.
source("bench/transport-common.R")
source("bench/pairs-common.R")
suite <- wide_suite()

cases <- expand.grid(reg = 10^-(0:4), tol = c(1e-3, 1e-6, 1e-8))
ratios <- sapply(suite, function(pair) {
  mapply(cases$reg, cases$tol, FUN = function(reg, tol) {
    turns <- replicate(2, c(time_ours(pair, reg, tol), time_ours(pair, reg, tol, "sinkhorn")))
    min(turns[1, ]) / min(turns[2, ])
  })
})
show_table("Time over that of method = \"sinkhorn\"", cbind(format(cases), ratios))
show_target("The largest such ratio", max(ratios), at_most = 1.2)

set.seed(1)
seeded <- list(
  weighted = transport_pair(runif(1000), runif(1000), matrix(runif(2000), 1000),
                          matrix(runif(2000), 1000)),
  random = list(cost = matrix(runif(1e6), 1000)),
  grid = list(a = runif(1024), b = runif(1024), cost = cost_grid(c(32, 32), 1 / (31 * sqrt(2))))
)
regs <- 10^-(4:7)
times <- t(sapply(c(suite, seeded), function(pair) sapply(regs, time_ours, pair = pair)))
colnames(times) <- format(regs)
show_table("Milliseconds at extreme regularization",
           data.frame(problem = rownames(times), 1000 * times, check.names = FALSE))
show_target("The most time over that at 1e-4", max(times / times[, 1]), at_most = 20)

small <- transport_pair(runif(50), runif(50), matrix(runif(100), 50), matrix(runif(100), 50))
regs <- 10^-(1:4)
times <- 1000 * sapply(regs, time_ours, pair = small)
show_table("A 50 x 50 problem", data.frame(reg = format(regs), milliseconds = times))
show_target("Its most milliseconds", max(times), at_most = 1)
