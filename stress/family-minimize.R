# Functions that users write, for optim_tensor() and gradnorm_min().

pick <- function(cases) cases[[sample.int(length(cases), 1)]]

resampled <- function(y) one_of(y, sample(y, min(length(y), 60), replace = TRUE))

stress_family("minimize: distributions", 4, function() {
  y <- resampled(pick(positive_samples())) * one_of(1, 1, 1, log_uniform(1e-4, 1e4))
  judge_fit(pick(distribution_fits(y, resampled(pick(count_samples())))))
})

stress_family("minimize: mixtures", 0.7, function() {
  judge_fit(mixture_fit(resampled(one_of(faithful$waiting, faithful$eruptions, iris$Petal.Length,
                                         log(rivers), unname(precip)))))
})

stress_family("minimize: regressions", 1.5, function() judge_fit(pick(regression_fits())))

stress_family("minimize: curves", 3, function() judge_fit(pick(curve_fits())))

stress_family("minimize: Gaussian processes", 0.7, function() {
  x <- sort(stats::runif(20, 0, 10))
  data <- one_of(women, pressure, cars[seq(1, 50, 3), ], list(1:19, c(uspop)),
                 list(x, sin(x) + stats::rnorm(20, sd = log_uniform(0.01, 1))))
  case <- gaussian_process_fit(data[[1]], data[[2]])
  judge_likelihood(list(fn = case$fn, start = one_of(case$start, stats::rnorm(3))))
})

# A likelihood with its own gradient, which takes no notice of the penalty.
stress_family("minimize: penalty with gr", 4, function() {
  y <- resampled(pick(positive_samples()))
  case <- distribution_fits(y, 1)[["gamma"]]
  penalty <- one_of(1e10, 1e20, Inf, NaN)
  gr <- function(p) {
    suppressWarnings(length(y) * c(digamma(p[1]) - log(p[2]) - mean(log(y)), mean(y) - p[1] / p[2]))
  }
  zeroed <- function(p) if (any(p <= 0)) c(0, 0) else gr(p)
  fit <- minimize_case(list(fn = guarded(case, penalty), gr = one_of(gr, zeroed),
                            start = careless_start(case)), tol = 1e-9 * sum(y + 1))
  shape <- stats::uniroot(function(a) log(a) - digamma(a) - log(mean(y)) + mean(log(y)),
                          c(1e-3, 1e4), tol = 1e-12)$root
  least <- case$fn(c(shape, shape / mean(y)))
  solved <- fit$status == "converged" && fit$value <= least + 1e-5 * (1 + abs(least))
  demand(solved || (fit$stopped && fit$status != "converged"), "%s, %.3g above the minimum",
         fit$status, fit$value - least)
  fit$status
})

stress_family("minimize: wells", 6, function() {
  n <- one_of(1, 1, 2, 5)
  centre <- stats::rnorm(n, sd = one_of(0, 1, 100))
  width <- log_uniform(0.05, 50, n)
  depth <- one_of(function(r) -exp(-r / 2), function(r) -1 / (1 + r), function(r) log1p(r),
                  function(r) tanh(r), function(r) -1 / cosh(sqrt(r)))
  fn <- function(x) depth(sum(((x - centre) / width)^2))
  away <- stats::rnorm(n)
  start <- centre + width * away / safe_norm(away) * stats::runif(1, 0, 2.5)
  fit <- minimize_case(list(fn = fn, start = start), tol = 1e-8)
  if (fit$status == "converged") demand(fit$value <= depth(0) + 1e-9, "success outside the well")
  demand(fit$stopped || fit$status %in% c("converged", "precision_limit"), "gave up")
  fit$status
})

