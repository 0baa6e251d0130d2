#' Plot the convergence of one or more fits
#'
#' Draws a column of the trace, with a circle at each restart. A run can converge at a trial point
#' inside its last iteration, and its curve then ends at that point.
#'
#' @param x A [tensor_fit].
#' @param y Another fit, or a list of fits, to draw over it.
#' @param ... More fits, whose argument names label them, and arguments for [plot.default()].
#' @param what The trace's column. The default is `"gradient_norm"`, or `"marginal_error"` or
#'   `"infeasibility"` where the trace has it.
#' @param against `"iteration"` or `"time"`.
#' @param log Which axes are logarithmic, as in [plot.default()]. A logarithmic axis shows absolute
#'   values, and leaves out zeros.
#' @param labels The legend's text, one for each fit. By default their names or methods.
#' @param legend The legend's position, as in [graphics::legend()], or `NULL` for none. `"best"` is
#'   where it hides the least.
#' @return `x`, invisibly.
#' @examples
#' hard <- problem_hard(10)
#' plot(
#'   gradnorm_min(hard),
#'   gradnorm_min(hard, method = "atd", lipschitz = 96),
#'   gradnorm_min(hard, method = "distance", control = list(restart_every = 10))
#' )
#' @export
plot.tensor_fit <- function(x, y = NULL, ..., what = NULL, against = c("iteration", "time"),
                            log = "y", labels = NULL, legend = "best") {
  dots <- list(...)
  is_fit <- vapply(dots, inherits, NA, "tensor_fit")
  fits <- c(list(x), if (is.list(y) && !is.object(y)) y else if (!is.null(y)) list(y), dots[is_fit])
  Map(check_fit, fits, c("x", rep("y", length(fits) - 1)))
  columns <- Reduce(intersect, lapply(fits, function(fit) names(fit$trace)))
  what <- what %||% intersect(c("marginal_error", "infeasibility", "gradient_norm"), columns)[1]
  what <- check_choice(what, "what", columns)
  against <- check_choice(against, "against", c("iteration", "time"))
  labels <- labels %||% fit_labels(fits)
  if (length(labels) != length(fits)) {
    abort_input("`labels` must have length %d, one for each fit.", length(fits))
  }

  logarithmic <- grepl("y", log)
  curves <- lapply(fits, trace_curve, what, against, logarithmic)
  negative <- vapply(fits, function(fit) any(fit$trace[[what]] < 0, na.rm = TRUE), NA)
  drawn <- do.call(rbind, curves)
  frame <- list(
    x = if (nrow(drawn) > 0) range(drawn$x) else 1, y = if (nrow(drawn) > 0) range(drawn$y) else 1,
    type = "n", log = log, xlab = c(iteration = "Iteration", time = "Seconds")[[against]],
    ylab = axis_label(what, logarithmic && any(negative))
  )
  style <- utils::modifyList(
    list(col = okabe_ito(length(fits)), lty = rep_len(1:6, length(fits)), lwd = 2), dots[!is_fit]
  )
  do.call(graphics::plot.default, utils::modifyList(frame, dots[!is_fit]), quote = TRUE)
  draw_curves(curves, style, labels, legend)
  invisible(x)
}

# Colours that the colour-blind can tell apart, the darkest on white first.
okabe_ito <- function(n) {
  rep_len(unname(grDevices::palette.colors(9, "Okabe-Ito"))[c(6, 7, 4, 1, 8, 2, 3, 9)], n)
}

fit_labels <- function(fits) {
  labels <- vapply(fits, function(fit) toString(fit$method), "")
  named <- nzchar(names(fits) %||% character(length(fits)))
  labels[named] <- names(fits)[named]
  make.unique(labels, sep = " ")
}

axis_label <- function(column, absolute) {
  words <- gsub("_", " ", column)
  if (absolute) words <- paste("absolute", words)
  paste0(toupper(substr(words, 1, 1)), substring(words, 2))
}

# The points to draw. A restart is marked at the last iteration before it.
trace_curve <- function(fit, what, against, logarithmic) {
  trace <- fit$trace
  count <- trace[["restart"]] %||% numeric(nrow(trace))
  curve <- data.frame(x = trace[[against]], y = trace[[what]],
                      restart = c(diff(count) > 0, FALSE)[seq_len(nrow(trace))])
  if (fit$converged && nrow(curve) > 0 && is_number(fit[[what]])) {
    curve$y[nrow(curve)] <- fit[[what]]
  }
  if (logarithmic) curve$y <- abs(curve$y)
  curve[is.finite(curve$y) & (!logarithmic | curve$y > 0), ]
}

draw_curves <- function(curves, style, labels, position) {
  style <- lapply(style[c("col", "lty", "lwd")], rep_len, length(curves))
  for (k in seq_along(curves)) {
    curve <- curves[[k]]
    graphics::lines(curve$x, curve$y, type = if (nrow(curve) == 1) "p" else "l", pch = 16,
                    col = style$col[k], lty = style$lty[k], lwd = style$lwd[k])
    graphics::points(curve$x[curve$restart], curve$y[curve$restart], col = style$col[k])
  }
  restarted <- any(vapply(curves, function(curve) any(curve$restart), NA))
  if (!is.null(position) && (length(curves) > 1 || restarted)) {
    key <- function(position, plot = TRUE) {
      graphics::legend(
        position, legend = c(labels, if (restarted) "restart"), bg = "white", box.col = "grey80",
        col = c(style$col, "grey30"), lty = c(style$lty, NA), lwd = c(style$lwd, 1), cex = 0.85,
        pch = c(rep(NA, length(curves)), 1), seg.len = 2.5, inset = 0.015, plot = plot
      )
    }
    key(if (identical(position, "best")) emptiest_position(curves, key) else position)
  }
}

# The position at which the box of `key()` covers the least of the curves.
emptiest_position <- function(curves, key) {
  # A box is given in the logarithms of a logarithmic axis.
  along <- function(axis, logarithmic) {
    unlist(lapply(curves, function(curve) {
      at <- if (logarithmic) log10(pmax(curve[[axis]], .Machine$double.xmin)) else curve[[axis]]
      if (length(at) > 1) stats::approx(at, n = max(200, length(at)))$y else at
    }))
  }
  x <- along("x", graphics::par("xlog"))
  y <- along("y", graphics::par("ylog"))
  positions <- c("topright", "bottomleft", "bottomright", "topleft", "right", "bottom", "left")
  covered <- vapply(positions, function(position) {
    box <- key(position, plot = FALSE)$rect
    sum(x >= box$left & x <= box$left + box$w & y <= box$top & y >= box$top - box$h)
  }, 0)
  positions[which.min(covered)]
}
