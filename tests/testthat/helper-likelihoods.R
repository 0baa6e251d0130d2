# Fits that people hand to optim(), on R's own data. Each has a loss `fn`, a sensible `start`, and
# the range of its parameters, outside which `fn` may give anything.

fit_case <- function(fn, start, lower = -Inf, upper = Inf) {
  list(fn = fn, start = start, lower = rep_len(lower, length(start)),
       upper = rep_len(upper, length(start)))
}

positive_samples <- function() {
  list(rivers = rivers, precip = unname(precip), islands = unname(islands), lynx = c(lynx),
       nile = c(Nile), eruptions = faithful$eruptions, volume = trees$Volume,
       ozone = c(stats::na.omit(airquality$Ozone)), area = unname(state.x77[, "Area"]),
       conc = Puromycin$conc)
}

count_samples <- function() {
  list(discoveries = c(discoveries), breaks = warpbreaks$breaks, insects = InsectSprays$count,
       stations = quakes$stations[1:200])
}

distribution_fits <- function(y, counts) {
  loss <- function(density, y) function(p) -sum(density(y, p[1], p[2], log = TRUE))
  centre <- stats::median(y)
  spread <- stats::sd(y)
  shares <- y / (1.1 * max(y))
  list(
    gamma = fit_case(loss(stats::dgamma, y), c(1, 1 / centre), 0),
    weibull = fit_case(loss(stats::dweibull, y), c(1, centre), 0),
    lognormal = fit_case(loss(stats::dlnorm, y), c(log(centre), 1), c(-Inf, 0)),
    normal = fit_case(loss(stats::dnorm, y), c(centre, spread), c(-Inf, 0)),
    logistic = fit_case(loss(stats::dlogis, y), c(centre, spread), c(-Inf, 0)),
    cauchy = fit_case(loss(stats::dcauchy, y), c(centre, spread), c(-Inf, 0)),
    beta = fit_case(loss(stats::dbeta, shares), c(1, 1), 0),
    exponential = fit_case(function(p) -sum(stats::dexp(y, p, log = TRUE)), 1 / centre, 0),
    student = fit_case(function(p) -sum(stats::dt((y - p[1]) / p[2], p[3], log = TRUE) - log(p[2])),
                       c(centre, spread, 5), c(-Inf, 0, 0)),
    gumbel = fit_case(function(p) sum(log(p[2]) + (y - p[1]) / p[2] + exp((p[1] - y) / p[2])),
                      c(centre, spread), c(-Inf, 0)),
    log_gamma = fit_case(function(p) loss(stats::dgamma, y)(exp(p)), c(0, -log(centre))),
    negative_binomial = fit_case(function(p) {
      -sum(stats::dnbinom(counts, size = p[1], mu = p[2], log = TRUE))
    }, c(1, mean(counts) / 2), 0),
    inflated_poisson = fit_case(function(p) {
      -sum(log(p[1] * (counts == 0) + (1 - p[1]) * stats::dpois(counts, p[2])))
    }, c(0.3, stats::median(counts)), 0, c(1, Inf))
  )
}

mixture_fit <- function(y) {
  fit_case(function(p) {
    -sum(log(p[1] * stats::dnorm(y, p[2], p[3]) + (1 - p[1]) * stats::dnorm(y, p[4], p[5])))
  }, c(0.5, rbind(unname(stats::quantile(y, c(0.2, 0.8))), stats::sd(y) / 2)),
  c(0, -Inf, 0, -Inf, 0), c(1, Inf, Inf, Inf, Inf))
}

# chol() throws where a step is wild.
gaussian_process_fit <- function(x, y) {
  y <- scale(y)[, 1]
  squares <- outer(x, x, "-")^2
  fit_case(function(p) {
    root <- chol(exp(p[1] - squares / exp(p[2])) + exp(p[3]) * diag(length(y)))
    sum(log(diag(root))) + sum(backsolve(root, y, transpose = TRUE)^2) / 2
  }, c(0, 0, 0))
}