# A variance component whose estimate is often zero.
stress_family("minimize: edges", 2, function() {
  k <- one_of(5, 12)
  v <- log_uniform(0.3, 3, k)
  y <- stats::rnorm(k, 1, sqrt(v) * one_of(0.3, 0.3, 1, 2))
  loss <- function(p) -sum(stats::dnorm(y, p[1], sqrt(v + p[2]), log = TRUE))
  outside <- one_of(Inf, NaN, 1e10)
  case <- list(fn = function(p) if (p[2] < 0) outside else loss(p),
               start = c(stats::rnorm(1), log_uniform(0.01, 10)))
  if (stats::runif(1) < 0.3) case$box_lower <- c(-Inf, 0)
  fit <- minimize_case(case)
  if (!fit$stopped || fit$status == "converged") {
    demand(!is_improvable(loss, fit$par, c(-Inf, 0), slope = fit$slope), "%s at no minimum",
           fit$status)
  }
  demand(fit$stopped || is.null(case$box_lower) || fit$status == "converged", "not certified")
  fit$status
})

stress_family("minimize: kinks", 0.3, function() {
  n <- one_of(1, 2, 4)
  x <- cbind(1, matrix(stats::rnorm(15 * (n - 1)), 15))
  y <- stats::rnorm(15, 2)
  share <- one_of(0.5, 0.9)
  fn <- one_of(function(b) sum(abs(b - y[seq_len(n)])), function(b) max(abs(y - x %*% b)),
               function(b) sum((y - x %*% b) * (share - (y < x %*% b))),
               function(b) sum((y - x %*% b)^2) + 5 * sum(abs(b)))
  fit <- minimize_case(list(fn = fn, start = one_of(numeric(n), stats::rnorm(n))))
  if (fit$status == "converged") {
    near <- replicate(300, fn(fit$par + stats::rnorm(n) * log_uniform(1e-5, 1e-2)))
    demand(min(near) >= fit$value - 1e-6, "success beside a lower point")
  }
  fit$status
})

# A smooth convex function of `n` variables in the given `units`, with some of its derivatives.
convex_case <- function(n, units) {
  x <- matrix(stats::rnorm(3 * n * n), 3 * n) %*% diag(log_uniform(0.03, 1, n), n) %*%
    qr.Q(qr(matrix(stats::rnorm(n * n), n)))
  y <- drop(x %*% stats::rnorm(n)) + stats::rnorm(3 * n, sd = 0.3)
  x <- x * rep(1 / units, each = nrow(x))
  loss <- one_of(
    list(function(r) r^2 / 2, identity, function(r) 1 + 0 * r),
    list(function(r) sqrt(1 + r^2), function(r) r / sqrt(1 + r^2), function(r) (1 + r^2)^-1.5),
    list(function(r) exp(r) - r, expm1, exp), list(cosh, sinh, cosh)
  )
  residual <- function(b) drop(x %*% b) - y
  gr <- function(b) drop(crossprod(x, loss[[2]](residual(b))))
  hess <- function(b) crossprod(x, loss[[3]](residual(b)) * x)
  given <- one_of(list(), list(gr = gr), list(gr = gr), list(gr = gr, hess = hess))
  c(given, list(fn = function(b) sum(loss[[1]](residual(b))), true_gradient = gr,
                start = units * stats::rnorm(n, sd = one_of(0, 1, 3)),
                size = 10 * drop(crossprod(abs(x), 1 + abs(y)))))
}

stress_family("minimize: units", 3, function() {
  n <- one_of(1, 2, 3, 8)
  case <- convex_case(n, 10^(stats::runif(n, -1, 1) * one_of(0, 3, 6)))
  judge_convex(case, case$true_gradient, case$size)
})

random_box <- function(units) {
  n <- length(units)
  lower <- one_of(0, -Inf, stats::rnorm(n), ifelse(stats::runif(n) < 0.5, 0, -Inf)) * units
  width <- one_of(Inf, log_uniform(1e-3, 3, n), ifelse(stats::runif(n) < 0.3, 0, 1)) * units
  list(box_lower = lower, box_upper = ifelse(is.finite(lower), lower, 0) + width)
}

stress_family("bounds: convex", 2.5, function() {
  n <- one_of(1, 2, 3, 8)
  units <- 10^(stats::runif(n, -1, 1) * one_of(0, 0, 3))
  case <- c(convex_case(n, units), random_box(units))
  judge_convex(case, case$true_gradient, case$size * 10)
})

