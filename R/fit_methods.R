#' The result of a solver
#'
#' [gradnorm_min()] and [pdatm()] return a `tensor_fit`: a plain list that survives [saveRDS()].
#'
#' `converged = TRUE` is a certificate: the tolerance holds at the returned point, on the problem as
#' it was given. A gradient from finite differences counts with an estimate of its own error added.
#' A minimum is also no worse than the start. Otherwise the best point comes back, with a warning of
#' class `tensoropt_not_converged`: the lowest, or for a constrained problem the one with the least
#' error.
#'
#' @section Fields:
#' * `par`, `value`, `gradient_norm`: the point, and the function and the Euclidean norm of its
#'   gradient there. For a constrained problem these belong to the dual.
#' * `active`: with bounds, whether each variable rests on one.
#' * `primal`, `primal_value`, `gap`, `infeasibility`: for a constrained problem, the solution `x`,
#'   `f(x)`, the signed gap `primal_value + value`, and the Euclidean norm of `A x - b`.
#' * `converged`, `status`, `message`: `status` is `"converged"`, `"max_iter"`, `"max_time"`,
#'   `"precision_limit"`, `"unbounded"`, `"stopped"` or `"no_progress"`, and `message` explains it.
#'   See [tensoropt-conditions] for what to do next.
#' * `method`, `iterations`.
#' * `counts`: evaluations of the `value`, `gradient` and `hessian`, of Hessian products (`hvp`),
#'   and of directional derivatives of order three or more (`third`). For your own functions,
#'   `value` counts all calls of `fn`, and likewise `gradient` and `hessian` if you gave them.
#' * `trace`: a data frame with a row for each iteration.
#'
#' @section The trace:
#' Every trace has `iteration`, `value`, `gradient_norm` and `time` (in seconds), and that of a
#' constrained problem has `gap`, `infeasibility` and `primal_value`. They describe the problem as
#' given, never a regularized one. The answer can be a point that was met within an iteration, so it
#' may be better than the last row. The methods add:
#'
#' | Column | Methods | Is |
#' | --- | --- | --- |
#' | `M` | all | the regularization of the step; `NA` in a quasi-Newton one |
#' | `A` | accelerated | the sum of the weights, since the last restart |
#' | `psi_min` | accelerated | the estimating function's minimum, which bounds `A * value` |
#' | `step_norm` | named | the length of the step |
#' | `lambda` | Algorithms 1 to 3 | the result of the search; `NA` in a final step |
#' | `restart` | Algorithms 2 and 3 | the number of restarts so far |
#' | `mu` | Algorithms 2 and 3 | the regularization, or the strong convexity given |
#' | `accelerated` | `"auto"` | 1 in an iteration of the safeguard, else 0 |
#' | `reg` | `"auto"` | where a small `reg` is approached from larger ones, that of the step |
#'
#' @param x,object A `tensor_fit`.
#' @param digits Significant digits to print.
#' @param ... Ignored.
#' @return `coef()` gives `par`. `tidy()` gives it as a data frame of `term` and `estimate`, and
#'   `glance()` gives the result's single figures as one row; both need the generics or the broom
#'   package. `summary()` gives an object that also prints the counts and the ends of the trace.
#' @seealso [plot.tensor_fit()]
#' @examples
#' fit <- gradnorm_min(problem_hard(5))
#' fit
#' coef(fit)
#' summary(fit)
#' @name tensor_fit
NULL

check_fit <- function(fit, name = "x") {
  check_stored(fit, name, "tensor_fit", "the result of a solver")
  is_figure <- function(x) is.double(x) && length(x) == 1
  intact <- has_outcome(fit) && is_text(fit$method) && is.numeric(fit$par) &&
    all(vapply(fit_figures(fit), is_figure, NA)) && is.data.frame(fit$trace) &&
    all(vapply(c("iteration", "time"), function(column) is.numeric(fit$trace[[column]]), NA))
  if (!intact || anyNA(fit$trace$iteration)) {
    abort_input("`%s` is damaged. Run the solver again.", name)
  }
  fit
}

fit_figures <- function(fit) {
  figures <- c("cost", "objective", "mass", "marginal_error", "value", "gradient_norm",
               "primal_value", "gap", "infeasibility")
  unclass(fit)[intersect(figures, names(fit))]
}

print_head <- function(label, values, digits, most = 6) {
  shown <- format(utils::head(as.vector(values), most), digits = digits, trim = TRUE)
  if (!is.null(names(values))) shown <- paste(utils::head(names(values), most), "=", shown)
  if (length(values) > most) shown <- c(shown, sprintf("... (%.0f in all)", length(values)))
  cat(sprintf("%-14s %s\n", label, paste(shown, collapse = ", ")))
}

print_outcome <- function(x) {
  check_fit(x)
  outcome <- if (isTRUE(x$converged)) "converged" else sprintf("NOT converged (%s)", x$status)
  cat(sprintf("<%s> method \"%s\": %s after %.0f iteration%s\n", class(x)[1], x$method, outcome,
              x$iterations, if (x$iterations == 1) "" else "s"))
  if (!isTRUE(x$converged)) writeLines(strwrap(x$message))
}

#' @rdname tensor_fit
#' @export
print.tensor_fit <- function(x, digits = 5, ...) {
  print_outcome(x)
  rows <- c(fit_figures(x), list(par = x$par, primal = x$primal))
  for (name in names(rows)[lengths(rows) > 0]) print_head(name, rows[[name]], digits)
  invisible(x)
}

#' @rdname tensor_fit
#' @export
summary.tensor_fit <- function(object, ...) {
  inform_unused(...)
  structure(list(fit = check_fit(object, "object")), class = "summary.tensor_fit")
}

#' @export
print.summary.tensor_fit <- function(x, digits = 5, ...) {
  print(x$fit, digits = digits)
  cat("\nEvaluations:\n")
  print(x$fit$counts)
  trace <- x$fit$trace
  rows <- seq_len(nrow(trace))
  if (length(rows) > 0) {
    cat(if (length(rows) > 6) "\nFirst and last iterations:\n" else "\nIterations:\n")
    print(trace[rows <= 3 | rows > length(rows) - 3, ], digits = digits, row.names = FALSE)
  }
  invisible(x)
}

#' @rdname tensor_fit
#' @importFrom stats coef
#' @export
coef.tensor_fit <- function(object, ...) check_fit(object, "object")$par

#' @rdname tensor_fit
#' @exportS3Method generics::tidy
tidy.tensor_fit <- function(x, ...) { # nolint: object_name_linter.
  inform_unused(...)
  par <- check_fit(x)$par
  data.frame(term = names(par) %||% as.character(seq_along(par)), estimate = as.vector(par))
}

#' @rdname tensor_fit
#' @exportS3Method generics::glance
glance.tensor_fit <- function(x, ...) { # nolint: object_name_linter.
  inform_unused(...)
  outcome <- unclass(check_fit(x))[c("method", "converged", "status", "iterations")]
  list2DF(c(outcome, fit_figures(x), list(time = max(0, x$trace$time))))
}
