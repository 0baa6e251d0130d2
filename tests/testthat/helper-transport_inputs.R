# Random inputs for the transport toolbox, shared by the property tests and the stress suite.
#
# An input is a `cost`, its matrix `full`, a `reg`, a `tol`, and `masses(side)`, which draws the
# masses of the rows (1) or the columns (2). With `common`, the two sides are the same bins.
# `definite` says that exp(-cost / reg) is then positive definite.

ten_to <- function(least, most, n = 1) 10^stats::runif(n, least, most)

everyday_input <- function(cost, masses, definite = TRUE) {
  full <- unname(as.matrix(cost))
  spread <- diff(range(full[is.finite(full)]))
  # Any at all, or near the cost between neighbours, as most people choose it.
  relative <- one_of(ten_to(-7, 0), ten_to(-1, 1) * min(full[full > 0], spread) / spread)
  if (!isTRUE(relative > 1e-7)) relative <- ten_to(-7, -2)
  list(cost = cost, full = full, masses = masses, definite = definite,
       reg = relative * if (spread > 0) spread else 1, tol = one_of(1e-6, 1e-9, 1e-9, 1e-9, 1e-11))
}

# The cost between points, in any of the forms that can hold it.
any_cost <- function(x, y = x, p = one_of(2, 2, 2, 1)) {
  forms <- c("points", "matrix", if (identical(x, y)) "dist")
  switch(sample(forms, 1),
    points = cost_points(x, y, p), matrix = as.matrix(cost_points(x, y, p)), dist = stats::dist(x)^p
  )
}

grid_cost <- function(sides) {
  if (stats::runif(1) < 0.5) cost_grid(sides) else any_cost(pixels(sides))
}

# On [0, 1]: thin tails, skewed either way, or several modes.
random_density <- function(at) {
  peak <- function() stats::dnorm(at, stats::runif(1), ten_to(-2, -0.6))
  mass <- switch(sample.int(6, 1),
    peak(),
    peak() + stats::runif(1) * peak() + stats::runif(1) * peak(),
    stats::dgamma(at + 0.01, stats::runif(1, 1, 10), ten_to(1, 2.3)),
    stats::dlnorm(at + 0.01, stats::runif(1, -3, -0.5), stats::runif(1, 0.1, 0.8)),
    stats::dbeta(0.01 + 0.98 * at, ten_to(0, 1.7), ten_to(0, 1.7)),
    stats::dweibull(at + 0.01, stats::runif(1, 1, 6), stats::runif(1, 0.1, 0.7))
  )
  one_of(mass, rev(mass))
}

density_input <- function(common) {
  n <- one_of(20, 50, 100, 100, 200)
  m <- if (common) n else one_of(n, n, n, 37)
  at <- lapply(c(n, m), function(size) seq(0, 1, length.out = size))
  cost <- if (n == m) grid_cost(n) else any_cost(at[[1]], at[[2]])
  everyday_input(cost, function(side) random_density(at[[side]]))
}

# Blobs and peaks, whose tails run down to subnormal masses and to zero.
image_input <- function(common) {
  sides <- one_of(c(8, 8), c(12, 12), c(16, 16), c(20, 20), c(20, 9), c(6, 5, 4))
  cells <- t(pixels(sides))
  blob <- function() {
    centre <- one_of(identity, round)(stats::runif(length(sides), 1, sides))
    exp(-colSums((cells - centre)^2) / (2 * ten_to(-0.5, 0.5)^2))
  }
  everyday_input(grid_cost(sides), function(side) {
    one_of(blob(), blob(), blob() + stats::runif(1) * blob(), blob() + ten_to(-12, -3))
  })
}

as_float <- function(x) readBin(writeBin(x, raw(), size = 4), 0, length(x), size = 4)

# The same masses, or nearly: rounded, saved as floats, or with a little noise.
near_copy <- function(mass) {
  mass <- proportions(mass)
  one_of(mass, signif(mass, sample(3:12, 1)), round(mass, sample(4:12, 1)), as_float(mass),
         mass * (1 + ten_to(-12, -2) * stats::runif(length(mass), -1, 1)))
}

