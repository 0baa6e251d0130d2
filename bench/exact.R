# transport_exact() against the network simplex of POT and of R's transport, on the same stored
# cost. The arguments choose among the parts "small", "medium", "large" and "huge". Adding
# "pot-only" leaves out transport, which takes the longer.
#
# The peers come from conda-forge where micromamba exists, since Debian's POT is old.
# TENSOROPT_PEERS names an environment that has them. Without the real images, random fields serve.
source("bench/common.R")
source("bench/pairs-common.R")
source("bench/pot.R")

run_transport_package <- function(pair) {
  file <- tempfile()
  on.exit(unlink(file))
  saveRDS(pair, file, compress = FALSE)
  rscript <- if (from_conda) file.path(peer_folder, "bin", "Rscript") else "Rscript"
  cleared <- paste0(c("R_HOME", "R_LIBS", "R_LIBS_SITE", "R_LIBS_USER", "LD_LIBRARY_PATH"), "=")
  status <- system2(rscript, c("bench/exact-peer.R", file), env = if (from_conda) cleared)
  if (status != 0) stop("R's transport failed")
  readRDS(file)
}

image_pair <- function(class, side) {
  images <- two_images(class, side)
  transport_pair(images[[1]], images[[2]], pixels(side, side))
}

two_clouds <- function(n, dimension, m = n) {
  list(matrix(stats::runif(n * dimension), n), matrix(stats::rnorm(m * dimension, 0.5, 0.2), m))
}

cloud_pair <- function(n, dimension, m = n) {
  clouds <- two_clouds(n, dimension, m)
  transport_pair(rep(1, n), rep(1, m), clouds[[1]], clouds[[2]])
}

curve_pair <- function(n, order = seq_len(n)) {
  at <- seq(0, 1, length.out = n)[order]
  transport_pair(stats::dnorm(at, 0.2, 0.05) + stats::dnorm(at, 0.6, 0.1),
                 stats::dnorm(at, 0.6, 0.15), cbind(at))
}

drawn_pair <- function(n, m, draw) {
  list(a = proportions(stats::rexp(n)), b = proportions(stats::rexp(m)),
       cost = matrix(as.double(draw(n * m)), n))
}

main_cases <- function(side) {
  list("smooth images" = function() image_pair("CauchyDensity", side),
       "photographs" = function() image_pair("ClassicImages", side),
       "rough images" = function() image_pair("GRFrough", side),
       "points in a plane" = function() cloud_pair(side^2, 2),
       "points in 10 dimensions" = function() cloud_pair(side^2, 10))
}

other_cases <- function(n) {
  list("points in a plane" = function() cloud_pair(n, 2),
       "uniform costs" = function() drawn_pair(n, n, stats::runif),
       "costs 0, 1 and 2" = function() drawn_pair(n, n, function(k) sample(0:2, k, TRUE)),
       "shuffled curves" = function() curve_pair(n, sample.int(n)),
       "unequal sides" = function() cloud_pair(10 * n, 2, max(2, n / 10)),
       "four rows, uniform costs" = function() drawn_pair(4, 5 * n, stats::runif),
       "two rows, points" = function() cloud_pair(2, 2, 5 * n))
}

# Each solver's least time. All three must reach the same cost.
time_solvers <- function(cases, budget) {
  do.call(rbind, Map(function(name, draw) {
    set.seed(1)
    pair <- c(draw(), budget = budget)
    ours <- measure(function() transport_exact(pair$a, pair$b, pair$cost), budget, most = Inf)
    pot <- run_python("pot_exact.py", pair)
    left_out <- list(seconds = NA_real_, cost = pot$cost, version = "left out")
    peers <- list(pot, if ("pot-only" %in% parts) left_out else run_transport_package(pair))
    costs <- vapply(peers, `[[`, 0, "cost")
    stopifnot(ours$value$converged, abs(costs - ours$value$cost) <= 1e-7 * max(pair$cost))
    versions <<- vapply(peers, function(peer) paste(peer$version, collapse = "."), "")
    ms <- 1000 * c(ours$seconds, vapply(peers, `[[`, 0, "seconds"))
    message(sprintf("%s: %s ms", name, toString(signif(ms, 3))))
    data.frame(case = name, size = paste(dim(pair$cost), collapse = " x "), ours = ms[1],
               POT = ms[2], transport = ms[3])
  }, names(cases), cases))
}

# A shared machine has slow spells, which can last through all the runs of a small case.
compare <- function(cases, budget, rounds) {
  tables <- replicate(rounds, time_solvers(cases, budget), simplify = FALSE)
  solvers <- c("ours", "POT", "transport")
  table <- tables[[1]]
  table[solvers] <- do.call(Map, c(pmin, lapply(tables, `[`, solvers)))
  table$speedup <- pmin(table$POT, table$transport, na.rm = TRUE) / table$ours
  table
}

show_comparison <- function(table) {
  show_table(sprintf("Milliseconds, with POT %s and transport %s", versions[1], versions[2]), table)
}

huge_case <- function(name, a, b, cost) {
  reset_peak_memory()
  run <- measure(function() transport_exact(a, b, cost), most = 1)
  stopifnot(run$value$converged)
  show_target(paste0(name, ", seconds"), run$seconds, at_most = 60)
  show_target(paste0(name, ", MiB"), peak_memory(), at_most = 4096)
}

versions <- NULL
invisible(transport_exact(1:2, 2:1, diag(2))) # the first call loads the code
parts <- commandArgs(trailingOnly = TRUE)
if (all(parts == "pot-only")) parts <- c(parts, "small", "medium", "large", "huge")
if (!dir.exists(data_folder())) cat("The images are generated.\n")

if ("small" %in% parts) {
  table <- compare(do.call(c, lapply(c(10, 50, 200, 1000), other_cases)), 0.05, 3)
  show_comparison(table)
  r_overhead <- 0.2
  show_target("Worst slowdown", max((table$ours - r_overhead) / (table$speedup * table$ours)),
              at_most = 2)
}
if ("medium" %in% parts) {
  table <- compare(c(main_cases(32), curves = function() curve_pair(1000)), 0.2, 2)
  show_comparison(table)
  show_target("Speedup at 1,000 bins", geometric_mean(table$speedup), at_least = 3)
}
if ("large" %in% parts) {
  table <- compare(main_cases(64), 0.5, 1)
  show_comparison(table)
  show_target("Speedup at 4,000 bins", geometric_mean(table$speedup), at_least = 10)
}
if ("huge" %in% parts) {
  set.seed(1)
  images <- two_images("ClassicImages", 256)
  huge_case("Two images of 256 x 256", images[[1]], images[[2]], cost_grid(c(256, 256)))
  huge_case("100,000 points in a plane", NULL, NULL, do.call(cost_points, two_clouds(1e5, 2)))
  skewed <- replicate(2, matrix(stats::rlnorm(2e5), 1e5), simplify = FALSE)
  huge_case("100,000 lognormal points", NULL, NULL, do.call(cost_points, skewed))
}
