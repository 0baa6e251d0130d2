#' A replacement for optim() that knows when it has arrived
#'
#' Minimizes a smooth function, with or without bounds, through the interface of [stats::optim()].
#' It also serves as `optim` in [stats4::mle()]. The result does not depend on the units of the
#' parameters. On a function that is not convex it looks for a local minimum, and with up to 500
#' parameters it walks on from a saddle.
#'
#' `convergence = 0` means that all of these hold, with the error of any finite differences added:
#'
#' * The point is no worse than the start, and is not on a flat penalty.
#' * The gradient is small: the decrease that it still promises is at most `tol^2` on the scale of
#'   the function's values, or is lost in the rounding of `par`.
#' * The remaining Newton step is small: at most `100 * tol` times the larger of each parameter's
#'   size and its `parscale`, and the function has stopped falling at that distance. Beyond 500
#'   parameters the step is estimated from the last iterations and from the Hessian's diagonal.
#'
#' A parameter that the slope presses against its bound is left out of the last two. Any other
#' ending returns the lowest point found, with a warning of class `tensoropt_not_converged`.
#'
#' @section Keeping parameters in range:
#' Give `lower` and `upper` where you can. Your functions are then never called outside them, and a
#' minimum on a bound is certified. Otherwise `fn` may return `Inf`, `NA`, `NaN` or a large constant
#' outside its domain. A minimum on the edge of such a domain is found, but cannot be certified; the
#' message then says so. The first steps are about one `parscale` long, and each is at most 1.5
#' times the last, so `fn` is not tried far from where it has worked. An error in `fn` ends the
#' call.
#'
#' @param par The starting values. Their names are passed on. Values outside the bounds are moved
#'   in.
#' @param fn The function to minimize.
#' @param gr Its gradient, or `NULL` for finite differences.
#' @param ... Further arguments for `fn`, `gr` and `hess`.
#' @param method `NULL`, or one of the method names of [stats::optim()], which makes no difference,
#'   except that with `"Brent"` a `par` that is not strictly between the bounds starts halfway.
#' @param lower,upper Bounds: one number for all parameters, or one for each. `lower == upper` fixes
#'   a parameter. Named bounds are matched with the names of `par`, and may name only some of them.
#' @param hess Its Hessian, dense or sparse, or `NULL` for finite differences.
#' @param control A list. `fnscale` (negative to maximize), `parscale`, `maxit`, `trace` and
#'   `REPORT` are as in [stats::optim()]. Its other entries get a message, as they have no effect,
#'   and unknown ones a warning. `tol` (default `1e-8`) is described above, and `max_time` limits
#'   the seconds. One iteration may take several steps.
#' @param hessian Whether to return the Hessian at the solution.
#' @return As from [stats::optim()]: `par`, `value`, `counts` (all calls of `fn` and `gr`, those for
#'   finite differences included), `convergence`, `message`, and `hessian` if asked for. With
#'   bounds, `active` says which parameters rest on one. `convergence` is 0 for success, 1 at the
#'   limit of iterations or time, 51 when rounding errors keep the tolerance out of reach, and 52
#'   when no minimum was found. `message` then begins with the status, as in a [tensor_fit].
#' @examples
#' # Units that stop optim() at its start.
#' optim_tensor(c(0, 0), function(x) (x[1] / 1e6 - 1)^2 + (x[2] - 1)^2)$par
#'
#' minus_log_likelihood <- function(shape = 1, rate = 1) {
#'   -sum(dgamma(rivers, shape, rate, log = TRUE))
#' }
#' stats4::mle(minus_log_likelihood, optim = optim_tensor, lower = c(1e-8, 1e-8))
#' @export
optim_tensor <- function(par, fn, gr = NULL, ..., method = NULL, lower = -Inf, upper = Inf,
                         hess = NULL, control = list(), hessian = FALSE) {
  if (!is.null(method)) method <- check_choice(method, "method", eval(formals(stats::optim)$method))
  if (identical(method, "Brent") && length(par) == 1) par <- inside_interval(par, lower, upper)
  start <- as_numeric_vector(if (is.list(par)) flat_numbers(par, "par") else par, "par")
  n <- length(start)
  if (identical(method, "SANN")) gr <- NULL # there, `gr` draws candidates
  box <- check_box(lower, upper, n, names(start), as_optim = TRUE)
  control <- optim_control(control, start)
  hessian <- check_flag(hessian, "hessian")
  if (hessian) check_fits(c(n, n), "Hessian", tensor_control()$memory, "Use `hessian = FALSE`.")

  with_arguments <- function(f, name) {
    check_function(f, name)
    function(x) f(x, ...)
  }
  problem <- list(
    fn = with_arguments(fn, "fn"), gr = if (!is.null(gr)) with_arguments(gr, "gr"),
    hess = if (!is.null(hess)) with_arguments(hess, "hess"), n = as.double(n), names = names(start),
    sizes = control$parscale, fnscale = control$fnscale
  )
  run <- run_optim(problem, start, box, control, hessian)

  if (!is.double(par) || is.object(par)) par <- start
  par[] <- run$par
  calls <- c("function" = run$counts[["value"]],
             gradient = if (is.null(gr)) NA else run$counts[["gradient"]])
  storage.mode(calls) <- "integer"
  cause <- if (run$status != "converged") paste0(run$status, ": ", optim_message(run))
  result <- list(par = par, value = run$value * control$fnscale, counts = calls,
                 convergence = optim_codes[[run$status]], message = cause)
  if (hessian) {
    labels <- if (!is.null(names(start))) list(names(start), names(start))
    result$hessian <- matrix(run$hessian * control$fnscale, n, n, dimnames = labels)
  }
  if (!is.null(box)) result$active <- on_bounds(par, box)
  if (run$status != "converged") {
    warn_classed("not_converged", sprintf("Not converged (%s). %s", run$status, optim_message(run)),
                 status = run$status)
  }
  result
}

