fit_to <- function(data, family, ...) glm_tensor(data$x, data$y, family = family, ...)

test_that("every family and link agrees with glm.fit(), in C and through its own functions", {
  withr::local_seed(1)
  parts <- c("coefficients", "deviance", "aic", "null.deviance", "weights", "residuals", "R")
  for (family in all_glm_families()) {
    data <- inner_regression(family, 120)
    best <- peer_of(data, family)[parts]
    expect_false(is.null(built_in_loss(family)), label = family_label(family))
    expect_null(built_in_loss(disguised(family)))
    for (form in list(family, disguised(family))) {
      fit <- expect_silent(fit_to(data, form))
      expect_equal(fit[parts], best, tolerance = 1e-5, label = family_label(family))
    }
  }
})

test_that("a family is what its functions do, not what its name says", {
  withr::local_seed(2)
  x <- cbind(1, rnorm(400))
  choices <- list(x = x, y = rbinom(400, 1, 0.5 + plogis(2 * x[, 2]) / 2))
  counts <- list(x = x, y = rpois(400, exp(1 + x[, 2] / 2)))
  edit <- function(base, ...) utils::modifyList(base, list(...))
  guessing <- edit(binomial(), linkinv = function(eta) 0.5 + plogis(eta) / 2,
                   mu.eta = function(eta) dlogis(eta) / 2)
  cases <- list(
    list(choices, guessing), list(choices, exposure_family(rep(1:4, 100))),
    list(choices, edit(binomial(), linkinv = binomial("probit")$linkinv,
                       mu.eta = binomial("probit")$mu.eta)),
    list(counts, tweedie_family()), list(counts, edit(poisson(), variance = function(mu) mu^1.6)),
    list(counts, edit(poisson(), dev.resids = function(y, mu, wt) wt * (y - mu)^2)),
    list(counts, edit(poisson(), mu.eta = function(eta) exp(eta) + 0.3))
  )
  for (case in cases) {
    fit <- fit_to(case[[1]], case[[2]])
    best <- tight_glm_fit(case[[1]]$x, case[[1]]$y, family = case[[2]], start = c(0.5, 0.5))
    expect_equal(fit[c("coefficients", "deviance")], best[c("coefficients", "deviance")],
                 tolerance = 1e-6)
  }
  renamed <- edit(poisson(), family = "gaussian", link = "identity")
  expect_equal(built_in_loss(renamed), built_in_loss(poisson()))
})

test_that("the constants of a family are read in full, not from its rounded name", {
  expect_equal(built_in_loss(quasi(power(1 / 3), "mu"))$power, 3)
  skip_if_not_installed("MASS")
  expect_identical(built_in_loss(MASS::negative.binomial(pi))$theta, pi)
  expect_null(built_in_loss(MASS::negative.binomial(1:2)))
})

test_that("glm.nb() gives the same fit", {
  skip_if_not_installed("MASS")
  for (link in c("log", "sqrt")) {
    fits <- lapply(c("glm_tensor", "glm.fit"), function(method) {
      fit <- do.call(MASS::glm.nb, list(Days ~ Eth + Age, MASS::quine, method = method, link = link,
                                        control = glm.control(1e-11, 50)))
      fit[c("coefficients", "theta", "aic")]
    })
    expect_equal(fits[[1]], fits[[2]], tolerance = 1e-6)
  }
})

test_that("an optimum on the boundary is reached, with a warning", {
  # On the edge the means are in proportion to x, so the slope is sum(y) / sum(x).
  counts <- list(x = cbind(1, 0:5), y = c(0, 0, 1, 2, 6, 9))
  # A group of successes has the risk 1, and the others keep their shares.
  risks <- list(x = cbind(1, rep(0:1, each = 4)), y = c(0, 1, 0, 0, 1, 1, 1, 1))
  for (form in c(identity, disguised)) {
    expect_warning(fit <- fit_to(counts, form(poisson("identity"))), "1 of the 6",
                   class = "tensoropt_boundary")
    expect_equal(fit$coefficients, c(0, 18 / 15), tolerance = 1e-8)
    expect_true(fit$converged && fit$boundary && all(fit$fitted.values > 0))
    expect_warning(fit <- fit_to(risks, form(binomial("log"))), class = "tensoropt_boundary")
    expect_equal(fit$fitted.values, rep(c(0.25, 1), each = 4), tolerance = 1e-8)
  }
})

test_that("no start is needed where glm.fit() asks for one", {
  data <- list(x = cbind(1, rep(0:1, each = 3)), y = c(-1, 0, 4, 3, 5, 10))
  for (family in list(gaussian("log"), gaussian("inverse"))) {
    expect_error(glm.fit(data$x, data$y, family = family), "starting values")
    expect_equal(fit_to(data, family)$fitted.values, rep(c(1, 6), each = 3))
  }
  expect_error(glm_tensor(cbind(c(-1, 1, 2)), 1:3, family = poisson("identity")),
               class = "tensoropt_no_valid_means")
})

test_that("a bounded loss whose optimum is at infinity says so", {
  x <- cbind(`(Intercept)` = 1, low = rep(0:1, each = 3))
  expect_warning(fit <- glm_tensor(x, c(2, 3, 4, -1, 0.2, -2), family = gaussian("log")), "`low`",
                 class = "tensoropt_separation")
  expect_equal(fit$fitted.values, rep(c(3, 0), each = 3))
})
