#' Print and summarize a transport fit
#'
#' @param x,object A result of [sinkhorn_tensor()] or [sinkhorn_unbalanced()].
#' @param digits Significant digits to print.
#' @param ... Ignored.
#' @return `print()` returns `x`, invisibly. `summary()` gives an object that also prints the two
#'   sides of the problem (`sides`), and the iterations spent at each `reg` (`stages`).
#'   `as.matrix()` gives the plan, as [coupling()] does.
#' @seealso [plot.tensor_transport()], [coupling()]
#' @examples
#' fit <- sinkhorn_tensor(dbinom(0:30, 30, 0.3), dbinom(0:30, 30, 0.6), cost_grid(31), reg = 0.1)
#' summary(fit)
#' @export
print.tensor_transport <- function(x, digits = 5, ...) {
  plan <- as_plan(check_fit(x), "x")
  print_outcome(x)
  cat(sprintf("%.0f x %.0f bins, %s\n", length(plan$a), length(plan$b), describe_cost(plan$cost)))
  print_figures(x, c("reg", "rho", "cost", "objective", "mass", "marginal_error"), digits)
  cat("coupling() gives the plan.\n")
  invisible(x)
}

#' @rdname print.tensor_transport
#' @export
as.matrix.tensor_transport <- function(x, ...) {
  inform_unused(...)
  coupling(x)
}

print_figures <- function(fit, figures, digits) {
  for (name in intersect(figures, names(fit))) print_head(name, fit[[name]], digits)
}

#' @rdname print.tensor_transport
#' @export
summary.tensor_transport <- function(object, ...) {
  inform_unused(...)
  plan <- as_plan(check_fit(object, "object"), "object")
  masses <- plan[c("a", "b")]
  sides <- data.frame(
    bins = lengths(masses),
    empty = vapply(masses, function(mass) sum(mass == 0), 0),
    mass = vapply(masses, sum, 0),
    potential_range = c(diff(range(plan$f[plan$a > 0])), diff(range(plan$g[plan$b > 0])))
  )
  structure(list(fit = object, sides = sides, stages = trace_stages(object$trace)),
            class = "summary.tensor_transport")
}

# A row for each run of iterations at one `reg`; NULL for a trace without stages.
trace_stages <- function(trace) {
  if (!all(c("reg", "marginal_error") %in% names(trace)) || nrow(trace) == 0) {
    return(NULL)
  }
  runs <- rle(trace$reg)
  last <- cumsum(runs$lengths)
  data.frame(reg = runs$values, iterations = runs$lengths,
             marginal_error = trace$marginal_error[last], seconds = diff(c(0, trace$time[last])))
}

#' @export
print.summary.tensor_transport <- function(x, digits = 5, ...) {
  print(x$fit, digits = digits)
  titles <- c(sides = "Sides", histograms = "Histograms", stages = "Stages")
  for (name in intersect(names(titles), names(Filter(length, x)))) {
    cat(sprintf("\n%s:\n", titles[[name]]))
    print(x[[name]], digits = if (name == "stages") min(digits, 3) else digits)
  }
  cat("\nEvaluations:\n")
  print(x$fit$counts)
  invisible(x)
}