# Brent's method in optim() ignores `par` and never visits the ends, so its users give any `par`.
inside_interval <- function(par, lower, upper) {
  ends <- unlist(check_box(lower, upper, 1, names(par), as_optim = TRUE))
  given <- flat_numbers(list(par), "par")
  if (is.null(ends) || !all(is.finite(ends)) || isTRUE(given > ends[1] && given < ends[2])) {
    return(par)
  }
  stats::setNames(mean(ends), names(par))
}

run_optim <- function(problem, start, box, control, hessian) {
  if (problem$n == 0) {
    value <- check_number(as_doubles(problem$fn(start), "fn()"), "fn()") / control$fnscale
    return(list(par = start, value = value, hessian = numeric(), status = "converged",
                counts = c(value = 1, gradient = 0)))
  }
  limits <- solver_control(control$limits, default_max_iter("auto", problem$n))
  .Call(C_optim, list(problem = problem, start = start, box = box, tol = control$tol,
                      hessian = hessian, control = limits))
}

optim_message <- function(run) {
  switch(run$status,
    max_iter = "The limit was reached. Raise `control$maxit`.",
    max_time = "The limit was reached. Raise `control$max_time`.",
    precision_limit = sprintf(paste(
      "Rounding errors of about %.2g keep the tolerance out of reach.",
      "Give `gr`, remove large constants from `fn`, or raise `control$tol`."
    ), run$rounding),
    run_message(run)
  )
}

optim_codes <- c(converged = 0L, max_iter = 1L, max_time = 1L, precision_limit = 51L,
                 unbounded = 52L, no_progress = 52L)

# The entries of optim()'s `control` that tune its own methods.
optim_tunings <- c("ndeps", "abstol", "reltol", "alpha", "beta", "gamma", "warn.1d.NelderMead",
                   "type", "lmm", "factr", "pgtol", "tmax", "temp")

optim_control <- function(control, start) {
  if (!is.null(control) && !is.vector(control) && !inherits(control, "AsIs")) {
    abort_input("`control` must be a list, not %s.", describe(control))
  }
  control <- as.list(control)
  report_unused_entries(names(control) %||% rep("", length(control)))
  fnscale <- check_number(control[["fnscale"]] %||% 1, "control$fnscale")
  check_scale(abs(fnscale), "abs(control$fnscale)")
  parscale <- recycled(control[["parscale"]] %||% 1, "control$parscale", length(start))
  check_elements(parscale, "control$parscale", parscale == 0, "not be zero")
  maxit <- control[["maxit"]]
  list(
    fnscale = fnscale,
    parscale = abs(match_names(parscale, "control$parscale", names(start), "`par`")),
    tol = check_positive(control[["tol"]] %||% 1e-8, "control$tol"),
    limits = list(
      max_iter = if (!is.null(maxit)) check_count(maxit, "control$maxit", 0, finite = FALSE),
      max_time = check_seconds(control[["max_time"]] %||% Inf, "control$max_time"),
      callback = optim_reporter(control[["trace"]] %||% 0, control[["REPORT"]] %||% 10)
    )
  )
}

report_unused_entries <- function(given) {
  used <- c("fnscale", "parscale", "maxit", "trace", "REPORT", "tol", "max_time")
  unknown <- setdiff(given, c(used, optim_tunings))
  if (length(unknown) > 0) {
    warn_classed("ignored", sprintf("unknown names in control: %s. It takes %s.",
                                    toString(dQuote(unknown, FALSE)), enumerate(used, Inf)))
  }
  tunings <- intersect(given, optim_tunings)
  if (length(tunings) > 0) {
    inform_classed("ignored", sprintf(
      "This has no effect here: %s. `control$tol` sets the accuracy.",
      enumerate(sprintf("`control$%s`", tunings))
    ))
  }
}

optim_reporter <- function(trace, every) {
  if (check_number(as_doubles(trace, "control$trace"), "control$trace") <= 0) {
    return(NULL)
  }
  every <- check_count(every, "control$REPORT")
  function(state) {
    if ((state$iteration - 1) %% every == 0) {
      cat(sprintf("iter %4.0f value %f\n", state$iteration, state$value))
    }
    TRUE
  }
}
