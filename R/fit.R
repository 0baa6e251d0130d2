status_messages <- c(
  converged = "The tolerance holds at the returned point.",
  max_iter = "The iteration limit was reached. Raise `max_iter` in tensor_control().",
  max_time = "The time limit was reached. Raise `max_time` in tensor_control().",
  unbounded = "The function has no minimum.",
  stopped = "The callback stopped the run.",
  no_progress = "The method made no progress."
)

# The verdict of `run`, which is what results_add_run() wrote in C, in words.
run_message <- function(run) {
  if (run$status == "precision_limit") {
    return(sprintf(
      "Rounding errors of about %.2g keep the tolerance out of reach. Ask for a larger one.",
      run[["rounding"]]
    ))
  }
  hint <- if (run$status %in% c("no_progress", "max_iter", "max_time")) run[["hint"]]
  paste(c(run[["cause"]] %||% status_messages[[run$status]], hint), collapse = " ")
}

# A result from the solver's own `fields` and from `run`.
new_fit <- function(fields, run, class = NULL) {
  new_stored(c(fields, list(
    converged = run$status == "converged",
    status = run$status,
    message = run_message(run),
    iterations = as.integer(run$iterations),
    counts = run$counts,
    trace = list2DF(run$trace)
  )), c(class, "tensor_fit"))
}

# Whether a stored result still says how its run ended.
has_outcome <- function(x) {
  is_text(x$status) && identical(x$converged, x$status == "converged") && is_number(x$iterations)
}

# Returns `fit`, with a warning unless it converged. `reached` says how far the run came; it is
# evaluated only for the warning.
warn_unless_converged <- function(fit, reached) {
  if (!fit$converged) {
    message <- sprintf("Not converged (%s): %s. %s", fit$status, reached, fit$message)
    warn_classed("not_converged", message, status = fit$status)
  }
  fit
}

# Exact matching, so that a field that a result lacks never falls through to a longer name.
#' @export
`$.tensor_fit` <- function(x, name) .subset2(x, name)
