test_that("a row without weight may have an infinite offset or predictor", {
  skip_if_not_installed("MASS")
  parts <- c("coefficients", "deviance", "null.deviance", "aic", "df.residual")
  for (formula in c(incidents ~ type + log(service), incidents ~ type + offset(log(service)))) {
    fit <- glm(formula, poisson, MASS::ships, weights = +(service > 0), method = glm_tensor)
    expect_equal(fit[parts], glm(formula, poisson, MASS::ships, subset = service > 0)[parts])
  }
  expect_equal(coef(fit)[[1]], -5.4202, tolerance = 1e-5)
})

test_that("responses that rounding left outside their range are put back", {
  x <- cbind(1, 1:6)
  y <- c(0, 1, 0, 1, 0, 1)
  spilt <- y + c(-1e-17, 0, 0, 2e-16, 0, 0)
  expect_identical(glm_tensor(x, spilt, family = binomial()), glm_tensor(x, y, family = binomial()))
  expect_identical(problem_logistic(x, spilt), problem_logistic(x, y))
  expect_identical(problem_glm(x, spilt, poisson)$y[1], 0)
})

test_that("the aic is the family's own, with weights and for proportions", {
  cars <- transform(mtcars, w = rep(0:3, 8))
  cases <- list(list(carb ~ wt, poisson()), list(mpg ~ wt, Gamma()), list(vs ~ wt, binomial()),
                list(cbind(carb, gear) ~ wt, binomial()))
  if (requireNamespace("MASS", quietly = TRUE)) {
    cases <- c(cases, list(list(carb - 1 ~ wt, MASS::negative.binomial(3))))
  }
  for (case in cases) {
    fit <- glm(case[[1]], case[[2]], cars, weights = w, method = glm_tensor)
    expect_equal(fit$aic, glm(case[[1]], case[[2]], cars, weights = w)$aic)
  }
})

test_that("glm() never reads an integer64 by its bits", {
  skip_if_not_installed("bit64")
  cars <- transform(mtcars, big = bit64::as.integer64(carb))
  fit <- function(...) glm(family = poisson, data = cars, method = glm_tensor, ...)
  expect_equal(coef(fit(big ~ wt)), coef(fit(carb ~ wt)))
  expect_equal(vcov(glm(gear ~ wt, poisson, cars, weights = big, method = glm_tensor)),
               vcov(glm(gear ~ wt, poisson, cars, weights = carb, method = glm_tensor)))
  expect_error(fit(gear ~ big), "as.double", class = "tensoropt_input")
})

test_that("the messages of a regression name their cause", {
  skip_if_not_installed("Matrix")
  d <- data.frame(x = 0:5, y = c(0, 0, 1, 2, 6, 9), z = c(0, 1, 0, 1, 1, 1))
  expect_snapshot({
    show_conditions(glm(z + 1 ~ x + offset(x / 2), binomial, d, method = glm_tensor))
    show_conditions(glm(y > 1 ~ x, binomial, d, method = glm_tensor))
    show_conditions(glm(y ~ x, poisson("identity"), d, method = glm_tensor))
    show_conditions(glm(y ~ I(x - 1) - 1, poisson("identity"), d, method = glm_tensor))
    show_conditions(glm(y > 1 ~ x, binomial, d, method = glm_tensor, maxit = 1))
    show_conditions(glm(z * (1 + 1e-9) ~ x, binomial, d, method = glm_tensor))
    show_conditions(glm(y ~ x, Gamma, d, method = glm_tensor))
    show_conditions(glm(y ~ offset(log(x)), poisson, d, method = glm_tensor))
    show_conditions(glm_tensor(d$x, d$y, family = list(family = "poisson")))
    show_conditions(glm_tensor(d$x, d$y, start = 1, etastart = d$x))
    show_conditions(glm_tensor(Matrix::Diagonal(1e5), numeric(1e5)))
    show_conditions(problem_glm(d$x, d$y, disguised(poisson())))
  })
})