# The solution is planted, with multipliers that may be zero, and quadprog must agree with it.
stress_family("bounds: quadratics", 2, function() {
  n <- one_of(2, 5, 20, 50)
  rotation <- qr.Q(qr(matrix(stats::rnorm(n * n), n)))
  hessian <- crossprod(sqrt(log_uniform(one_of(0.1, 1e-4, 1e-8), 1, n)) * rotation)
  side <- sample(-1:1, n, replace = TRUE)
  solution <- ifelse(side == 0, stats::runif(n, -1, 1), side)
  linear <- drop(hessian %*% solution) + side * stats::rexp(n) * (stats::runif(n) < one_of(1, 0.5))
  fn <- function(x) sum(x * (hessian %*% x)) / 2 - sum(linear * x)
  gr <- function(x) drop(hessian %*% x) - linear
  peer <- quadprog::solve.QP(hessian, linear, cbind(diag(n), -diag(n)), rep(-1, 2 * n))$solution
  demand(abs(fn(peer) - fn(solution)) < 1e-6, "quadprog disagrees with the planted solution")
  case <- list(fn = fn, gr = if (n > 5 || stats::runif(1) < 0.7) gr, box_lower = -1, box_upper = 1,
               start = stats::rnorm(n, sd = one_of(0, 2)))
  if (!is.null(case$gr)) case$hess <- one_of(NULL, function(x) hessian)
  judge_convex(case, gr, abs(linear) + rowSums(abs(hessian)), solution)
})

# With a factor, and under a small `memory` with conjugate gradients.
stress_family("bounds: built-in problems", 5, function() {
  n <- one_of(2, 6, 30)
  x <- matrix(stats::rnorm(4 * n * n), 4 * n) + one_of(0, 3) * stats::rnorm(4 * n)
  x <- x * rep(10^(stats::runif(n, -1, 1) * one_of(0, 2)), each = 4 * n)
  y <- stats::rbinom(4 * n, 1, 0.5)
  problem <- one_of(problem_glm(x, y, "binomial", ridge = 1e-3), problem_glm(x, y, "gaussian"),
                    problem_logsumexp(rbind(x, -x), reg = one_of(1, 0.01)))
  box <- random_box(1 / apply(abs(x), 2, max))
  tol <- 1e-9 * max(abs(x))
  control <- list(memory = one_of(2^31, 1))
  fit <- result_of(gradnorm_min(problem, tol = tol, lower = box$box_lower, upper = box$box_upper,
                                control = control))
  demand(fit$converged, "ended with %s", fit$status)
  demand(all(fit$par >= box$box_lower & fit$par <= box$box_upper), "outside the box")
  slope <- derivatives(problem, fit$par, hessian = FALSE)$gradient
  held <- (fit$par == box$box_lower & slope > 0) | (fit$par == box$box_upper & slope < 0)
  demand(within_tolerance(slope * !held, tol, colSums(abs(x))), "the gradient is not within tol")
  fit$status
})

stress_family("minimize: wrong derivatives", 1.5, function() {
  n <- one_of(1, 2, 5)
  centre <- stats::rnorm(n, 1)
  weight <- log_uniform(0.1, 10, n)
  right <- function(x) weight * sinh(x - centre)
  case <- list(fn = function(x) sum(weight * cosh(x - centre)), start = stats::rnorm(n))
  case$gr <- one_of(right, function(x) -right(x), function(x) 2 * right(x),
                    function(x) right(x) + 0.3, function(x) right(x - 0.5),
                    function(x) replace(right(x), 1, 0), function(x) rev(right(x)))
  case$hess <- one_of(NULL, NULL, function(x) diag(n), function(x) -diag(weight, n),
                      function(x) 30 * diag(weight * cosh(x - centre), n))
  fit <- minimize_case(case)
  if (fit$status == "converged") {
    demand(fit$value <= sum(weight) * (1 + 1e-7), "success above the minimum")
  }
  fit$status
})
