#' Show an exact transport plan
#'
#' @param x,object A result of [transport_exact()].
#' @param digits Significant digits to print.
#' @param ... Ignored.
#' @return `print()` returns `x`, invisibly.
#'
#'   `summary()` gives an object that also prints `sides` and `costs`. For each side, `sides` counts
#'   the bins, the empty ones, those that the plan uses, and those that it splits among several
#'   partners. `costs` holds the quartiles of the pairs' costs, weighted by their mass.
#'
#'   `tidy()` needs the generics or the broom package. It gives `x$plan` with each pair's `cost` for
#'   a unit of mass. Bins with names add the columns `from_name` and `to_name`.
#'
#'   `as.matrix()` gives the plan, as [coupling()] does.
#' @seealso [plot.tensor_exact()]
#' @examples
#' men <- margin.table(HairEyeColor[, , "Male"], 1)
#' women <- margin.table(HairEyeColor[, , "Female"], 1)
#' fit <- transport_exact(men, women, dist(1:4))
#' summary(fit)
#' if (requireNamespace("generics")) generics::tidy(fit)
#' @export
print.tensor_exact <- function(x, digits = 5, ...) {
  plan <- as_exact_plan(check_fit(x), "x")
  print_outcome(x)
  cat(sprintf("%.0f x %.0f bins, %s\n", length(plan$a), length(plan$b), describe_cost(plan$cost)))
  print_figures(x, c("cost", if (!identical(x$mass, 1)) "mass", "gap", "marginal_error"), digits)
  pairs <- length(plan$pairs$mass)
  cat(sprintf("`$plan` lists its %.0f pair%s, and coupling() gives it as a matrix.\n", pairs,
              if (pairs == 1) "" else "s"))
  invisible(x)
}

#' @rdname print.tensor_exact
#' @export
summary.tensor_exact <- function(object, ...) {
  inform_unused(...)
  plan <- as_exact_plan(check_fit(object, "object"), "object")
  pairs <- plan$pairs
  describe_side <- function(mass, bins) {
    partners <- tabulate(bins, length(mass))
    data.frame(bins = length(mass), empty = sum(mass == 0), used = sum(partners > 0),
               split = sum(partners > 1))
  }
  sides <- rbind(a = describe_side(plan$a, pairs$from), b = describe_side(plan$b, pairs$to))
  costs <- pair_costs(plan)
  ranks <- order(costs)
  below <- cumsum(pairs$mass[ranks])
  quartiles <- costs[ranks][findInterval(1:3 / 4 * sum(pairs$mass), below, left.open = TRUE) + 1]
  quartiles <- c(costs[ranks[1]], quartiles, costs[rev(ranks)[1]])
  names(quartiles) <- paste0(0:4 * 25, "%")
  structure(list(fit = object, sides = sides, costs = quartiles), class = "summary.tensor_exact")
}

#' @export
print.summary.tensor_exact <- function(x, digits = 5, ...) {
  print(x$fit, digits = digits)
  parts <- list(Bins = x$sides, "Costs of the mass moved" = x$costs, Work = x$fit$counts)
  for (title in names(parts)) {
    cat(sprintf("\n%s:\n", title))
    print(parts[[title]], digits = digits)
  }
  invisible(x)
}

#' @rdname print.tensor_exact
#' @exportS3Method generics::tidy
tidy.tensor_exact <- function(x, ...) { # nolint: object_name_linter.
  inform_unused(...)
  plan <- as_exact_plan(x, "x")
  pairs <- plan$pairs
  pairs$cost <- pair_costs(plan)
  pairs$from_name <- names(plan$a)[pairs$from]
  pairs$to_name <- names(plan$b)[pairs$to]
  list2DF(pairs)
}

#' @rdname print.tensor_exact
#' @export
as.matrix.tensor_exact <- function(x, ...) {
  inform_unused(...)
  coupling(x)
}

# The checked problem of an exact `fit`, with the columns of its plan as `pairs`.
as_exact_plan <- function(fit, name, control = NULL) {
  check_stored(fit, name, "tensor_exact", "a result of transport_exact()")
  cost <- as_cost(fit$ground_cost)
  size <- cost_size(cost)
  pairs <- if (is.data.frame(fit$plan)) unclass(fit$plan)[c("from", "to", "mass")]
  indexes <- function(bins, count) is.integer(bins) && isTRUE(all(bins >= 1 & bins <= count))
  intact <- indexes(pairs$from, size[1]) && indexes(pairs$to, size[2]) && is.double(pairs$mass) &&
    all(lengths(pairs) == length(pairs$mass)) && isTRUE(all(pairs$mass > 0 & pairs$mass < Inf))
  if (!intact) abort_input("`%s$plan` is damaged. Run transport_exact() again.", name)
  side <- function(part, k) as_masses(fit[[part]] %||% NA, paste0(name, "$", part), size[k], FALSE)
  list(cost = cost, a = side("a", 1), b = side("b", 2), pairs = pairs,
       control = as_control(control))
}

# An entropic or an exact fit, checked. Only the latter has `pairs`.
as_any_plan <- function(fit, name, control = NULL) {
  check_stored(fit, name, c("tensor_transport", "tensor_exact"),
               "a result of sinkhorn_tensor() or transport_exact()")
  (if (inherits(fit, "tensor_exact")) as_exact_plan else as_plan)(fit, name, control)
}

pair_costs <- function(plan) .Call(C_pair_costs, c(plan["cost"], plan$pairs))

# The matrix with these entries, which add up where they share a place.
dense_of_pairs <- function(rows, columns, mass, size) {
  dense <- matrix(0, size[1], size[2])
  places <- rows + (columns - 1) * as.double(size[1])
  dense[unique(places)] <- rowsum(mass, places, reorder = FALSE)
  dense
}

# The slots of a `dgCMatrix`.
slots_of_pairs <- function(pairs, size) {
  ranks <- order(pairs$to, pairs$from)
  list(i = pairs$from[ranks] - 1L, p = c(0L, cumsum(tabulate(pairs$to, size[2]))),
       x = pairs$mass[ranks])
}
