# Random constrained problems with a known verdict, for the tests and for the stress suite. A case
# holds `A`, `b` and `direction`, and these functions:
#
# * `make(A, b)`, the problem with those rows;
# * `f(x)` and `argmin(s)` in plain R, and `draw()`, a point of the domain of `f`.

sense_of <- function(direction) (direction == "<=") - (direction == ">=")

# What `residual`, which is A x - b, violates.
violation_of <- function(residual, direction) {
  ifelse(residual * sense_of(direction) < 0, 0, residual)
}

# Rows as people have them: noise, indicators, powers of one variable, and years.
random_rows <- function(rows, columns) {
  income <- stats::rlnorm(columns, 10, 0.7)
  row <- function(k) {
    one_of(stats::rnorm(columns), stats::runif(columns), stats::rbinom(columns, 1, 0.4),
           income^(1 + k %% 3), sample(1990:2020, columns, replace = TRUE))
  }
  A <- t(vapply(seq_len(rows), row, numeric(columns)))
  if (rows > 2) A[rows, ] <- one_of(A[rows, ], A[rows, ], A[1, ], A[1, ] - 2 * A[2, ], 1)
  A
}

random_units <- function(rows) 10^(stats::runif(rows, -30, 10) * one_of(0, 0.1, 1))

# Gives `case` constraints that `x` meets. Some inequalities have slack there, and some have none.
met_at <- function(case, A, x, inequalities) {
  choices <- if (inequalities) c("==", "<=", ">=") else "=="
  direction <- sample(choices, nrow(A), replace = TRUE)
  slack <- stats::rexp(nrow(A)) * stats::rbinom(nrow(A), 1, 0.5) * apply(A, 1, stats::sd)
  c(case, list(A = A, b = drop(A %*% x) + sense_of(direction) * slack * max(abs(x)),
               direction = direction))
}

# `edge` is the share of the mass that lies off a few outcomes.
maxent_draw <- function(inequalities = FALSE, edge = 1, reg = 1, total = 1) {
  columns <- one_of(3, 6, 20, 100)
  prior <- one_of(rep(1, columns), stats::rexp(columns), stats::dnorm(seq(-5, 5, len = columns)))
  prior <- total * proportions(prior)
  cost <- if (reg < 1) stats::runif(columns) else 0
  case <- list(f = function(x) sum((x * (cost + reg * log(x / prior)))[x > 0]), reg = reg,
               argmin = function(s) total * softmax_of(log(prior) - (cost + s) / reg))
  few <- seq_len(columns) <= one_of(1, 2, 3)
  x <- total * proportions(stats::rexp(columns) * ifelse(few, 1, edge))
  case <- met_at(case, random_rows(one_of(1, 2, 3, 6), columns), x, inequalities)
  case$total <- total
  case$make <- function(A = case$A, b = case$b, direction = case$direction) {
    extra <- c(if (inequalities) list(direction = direction), if (total != 1) list(total = total))
    do.call(problem_maxent, c(list(A, b, prior, cost, reg), extra))
  }
  case
}

quadratic_objective <- function(columns, condition = one_of(1, 1e2, 1e4, 1e6)) {
  turn <- qr.Q(qr(matrix(stats::rnorm(columns^2), columns)))
  root <- turn * condition^seq(-0.25, 0.25, length.out = columns)
  y <- stats::rnorm(columns) * one_of(1, 1, 100)
  inverse <- tcrossprod(solve(root))
  list(f = function(x) sum((root %*% (x - y))^2) / 2, argmin = function(s) y - drop(inverse %*% s),
       d_argmin = one_of(NULL, function(s, h) -drop(inverse %*% h)), Q = crossprod(root), y = y,
       draw = function() stats::rnorm(columns))
}

# Sums of one function of each variable, most of them with a bounded domain.
separable_objective <- function(columns,
                                kind = one_of("entropy", "log", "logit", "cosh", "clipped")) {
  w <- stats::rexp(columns) + 0.1
  positive <- function() stats::rexp(columns) + 0.01
  x_log_x <- function(x) ifelse(x > 0, x * log(pmax(x, 1e-300)), 0)
  y <- stats::rnorm(columns)
  switch(kind,
    clipped = list(f = function(x) sum(w * (x - y)^2) / 2, argmin = function(s) pmax(y - s / w, 0),
                   draw = function() positive() * c(1, stats::rbinom(columns - 1, 1, 0.7))),
    entropy = list(f = function(x) sum(x_log_x(x) - x * log(w) - x), draw = positive,
                   argmin = function(s) w * exp(-s)),
    log = list(f = function(x) sum(x - w * log(x)), draw = positive,
               argmin = function(s) ifelse(s > -1, w / (1 + s), Inf)),
    logit = list(f = function(x) sum(w * (x_log_x(x) + x_log_x(1 - x))),
                 argmin = function(s) stats::plogis(-s / w),
                 draw = function() stats::runif(columns, 0.01, 0.99)),
    cosh = list(f = function(x) sum(w * cosh(x)), argmin = function(s) asinh(-s / w),
                draw = function() stats::rnorm(columns))
  )
}

