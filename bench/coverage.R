# How often the 95% intervals of weighted_estimate() cover the truth, in seeded simulations. An
# argument sets another number of replicates.
source("bench/common.R")
source("tests/testthat/helper-coverage.R")

replicates <- as.integer(c(commandArgs(trailingOnly = TRUE), 2000)[1])
table <- do.call(rbind, lapply(names(coverage_designs), function(name) {
  set.seed(1)
  data.frame(design = name, coverage_of(coverage_designs[[name]], replicates, rows = 1000))
}))
show_table(sprintf("Coverage in %d samples of 1,000 rows", replicates), table)
show_target("Least coverage", min(table$covered), at_least = 93)
show_target("Most coverage", max(table$covered), at_most = 97)
