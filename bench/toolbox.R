# Barycenters and unbalanced transport against POT, and sinkhorn_dist() on two workers.
#
#   Rscript bench/toolbox.R [barycenter] [debiased] [unbalanced] [dist]    # all by default
#
# `reg` is 1e-3 of the largest cost and `tol` is 1e-6. Errors are recomputed here from the
# potentials. POT gets exactly the iterations that the same error needs. On a grid it runs its
# convolutional form, and on a stored cost its matrix form. A capped run had not reached `tol`, so
# its ratio is a lower bound, and is in no mean.
source("bench/common.R")
source("bench/pot.R")
source("tests/testthat/helper-toolbox.R")

tol <- 1e-6

# A row of a table. `own` is from measure(), and `answer` is what POT's should be close to.
versus_pot <- function(name, own, error, answer, inputs) {
  stopifnot(own$value$converged, error <= tol)
  cap <- max(6, 15 * own$seconds)
  pot <- run_python("pot_toolbox.py", c(inputs, reg = own$value$reg, tol = tol, cap = cap))
  data.frame(
    case = name, ms = 1e3 * own$seconds, error = error, pot_ms = 1e3 * pot$seconds,
    pot_run = if (is.na(pot$seconds)) "fails" else if (pot$capped) "capped" else "whole",
    ratio = pot$seconds / own$seconds,
    l1_difference = if (is.na(pot$seconds) || pot$capped) NA else sum(abs(pot$answer - c(answer)))
  )
}

report <- function(title, rows) {
  table <- do.call(rbind, rows)
  show_table(title, table)
  cat("\n")
  ratios <- table$ratio[table$pot_run == "whole"]
  if (length(ratios) == 0) stop("POT finished none of these cases.")
  show_target(paste0(title, ", least ratio"), min(ratios), at_least = 5)
  show_target(paste0(title, ", geometric mean"), geometric_mean(ratios), at_least = 5)
}

images <- function(class, side) {
  rbind(c(read_dotmark(class, side, 1)), c(read_dotmark(class, side, 2)))
}

barycenter_row <- function(name, histograms, cost, debias) {
  full <- as.matrix(cost)
  reg <- 1e-3 * max(full)
  own <- measure(function() {
    sinkhorn_barycenter(histograms, cost, reg, debias = debias, tol = tol)
  }, budget = 0.5)
  inputs <- list(histograms = proportions(histograms, 1), debias = debias)
  if (is.matrix(cost)) inputs$cost <- cost else inputs$side <- cost$dim[1]
  versus_pot(name, own, barycenter_gap(own$value, full), own$value$barycenter, inputs)
}

barycenter_rows <- function(debias) {
  at <- seq(0, 1, length.out = 500)
  bells <- rbind(bell(at, 0.2, 0.05), bell(at, 0.7, 0.1), bell(at, 0.5, 0.02) + bell(at, 0.9, 0.03))
  digits <- read_mnist()[31:40, ]
  square <- function(side) cost_grid(c(side, side))
  cases <- list(
    "classic32, grid" = list(images("ClassicImages", 32), square(32)),
    "cauchy32, grid" = list(images("CauchyDensity", 32), square(32)),
    "shapes32, grid" = list(images("Shapes", 32), square(32)),
    "classic64, grid" = list(images("ClassicImages", 64), square(64)),
    "ten digits, grid" = list(digits, square(28)),
    "classic32, matrix" = list(images("ClassicImages", 32), as.matrix(square(32))),
    "ten digits, matrix" = list(digits, as.matrix(square(28))),
    "three curves, matrix" = list(bells, outer(at, at, "-")^2)
  )
  Map(function(name, case) barycenter_row(name, case[[1]], case[[2]], debias), names(cases), cases)
}

# The second side has half as much mass again.
unbalanced_rows <- function() {
  suite <- transport_suite()
  cases <- expand.grid(rho = c(0.01, 0.1, 1), pair = names(suite), stringsAsFactors = FALSE)
  Map(function(name, rho) {
    pair <- c(suite[[name]], rho = rho)
    pair$b <- 1.5 * pair$b
    own <- measure(function() sinkhorn_unbalanced(pair$a, pair$b, pair$cost, 1e-3, rho, tol), 0.5)
    plan <- plan_by_formula(own$value)
    versus_pot(sprintf("%s, rho %g", name, rho), own, unbalanced_gap(own$value, plan),
               rowSums(plan), pair)
  }, cases$pair, cases$rho)
}

# All 4,950 pairs of the digits. The workers are started before the clock.
compare_workers <- function() {
  digits <- read_mnist()
  run <- function(rows = 1:100) {
    sinkhorn_dist(digits[rows, ], cost_grid(c(28, 28)), reg = 1e-3 * 2 * 27^2, tol = tol)
  }
  on_plan <- function(...) {
    future::plan(...)
    on.exit(future::plan(future::sequential))
    run(1:3)
    measure(run, budget = 20, most = 2)
  }
  cluster <- parallel::makePSOCKcluster(c("localhost", "localhost"))
  on.exit(parallel::stopCluster(cluster))
  runs <- list(serial = on_plan(future::sequential),
               multisession = on_plan(future::multisession, workers = 2),
               cluster = on_plan(future::cluster, workers = cluster))
  seconds <- vapply(runs, `[[`, 0, "seconds")
  same <- vapply(runs, function(other) identical(other$value, runs$serial$value), NA)
  stopifnot(!anyNA(runs$serial$value), same)
  show_table("sinkhorn_dist() on 100 digits",
             data.frame(plan = names(runs), seconds, speedup = seconds[[1]] / seconds, same))
  cat("\n")
  show_target("Two workers, least speedup", seconds[[1]] / max(seconds[-1]), at_least = 1.6)
}

parts <- list(
  barycenter = function() report("Barycenters", barycenter_rows(FALSE)),
  debiased = function() report("Debiased barycenters", barycenter_rows(TRUE)),
  unbalanced = function() report("Unbalanced transport", unbalanced_rows()),
  dist = compare_workers
)
chosen <- commandArgs(trailingOnly = TRUE)
for (part in if (length(chosen) > 0) match.arg(chosen, names(parts), TRUE) else names(parts)) {
  parts[[part]]()
}
