# How often optim_tensor() calls a user's functions, against nlminb() and L-BFGS-B.
source("bench/common.R")
source("tests/testthat/helper-likelihoods.R")
source("bench/callback-problems.R")

# The value that solver(f) reaches, and how often it calls `f`.
count_calls <- function(f, solver) {
  calls <- 0
  result <- suppressWarnings(solver(function(p) {
    calls <<- calls + 1
    f(p)
  }))
  list(calls = calls, value = c(result$value, result$objective), code = result$convergence)
}

compare <- function(name, case, ours, peer) {
  rounding <- 1e-12 * abs(peer$value) + 1e-16 * abs(case$fn(case$start))
  data.frame(case = name, n = length(case$start), ours = ours$calls, peer = peer$calls,
             ratio = ours$calls / peer$calls, convergence = ours$code,
             as_low = if (ours$value <= peer$value + rounding) "yes" else "NO")
}

cases <- c(
  distribution_fits(rivers, c(discoveries)), regression_fits(), curve_fits(),
  list(mixture = mixture_fit(faithful$waiting),
       gaussian_process = gaussian_process_fit(women$height, women$weight)),
  small_residual_cases(), sized_residual_cases(10)
)
table <- do.call(rbind, Map(function(name, case) {
  fn <- guarded(case, Inf)
  limits <- list(eval.max = 1e4, iter.max = 1e4)
  compare(name, case, count_calls(fn, function(f) optim_tensor(case$start, f)),
          count_calls(fn, function(f) stats::nlminb(case$start, f, control = limits)))
}, names(cases), cases))
show_table("Calls of fn without gr, against nlminb()", table)
show_target("geometric mean", geometric_mean(table$ratio), at_most = 3)
show_target("worst", max(table$ratio), at_most = 10)

set.seed(1)
cases <- c(large_cases(1000), large_cases(10000))
tables <- lapply(c(default = 1e7, tightest = 0), function(factr) {
  do.call(rbind, Map(function(name, case) {
    compare(name, case, count_calls(case$gr, function(g) optim_tensor(case$start, case$fn, g)),
            count_calls(case$gr, function(g) {
              stats::optim(case$start, case$fn, g, method = "L-BFGS-B",
                           control = list(maxit = 1e5, factr = factr))
            }))
  }, names(cases), cases))
})
for (setting in names(tables)) {
  show_table(sprintf("Calls of gr, against L-BFGS-B at its %s factr", setting), tables[[setting]])
  show_target("geometric mean", geometric_mean(tables[[setting]]$ratio), at_most = 3)
}
