#' Balancing and calibration weights
#'
#' [entropy_balance()] and [entropy_calibrate()] return a `tensor_weights`: a plain list that
#' survives [saveRDS()].
#'
#' A standardized difference is the treated mean less the control mean, or the sample's mean less
#' its target, divided by a standard deviation under the base weights. That is the one of the
#' treated for `"ATT"`, of the controls for `"ATC"`, the root mean square of all groups' for
#' `"ATE"` and for a term that is constant in that group, and the sample's in a calibration. It has
#' no `n - 1` correction. The effective sample size is `sum(w)^2 / sum(w^2)`.
#'
#' With more than two groups, the differences are between pairs: the treated and each other group
#' for `"ATT"`, and every pair for `"ATE"`. `summary()` and `plot()` show the largest for each term.
#'
#' @section Fields:
#' * `weights`, `base_weights`: one for each row of the data.
#' * `estimand`: `NULL` for a calibration.
#' * `balance`: a data frame with a row for each `term`. It has the means before and after
#'   weighting, and the standardized differences `difference_before` and `difference_after`. With
#'   more than two groups it has a row for each term and pair, which `treated` and `control` name.
#' * `sizes`: a data frame with a row for each `group`. It has the number `n` of rows that took
#'   part, and the effective sample sizes `ess_before` and `ess_after`.
#' * `converged`, `status`, `iterations`: as in a [tensor_fit].
#' * `treatment`, `values`, `treated`: after balancing, the treatment's name, its value in each
#'   group of `sizes`, and the treated one, as text. The `"ATE"` of several groups has no `treated`.
#' * `bounds`, `slack`: as they were given.
#' * `model`: the model matrix and what else [weighted_estimate()] needs. Set it to `NULL` to store
#'   the weights without the covariates.
#'
#' @param x,object A `tensor_weights`.
#' @param digits Significant digits to print.
#' @param threshold Where to draw a reference line, or `NULL` for none.
#' @param most The most terms to draw: those that were furthest from balance.
#' @param ... For `plot()`, arguments of [graphics::title()]. Elsewhere they have no effect.
#' @return `weights()` gives the weights. `summary()` gives an object with `balance` and `sizes`.
#'   `plot()` draws the absolute standardized differences and returns `x`. `tidy()` gives `balance`
#'   and `glance()` one row of single figures; both need the generics or the broom package.
#' @examples
#' balanced <- entropy_balance(case ~ age + parity + education + induced, infert)
#' head(weights(balanced))
#' summary(balanced)
#' plot(balanced)
#' @name tensor_weights
NULL

# data.frame() would take a quarter of the time of a small fit.
new_table <- function(...) list2DF(lapply(list(...), unname))

effective_size <- function(weights) {
  if (max(weights) == 0) 0 else sum(weights / max(weights))^2 / sum((weights / max(weights))^2)
}

# The result, with further `fields`. It ends as the first of the `fits` that did not converge, with
# a warning, or else as they all did.
new_weights <- function(weights, base, balance, groups, fits, fields) {
  sizes <- new_table(
    group = names(groups),
    n = vapply(groups, function(group) length(group$rows), 0L),
    ess_before = vapply(groups, function(group) effective_size(group$base), 0),
    ess_after = vapply(groups, function(group) effective_size(weights[group$rows]), 0)
  )
  ending <- Find(function(fit) !fit$converged, fits) %||% fits[[1]]
  if (ending$status == "precision_limit") {
    advice <- "Where you cannot raise `tol`, drop a term that nearly repeats others."
    ending$message <- paste(ending$message, advice)
  }
  warn_unless_converged(ending, sprintf("the largest standardized difference is %.3g",
                                        max(0, abs(balance$difference_after))))
  new_stored(c(list(weights = weights, base_weights = base), fields["estimand"], list(
    balance = balance, sizes = sizes, converged = ending$converged, status = ending$status,
    iterations = sum(vapply(fits, function(fit) fit$iterations, 0L))
  ), fields[names(fields) != "estimand"]), "tensor_weights")
}

