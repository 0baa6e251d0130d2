test_that("drop1() and add1() succeed where glm.fit() fails in the refit", {
  withr::local_seed(2)
  x <- rnorm(300)
  y <- rgamma(300, 0.03) * exp(1 + 2 * x)
  fit <- glm(y ~ x, Gamma("log"), method = glm_tensor)
  expect_equal(drop1(fit)$Deviance, c(fit$deviance, 19448.66), tolerance = 1e-6)
  expect_equal(add1(update(fit, . ~ 1), ~x)$Deviance, rev(drop1(fit)$Deviance))
  skip_if_not_installed("MASS")
  expect_equal(MASS::dropterm(fit)$Deviance, drop1(fit)$Deviance)
  expect_equal(MASS::addterm(update(fit, . ~ 1), ~x)$Deviance, rev(drop1(fit)$Deviance))
  expect_true(all(is.finite(suppressMessages(confint(fit)))))
})

test_that("confint() gives the profile's limits for a link that needs a start", {
  skip_if_not_installed("MASS")
  fit <- glm(case ~ spontaneous + age, binomial("log"), infert, method = glm_tensor)
  limits <- suppressMessages(confint(fit, "spontaneous"))
  rise <- vapply(limits, function(b) {
    suppressWarnings(glm(case ~ age + offset(b * spontaneous), binomial("log"), infert,
                         start = c(-3, 0), maxit = 100))$deviance - fit$deviance
  }, 0)
  expect_equal(unname(rise), rep(qchisq(0.95, 1), 2), tolerance = 0.01)
})

test_that("on the boundary, confint() keeps to valid means", {
  d <- data.frame(x = 0:5, y = c(0, 0, 1, 2, 6, 9))
  fit <- suppressWarnings(glm(y ~ x, poisson("identity"), d, method = glm_tensor))
  limits <- expect_silent(confint(fit))
  expect_equal(limits[1, 1], 0, tolerance = 1e-6)
  least <- optimize(function(b) sum(poisson()$dev.resids(d$y, limits[1, 2] + b * d$x, 1)), c(0, 3))
  expect_equal(least$objective - fit$deviance, qchisq(0.95, 1), tolerance = 1e-5)
  expect_equal(expect_silent(drop1(fit))$Deviance[2], fit$null.deviance)
})

test_that("refits read the response and the offset as the fit did", {
  skip_if_not_installed("MASS")
  coded <- suppressMessages(glm(am + 1 ~ wt, binomial, mtcars, method = glm_tensor))
  plain <- glm(am ~ wt, binomial, mtcars)
  expect_equal(suppressMessages(confint(coded)), suppressMessages(confint(plain)), tolerance = 1e-4)
  expect_equal(add1(coded, ~ . + hp)$Deviance, add1(plain, ~ . + hp)$Deviance)
  ships <- glm(incidents ~ type + offset(log(service)), poisson, MASS::ships,
               weights = +(service > 0), method = glm_tensor)
  sailed <- glm(formula(ships), poisson, MASS::ships, subset = service > 0)
  expect_equal(drop1(ships)$Deviance, drop1(sailed)$Deviance)
  expect_equal(suppressMessages(confint(ships, 2)), suppressMessages(confint(sailed, 2)),
               tolerance = 1e-4)
})