constrained_draw <- function(objective, inequalities = FALSE, columns = one_of(2, 3, 6, 15),
                             rows = if (inequalities) one_of(1, 3, 6, 12) else one_of(1, 2, 4)) {
  case <- objective(columns)
  case <- met_at(case, random_rows(rows, columns), case$draw(), inequalities)
  case$make <- function(A = case$A, b = case$b, direction = case$direction, argmin = case$argmin) {
    extra <- if (any(direction != "==")) list(direction = direction)
    do.call(problem_constrained, c(list(case$f, argmin, A, b, case$d_argmin), extra))
  }
  case
}

in_units <- function(case, units) {
  replace(case, c("A", "b"), list(case$A * units, case$b * units))
}

row_size <- function(case, x) {
  typical <- if (is.null(case$total)) max(abs(x)) + max(abs(case$argmin(0 * x))) else case$total
  sqrt(rowSums(case$A^2)) * typical + abs(case$b)
}

# The certificate of the default tolerances, in plain R: x is feasible, the multipliers have their
# signs, and the dual bound that they give is as low as f(x).
check_optimal <- function(case, fit) {
  x <- fit$primal
  size <- row_size(case, x)
  violation <- violation_of(drop(case$A %*% x) - case$b, case$direction)
  s <- drop(fit$par %*% case$A)
  bound <- case$f(case$argmin(s)) + sum(s * case$argmin(s)) - sum(fit$par * case$b)
  terms <- abs(case$f(x)) + sum(abs(fit$par) * size)
  stopifnot("not converged" = fit$converged,
            "a row does not hold" = abs(violation) <= 1e-8 * size,
            "a multiplier has the wrong sign" = fit$par * sense_of(case$direction) >= 0,
            "the gap is false" = abs(case$f(x) - bound) <= 1e-8 * (1 + terms),
            "wrong infeasibility" = within_tolerance(fit$infeasibility - safe_norm(violation), 0,
                                                     10 * sum(size)))
  TRUE
}

# Adds a row that contradicts a signed sum of the others, by the share `margin` of its size.
contradicted <- function(case, margin) {
  sense <- sense_of(case$direction)
  size <- pmax(row_size(case, rep(1, ncol(case$A))), 1e-3)
  d <- stats::rexp(length(sense)) * ifelse(sense == 0, sample(c(-1, 1), length(sense), TRUE), sense)
  d[-seq_len(min(one_of(1, 2, 3), length(d)))] <- 0
  last <- if (any(sense != 0)) one_of("==", ">=") else "=="
  replace(case, c("A", "b", "direction"), list(
    rbind(case$A, drop((d / size) %*% case$A)),
    c(case$b, sum(d / size * case$b) + margin * sum(abs(d))), c(case$direction, last)
  ))
}

# `lowest(s)` is the least sum(s * x) over the domain, once `s` is forgiven the error `slack`.
check_refuted <- function(case, ending, lowest) {
  stopifnot("no proof of infeasibility" = ending$infeasible)
  d <- ending$error$direction
  slack <- 1e-8 * sum(abs(d) * sqrt(rowSums(case$A^2)))
  stopifnot("the proof has a wrong sign" = d * sense_of(case$direction) >= 0,
            "the proof is false" = sum(d * case$b) < lowest(drop(d %*% case$A), slack))
  TRUE
}

lowest_on_simplex <- function(s, slack) min(s)

lowest_in_space <- function(s, slack) if (all(abs(s) <= slack)) 0 else -Inf

check_quadprog <- function(case, fit) {
  x <- fit$primal
  sign <- ifelse(case$direction == "<=", -1, 1) / pmax(sqrt(rowSums(case$A^2)), 1e-300)
  first <- order(case$direction != "==")
  # quadprog can cycle for ever where inequalities tie, so each gives way by its own few digits.
  ties <- 1e-13 * max(abs(x)) * seq_along(sign) * (case$direction != "==")
  limits <- case$b * sign - ties
  # quadprog refuses some degenerate problems, which check_optimal() must judge alone.
  peer <- tryCatch(
    quadprog::solve.QP(case$Q, case$Q %*% case$y, t(case$A * sign)[, first], limits[first],
                       sum(case$direction == "=="))$solution,
    error = function(e) x
  )
  near <- max(abs(x - peer)) <= 1e-5 * max(abs(c(x, case$y)))
  stopifnot("quadprog finds a better point" = near || case$f(x) < case$f(peer))
  TRUE
}

solve_case <- function(case) {
  problem <- case$make(case$A, case$b, case$direction)
  ending_of(pdatm(problem, start = case$start))
}