check_weights_object <- function(x, name = "x") {
  check_stored(x, name, "tensor_weights", "the result of entropy_balance() or entropy_calibrate()")
  has <- function(table, columns) {
    is.data.frame(table) && all(vapply(columns, function(name) is.numeric(table[[name]]), NA))
  }
  bounds <- x$bounds %||% c(0, Inf)
  intact <- all(
    is.numeric(x$weights), has_outcome(x), is.numeric(bounds), length(bounds) == 2,
    has(x$balance, c("difference_before", "difference_after")), has(x$sizes, c("n", "ess_after")),
    is_text(x$estimand %||% ""), is_text(x$treatment %||% ""), is_text(x$treated %||% ""),
    is.character(x$values %||% ""), is_number(x$slack %||% 0)
  )
  if (!intact) abort_input("`%s` is damaged. Compute the weights again.", name)
  x
}

# With several groups, `balance` repeats its terms for each pair.
count_terms <- function(balance) {
  if (is.null(balance[["control"]])) {
    return(nrow(balance))
  }
  sum(balance$treated == balance$treated[1] & balance$control == balance$control[1])
}

largest_difference <- function(x, when) max(0, abs(x$balance[[paste0("difference_", when)]]))

#' @export
`$.tensor_weights` <- function(x, name) .subset2(x, name)

#' @rdname tensor_weights
#' @importFrom stats weights
#' @export
weights.tensor_weights <- function(object, ...) {
  inform_unused(...)
  check_weights_object(object, "object")$weights
}

#' @rdname tensor_weights
#' @export
print.tensor_weights <- function(x, digits = 3, ...) {
  check_weights_object(x)
  cat(sprintf("<tensor_weights> %s on %s: %s\n",
              if (is.null(x$estimand)) "calibration" else paste("balance for the", x$estimand),
              counted(count_terms(x$balance), "term"),
              if (isTRUE(x$converged)) "converged" else sprintf("NOT converged (%s)", x$status)))
  if (!is.null(x$treated)) {
    cat(sprintf("Treated: %s = %s\n", x$treatment, x$treated))
  } else if (!is.null(x$values)) {
    cat(sprintf("Groups: %s = %s\n", x$treatment, enumerate(x$values, last = "or")))
  }
  if (!is.null(x$bounds)) {
    cat(sprintf("Bounds on each weight over its base weight: %s to %s\n",
                format(x$bounds[1], digits = digits), format(x$bounds[2], digits = digits)))
  }
  cat(sprintf("Largest standardized difference: %s before, %s after%s\n",
              format(largest_difference(x, "before"), digits = digits),
              format(largest_difference(x, "after"), digits = digits),
              if (isTRUE(x$slack > 0)) sprintf(" (slack %s)", format(x$slack)) else ""))
  sizes <- sprintf("%.1f of %d (%s)", x$sizes$ess_after, x$sizes$n, x$sizes$group)
  cat(sprintf("Effective sample size: %s\n", enumerate(sizes)))
  missing <- sum(is.na(x$weights))
  if (missing > 0) cat(counted(missing, "row"), "with missing values got the weight NA.\n")
  invisible(x)
}

#' @rdname tensor_weights
#' @export
summary.tensor_weights <- function(object, ...) {
  inform_unused(...)
  structure(unclass(check_weights_object(object, "object")), class = "summary.tensor_weights")
}