# Far-apart clusters, whose masses balance or almost do.
cluster_input <- function(common) {
  count <- sample(2:5, 1)
  dimension <- sample.int(2, 1)
  centres <- matrix(stats::rnorm(count * dimension), count) * ten_to(1, 2.5)
  totals <- one_of(rep(1, count), sample.int(5, count, TRUE), stats::rexp(count))
  side <- function() {
    member <- rep(seq_len(count), sample(c(1, 3, 5, 12), count, TRUE))
    noise <- stats::rnorm(length(member) * dimension)
    list(member = member, points = centres[member, , drop = FALSE] + noise)
  }
  sides <- list(side(), side())
  if (common || stats::runif(1) < 0.3) sides[[2]] <- sides[[1]]
  everyday_input(any_cost(sides[[1]]$points, sides[[2]]$points), function(side) {
    member <- sides[[side]]$member
    within <- one_of(rep(1, length(member)), stats::rexp(length(member)))
    near_copy(totals[member] * stats::ave(within, member, FUN = proportions))
  })
}

# Samples and counts: tied costs, duplicated points and empty bins.
tied_input <- function(common) {
  size <- replicate(2, one_of(5, 16, 30, 80))
  dimension <- sample.int(3, 1)
  rounding <- one_of(round, round, identity)
  cloud <- function(n) rounding(matrix(stats::rnorm(n * dimension, sd = 2), n))
  x <- cloud(size[1])
  y <- if (common) x else cloud(size[2])
  codes <- matrix(sample(0:2, prod(size), TRUE), size[1])
  cost <- if (!common && stats::runif(1) < 0.25) codes else any_cost(x, y)
  everyday_input(cost, function(side) {
    n <- nrow(list(x, y)[[side]])
    one_of(rep(1, n), c(1, stats::rpois(n - 1, one_of(0.5, 3))), ragged_masses(n))
  })
}

# Equal and nearly equal marginals.
twin_input <- function(common) {
  input <- one_of(density_input, image_input, cluster_input, tied_input)(TRUE)
  mass <- input$masses(1)
  input$masses <- function(side) near_copy(mass)
  input
}

hard_masses <- function(n) {
  mass <- one_of(rep(1, n), stats::runif(n), ragged_masses(n), ten_to(-30, 0, n),
                 ten_to(-300, 0, n), stats::rpois(n, 0.7), numeric(n),
                 stats::dnorm(seq_len(n), stats::runif(1, 1, n), n / 20))
  if (max(mass) == 0) mass[sample.int(n, 1)] <- 1
  mass
}

# Spread out, on a lattice with duplicates, in two far clusters, or with an outlier.
hard_points <- function(n, dimension) {
  x <- matrix(stats::rnorm(n * dimension), n)
  one_of(x, x, round(x), x + 100 * (seq_len(n) %% 2), replace(x, 1, 1e3), 0 * x)
}

# Forbidden pairs, and sizes, units and tolerances at the limits of doubles.
extreme_input <- function(common) {
  size <- replicate(2, one_of(1, 2, 3, 7, 16, 17, 40))
  unit <- one_of(1, 1, 1, 1e-8, 1e8, 1e-40, 1e40)
  dimension <- sample.int(3, 1)
  x <- hard_points(size[1], dimension)
  y <- if (common) x else hard_points(size[2], dimension)
  stored <- squared_distances(x, y)
  power <- one_of(0.5, 1, 2, 2, 3)
  kind <- sample.int(6, 1)
  cost <- switch(kind,
    cost_points(unit * x, unit * y, power),
    cost_grid(sample.int(c(40, 8, 4)[dimension], dimension, TRUE), unit),
    unit * stored,
    unit * replace(stored, stored > stats::quantile(stored, stats::runif(1, 0.3, 1)), Inf),
    stats::dist(unit * x),
    unit * if (common) 1 * (stored > 0) else sample(0:3, length(stored), TRUE) + 0 * stored - 1e3
  )
  full <- unname(as.matrix(cost))
  spread <- diff(range(full[is.finite(full)]))
  relative <- one_of(1e-12, 1e-6, 1e-4, 1e-3, 1e-3, 1e-2, 1e-2, 0.1, 1, 1e6)
  list(cost = cost, full = full, masses = function(side) hard_masses(dim(full)[side]),
       definite = kind != 4 && (kind != 1 || power <= 2), extreme = TRUE,
       reg = relative * if (spread > 0) spread else unit,
       tol = one_of(1e-3, 1e-6, 1e-6, 1e-9, 1e-9, 1e-13))
}

transport_inputs <- list(densities = density_input, images = image_input, twins = twin_input,
                         clusters = cluster_input, ties = tied_input, extremes = extreme_input)

any_transport_input <- function(common) sample(transport_inputs, 1)[[1]](common)
