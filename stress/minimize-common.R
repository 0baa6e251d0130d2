# How the families of minimizers run a case and recheck its answer.
source("tests/testthat/helper-likelihoods.R")

# nlminb()'s answer from `start`, or NULL if it throws.
peer_minimum <- function(fn, start, lower = -Inf, upper = Inf, ...) {
  finite <- function(p) if (anyNA(p) || is.na(value <- fn(p))) Inf else value
  tryCatch(stats::nlminb(start, finite, lower = lower, upper = upper, ...),
           error = function(e) NULL)
}

# Whether a point within a thousandth of each parameter is clearly lower, by more than a gradient of
# size `slope` explains.
is_improvable <- function(fn, par, lower = -Inf, upper = Inf, slope = 0) {
  radius <- 1e-3 * pmax(abs(par), 1e-3)
  moved <- function(share) fn(pmin(pmax(par + radius * share, lower), upper))
  near <- peer_minimum(moved, 0 * par, -1, 1)
  value <- fn(par)
  !is.null(near) && near$objective < value - 1e-9 * (1 + abs(value)) - slope * safe_norm(radius)
}

# Runs optim_tensor() or gradnorm_min(), at times with a limit, and returns one shape of result.
# `case` has `fn` and `start`, and may have `gr`, `hess`, and the bounds `box_lower` and
# `box_upper`.
minimize_case <- function(case, solver = one_of("optim", "gradnorm"), tol = 1e-6,
                          stops = stats::runif(1) < 0.15) {
  force(solver)
  force(tol)
  lower <- if (is.null(case$box_lower)) -Inf else case$box_lower
  upper <- if (is.null(case$box_upper)) Inf else case$box_upper
  inside <- function(f) {
    if (!is.null(f)) function(p) {
      demand(all(p >= lower & p <= upper), "called outside the box")
      f(p)
    }
  }
  lowest <- first <- case$fn(pmin(pmax(case$start, lower), upper))
  control <- if (stops) early_control(function(state) lowest <<- min(lowest, state$value))
  fit <- result_on_time(if (solver == "optim") {
    optim_tensor(case$start, inside(case$fn), inside(case$gr), hess = inside(case$hess),
                 lower = lower, upper = upper,
                 control = list(maxit = control$max_iter, max_time = control$max_time))
  } else {
    problem <- problem_custom(inside(case$fn), inside(case$gr), inside(case$hess),
                              n = length(case$start))
    gradnorm_min(problem, case$start, tol, lower = lower, upper = upper, control = control)
  }, control)
  if (solver == "optim") fit$status <- sub(":.*", "", c(fit$message, "converged")[1])
  demand(identical(fit$value, as.double(case$fn(fit$par))), "the value is not that of the point")
  demand(fit$value <= first + 1e-12 * (1 + abs(first)), "ended above the start")
  demand(fit$value <= lowest + 1e-9 * (1 + abs(lowest)), "ended above an earlier point")
  c(fit[c("par", "value", "status")],
    list(stopped = stops, slope = if (solver == "optim") 0 else tol, lower = lower, upper = upper))
}

# For a smooth function that need not be convex. An error of `fn` may end the call only if nlminb()
# does not solve the case either.
judge_likelihood <- function(case, penalty = Inf) {
  thrown <- FALSE
  fn <- case$fn
  case$fn <- function(p) withCallingHandlers(fn(p), error = function(e) thrown <<- TRUE)
  fit <- tryCatch(minimize_case(case), error = function(e) if (!thrown) stop(e))
  if (is.null(fit)) {
    peer <- peer_minimum(fn, case$start)
    demand(is.null(peer) || peer$convergence != 0, "threw where nlminb() solves")
    return("threw")
  }
  if (fit$status == "converged") {
    demand(fit$value < penalty, "success on the penalty")
    demand(!is_improvable(fn, fit$par, fit$lower, fit$upper, fit$slope), "success at no minimum")
  }
  fit$status
}

# For a smooth convex function, whose `gradient` is known and has terms of about the `size`.
judge_convex <- function(case, gradient, size, solution = NULL) {
  tol <- max(log_uniform(1e-9, 1e-4), safe_norm(size) * if (is.null(case$gr)) 1e-8 else 1e-13)
  fit <- minimize_case(case, tol = tol)
  if (fit$status == "converged" && fit$slope > 0) {
    slope <- gradient(fit$par)
    held <- (fit$par == fit$lower & slope > 0) | (fit$par == fit$upper & slope < 0)
    demand(within_tolerance(slope * !held, tol, size), "the gradient is not within tol")
  }
  if (fit$status == "converged" && fit$slope == 0 && !is.null(solution)) {
    least <- case$fn(solution)
    demand(fit$value <= least + 1e-9 * (abs(least) + abs(case$fn(0 * solution)) + 1e-9),
           "success above the minimum")
  }
  allowed <- c("converged", if (fit$slope == 0) "precision_limit")
  demand(fit$stopped || fit$status %in% allowed, "a convex problem ended with %s", fit$status)
  fit$status
}

# A start as people pick them: the sensible one, all ones, or one that is off by large factors.
careless_start <- function(case) {
  start <- case$start
  n <- length(start)
  start <- one_of(start, rep(1, n), start * log_uniform(0.3, 3, n) + stats::rnorm(n, sd = 0.01),
                  start * log_uniform(0.02, 50, n), rep(0.1, n))
  ifelse(start > case$lower & start < case$upper, start, case$start)
}

# Keeps the parameters in range in one of the usual ways, and judges the run.
judge_fit <- function(case) {
  start <- careless_start(case)
  way <- one_of(1e10, 1e10, 1e6, 1e100, .Machine$double.xmax, Inf, NaN, NA, "bare", "bounds")
  fn <- if (is.character(way)) function(p) suppressWarnings(case$fn(p)) else guarded(case, way)
  if (!isTRUE(abs(fn(start)) < 1e100)) start <- case$start
  run <- list(fn = fn, start = start)
  if (identical(way, "bounds")) {
    run$box_lower <- case$lower + 1e-8
    run$box_upper <- case$upper - 1e-8
  }
  penalized <- is.numeric(way) && is.finite(way)
  judge_likelihood(run, if (penalized && fn(start) < way) way else Inf)
}
