fit <- glm_sharded(breaks ~ wool * tension, quasipoisson, split(warpbreaks[-(1:9), ], ~tension))
reference <- stacked_glm(breaks ~ wool * tension, quasipoisson, list(warpbreaks[-(1:9), ]))

test_that("intervals, tables and predictions are those of glm()", {
  expect_equal(confint(fit, level = 0.9), confint.default(reference, level = 0.9), tolerance = 1e-6)
  expect_equal(confint(fit, 2), confint.default(reference, 2), tolerance = 1e-6)
  expect_equal(coef(summary(fit)), coef(summary(reference)), tolerance = 1e-6)
  expect_equal(vcov(fit, complete = FALSE), vcov(reference, complete = FALSE), tolerance = 1e-6)
  new <- data.frame(tension = c("H", NA, "M"), wool = "B")
  expect_equal(predict(fit, new), suppressWarnings(predict(reference, new)), tolerance = 1e-6)
  expect_length(predict(fit, new[0, ], type = "response"), 0)
  skip_if_not_installed("generics")
  tidied <- generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(tidied$conf.low, unname(exp(confint.default(reference)[, 1])), tolerance = 1e-6)
})

test_that("a fit prints, and says what it cannot do", {
  expect_snapshot({
    show_masked(fit)
    show_conditions(predict(fit))
    show_conditions(predict(fit, data.frame(wool = "A")))
    show_conditions(predict(fit, data.frame(wool = "C", tension = "M")))
    show_conditions(predict(fit, data.frame(wool = 1, tension = "M")))
    show_conditions(residuals(fit))
  })
  expect_output(print(summary(fit)), "Aliased, and so left out: woolB:tensionH")
})

test_that("a fit is small whatever lay beside its formula and family, and predicts elsewhere", {
  make <- function() {
    x <- runif(2e5)
    centre <- 20
    shifted <- function(x) x - centre
    family <- poisson()
    family$variance <- function(mu) mu
    glm_sharded(y ~ shifted(x), family, list(data.frame(y = cars$dist, x = cars$speed)),
                function(data) data, ~ x / centre)
  }
  fit <- make()
  expect_lt(length(serialize(fit, NULL)), 1e5)
  skip_on_cran()
  path <- withr::local_tempfile()
  saveRDS(fit, path)
  code <- "library(tensoropt); cat(predict(readRDS(commandArgs(TRUE)), data.frame(x = 20)))"
  found <- system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", code, path)), stdout = TRUE)
  expect_equal(as.double(found), coef(fit)[[1]], tolerance = 1e-6)
})
