# pdatm(): feasible, barely feasible and infeasible constraints in any units, a wrong `argmin`, a
# small `reg`, and stopped runs.
source("tests/testthat/helper-problems.R")
source("tests/testthat/helper-constraints.R")

# How far the last digit of A'lambda moves the rows, over their sizes. It nears the tolerance
# only where rows are all but dependent and huge multipliers cancel. A small `reg` is no excuse.
constraints_rounding <- function(case, fit) {
  s <- drop(fit$par %*% case$A)
  noise <- .Machine$double.eps * drop(abs(fit$par) %*% abs(case$A)) * (-1)^seq_along(s)
  moved <- case$A %*% (case$argmin(s + noise * min(case$reg, 1)) - case$argmin(s))
  max(abs(moved) / row_size(case, fit$primal), 0, na.rm = TRUE)
}

constraints_solved <- function(case) {
  ending <- solve_case(case)
  demand(is.null(ending$error), "refused: %s", conditionMessage(ending$error))
  fit <- ending$result
  if (fit$status == "precision_limit" && constraints_rounding(case, fit) > 1e-9) {
    return(fit)
  }
  demand(fit$converged, "%s after %d iterations", fit$status, fit$iterations)
  check_optimal(case, fit)
  fit
}

constraints_in_any_units <- function(case) in_units(case, random_units(length(case$b)))

# How far `other` must lie from the fit, given the residuals of the binding rows, up to 1e-10.
constraints_forced_apart <- function(case, fit, other) {
  rows <- (case$A / row_size(case, fit$primal))[fit$par != 0, , drop = FALSE]
  if (nrow(rows) == 0) return(0)
  change <- pmin(pmax(rows %*% (other - fit$primal), -1e-10), 1e-10)
  max(abs(MASS::ginv(rows, tol = 1e-12) %*% change))
}

# Solves `case` as it is and in other units, which must not move the point unless a change of `b`
# within the tolerance would.
constraints_twice <- function(case) {
  cases <- list(case, constraints_in_any_units(case))
  fits <- lapply(cases, constraints_solved)
  x <- fits[[1]]$primal
  apart <- max(abs(fits[[2]]$primal - x))
  ill_posed <- function() {
    any(mapply(constraints_rounding, cases, fits) > 1e-10) ||
      apart <= 10 * constraints_forced_apart(case, fits[[1]], fits[[2]]$primal)
  }
  demand(apart <= 1e-5 * max(abs(c(x, case$y))) || ill_posed(),
         "units move the point by %.2g", apart)
  fits[[1]]
}