#' @export
print.summary.tensor_weights <- function(x, digits = 3, ...) {
  print(structure(x, class = "tensor_weights"), digits = digits)
  if (nrow(x$balance) > 0) {
    differences <- c("difference_before", "difference_after")
    several <- !is.null(x$balance[["control"]])
    balance <- if (several) balance_by_term(x$balance, x$sizes$group) else x$balance
    means <- as.matrix(balance[-c(1, ncol(balance) - 0:1)])
    means[abs(means) < 1e-7 * apply(abs(means), 1, max)] <- 0
    shown <- cbind(t(apply(means, 1, format, digits = digits)),
                   format(round(as.matrix(balance[differences]), digits), nsmall = digits))
    columns <- if (several) colnames(means) else chartr("_", " ", colnames(means))
    dimnames(shown) <- list(balance$term, c(columns, "diff. before", "diff. after"))
    cat(if (several) "\nMeans before weighting, and the largest standardized differences:\n" else
      "\nMeans, and their standardized differences:\n")
    print(shown, quote = FALSE, right = TRUE)
  }
  cat("\nRows and effective sample sizes:\n")
  print(x$sizes, digits = digits, row.names = FALSE)
  cat("\nWeights:\n")
  print(summary(x$weights[!is.na(x$weights)]), digits = digits)
  invisible(x)
}

# The `balance` of several `groups` with one row for each term: each group's mean before weighting,
# and the largest absolute differences among the pairs.
balance_by_term <- function(balance, groups) {
  terms <- count_terms(balance)
  means <- matrix(c(balance$treated_before, balance$control_before), terms)
  owners <- matrix(c(balance$treated, balance$control), terms)[1, ]
  means <- means[, match(groups, owners), drop = FALSE]
  colnames(means) <- groups
  largest <- function(differences) apply(matrix(abs(differences), terms), 1, max)
  data.frame(term = balance$term[seq_len(terms)], means,
             difference_before = largest(balance$difference_before),
             difference_after = largest(balance$difference_after), check.names = FALSE)
}

#' @rdname tensor_weights
#' @export
plot.tensor_weights <- function(x, threshold = 0.1, most = 40, ...) {
  balance <- check_weights_object(x)$balance
  if (!is.null(threshold)) check_positive(threshold, "threshold")
  if (nrow(balance) == 0) abort_input("`x` has no terms to plot.")
  several <- !is.null(balance[["control"]])
  if (several) balance <- balance_by_term(balance, x$sizes$group)
  shown <- utils::tail(order(abs(balance$difference_before)), check_count(most, "most"))
  before <- abs(balance$difference_before[shown])
  after <- abs(balance$difference_after[shown])
  terms <- balance$term[shown]
  rows <- seq_along(shown)

  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(terms, "inches")) + 0.4, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0, max(before, after, threshold)), c(0.5, length(rows) + 0.5))
  graphics::abline(h = rows, col = "grey90")
  graphics::abline(v = threshold, lty = 2, col = "grey40")
  colours <- okabe_ito(2)[2:1]
  graphics::points(before, rows, pch = 1, lwd = 2, col = colours[1])
  graphics::points(after, rows, pch = 16, col = colours[2])
  graphics::axis(1)
  graphics::axis(2, rows, terms, las = 1, tick = FALSE, gap.axis = -1)
  graphics::box()
  graphics::legend("bottom", c("Before weighting", "After"), pch = c(1, 16), pt.lwd = 2,
                   col = colours, horiz = TRUE, bty = "n", inset = c(0, 1), xpd = TRUE)
  measure <- if (several) "Largest absolute standardized difference between groups" else
    "Absolute standardized difference"
  do.call(graphics::title, utils::modifyList(list(xlab = measure), list(...)))
  invisible(x)
}

#' @rdname tensor_weights
#' @exportS3Method generics::tidy
tidy.tensor_weights <- function(x, ...) { # nolint: object_name_linter.
  inform_unused(...)
  check_weights_object(x)$balance
}

#' @rdname tensor_weights
#' @exportS3Method generics::glance
glance.tensor_weights <- function(x, ...) { # nolint: object_name_linter.
  inform_unused(...)
  check_weights_object(x)
  data.frame(estimand = x$estimand %||% NA_character_, converged = x$converged, status = x$status,
             iterations = x$iterations, nobs = sum(x$sizes$n), ess = sum(x$sizes$ess_after),
             difference_before = largest_difference(x, "before"),
             difference_after = largest_difference(x, "after"))
}
