# What the families of the stress suite share. A family is a function of no arguments. It draws one
# input from R's random numbers, solves it, rechecks the answer without the package, and returns how
# the run ended: a status, or another word such as "infeasible". A fault ends it through demand().
#
# To repeat one case and let its error through to the debugger, source this file from the project's
# root and call stress_case() with the family's name and the seed.

library(tensoropt)
source("tests/testthat/helper-properties.R")

stress_families <- new.env()

# `weight` is the family's share of the cases, against the others' weights. It is about 10 for cases
# that take a millisecond or two, and as much less as they take longer.
stress_family <- function(name, weight, draw) {
  stress_families[[name]] <- list(weight = weight, draw = draw)
}

load_families <- function() {
  for (file in Sys.glob(c("stress/*common.R", "stress/family-*.R"))) source(file)
}

stress_case <- function(name, seed) {
  if (length(stress_families) == 0) load_families()
  set.seed(seed)
  stress_families[[name]]$draw()
}

# Fails the case unless `holds` is TRUE. `format` and `...` are sprintf()'s.
demand <- function(holds, format, ...) {
  if (!isTRUE(holds)) stop(sprintf(format, ...), call. = FALSE)
  invisible(TRUE)
}

# ending_of() for a call that must not be refused: its result, with the classed warnings muffled.
result_of <- function(code) {
  ending <- suppressMessages(ending_of(code))
  demand(is.null(ending$error), "refused: %s", conditionMessage(ending$error))
  ending$result
}

log_uniform <- function(least, most, n = 1) exp(stats::runif(n, log(least), log(most)))

# A control that stops a run early, by `max_iter`, `max_time` or its callback. `watch` sees what the
# callback sees.
early_control <- function(watch = function(state) NULL) {
  last <- sample.int(12, 1)
  limit <- one_of("max_iter", "max_time", "callback")
  list(
    max_iter = if (limit == "max_iter") last,
    max_time = if (limit == "max_time") log_uniform(1e-5, 3e-3) else Inf,
    callback = function(state) {
      watch(state)
      limit != "callback" || state$iteration < last
    }
  )
}

# result_of(), which must come within a second plus a tenth of `control$max_time`.
result_on_time <- function(code, control) {
  started <- proc.time()[["elapsed"]]
  result <- result_of(code)
  seconds <- proc.time()[["elapsed"]] - started
  limit <- if (is.null(control$max_time)) Inf else control$max_time
  demand(seconds <= 1 + 1.1 * limit, "took %.2g s under max_time = %.2g", seconds, limit)
  result
}
