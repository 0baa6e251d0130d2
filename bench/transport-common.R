# What the transport benchmarks share.
source("bench/common.R")
source("tests/testthat/helper-toolbox.R")
source("tests/testthat/helper-transport.R")

# Seconds for a whole call of sinkhorn_tensor(), and with `plan` of coupling() too, or Inf at the
# cap. A stored cost's certificate is checked in plain R.
time_ours <- function(pair, reg, tol = 1e-8, method = "auto", cap = 60, order = NULL,
                      threads = 1, plan = FALSE) {
  control <- list(max_time = cap, threads = threads)
  run <- measure(most = 50, budget = 0.5, function() {
    fit <- suppressWarnings(fit_pair(pair, reg, tol, method = method, order = order,
                                     control = control))
    if (plan) coupling(fit, control = control)
    fit
  })
  fit <- run$value
  if (fit$status == "max_time") {
    return(Inf)
  }
  stopifnot(fit$converged)
  if (is.matrix(pair$cost)) stopifnot(marginal_gap(plan_by_formula(fit), fit$a, fit$b) <= tol)
  run$seconds
}

# Seconds for one vectorized exp pass over `cost`.
time_exp_pass <- function(cost) {
  if (!is.loaded("exp_pass")) {
    folder <- tempfile()
    dir.create(folder)
    sources <- c("bench/exp_pass.c", "src/kernels/vector.c", "src/kernels/path.c")
    file.copy(sources, folder)
    library <- file.path(folder, paste0("exp_pass", .Platform$dynlib.ext))
    system2("R", c("CMD SHLIB -o", library, file.path(folder, basename(sources))), stdout = FALSE,
            env = paste0("PKG_CPPFLAGS=-I", shQuote(normalizePath("src"))))
    dyn.load(library)
  }
  exponents <- -100 * cost
  measure(function() .Call("exp_pass", exponents), budget = 0.1, most = 100)$seconds
}
