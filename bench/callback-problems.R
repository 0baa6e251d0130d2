# Test functions from More, Garbow and Hillstrom, "Testing unconstrained optimization software":
# those that need no table of data, as sums of squared residuals from their standard starts.

squares_case <- function(start, residuals) fit_case(function(x) sum(residuals(x)^2), start)

small_residual_cases <- function() {
  tenths <- 1:13 / 10
  list(
    rosenbrock = squares_case(c(-1.2, 1), function(x) c(10 * (x[2] - x[1]^2), 1 - x[1])),
    freudenstein_roth = squares_case(c(0.5, -2), function(x) {
      x[1] + c(-13 + ((5 - x[2]) * x[2] - 2) * x[2], -29 + ((x[2] + 1) * x[2] - 14) * x[2])
    }),
    powell_scaled = squares_case(0:1, function(x) c(1e4 * prod(x) - 1, sum(exp(-x)) - 1.0001)),
    brown_scaled = squares_case(c(1, 1), function(x) c(x - c(1e6, 2e-6), prod(x) - 2)),
    beale = squares_case(c(1, 1), function(x) c(1.5, 2.25, 2.625) - x[1] * (1 - x[2]^(1:3))),
    jennrich_sampson = squares_case(c(0.3, 0.4), function(x) {
      2 + 2 * 1:10 - exp(1:10 * x[1]) - exp(1:10 * x[2])
    }),
    helical_valley = squares_case(c(-1, 0, 0), function(x) {
      turn <- atan(x[2] / x[1]) / (2 * pi) + (x[1] < 0) / 2
      c(10 * (x[3] - 10 * turn), 10 * (sqrt(sum(x[1:2]^2)) - 1), x[3])
    }),
    gulf = squares_case(c(5, 2.5, 0.15), function(x) {
      t <- 1:99 / 100
      exp(-abs(25 + (-50 * log(t))^(2 / 3) - x[2])^x[3] / x[1]) - t
    }),
    box = squares_case(c(0, 10, 20), function(x) {
      exp(-tenths * x[1]) - exp(-tenths * x[2]) - x[3] * (exp(-tenths) - exp(-10 * tenths))
    }),
    powell_singular = squares_case(c(3, -1, 0, 1), function(x) {
      c(x[1] + 10 * x[2], sqrt(5) * (x[3] - x[4]), (x[2] - 2 * x[3])^2, sqrt(10) * (x[1] - x[4])^2)
    }),
    wood = squares_case(c(-3, -1, -3, -1), function(x) {
      c(10 * (x[2] - x[1]^2), 1 - x[1], sqrt(90) * (x[4] - x[3]^2), 1 - x[3],
        sqrt(10) * (x[2] + x[4] - 2), (x[2] - x[4]) / sqrt(10))
    }),
    brown_dennis = squares_case(c(25, 5, -5, -1), function(x) {
      t <- 1:20 / 5
      (x[1] + t * x[2] - exp(t))^2 + (x[3] + x[4] * sin(t) - cos(t))^2
    }),
    biggs = squares_case(c(1, 2, 1, 1, 1, 1), function(x) {
      drop(exp(-outer(tenths, x[c(1, 2, 5)])) %*% (x[c(3, 4, 6)] * c(1, -1, 1)) -
             exp(-outer(tenths, c(1, 10, 4))) %*% c(1, -5, 3))
    }),
    watson = squares_case(numeric(6), function(x) {
      powers <- outer(1:29 / 29, 0:5, "^")
      c(powers[, 1:5] %*% (1:5 * x[-1]) - (powers %*% x)^2 - 1, x[1], x[2] - x[1]^2 - 1)
    })
  )
}

sized_residual_cases <- function(n) {
  j <- seq_len(n)
  grid <- j / (n + 1)
  odd <- j %% 2 == 1
  before <- function(x) c(0, x[-n])
  after <- function(x) c(x[-1], 0)
  list(
    extended_rosenbrock = squares_case(ifelse(odd, -1.2, 1), function(x) {
      c(10 * (x[!odd] - x[odd]^2), 1 - x[odd])
    }),
    penalty = squares_case(j, function(x) c(sqrt(1e-5) * (x - 1), sum(x^2) - 1 / 4)),
    variably_dimensioned = squares_case(1 - j / n, function(x) c(x - 1, sum(j * (x - 1))^(1:2))),
    trigonometric = squares_case(rep(1 / n, n), function(x) {
      n - sum(cos(x)) + j * (1 - cos(x)) - sin(x)
    }),
    brown_linear = squares_case(rep(0.5, n), function(x) c(x[-n] + sum(x) - n - 1, prod(x) - 1)),
    boundary_value = squares_case(grid * (grid - 1), function(x) {
      2 * x - before(x) - after(x) + (x + grid + 1)^3 / (2 * (n + 1)^2)
    }),
    broyden_tridiagonal = squares_case(rep(-1, n), function(x) {
      (3 - 2 * x) * x - before(x) - 2 * after(x) + 1
    }),
    linear_full_rank = squares_case(rep(1, n), function(x) c(x, 0 * x) - sum(x) / n - 1)
  )
}

# Functions of many parameters, with their gradients.
large_cases <- function(n) {
  odd <- seq_len(n) %% 2 == 1
  before <- function(x) c(0, x[-n])
  after <- function(x) c(x[-1], 0)
  x <- Matrix::rsparsematrix(4 * n, n, nnz = 40 * n)
  signs <- ifelse(stats::rlogis(4 * n) < as.vector(x %*% stats::rnorm(n, sd = 0.3)), 1, -1)
  counts <- stats::rpois(n, exp(2 + sin(seq_len(n) / 40)))
  broyden <- function(p) (3 - 2 * p) * p - before(p) - 2 * after(p) + 1
  sizes <- 10^seq(0, 3, length.out = n)
  list(
    extended_rosenbrock = list(
      start = ifelse(odd, -1.2, 1),
      fn = function(p) sum(100 * (p[!odd] - p[odd]^2)^2 + (1 - p[odd])^2),
      gr = function(p) {
        gap <- p[!odd] - p[odd]^2
        c(rbind(-400 * p[odd] * gap - 2 * (1 - p[odd]), 200 * gap))
      }
    ),
    broyden_tridiagonal = list(
      start = rep(-1, n), fn = function(p) sum(broyden(p)^2),
      gr = function(p) 2 * ((3 - 4 * p) * broyden(p) - after(broyden(p)) - 2 * before(broyden(p)))
    ),
    ridge_logistic = list(
      start = numeric(n),
      fn = function(p) sum(p^2) / 2 - sum(stats::plogis(signs * as.vector(x %*% p), log.p = TRUE)),
      gr = function(p) {
        p - as.vector(Matrix::crossprod(x, signs * stats::plogis(-signs * as.vector(x %*% p))))
      }
    ),
    poisson_smoother = list(
      start = numeric(n), fn = function(p) sum(exp(p) - counts * p) + 200 * sum(diff(p)^2),
      gr = function(p) exp(p) - counts - 400 * diff(c(0, diff(p), 0))
    ),
    unequal_scales = list(
      start = numeric(n), fn = function(p) sum(sizes * cosh(p - 1)),
      gr = function(p) sizes * sinh(p - 1)
    )
  )
}