cox_fit <- function(time, event, x) {
  latest <- order(-time)
  x <- x[latest, , drop = FALSE]
  event <- event[latest]
  fit_case(function(b) {
    eta <- drop(x %*% b)
    -sum((eta - log(cumsum(exp(eta))))[event])
  }, numeric(ncol(x)))
}

regression_fits <- function() {
  design <- function(formula, data) unname(stats::model.matrix(formula, data))
  linear <- function(x, loss) fit_case(function(b) loss(drop(x %*% b)), numeric(ncol(x)))
  cars_x <- design(~ wt + hp + disp, mtcars)
  day <- airquality$Day
  month <- airquality$Month
  list(
    logit = linear(design(~ age + parity + induced + spontaneous, infert), function(eta) {
      -sum(stats::plogis((2 * infert$case - 1) * eta, log.p = TRUE))
    }),
    probit = linear(design(~ wt + hp, mtcars), function(eta) {
      -sum(stats::pnorm((2 * mtcars$am - 1) * eta, log.p = TRUE))
    }),
    poisson = linear(design(~ wool * tension, warpbreaks), function(eta) {
      sum(exp(eta) - warpbreaks$breaks * eta)
    }),
    incomes = linear(design(~ pop15 + pop75 + dpi + ddpi, LifeCycleSavings), function(eta) {
      sum((LifeCycleSavings$sr - eta)^2)
    }),
    robust = linear(design(~ . - stack.loss, stackloss), function(eta) {
      sum(sqrt(1 + (stackloss$stack.loss - eta)^2))
    }),
    normal_errors = fit_case(function(p) {
      -sum(stats::dnorm(mtcars$mpg, drop(cars_x %*% p[1:4]), p[5], log = TRUE))
    }, c(20, 0, 0, 0, 5), c(rep(-Inf, 4), 0)),
    cox = cox_fit(airquality$Wind, day %% 4 > 0,
                  cbind(airquality$Temp - 78, month - 7, day - 15, day %% 2, month == 6))
  )
}

curve_fits <- function() {
  squares <- function(y, curve, start) fit_case(function(p) sum((y - curve(p))^2), start)
  treated <- Puromycin[Puromycin$state == "treated", ]
  # Subsetting these three as they are would need nlme.
  run <- list2DF(c(DNase))[DNase$Run == 1, ]
  subject <- list2DF(c(Indometh))[Indometh$Subject == 1, ]
  dosed <- list2DF(c(Theoph))[Theoph$Subject == 1, ]
  years <- seq_along(uspop)
  list(
    michaelis_menten = squares(treated$rate, function(p) {
      p[1] * treated$conc / (p[2] + treated$conc)
    }, c(200, 0.1)),
    assay = squares(run$density, function(p) p[1] / (1 + exp((p[2] - log(run$conc)) / p[3])),
                    c(3, 0, 1)),
    biexponential = squares(subject$conc, function(p) {
      p[1] * exp(-p[2] * subject$time) + p[3] * exp(-p[4] * subject$time)
    }, c(2, 1, 0.5, 0.1)),
    absorption = squares(dosed$conc, function(p) {
      p[1] * (exp(-p[2] * dosed$Time) - exp(-p[3] * dosed$Time))
    }, c(10, 0.1, 1.5)),
    oxygen = squares(BOD$demand, function(p) p[1] * (1 - exp(-p[2] * BOD$Time)), c(20, 0.5)),
    census = squares(c(uspop), function(p) p[1] / (1 + exp((p[2] - years) / p[3])), c(400, 15, 5)),
    power = squares(cars$dist, function(p) p[1] * cars$speed^p[2], c(1, 1)),
    growth = squares(Loblolly$height, function(p) p[1] + (p[2] - p[1]) * exp(-p[3] * Loblolly$age),
                     c(100, 0, 0.05))
  )
}

# `fn`, with `outside` as its value wherever a parameter is not strictly within its range.
guarded <- function(case, outside) {
  function(p) {
    if (any(p <= case$lower | p >= case$upper)) outside else suppressWarnings(case$fn(p))
  }
}
