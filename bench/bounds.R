# Problems with bounds, against L-BFGS-B at the same accuracy.
source("bench/common.R")

# The gradient without the slopes that press on a bound.
free_norm <- function(gradient, par, lower, upper) {
  sqrt(sum(gradient[!((par <= lower & gradient > 0) | (par >= upper & gradient < 0))]^2))
}

# The peer's value and gradient share one product with `x`. It stops at the first point that is as
# accurate as asked, or where it can get no further.
run_peer <- function(case, tol) {
  seen <- NULL
  at <- function(b) {
    if (!identical(b, seen$b)) seen <<- list(b = b, eta = drop(case$x %*% b))
    seen$eta
  }
  callCC(function(done) {
    gr <- function(b) {
      gradient <- drop(crossprod(case$x, case$slope(at(b))))
      if (free_norm(gradient, b, case$lower, case$upper) <= tol) done(b)
      gradient
    }
    stats::optim(numeric(ncol(case$x)), function(b) case$loss(at(b)), gr, method = "L-BFGS-B",
                 lower = case$lower, upper = case$upper, control = list(factr = 0, maxit = 1e5))$par
  })
}

bounded_case <- function(kind, n, correlation) {
  rows <- 5 * n
  x <- matrix(stats::rnorm(rows * n), rows)
  for (j in 2:n) x[, j] <- correlation * x[, j - 1] + sqrt(1 - correlation^2) * x[, j]
  eta <- drop(x %*% stats::rnorm(n, sd = 2 / sqrt(n)))
  if (kind == "least squares") {
    y <- eta + stats::rnorm(rows, sd = 0.3)
    return(list(x = x, y = y, family = "gaussian", lower = 0, upper = Inf,
                loss = function(eta) sum((eta - y)^2) / 2, slope = function(eta) eta - y))
  }
  y <- stats::rbinom(rows, 1, stats::plogis(eta))
  positive <- seq_len(n) <= n / 2
  list(x = x, y = y, family = "binomial", lower = ifelse(positive, 0, -Inf),
       upper = ifelse(positive, Inf, 0), slope = function(eta) stats::plogis(eta) - y,
       loss = function(eta) -sum(stats::plogis((2 * y - 1) * eta, log.p = TRUE)))
}

compare <- function(kind, n, correlation) {
  case <- bounded_case(kind, n, correlation)
  error <- function(b) {
    free_norm(drop(crossprod(case$x, case$slope(drop(case$x %*% b)))), b, case$lower, case$upper)
  }
  tol <- 1e-7 * error(numeric(n))
  peer <- measure(function() run_peer(case, tol), 0.3)
  tol <- max(tol, error(peer$value))
  scale <- derivatives(problem_glm(case$x, case$y, case$family), numeric(n), hessian = FALSE)
  scale <- max(abs(scale$gradient)) / max(abs(crossprod(case$x, case$slope(0))))
  ours <- measure(function() {
    gradnorm_min(problem_glm(case$x, case$y, case$family), tol = scale * tol, lower = case$lower,
                 upper = case$upper)$par
  }, 0.3)
  stopifnot(error(ours$value) <= 1.01 * tol)
  data.frame(problem = kind, parameters = n, correlation = correlation,
             ours_ms = 1e3 * ours$seconds, peer_ms = 1e3 * peer$seconds,
             ratio = peer$seconds / ours$seconds)
}

set.seed(1)
options(matprod = "blas")
grid <- expand.grid(correlation = c(0, 0.9), n = c(100, 300, 1000),
                    kind = c("least squares", "logistic"), stringsAsFactors = FALSE)
table <- do.call(rbind, Map(compare, grid$kind, grid$n, grid$correlation))
show_table("Five rows for each parameter, to a gradient of 1e-7 of the first", table)
show_target("times as fast as L-BFGS-B, least", min(table$ratio), at_least = 1)
show_target("times as fast as L-BFGS-B, geometric mean", geometric_mean(table$ratio), at_least = 1)
