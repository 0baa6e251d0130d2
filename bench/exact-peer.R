# Times R's transport package for exact.R, which may run under another R. The argument is a file
# with the problem, and the answer replaces it.
file <- commandArgs(trailingOnly = TRUE)
pair <- readRDS(file)
solve <- transport::transport
times <- numeric()
while (sum(times) < pair$budget) {
  started <- Sys.time()
  plan <- solve(pair$a, pair$b, pair$cost, method = "networkflow", threads = 1)
  times <- c(times, as.double(Sys.time() - started, units = "secs"))
}
saveRDS(list(seconds = min(times), cost = sum(plan$mass * pair$cost[cbind(plan$from, plan$to)]),
             version = unlist(utils::packageVersion("transport"))), file)
