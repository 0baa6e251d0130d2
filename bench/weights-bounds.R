# What bounds, slack and standard errors add to the time of the weights, from a data frame. The
# bounds are quantiles of the unbounded weights, and then about the narrowest that suffice.
source("bench/weights-common.R")

study <- weights_data()
data <- study$data
rows <- nrow(data)
tol <- 1e-8

time_of <- function(run) {
  gc()
  measure(run, budget = 3, most = 2)
}

compare <- function(task, used, fit) {
  free <- time_of(function() fit(NULL))
  wide <- unname(quantile(weights(free$value)[used], c(0.02, 0.98)))
  refused <- time_of(function() tryCatch(fit(c(0.9, 1.1)), tensoropt_infeasible = identity))
  cat(sprintf("To refuse tight bounds and find wider ones (%s): %.1f s\n", task, refused$seconds))
  rbind(
    data.frame(task, case = "no bounds", resting = 0, seconds = free$seconds, ratio = 1),
    do.call(rbind, lapply(list(wide, refused$value$bounds), function(bounds) {
      bounded <- time_of(function() fit(bounds))
      found <- weights(bounded$value)[used]
      stopifnot(imbalance(study, found, used) <= tol, found >= bounds[1], found <= bounds[2])
      data.frame(task, case = sprintf("bounds %.2f to %.2f", bounds[1], bounds[2]),
                 resting = mean(found < bounds[1] + 1e-12 | found > bounds[2] - 1e-12),
                 seconds = bounded$seconds, ratio = bounded$seconds / free$seconds)
    }))
  )
}

table <- rbind(
  compare("balance", !study$treated, function(bounds) {
    entropy_balance(study$model, data, bounds = bounds)
  }),
  compare("calibrate", rep(TRUE, rows), function(bounds) {
    entropy_calibrate(study$covariates, data, study$totals, bounds = bounds)
  })
)
show_table("Weights with bounds, and the share of rows that rest on one", table)
show_target("Time with bounds over time without", max(table$ratio), at_most = 3)

loose <- time_of(function() entropy_balance(study$model, data, slack = 0.02))
balanced <- entropy_balance(study$model, data)
estimated <- time_of(function() weighted_estimate(balanced, data$x1 * data$x2))
show_table("Slack and standard errors", data.frame(
  call = c("slack = 0.02", "weighted_estimate()"), seconds = c(loose$seconds, estimated$seconds)
))
