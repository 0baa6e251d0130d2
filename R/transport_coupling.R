#' The transport plan
#'
#' Builds the plan `P[i, j] = a[i] * b[j] * exp((f[i] + g[j] - cost[i, j]) / reg)` of a fit.
#'
#' A plan that would take more than `memory` bytes is refused at once, with its size. At a small
#' `reg` most entries are negligible, and the sparse plan is found without visiting them. It leaves
#' out at most `1e-14` of each column's mass.
#'
#' Rounding scales down the rows and columns that have too much mass, and ships what is then missing
#' through few pairs. A sparse plan gains about one entry for each bin at most, a forbidden pair
#' stays empty, and no entry is negative. The mass that moves is of the order of the fit's
#' `marginal_error`, unless forbidden pairs force it along a detour.
#'
#' @param fit A result of [sinkhorn_tensor()] or [sinkhorn_unbalanced()]. One of [transport_exact()]
#'   holds its plan as a list of pairs, which this turns into a matrix.
#' @param sparse Whether to return a sparse matrix, which needs the Matrix package.
#' @param round Whether to make the marginals exact to rounding. An unbalanced plan has no marginals
#'   to meet, and cannot be rounded.
#' @param control See [tensor_control()]. Only `memory` and `threads` apply.
#' @return A matrix or a `dgCMatrix`, with a row for each bin of `a`, a column for each bin of `b`,
#'   and their names.
#' @examples
#' men <- margin.table(HairEyeColor[, , "Male"], 1)
#' women <- margin.table(HairEyeColor[, , "Female"], 1)
#' fit <- sinkhorn_tensor(men, women, dist(1:4)^2, reg = 0.1, tol = 1e-3)
#' round(coupling(fit), 3)
#'
#' rowSums(coupling(fit, round = TRUE)) - fit$a
#' @export
coupling <- function(fit, sparse = FALSE, round = FALSE, control = tensor_control()) {
  plan <- as_any_plan(fit, "fit", control)
  sparse <- check_flag(sparse, "sparse")
  plan$round <- check_flag(round, "round")
  if (plan$round && inherits(fit, "tensor_unbalanced")) {
    abort_input("`round` must be FALSE for an unbalanced fit, whose marginals are not prescribed.")
  }
  size <- cost_size(plan$cost)
  labels <- list(names(plan$a), names(plan$b))
  if (sparse) {
    return(sparse_plan(plan, size, labels))
  }
  check_fits(size, "plan", plan$control$memory,
             "Use `sparse = TRUE`, or raise `memory` in tensor_control().")
  pairs <- plan$pairs
  dense <- if (is.null(pairs)) {
    .Call(C_dense_plan, plan)
  } else {
    dense_of_pairs(pairs$from, pairs$to, pairs$mass, size)
  }
  if (any(lengths(labels) > 0)) dimnames(dense) <- labels
  dense
}

# What C needs for the plan of `fit`.
as_plan <- function(fit, name, control = NULL) {
  check_stored(fit, name, "tensor_transport", "a result of sinkhorn_tensor()")
  cost <- as_cost(fit$ground_cost)
  size <- cost_size(cost)
  field <- function(part, check, ...) check(fit[[part]] %||% NA, paste0(name, "$", part), ...)
  list(cost = cost, a = field("a", as_masses, size[1], FALSE),
       b = field("b", as_masses, size[2], FALSE),
       f = field("f", as_numeric_vector, size[1]), g = field("g", as_numeric_vector, size[2]),
       reg = field("reg", check_positive), control = as_control(control))
}

sparse_plan <- function(plan, size, labels) {
  if (!requireNamespace("Matrix", quietly = TRUE)) {
    abort_input("`sparse = TRUE` needs the Matrix package. Install it.")
  }
  slots <- if (is.null(plan$pairs)) .Call(C_sparse_plan, plan) else slots_of_pairs(plan$pairs, size)
  if (!is.list(slots)) {
    abort_input(paste(
      "The sparse plan of %.0f x %.0f would have about %.2g entries and take %.3g GiB, and the",
      "limit is %.3g GiB or 2^30 entries. Use a smaller `reg`, raise `memory` in tensor_control(),",
      "or work from the potentials `f` and `g`."
    ), size[1], size[2], slots, 12 * slots / 2^30, plan$control$memory / 2^30)
  }
  class <- methods::getClass("dgCMatrix", where = asNamespace("Matrix"))
  methods::new(class, i = slots$i, p = slots$p, x = slots$x, Dim = as.integer(size),
               Dimnames = labels)
}
