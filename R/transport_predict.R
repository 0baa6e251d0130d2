#' The entropic map between point clouds
#'
#' Sends each point `x` to the mean of the target points `y[j, ]`, with weights proportional to
#' `b[j] * exp((g[j] - |x - y[j, ]|^p) / reg)`. At a source point, these weights are its row of the
#' plan. For `p = 2` the map estimates the optimal transport map. The plan is never formed.
#'
#' @param object A result of [sinkhorn_tensor()] or [sinkhorn_unbalanced()] with a cost from
#'   [cost_points()].
#' @param newdata Points, one in each row; by default the source points. If both they and the source
#'   points have column names, columns are matched by name. A vector holds points on a line, or one
#'   point in more dimensions.
#' @param control See [tensor_control()]. Only `threads` applies.
#' @param ... Not used.
#' @return A matrix with a row for each point and the columns of the target points.
#' @examples
#' setosa <- iris[1:50, 1:2]
#' virginica <- iris[101:150, 1:2]
#' fit <- sinkhorn_tensor(NULL, NULL, cost_points(setosa, virginica), reg = 0.05)
#' predict(fit, data.frame(Sepal.Length = c(4.5, 5.5), Sepal.Width = c(3, 4)))
#' @export
predict.tensor_transport <- function(object, newdata = NULL, control = tensor_control(), ...) {
  inform_unused(...)
  plan <- as_plan(object, "object", control)
  cost <- plan$cost
  if (cost_kind(cost) != "points") {
    abort_input(paste("predict() needs a fit whose cost comes from cost_points(), not %s.",
                      "Use coupling() for the plan."), describe_cost(cost))
  }
  x <- if (is.null(newdata)) cost$x else as_new_points(newdata, cost$x, cost$seconds)
  mapped <- x
  if (nrow(x) > 0) mapped <- x + point_means(cost_points(x, cost$y, cost$p), plan)
  dimnames(mapped) <- NULL
  rownames(mapped) <- rownames(x)
  colnames(mapped) <- colnames(cost$y) %||% colnames(cost$x)
  mapped
}

# "matrix", "points" or "grid", for a cost from as_cost().
cost_kind <- function(cost) {
  if (is.matrix(cost)) {
    return("matrix")
  }
  cost_size(cost)
  cost$kind
}

as_new_points <- function(newdata, source, seconds) {
  own <- time_units(newdata)
  if (is.null(dim(newdata)) && is.atomic(newdata) && ncol(source) > 1 && length(newdata) > 0) {
    newdata <- t(newdata)
  }
  wanted <- colnames(source)
  if (!is.null(wanted) && !anyDuplicated(wanted) && all(wanted %in% colnames(newdata))) {
    if (is.data.frame(newdata)) own <- own[match(wanted, colnames(newdata))]
    newdata <- newdata[, match(wanted, colnames(newdata)), drop = FALSE]
  } else if (any(colnames(newdata) %in% setdiff(wanted, "")) && !anyDuplicated(wanted)) {
    abort_input("`newdata` lacks the column `%s`.", setdiff(wanted, colnames(newdata))[1])
  }
  if (identical(dim(newdata), c(0L, ncol(source)))) {
    return(source[0, , drop = FALSE])
  }
  newdata <- check_finite(as_numeric_matrix(newdata, "newdata"), "newdata")
  if (ncol(newdata) != ncol(source)) {
    abort_input("`newdata` must have %d coordinates, not %d. Put one point in each row.",
                ncol(source), ncol(newdata))
  }
  in_time_units(newdata, own, seconds %||% NA)
}

# For each point `cost$x`, the mean over its row of the plan of `y - x`, or with `slope` of the
# cost's gradient in `x`. `target` holds `b`, `g`, `reg` and `control`.
point_means <- function(cost, target, slope = FALSE) {
  .Call(C_point_means, c(list(cost = cost, slope = slope), target[c("b", "g", "reg", "control")]))
}
