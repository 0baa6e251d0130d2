# What the benchmarks of weights share.
source("bench/common.R")

# Twenty correlated continuous covariates, five of them skewed, and ten binary ones, for 1,000,000
# rows or as many as the script's first argument says. The `totals` have the treated's means.
weights_data <- function(rows = as.double(c(commandArgs(trailingOnly = TRUE), 1e6)[1])) {
  set.seed(1)
  common <- rnorm(rows)
  data <- as.data.frame(lapply(setNames(1:30, paste0("x", 1:30)), function(j) {
    z <- 0.5 * common + rnorm(rows)
    if (j <= 15) z else if (j <= 20) exp(z / 2) else as.double(z > 0.5)
  }))
  x <- as.matrix(data)
  data$treated <- rbinom(rows, 1, plogis(drop(x %*% rep_len(c(0.2, -0.1, 0.1), 30)) - 2))
  treated <- data$treated == 1
  target <- colMeans(x[treated, ])
  list(data = data, x = x, treated = treated, target = target, spread = apply(x[treated, ], 2, sd),
       covariates = reformulate(colnames(x)), model = reformulate(colnames(x), "treated"),
       totals = rows * c("(Intercept)" = 1, target))
}

# The norm of the standardized differences in a `study`, for weights on the rows `used`.
imbalance <- function(study, weights, used) {
  all_rows <- replace(numeric(nrow(study$x)), used, weights / sum(weights))
  sqrt(sum(((drop(crossprod(study$x, all_rows)) - study$target) / study$spread)^2))
}
