# The built-in problems: the default method down to a small `reg`, and the paper's methods.
source("tests/testthat/helper-problems.R")
source("tests/testthat/helper-constraints.R")

problems_converged <- function(fit, most = Inf) {
  demand(fit$converged && fit$iterations <= most, "%s after %d iterations", fit$status,
         fit$iterations)
  fit
}

# Minimax fits and random matrices, to a tolerance that is a hundred times above rounding.
problems_logsumexp <- function(boxed) {
  columns <- one_of(1, 3, 10)
  x <- t(random_rows(columns, columns + one_of(5, 40)))
  y <- stats::rnorm(nrow(x)) * one_of(1, 100)
  minimax <- one_of(TRUE, FALSE)
  A <- if (minimax) rbind(x, -x) else sweep(x, 2, colMeans(x))
  b <- if (minimax) c(y, -y) else y
  reg <- log_uniform(1e-7, 1e-2) * stats::sd(y)
  sizes <- apply(abs(A), 2, max)
  smooth <- problem_logsumexp(A, b, stats::sd(y) / 10)
  first <- result_of(gradnorm_min(smooth, tol = 1e-6 * max(A, 1)))
  rounding <- function(x) {
    .Machine$double.eps * max(abs(A) %*% abs(x) + abs(b)) / reg * safe_norm(sizes)
  }
  tol <- max(1e-8, 100 * rounding(first$par))
  box <- list(lower = sample(c(-Inf, 0), columns, replace = TRUE),
              upper = abs(first$par) * sample(c(0, 0.5, 2), columns, replace = TRUE))
  arguments <- c(list(problem_logsumexp(A, b, reg), tol = tol), if (boxed) box)
  fit <- result_of(do.call(gradnorm_min, arguments))
  # A box can move the solution to where rounding is far larger.
  if (fit$status == "precision_limit" && tol < 10 * rounding(fit$par)) {
    return(fit$status)
  }
  problems_converged(fit, 200)
  gradient <- drop(softmax_of(drop(A %*% fit$par - b) / reg) %*% A)
  if (boxed) {
    demand(all(fit$par >= box$lower & fit$par <= box$upper), "the point is outside the box")
    gradient[fit$par == ifelse(gradient > 0, box$lower, box$upper)] <- 0
  }
  demand(safe_norm(gradient) <= 1.5 * tol, "the gradient norm is %.2g", safe_norm(gradient))
  fit$status
}
stress_family("problems-logsumexp", 2, function() problems_logsumexp(FALSE))
stress_family("problems-logsumexp-boxed", 2, function() problems_logsumexp(TRUE))

# Each of these draws a `problem`, and gives in plain R its `value(x)` and `gradient(x)`. For a
# dual, it also gives the primal objective `f(x)` and the `residual(x)` of its constraints.
problems_mmi <- function(L, mu) {
  A <- matrix(stats::runif(one_of(2, 8, 30) * 12), ncol = 12)
  b <- drop(A %*% proportions(stats::rexp(12))) + stats::rnorm(nrow(A)) * one_of(0, 0.01, 1)
  list(problem = problem_mmi(A, b, L, mu),
       value = function(x) mu * log_sum_exp(-drop(x %*% A) / mu) + sum(x * (b + x / (2 * L))),
       gradient = function(x) b + x / L - drop(A %*% softmax_of(-drop(x %*% A) / mu)),
       f = function(x) L / 2 * sum((A %*% x - b)^2) + mu * sum((x * log(x))[x > 0]))
}

problems_transport <- function(reg, sizes = c(2, 5, 20)) {
  masses <- function(n) {
    grid <- seq(-5, 5, length.out = n)
    proportions(one_of(rep(1, n), stats::rexp(n), stats::dnorm(grid, stats::rnorm(1)),
                       replace(stats::rexp(n), 1, 0)))
  }
  a <- masses(sample(sizes, 1))
  b <- one_of(a, masses(sample(sizes, 1)), masses(sample(sizes, 1)))
  cost <- one_of(outer(seq_along(a) / length(a), seq_along(b) / length(b), "-")^2,
                 matrix(stats::runif(length(a) * length(b)), length(a)))
  exponents <- function(x) -(cost + outer(x[seq_along(a)], x[-seq_along(a)], "+")) / reg
  residual <- function(plan) c(a - rowSums(plan), b - colSums(plan))
  list(problem = problem_transport(a, b, cost, reg), residual = residual,
       value = function(x) reg * log_sum_exp(exponents(x)) + sum(x * c(a, b)),
       gradient = function(x) residual(softmax_of(exponents(x))),
       f = function(plan) sum((plan * (cost + reg * log(plan)))[plan > 0]))
}

