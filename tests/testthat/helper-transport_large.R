# Inputs as in helper-transport_inputs.R, large enough for all that skips or merges pairs.

cloud_shapes <- list(
  even = function(n, d) matrix(stats::runif(n * d), n),
  normal = function(n, d) matrix(stats::rnorm(n * d, 0.5, 0.15), n),
  skewed = function(n, d) matrix(stats::rlnorm(n * d, -2, 0.8), n),
  heavy = function(n, d) matrix(0.5 + 0.1 * stats::rt(n * d, one_of(1, 2, 3)), n),
  clustered = function(n, d) {
    centres <- matrix(stats::runif(8 * d), 8)
    centres[sample.int(8, n, TRUE, stats::rexp(8)), , drop = FALSE] + stats::rnorm(n * d, 0, 0.03)
  },
  curve = function(n, d) {
    sin(outer(stats::runif(n, 0, 6), seq_len(d)) + 1) / 2 + stats::rnorm(n * d, 0.5, 0.003)
  },
  apart = function(n, d) matrix(stats::runif(n * d), n) + 20 * (seq_len(n) %% 2),
  lattice = function(n, d) matrix(sample.int(30, n * d, TRUE) / 30, n)
)

random_cloud <- function(n, dimension) sample(cloud_shapes, 1)[[1]](n, dimension)

cloud_masses <- function(x) {
  n <- nrow(x)
  one_of(rep(1, n), rep(1, n), stats::rexp(n), stats::rpois(n, 3), exp(-8 * (x[, 1] - x[1, 1])^2))
}

cloud_input <- function(sizes, dimension, stored = FALSE) {
  clouds <- lapply(sizes, random_cloud, dimension)
  clouds[[2]] <- clouds[[2]] + one_of(0, 0, 0, 3)
  cost <- cost_points(clouds[[1]], clouds[[2]], one_of(2, 2, 2, 1, 0.5, 1.5, 3))
  full <- as.matrix(cost)
  list(cost = if (stored) full else cost, full = full,
       masses = function(side) cloud_masses(clouds[[side]]),
       reg = ten_to(-6, 0) * diff(range(full)), tol = one_of(1e-6, 1e-9))
}

# One side is long, so that its lines form bands or search a tree.
long_grid_input <- function(common) {
  sides <- one_of(700, c(130, 6), c(5, 160), c(310, 3), c(2, 150, 3))
  cells <- t(pixels(sides))
  blob <- function() {
    centre <- stats::runif(length(sides), 1, sides)
    exp(-colSums((cells - centre)^2) / (2 * (max(sides) * ten_to(-1.7, 0))^2))
  }
  cost <- cost_grid(sides)
  list(cost = cost, full = as.matrix(cost), reg = ten_to(-0.5, 4.5), tol = one_of(1e-6, 1e-9),
       masses = function(side) {
         one_of(blob(), blob() + blob(), blob() + 1e-4, stats::rpois(ncol(cells), 1))
       })
}

large_inputs <- list(
  clouds = function(common) {
    sizes <- one_of(c(2100, 2000), c(2100, 2000), c(7000, 600), c(600, 7000))
    cloud_input(sizes, one_of(1, 2, 2, 3))
  },
  dimensions = function(common) cloud_input(c(500, 300), one_of(5, 12, 40)),
  stored = function(common) cloud_input(c(2003, 400), sample.int(3, 1), stored = TRUE),
  grids = long_grid_input
)

# The marginal error of some rows and columns of a fit between clouds, each over all its pairs.
sampled_gap <- function(fit, count = 50) {
  cost <- fit$ground_cost
  side <- function(x, mass, own, y, other_mass, other) {
    chosen <- sample.int(nrow(x), count)
    costs <- squared_distances(x[chosen, , drop = FALSE], y)^(cost$p / 2)
    shares <- exp((outer(own[chosen], other + fit$reg * log(other_mass), "+") - costs) / fit$reg)
    sum(mass[chosen] * abs(rowSums(shares) - 1))
  }
  side(cost$x, fit$a, fit$f, cost$y, fit$b, fit$g) +
    side(cost$y, fit$b, fit$g, cost$x, fit$a, fit$f)
}
