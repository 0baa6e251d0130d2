#' Compare a problem's derivatives with finite differences
#'
#' Checks the gradient against differences of values, and each higher derivative against
#' differences of gradients. Of a [problem_custom()], it checks the functions that you gave. Mend
#' the first failure first, because a wrong gradient makes the later checks fail too.
#'
#' With up to 50 variables, the gradient is checked entry by entry. Everything else is checked along
#' a few fixed directions that involve all the variables. Choose a point without special structure:
#' at zero, many mistakes vanish.
#'
#' @inheritParams derivatives
#' @param tol The largest relative error that passes.
#' @return A data frame with a row for each `derivative` (`"gradient"`, `"hessian"`, `"hvp"`,
#'   `"third"`), its relative `error` beyond what the differences' own error explains, and whether
#'   it is `ok`. For a gradient that fails, `worst` is the entry at fault.
#' @examples
#' fn <- function(x) sum(x^4)
#' check_derivatives(problem_custom(fn, function(x) 4 * x^3, n = 2), at = c(1, 2))
#' check_derivatives(problem_custom(fn, function(x) c(4, 3) * x^3, n = 2), at = c(1, 2))
#' @export
check_derivatives <- function(problem, at, tol = 1e-4) {
  problem <- as_problem(problem, at, "at")
  at <- as_point(at, "at", problem)
  tol <- check_positive(tol, "tol")
  exact <- coded_derivatives(problem)
  gradient <- derivatives(problem, at, hessian = FALSE)$gradient
  errors <- numeric()
  worst <- NA_integer_
  scale <- pmax(abs(at), 1)
  if (problem$n <= 50) {
    found <- partials(problem_custom(exact$fn, n = problem$n), at)
    scale <- found$step
    misfits <- slope_misfit(gradient, found)
    if (!is.null(exact$gr)) errors["gradient"] <- max(misfits)
    if (isTRUE(errors["gradient"] > tol)) worst <- which.max(misfits)
  }
  # Multiples of irrational angles follow no pattern that a mistake could share.
  directions <- scale * cos(outer(seq_along(at), sqrt(c(2, 3, 5))))
  if (problem$n > 50 && !is.null(exact$gr)) {
    along <- problem_custom(function(t) exact$fn(at + drop(directions %*% t) / problem$n), n = 3)
    slopes <- crossprod(directions, gradient) / problem$n
    errors["gradient"] <- max(slope_misfit(slopes, partials(along, numeric(3))))
  }
  errors <- c(errors, higher_misfits(exact, at, directions, scale))
  data.frame(derivative = as.character(names(errors)), error = unname(errors),
             ok = unname(errors <= tol), worst = c(worst, NA, NA, NA)[seq_along(errors)])
}

# The functions that a problem's author wrote: `fn`, `gr`, and products with a direction.
coded_derivatives <- function(problem) {
  field <- function(name, source = problem) {
    force(source)
    function(x, h = NULL) derivatives(source, x, h, hessian = FALSE)[[name]]
  }
  outside <- function(f, value) function(x) tryCatch(f(x), tensoropt_input = function(e) value)
  coded <- list(fn = outside(field("value"), Inf),
                gr = outside(field("gradient"), rep(NaN, problem$n)))
  if (problem$kind == "custom") {
    named <- function(f) if (!is.null(f)) function(x) f(stats::setNames(x, problem$names))
    by_matrix <- problem
    by_matrix$hvp <- NULL
    products <- list(hessian = field("hvp", by_matrix), hvp = field("hvp"), third = field("third"))
    given <- c("hess", "hvp", "third") %in% names(problem)
    coded <- list(fn = named(problem$fn), gr = named(problem$gr), products = products[given])
  } else if (problem$kind != "lagrangian") {
    coded$products <- list(hvp = field("hvp"), third = field("third"))
    if (problem$n <= 200) {
      by_matrix <- function(x, h) drop(derivatives(problem, x)$hessian %*% h)
      coded$products <- c(list(hessian = by_matrix), coded$products)
    }
  } else if (!is.null(problem$d_argmin)) {
    coded$products <- list(hvp = field("hvp"))
  }
  coded
}

relative_misfit <- function(misfit, allowance, size) {
  excess <- pmax(misfit - allowance, 0)
  replace(ifelse(excess > 0, excess / size, 0), is.na(excess / (1 + size)), Inf)
}

slope_misfit <- function(slopes, found) {
  relative_misfit(abs(slopes - found$slope), 10 * found$error, pmax(abs(slopes), abs(found$slope)))
}

# Each product against differences, in the norm that `scale` makes independent of units. The
# differences' own error grows with the derivatives of lower order.
higher_misfits <- function(exact, at, directions, scale) {
  if (length(exact$products) == 0) {
    return(numeric())
  }
  differenced <- problem_custom(exact$fn, exact$gr, n = length(at))
  size <- function(x) max(abs(x * scale))
  errors <- apply(directions, 2, simplify = FALSE, function(h) {
    found <- derivatives(differenced, at, h, hessian = FALSE)
    vapply(names(exact$products), function(name) {
      coded <- exact$products[[name]](at, h)
      expected <- found[[if (name == "third") "third" else "hvp"]]
      lower <- if (name == "third") 1e-6 * size(found$hvp) else 0
      allowance <- lower + 1e-9 * size(found$gradient) +
        if (is.null(exact$gr)) 100 * .Machine$double.eps * abs(found$value) else 0
      relative_misfit(size(coded - expected), allowance, max(size(coded), size(expected)))
    }, 0)
  })
  do.call(pmax, errors)
}
