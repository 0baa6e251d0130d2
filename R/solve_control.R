#' Limits, progress and callbacks for a solve
#'
#' Every solver takes these settings as `control`, either from this function or as a plain list of
#' some of them.
#'
#' @param max_iter Most iterations. `NULL` takes the method's own limit.
#' @param max_time Most seconds. The best point so far comes back, with a warning.
#' @param threads Most threads. A forked child, as in `parallel::mclapply()`, always uses one.
#' @param memory Bytes that a solve may spend on storage that it can do without, such as the
#'   larger entries of a transport plan or a dense Hessian. With less it is slower, not wrong. It is
#'   also the largest plan that [coupling()] builds.
#' @param progress Whether a solve that lasts over two seconds shows a progress bar.
#' @param callback A function of one list, which holds the trace's newest row and the current point
#'   `par`. It is called after each iteration, and stops the run by returning `FALSE`.
#' @param restart_every For the methods `"residual"` and `"distance"`: restart after this many
#'   iterations, whatever the schedule says.
#' @param early_stop For the same methods: `FALSE` runs the printed schedule to its end, even when
#'   the tolerance is met sooner.
#' @return A list of class `tensor_control`.
#' @examples
#' tensor_control(max_time = 10, threads = 1)
#' @export
tensor_control <- function(max_iter = NULL, max_time = Inf,
                           threads = getOption("tensoropt.threads", 2), memory = 2^31,
                           progress = interactive(), callback = NULL, restart_every = NULL,
                           early_stop = TRUE) {
  control <- list(
    max_iter = if (!is.null(max_iter)) check_count(max_iter, "max_iter", 0, finite = FALSE),
    max_time = check_seconds(max_time, "max_time"),
    threads = check_count(threads, "threads", max = 1024),
    memory = check_positive(memory, "memory", finite = FALSE),
    progress = check_flag(progress, "progress"),
    callback = if (!is.null(callback)) check_function(callback, "callback"),
    restart_every = if (!is.null(restart_every)) {
      check_count(restart_every, "restart_every", finite = FALSE)
    },
    early_stop = check_flag(early_stop, "early_stop")
  )
  class(control) <- "tensor_control"
  control
}

# The user's `control`, checked again because it may have been edited.
as_control <- function(control) {
  if (!is.list(control) && !is.null(control)) {
    abort_input("`control` must be a list or come from tensor_control(), not %s.",
                describe(control))
  }
  known <- names(formals(tensor_control))
  given <- names(control) %||% rep("", length(control))
  bad <- given[!given %in% known | duplicated(given)]
  if (length(bad) > 0) {
    abort_input("`control` has an unknown or repeated entry \"%s\". It takes %s.", bad[1],
                enumerate(known, Inf))
  }
  do.call(tensor_control, as.list(unclass(control)), quote = TRUE)
}

# The settings as C reads them, with the method's `max_iter` as the default. The progress bar
# closes when the function of `frame` exits.
solver_control <- function(control, max_iter, frame = parent.frame()) {
  control <- as_control(control)
  control$max_iter <- control$max_iter %||% max_iter
  if (control$progress) control$show_progress <- progress_bar(frame)
  control
}

# C calls this function a few times a second once a solve has become long, with the iteration, the
# error and the tolerance.
progress_bar <- function(frame) {
  force(frame)
  id <- NULL
  function(state) {
    if (is.null(id)) {
      format <- "{cli::pb_spin} {cli::pb_status} [{cli::pb_elapsed}]"
      id <<- cli::cli_progress_bar(format = format, current = FALSE, .envir = frame)
    }
    status <- sprintf("Iteration %.0f: error %.2g, aiming at %.2g", state[1], state[2], state[3])
    if (state[1] == 0 && !is.finite(state[2])) status <- "Working towards a first estimate"
    cli::cli_progress_update(id = id, status = status, force = TRUE, .envir = frame)
  }
}
