# The paper's four algorithms behind sinkhorn_tensor(). They run on the softmax dual of the bins
# that have mass, and the tuned path's exact pass then certifies their row potential.

# Those of the paper's methods but `strong_convexity`, which the dual lacks.
check_transport_constants <- function(method, given) {
  allowed <- if (!method %in% c("auto", "sinkhorn")) {
    setdiff(c(unlist(method_constants), "metric"), "strong_convexity")
  }
  names <- names(given) %||% rep("", length(given))
  bad <- names[!names %in% allowed | duplicated(names)]
  if (length(bad) > 0) {
    owners <- names(Filter(function(constants) bad[1] %in% constants, method_constants))
    advice <- if (is.null(allowed) && length(owners) > 0 && bad[1] != "strong_convexity") {
      sprintf(" It belongs to %s.", enumerate(dQuote(owners, FALSE)))
    }
    abort_input("`method = \"%s\"` takes %s, but `...` has %s.%s", method,
                if (length(allowed) > 0) enumerate(allowed, Inf) else "no constants",
                if (nzchar(bad[1])) sprintf("`%s`", bad[1]) else "an unnamed value",
                advice %||% "")
  }
  given
}

# One exact pass at the task's `start`, which also refuses an infeasible problem. `ended` is the
# status of the run that found that start.
certify_transport <- function(task, control, ended = "max_iter") {
  task$ended <- ended
  run_transport(task, 0, unclass(control)[c("threads", "memory")])
}

# Returns what run_transport() does.
run_paper_transport <- function(task, method, constants, control) {
  control <- as_control(control)
  cost <- as_cost_matrix(task$cost)
  first <- certify_transport(task, control)
  rows <- task$a > 0
  columns <- task$b > 0
  problem <- problem_transport(task$a[rows], task$b[columns], cost[rows, columns, drop = FALSE],
                               task$reg)
  # The dual's variables are -f - reg log(a) and -g - reg log(b).
  log_mass <- task$reg * log(c(problem$a, problem$b))
  fit <- solve_problem(
    problem,
    start = if (!is.null(task$start)) unname(-c(first$f[rows], first$g[columns]) - log_mass),
    # The L1 error is at most sqrt(n) times the gradient norm.
    tol = task$tol / sqrt(problem$n), method = method,
    constants = do.call(check_constants, c(list(method, problem$n), constants)), control = control
  )
  # The exact pass scales the columns to their masses, which cannot raise the L1 error.
  found <- task
  found$start <- replace(numeric(length(rows)), rows, (-fit$par - log_mass)[seq_len(sum(rows))])
  run <- certify_transport(found, control, fit$status)
  if (!isTRUE(run$error <= first$error)) run <- certify_transport(task, control, fit$status)
  run[c("iterations", "counts", "trace")] <- fit[c("iterations", "counts", "trace")]
  run
}