problems_hard <- function(n = one_of(1, 3, 8), order = one_of(2, 3)) {
  m <- sample.int(n, 1)
  A <- diag(n)
  A[cbind(seq_len(m - 1), seq_len(m)[-1])] <- -1
  list(problem = problem_hard(n, m, order), order = order,
       value = function(x) sum(abs(A %*% x)^(order + 1)) / (order + 1) - x[1],
       gradient = function(x) drop(drop(sign(A %*% x) * abs(A %*% x)^order) %*% A) - (1:n == 1))
}

problems_softmax <- function(reg) {
  A <- scale(matrix(stats::rnorm(20 * one_of(1, 2, 5)), 20), scale = FALSE)
  b <- stats::rnorm(20)
  list(problem = problem_logsumexp(A, b, reg),
       value = function(x) reg * log_sum_exp(drop(A %*% x - b) / reg),
       gradient = function(x) drop(softmax_of(drop(A %*% x - b) / reg) %*% A))
}

problems_certified <- function(case, fit, tol) {
  gap <- case$f(fit$primal) + case$value(fit$par)
  demand(abs(gap) <= tol * (1 + sum(abs(fit$par))), "the gap is %.2g", gap)
  missed <- if (is.null(case$residual)) 0 else safe_norm(case$residual(fit$primal))
  demand(missed <= tol, "the infeasibility is %.2g", missed)
  fit$status
}

stress_family("problems-mmi", 3, function() {
  case <- problems_mmi(log_uniform(1, 1e7), log_uniform(1e-5, 1))
  problems_certified(case, problems_converged(result_of(pdatm(case$problem)), 200), 1e-8)
})

stress_family("problems-transport", 2, function() {
  case <- problems_transport(log_uniform(1e-7, 1))
  problems_certified(case, problems_converged(result_of(pdatm(case$problem))), 1e-8)
})

stress_family("problems-hard", 3, function() {
  case <- problems_hard(one_of(1, 3, 10, 40), one_of(1, 2, 3, 5))
  start <- stats::rnorm(case$problem$n) * one_of(0, 1, 100)
  fit <- problems_converged(result_of(gradnorm_min(case$problem, start)))
  demand(safe_norm(case$gradient(fit$par)) <= 1.001e-8, "the gradient is not small")
  fit$status
})

# A named method adapts its constant, or is given a valid one.
problems_named <- function(case, methods, tol) {
  order <- if (is.null(case$order)) one_of(2, 3, 3) else case$order
  list(case$problem, method = sample(methods, 1), order = order,
       lipschitz = if (tol > 1e-3) lipschitz_bound(case$problem, order))
}

problems_any <- function() {
  one_of(problems_hard, function() problems_softmax(log_uniform(0.1, 2)),
         function() problems_mmi(log_uniform(0.1, 10), log_uniform(0.3, 2)),
         function() problems_transport(log_uniform(0.1, 2), c(2, 3, 6)))()
}

stress_family("problems-paper-gradient", 2, function() {
  case <- problems_any()
  tol <- one_of(1e-2, 1e-5, 1e-8)
  arguments <- c(problems_named(case, c("atd", "residual", "distance"), tol), tol = tol)
  fit <- problems_converged(result_of(do.call(gradnorm_min, arguments)))
  demand(safe_norm(case$gradient(fit$par)) <= 1.001 * tol, "the gradient is not small")
  fit$status
})

stress_family("problems-paper-dual", 1, function() {
  case <- one_of(function() problems_mmi(log_uniform(0.1, 10), log_uniform(0.3, 2)),
                 function() problems_transport(log_uniform(0.1, 2), c(2, 3, 6)))()
  tol <- one_of(1e-2, 1e-4, 1e-6)
  arguments <- c(problems_named(case, c("atd", "nesterov"), tol), tol_gap = tol, tol_feas = tol)
  if (arguments$method == "nesterov") arguments$schedule <- "tight"
  problems_certified(case, problems_converged(result_of(do.call(pdatm, arguments))), tol)
})

# A minimizer returns its lowest value, and a run on a dual its least gradient.
stress_family("problems-stopped", 3, function() {
  case <- one_of(problems_any, function() problems_softmax(1e-6),
                 function() problems_transport(1e-5), function() problems_mmi(1e6, 1e-4))()
  dual <- !is.null(case$f)
  measure <- if (dual) function(x) safe_norm(case$gradient(x)) else case$value
  least <- measure(numeric(case$problem$n))
  control <- early_control(function(state) least <<- min(least, measure(state$par)))
  method <- one_of("auto", "auto", "atd", "residual", "distance")
  fit <- result_on_time(gradnorm_min(case$problem, method = method, control = control), control)
  # At a small `reg`, the last digits of the point already move the measure by more than 1e-8.
  nearby <- vapply(-4:4, function(k) measure(fit$par * (1 + k * .Machine$double.eps)), 0)
  demand(measure(fit$par) <= least + 1e-8 + diff(range(nearby)), "%s at %.3g, after %.3g",
         fit$status, measure(fit$par), least)
  fit$status
})
