glm_families <- function() {
  list(stats::binomial(), stats::binomial("probit"), stats::binomial("cloglog"), stats::poisson(),
       stats::Gamma("log"), stats::gaussian())
}

# A design with an intercept, dense columns and dummies, and a response drawn from `family`.
random_regression <- function(family = stats::binomial(), rows = 300, dense = 3, dummies = 3) {
  x <- cbind(1, matrix(rnorm(rows * dense), rows), matrix(runif(rows * dummies) < 0.2, rows))
  mu <- family$linkinv(drop(x %*% rnorm(ncol(x), sd = 0.7 / sqrt(ncol(x)))))
  y <- switch(family$family,
    binomial = stats::rbinom(rows, 1, mu),
    poisson = stats::rpois(rows, mu),
    Gamma = stats::rgamma(rows, 3, 3 / mu),
    gaussian = rnorm(rows, mu)
  )
  list(x = x, y = y)
}

# The gradient of the mean logistic loss, in plain R.
logistic_gradient <- function(x, y, b) {
  as.vector((stats::plogis(as.vector(x %*% b)) - y) %*% x) / length(y)
}

# glm.fit() takes its weights from the iteration before the last, so it is restarted at its optimum.
tight_glm_fit <- function(x, y, ..., start = NULL, etastart = NULL, control = NULL, rounds = 6) {
  control <- list(epsilon = 1e-10, maxit = 100)
  for (round in seq_len(rounds)) {
    fit <- stats::glm.fit(x, y, ..., start = start, etastart = etastart, control = control)
    etastart <- NULL
    start <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  }
  fit
}

infimum_losses <- c(mushrooms = 0, a9a = 0.3226207, ijcnn1 = 0.183120121497,
                    covtype100k = 0.5140981)

# Every link of stats that each of its families takes, and some of quasi(), power() and MASS.
all_glm_families <- function() {
  links <- list(binomial = c("logit", "probit", "cloglog", "cauchit", "log", "identity"),
                poisson = c("log", "identity", "sqrt"), Gamma = c("inverse", "log", "identity"),
                gaussian = c("identity", "log", "inverse"),
                inverse.gaussian = c("1/mu^2", "inverse", "log", "identity"))
  families <- unlist(recursive = FALSE, lapply(names(links), function(name) {
    lapply(links[[name]], function(link) do.call(name, list(link)))
  }))
  negative <- if (requireNamespace("MASS", quietly = TRUE)) {
    lapply(c("log", "sqrt", "identity"), function(link) MASS::negative.binomial(2.5, link))
  }
  c(families, negative, list(
    stats::quasi(stats::power(1 / 3), "mu"), stats::quasi("log", "mu^2"),
    stats::quasi("logit", "mu(1-mu)"), stats::quasi("sqrt", "constant"), stats::quasi("log", "mu^3")
  ))
}

family_label <- function(family) paste(c(family$family, family$varfun, family$link), collapse = " ")

# The same family in functions that the package cannot know.
disguised <- function(family) {
  linkinv <- family$linkinv
  family$linkinv <- function(eta) linkinv(eta)
  family
}

# A forced choice between two answers: half of them are right by chance.
guessing_family <- function() {
  family <- stats::binomial()
  logit <- stats::make.link("logit")
  family$linkinv <- function(eta) 0.5 + logit$linkinv(eta) / 2
  family$mu.eta <- function(eta) logit$mu.eta(eta) / 2
  family$linkfun <- function(mu) stats::qlogis(pmin(pmax(2 * mu - 1, 0.02), 0.98))
  family
}

# The survival of a nest over so many `days`, which differ by row.
exposure_family <- function(days) {
  logit <- stats::make.link("logit")
  link <- structure(class = "link-glm", list(
    linkfun = function(mu) stats::qlogis(mu^(1 / days)), valideta = function(eta) TRUE,
    linkinv = function(eta) logit$linkinv(eta)^days, name = "exposure",
    mu.eta = function(eta) days * logit$linkinv(eta)^(days - 1) * logit$mu.eta(eta)
  ))
  stats::binomial(link)
}

# Tweedie's variance mu^1.5, for amounts with exact zeros.
tweedie_family <- function() {
  stats::quasi("log", list(
    name = "mu^1.5", varfun = function(mu) mu^1.5, validmu = function(mu) all(mu > 0),
    dev.resids = function(y, mu, wt) 4 * wt * (sqrt(y) - sqrt(mu))^2 / sqrt(mu),
    initialize = expression(n <- rep(1, nobs), mustart <- y + 0.1 * (y == 0))
  ))
}

# The variance at a mean of 1 / 2 tells a family's kind.
is_binary_family <- function(family) family$variance(0.5) == 0.25 && family$variance(0.25) == 3 / 16

# Responses around the means `mu`, of the kind that `family` is used for.
draw_response <- function(family, mu, shape = 5) {
  n <- length(mu)
  if (is_binary_family(family)) {
    stats::rbinom(n, 1, mu)
  } else if (family$variance(0.5) == 1) {
    mu * (1 + stats::rnorm(n) / shape)
  } else if (family$variance(0.5) > 0.25) {
    stats::rpois(n, mu * stats::rgamma(n, 4 * shape, 4 * shape))
  } else {
    mu * stats::rgamma(n, shape, shape)
  }
}

# Means that follow the link along `score`, and reach the share `reach` of the way to their
# extremes.
draw_means <- function(family, score, reach = 0.7) {
  range <- if (is_binary_family(family)) 0.5 + c(-0.5, 0.5) * reach else 4 * (1 - reach)^c(1, -1)
  ends <- vapply(range, function(mu) mean(family$linkfun(mu)), 0)
  family$linkinv(ends[1] + diff(ends) * (score - min(score)) / max(diff(range(score)), 1e-9))
}

# A regression whose optimum lies well inside the family's range.
inner_regression <- function(family, rows = 300) {
  x <- cbind(1, stats::runif(rows), stats::rnorm(rows), stats::rbinom(rows, 1, 0.2))
  list(x = x, y = draw_response(family, draw_means(family, drop(x %*% c(0, 1, 0.2, 0.5)), 0.5)))
}

# Coefficients that fit the mean response, since glm.fit() may need a start.
mean_start <- function(data, family) c(family$linkfun(mean(data$y)), numeric(ncol(data$x) - 1))

peer_of <- function(data, family) {
  suppressWarnings(tight_glm_fit(data$x, data$y, family = family, start = mean_start(data, family)))
}
