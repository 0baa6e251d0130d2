#' The Sinkhorn divergence
#'
#' `W(a, b) - W(a, a) / 2 - W(b, b) / 2`, where `W` is the `objective` of [sinkhorn_tensor()].
#' Unlike `W` it is zero for equal distributions, so it can serve as a loss. It is not negative
#' where `exp(-cost / reg)` is positive definite, as on grids and for points with `p <= 2`.
#'
#' @inheritParams sinkhorn_tensor
#' @param cost A cost that also gives the costs within each side: the result of [cost_points()] or
#'   [cost_grid()]; a `dist`, or a symmetric matrix with a zero diagonal, for masses on the same
#'   bins; or `list(xy, xx, yy)`, the costs between the sides, within the first and within the
#'   second.
#' @param gradient Whether to add the gradients.
#' @param tol The bound on the marginal error of each of the three plans. If one misses it, there is
#'   a warning of class `tensoropt_not_converged`.
#' @param control See [tensor_control()]. `max_time` is for the three solves together. If it runs
#'   out before the last one, the result is `NA`.
#' @return A number. With `reg = NULL`, its attribute `"reg"` is the one chosen; give it as `reg` to
#'   compare divergences between moving points. With `gradient = TRUE`, its attribute `"gradient"`
#'   is a list:
#'   * `a`, `b`: the derivatives in the masses as they were given, before their scaling to total 1.
#'     So `sum(a * gradient$a)` is 0. At an empty bin the derivative is one-sided.
#'   * `x`, `y`: for a cost from [cost_points()], the derivatives in the points' coordinates. For
#'     `p <= 1`, a pair of equal points adds nothing.
#' @seealso [sinkhorn_dist()] for all pairs of many histograms.
#' @examples
#' setosa <- as.matrix(iris[1:50, 1:2])
#' virginica <- as.matrix(iris[101:150, 1:2])
#' loss <- sinkhorn_divergence(NULL, NULL, cost_points(setosa, virginica), 0.05, gradient = TRUE)
#' c(loss)
#'
#' # One gradient step takes the first cloud most of the way.
#' moved <- setosa - 25 * attr(loss, "gradient")$x
#' sinkhorn_divergence(NULL, NULL, cost_points(moved, virginica), 0.05)
#' @export
sinkhorn_divergence <- function(a, b, cost, reg = NULL, gradient = FALSE, tol = 1e-9,
                                control = tensor_control()) {
  gradient <- check_flag(gradient, "gradient")
  costs <- divergence_costs(cost)
  control <- transport_control(control)
  between <- transport_task(a, b, costs$xy, reg, tol)
  tasks <- list(between, between, between)
  tasks[[2]][c("b", "cost")] <- list(between$a, costs$xx)
  tasks[[3]][c("a", "cost")] <- list(between$b, costs$yy)
  remaining <- time_budget(control)
  fits <- list()
  for (k in 1:3) {
    same <- Position(function(task) identical(task, tasks[[k]]), tasks)
    fits[[k]] <- if (same < k) fits[[same]] else solve_task(tasks[[k]], remaining())
    if (fits[[k]]$status == "max_time") break
  }
  failed <- Position(function(fit) !fit$converged, fits, nomatch = 1)
  warn_unless_converged(fits[[failed]], sprintf(
    "in %s, %s", c("W(a, b)", "W(a, a)", "W(b, b)")[failed], describe_marginal_error(fits[[failed]])
  ))
  if (length(fits) < 3) {
    return(NA_real_)
  }
  # The entropies of the masses cancel, which leaves the dual values.
  value <- (fits[[2]]$value + fits[[3]]$value) / 2 - fits[[1]]$value
  if (is.null(reg)) attr(value, "reg") <- between$reg
  if (gradient) {
    attr(value, "gradient") <- c(
      list(a = mass_gradient(a, fits[[1]]$f, fits[[2]]),
           b = mass_gradient(b, fits[[1]]$g, fits[[3]])),
      if (inherits(cost, "tensor_cost") && cost$kind == "points") point_gradients(fits, control)
    )
  }
  value
}