constraints_register <- function(suffix, inequalities) {
  family <- function(name, weight, draw) {
    stress_family(paste0("constraints-", name, suffix), weight, draw)
  }
  family("maxent", 4, function() {
    total <- if (inequalities) one_of(1, 8e6) else 1
    constraints_twice(maxent_draw(inequalities, total = total))$status
  })
  family("edge", 4, function() {
    case <- maxent_draw(inequalities, edge = one_of(0, 1e-3, 1e-6, 1e-10))
    constraints_solved(constraints_in_any_units(case))$status
  })
  family("cost", 3, function() {
    case <- maxent_draw(inequalities, reg = log_uniform(1e-8, 1e-1))
    constraints_solved(constraints_in_any_units(case))$status
  })
  family("quadratic", 2, function() {
    case <- constrained_draw(quadratic_objective, inequalities)
    fit <- constraints_twice(case)
    if (fit$converged && requireNamespace("quadprog", quietly = TRUE)) check_quadprog(case, fit)
    fit$status
  })
  family("separable", 2, function() {
    case <- constrained_draw(separable_objective, inequalities)
    constraints_solved(constraints_in_any_units(case))$status
  })
  family("large", 0.3, function() {
    case <- constrained_draw(one_of(quadratic_objective, separable_objective), inequalities,
                             one_of(30, 100), one_of(20, 60))
    constraints_solved(constraints_in_any_units(case))$status
  })
  # The multipliers of the same rows under another objective.
  family("start", 1, function() {
    case <- maxent_draw(inequalities, reg = one_of(1, 1e-5))
    other <- problem_maxent(case$A, case$b, cost = stats::rnorm(ncol(case$A)),
                            direction = case$direction)
    constraints_solved(c(case, list(start = result_of(pdatm(other)))))$status
  })
  family("infeasible-maxent", 2, function() {
    case <- maxent_draw(inequalities, reg = one_of(1, 1, 1e-5))
    case <- constraints_in_any_units(contradicted(case, log_uniform(1e-6, 1)))
    check_refuted(case, solve_case(case), lowest_on_simplex)
    "infeasible"
  })
  family("infeasible-quadratic", 1, function() {
    case <- constrained_draw(quadratic_objective, inequalities)
    case <- constraints_in_any_units(contradicted(case, log_uniform(1e-5, 1)))
    check_refuted(case, solve_case(case), lowest_in_space)
    "infeasible"
  })
  # The rows could hold, but not at a positive x.
  family("infeasible-domain", 1, function() {
    case <- constrained_draw(function(n) separable_objective(n, "entropy"), inequalities)
    case <- contradicted(case, log_uniform(1e-3, 1))
    last <- nrow(case$A)
    case$A[last, ] <- case$A[last, ] - stats::rexp(ncol(case$A)) * one_of(1, 0.01)
    case <- constraints_in_any_units(case)
    check_refuted(case, solve_case(case), function(s, slack) if (all(s >= -slack)) 0 else -Inf)
    "infeasible"
  })
  family("stopped", 3, function() {
    case <- one_of(function() maxent_draw(inequalities, reg = one_of(1, 1e-6)),
                   function() constrained_draw(separable_objective, inequalities))()
    least <- Inf
    # With this `tol_gap`, the error is the gradient norm: the infeasibility and the idle slack.
    control <- early_control(function(state) least <<- min(least, state$gradient_norm))
    fit <- result_on_time(pdatm(case$make(), Inf, 1e-9, control = control), control)
    violation <- violation_of(drop(case$A %*% fit$primal) - case$b, case$direction)
    # A norm that the run has seen is known only to the rounding of the largest row.
    unseen <- .Machine$double.eps * safe_norm(row_size(case, fit$primal))
    allowed <- if (fit$converged) 1e-9 else least + unseen
    demand(within_tolerance(violation, allowed, 10 * row_size(case, fit$primal)),
           "%s at an infeasibility of %.2g, after %.2g", fit$status, safe_norm(violation), least)
    fit$status
  })
}
constraints_register("", FALSE)
constraints_register("-ineq", TRUE)

# The slips that people make: a lost weight, a factor, a sign, a shift, and one wrong variable.
stress_family("constraints-wrong-argmin", 2, function() {
  case <- constrained_draw(one_of(quadratic_objective, separable_objective))
  columns <- ncol(case$A)
  w <- one_of(2, 0.5, -1, stats::runif(columns, 1.5, 3), replace(rep(1, columns), 1, 2))
  shift <- stats::runif(columns, 0.1, 0.5)
  wrong <- one_of(function(s) case$argmin(w * s), function(s) case$argmin(s + shift))
  case$d_argmin <- NULL
  ending <- ending_of(pdatm(problem_constrained(case$f, wrong, case$A, case$b),
                            control = list(max_iter = 200)))
  if (inherits(ending$error, "tensoropt_input")) {
    demand(grepl("`argmin", conditionMessage(ending$error)), "the error does not name `argmin`")
    return("refused")
  }
  demand(!ending$infeasible, "feasible constraints were called infeasible")
  # The rows may leave no choice of x, and the point is then right after all.
  if (ending$result$converged) check_optimal(case, ending$result)
  ending$result$status
})
