# Weights for 1,000,000 rows and 30 constraints against ebal, survey and, where it is installed,
# WeightIt, from a data frame to the weights. A peer is asked for the same balance, 1e-8 in
# standardized differences, and each result's balance is recomputed here. An argument sets another
# number of rows.
source("bench/weights-common.R")

study <- weights_data()
data <- study$data
rows <- nrow(data)
tol <- 1e-8

compare <- function(task, used, runs) {
  results <- lapply(runs, function(run) {
    gc()
    measure(run, budget = 4, most = 3)
  })
  data.frame(task = task, package = names(runs),
             seconds = vapply(results, `[[`, 0, "seconds"),
             imbalance = vapply(results, function(result) imbalance(study, result$value, used), 0))
}

raked <- function(sample, totals) {
  base <- rep(totals[1] / nrow(sample), nrow(sample))
  design <- survey::svydesign(~1, weights = base, data = sample)
  weights(survey::calibrate(design, study$covariates, totals, calfun = "raking", epsilon = tol))
}

# ebal takes the matrix ready made, and bounds the error of each total.
balancers <- list(
  tensoropt = function() weights(entropy_balance(study$model, data))[!study$treated],
  ebal = function() {
    ebal::ebalance(data$treated, study$x, constraint.tolerance = tol * sum(study$treated))$w
  },
  survey = function() raked(data[!study$treated, ], mean(study$treated) * study$totals)
)
weighted_by <- function(solver) {
  function() {
    WeightIt::weightit(study$model, data, "ebal", "ATT", solver = solver)$weights[!study$treated]
  }
}
if (requireNamespace("WeightIt", quietly = TRUE)) {
  balancers[["WeightIt (optim)"]] <- weighted_by("optim")
  if (requireNamespace("rootSolve", quietly = TRUE)) {
    balancers[["WeightIt (multiroot)"]] <- weighted_by("multiroot")
  }
}
balanced <- compare("balance", !study$treated, balancers)
calibrated <- compare("calibrate", rep(TRUE, rows), list(
  tensoropt = function() weights(entropy_calibrate(study$covariates, data, study$totals)),
  survey = function() raked(data, study$totals)
))

show_table(sprintf("Weights for %s rows", format(rows, big.mark = ",", scientific = FALSE)),
           rbind(balanced, calibrated))
for (table in list(balanced, calibrated)) {
  stopifnot(table$imbalance[1] <= tol)
  show_target(sprintf("Speed over the fastest peer (%s)", table$task[1]),
              min(table$seconds[-1]) / table$seconds[1], at_least = 3)
}