solve_task <- function(task, control) {
  new_transport_fit(task, run_transport(task, 2, control), "auto")
}

# A function that gives `control` with what is left of its `max_time`.
time_budget <- function(control) {
  deadline <- proc.time()[["elapsed"]] + control$max_time
  function() {
    control$max_time <- max(0, deadline - proc.time()[["elapsed"]])
    control
  }
}

divergence_costs <- function(cost) {
  if (is_cost_list(cost)) {
    return(three_costs(cost))
  }
  cost <- as_cost(cost)
  if (cost_kind(cost) == "points") {
    return(list(xy = cost, xx = cost_points(cost$x, p = cost$p),
                yy = cost_points(cost$y, p = cost$p)))
  }
  check_common_support(cost, "Give `list(xy, xx, yy)`, or use cost_points().")
  list(xy = cost, xx = cost, yy = cost)
}

three_costs <- function(costs) {
  roles <- c("xy", "xx", "yy")
  given <- names(costs) %||% character(length(costs))
  given[given == ""] <- setdiff(roles, given)[seq_len(sum(given == ""))]
  if (length(costs) != 3 || !setequal(given, roles)) {
    abort_input("`cost` as a list must hold three costs: `xy`, `xx` and `yy`.")
  }
  costs <- lapply(stats::setNames(costs, given)[roles], as_cost)
  for (k in 1:2) {
    wanted <- cost_size(costs$xy)[k]
    size <- cost_size(costs[[k + 1]])
    if (any(size != wanted)) {
      abort_input("`cost$%s` must be %.0f x %.0f to match `cost$xy`, not %.0f x %.0f.",
                  roles[k + 1], wanted, wanted, size[1], size[2])
    }
  }
  costs
}

# Requires a cost, from as_cost(), between a set of bins and itself. `advice` ends the message.
check_common_support <- function(cost, advice) {
  refuse <- function(fault, ...) {
    abort_input("`cost` must be between one set of bins and itself, but %s. %s",
                sprintf(fault, ...), advice)
  }
  kind <- cost_kind(cost)
  if (kind == "points" && !identical(unname(cost$x), unname(cost$y))) {
    refuse("its points `x` and `y` differ")
  }
  if (kind != "matrix") {
    return(invisible())
  }
  if (nrow(cost) != ncol(cost)) refuse("it is %d x %d", nrow(cost), ncol(cost))
  entry <- .Call(C_find_asymmetry, list(cost = cost))
  if (length(entry) == 0) {
    return(invisible())
  }
  if (entry[1] == entry[2]) refuse("`cost[%.0f, %1$.0f]` is not 0", entry[1])
  refuse("`cost[%1$.0f, %2$.0f]` is not `cost[%2$.0f, %1$.0f]`", entry[1], entry[2])
}

self_potential <- function(fit) (fit$f + fit$g) / 2

# `given` is the user's argument, `potential` its side's in W(a, b), and `self` its own fit.
mass_gradient <- function(given, potential, self) {
  slope <- potential - self_potential(self)
  total <- if (is.null(given)) 1 else sum(as_doubles(given, "a"))
  slope <- (slope - sum(self$a * slope)) / total
  shaped <- is.array(given) && length(dim(given)) > 1
  if (shaped) array(slope, dim(given), dimnames(given)) else slope
}

point_gradients <- function(fits, control) {
  between <- fits[[1]]
  cost <- between$ground_cost
  slopes <- function(from, to, mass, potential) {
    target <- list(b = mass, g = potential, reg = between$reg, control = control)
    point_means(cost_points(from, to, cost$p), target, slope = TRUE)
  }
  side <- function(own, other, other_mass, other_potential, self) {
    slope <- slopes(own, other, other_mass, other_potential) -
      slopes(own, own, self$a, self_potential(self))
    array(self$a * slope, dim(own), dimnames(own))
  }
  list(x = side(cost$x, cost$y, between$b, between$g, fits[[2]]),
       y = side(cost$y, cost$x, between$a, between$f, fits[[3]]))
}
