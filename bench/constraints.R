# The descent in reg: iterations at a small `reg`, with each certificate recomputed in plain R.
source("bench/common.R")
source("tests/testthat/helper-problems.R")
set.seed(1)

report <- function(name, run, error) {
  timed <- measure(run)
  stopifnot(timed$value$converged)
  data.frame(Problem = name, Iterations = timed$value$iterations, Seconds = timed$seconds,
             Error = error(timed$value))
}

softmax_row <- function(name, A, b, tol = 1e-8, lower = -Inf) {
  report(name, function() gradnorm_min(problem_logsumexp(A, b, 1e-6), tol = tol, lower = lower),
         function(fit) {
           gradient <- drop(softmax_of(drop(A %*% fit$par - b) / 1e-6) %*% A)
           sqrt(sum(gradient[fit$par > lower | gradient < 0]^2))
         })
}

minimax_row <- function(name, formula, data, ...) {
  x <- model.matrix(formula, data)
  y <- model.response(model.frame(formula, data))
  softmax_row(paste("minimax fit:", name), rbind(x, -x), c(y, -y), ...)
}

A <- matrix(rnorm(1e5), 1000)
b <- rnorm(1000)
moments <- t(A[, 1:30])
targets <- drop(moments %*% proportions(rexp(1000)))
cost <- runif(1000)
maxent_row <- function(direction) {
  problem <- problem_maxent(moments, targets, cost = cost, reg = 1e-7, direction = direction)
  report(paste("maximum entropy with", direction), function() pdatm(problem), function(fit) {
    residual <- moments %*% fit$primal - targets
    sqrt(sum(residual[direction == "==" | residual > 0]^2))
  })
}

features <- apply(MASS::Boston[1:13], 2, function(v) (v - min(v)) / diff(range(v)))
prices <- (MASS::Boston$medv - 5) / 45
mmi_gap <- function(fit) {
  x <- fit$primal
  abs(1e6 / 2 * sum((features %*% x - prices)^2) + 1e-4 * sum((x * log(x))[x > 0]) +
        1e-4 * log_sum_exp(-drop(fit$par %*% features) / 1e-4) +
        sum(fit$par * (prices + fit$par / 2e6))) / fit$primal_value
}

rows <- rbind(
  softmax_row("normal matrix, 1,000 x 100", A, b),
  softmax_row("the same, lower = 0", A, b, lower = 0),
  minimax_row("Boston, standardized", medv ~ ., data.frame(scale(MASS::Boston))),
  minimax_row("Boston", medv ~ ., MASS::Boston, tol = 1e-4),
  minimax_row("Boston, lower = 0", medv ~ ., MASS::Boston, tol = 1e-4, lower = 0),
  minimax_row("mtcars", mpg ~ ., mtcars, tol = 1e-4),
  minimax_row("quakes", mag ~ ., quakes, tol = 1e-4),
  maxent_row("=="),
  maxent_row("<="),
  report("mutual information: Boston", function() pdatm(problem_mmi(features, prices, 1e6, 1e-4)),
         mmi_gap)
)
show_table("A small reg", rows)
show_target("Most iterations", max(rows$Iterations), at_most = 100)
