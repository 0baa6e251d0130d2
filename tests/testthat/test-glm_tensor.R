both_fits <- function(call, frame = parent.frame()) {
  call <- substitute(call)
  lapply(list(ours = glm_tensor, theirs = tight_glm_fit), function(method) {
    call$method <- method
    eval(call, frame)
  })
}

expect_same_fit <- function(fits, tolerance = 1e-7) {
  expect_identical(names(fits$ours), names(fits$theirs))
  parts <- setdiff(names(fits$ours), c("iter", "qr", "call", "method", "family", "terms", "model"))
  if (anyNA(coef(fits$ours))) parts <- setdiff(parts, "R")
  expect_equal(fits$ours[parts], fits$theirs[parts], tolerance = tolerance)
  expect_equal(fits$ours$qr$pivot, fits$theirs$qr$pivot)
  for (user in list(vcov, hatvalues, cooks.distance)[fits$ours$rank > 0]) {
    expect_equal(user(fits$ours), user(fits$theirs), tolerance = 10 * tolerance)
  }
}

dobson <- data.frame(counts = c(18, 17, 15, 20, 10, 20, 25, 13, 12), outcome = gl(3, 1, 9),
                     treatment = gl(3, 3))

test_that("the examples of glm() give the same fits", {
  clotting <- data.frame(u = c(5, 10, 15, 20, 30, 40, 60, 80, 100),
                         lot = c(118, 58, 42, 35, 27, 25, 21, 19, 18))
  expect_same_fit(both_fits(glm(counts ~ outcome + treatment, poisson, dobson)))
  expect_same_fit(both_fits(glm(lot ~ log(u), Gamma("log"), clotting)))
  skip_if_not_installed("MASS")
  expect_same_fit(both_fits(glm(Postwt ~ Prewt + Treat + offset(Prewt), gaussian, MASS::anorexia)))
})

test_that("every family agrees with glm() on data of MASS", {
  skip_if_not_installed("MASS")
  for (family in c(binomial, quasibinomial)) {
    for (link in c("logit", "probit", "cloglog")) {
      expect_same_fit(both_fits(glm(low ~ age + lwt + factor(race), family(link), MASS::birthwt)))
      expect_same_fit(both_fits(glm(type ~ glu + bmi + ped, family(link), MASS::Pima.tr)), 1e-5)
      expect_same_fit(both_fits(
        glm(cbind(Deaths, N - Deaths) ~ Species * Temp + Rel.Hum, family(link), MASS::snails)
      ))
    }
  }
  expect_same_fit(both_fits(
    glm(Claims ~ District + Group + Age + offset(log(Holders)), poisson, MASS::Insurance)
  ))
  expect_same_fit(both_fits(glm(Days ~ Eth * Sex * Age * Lrn, quasipoisson, MASS::quine)))
  expect_same_fit(both_fits(glm(medv ~ ., Gamma("log"), MASS::Boston)), 1e-6)
  expect_same_fit(both_fits(glm(medv ~ . - tax, gaussian, MASS::Boston, weights = tax)))
})

test_that("zero weights, missing values, empty models and aliases follow glm()", {
  cars <- transform(mtcars, w = rep(0:3, 8), twice = 2 * wt, zero = 0, manual = 1 - am)
  cars$hp[3] <- NA
  expect_same_fit(both_fits(glm(vs ~ wt + hp, quasibinomial, cars,
                                na.action = na.exclude)))
  expect_same_fit(both_fits(glm(carb ~ wt + offset(log(gear)), poisson, cars, weights = w)))
  expect_same_fit(both_fits(glm(carb ~ zero + wt + twice + am + manual + qsec, poisson, cars)))
  expect_same_fit(both_fits(glm(carb ~ 0 + wt, poisson, cars)))
  expect_same_fit(both_fits(glm(carb ~ 0 + offset(log(gear)), poisson, cars)))
  expect_same_fit(both_fits(glm(carb ~ 0 + zero, poisson, cars)))
  wide <- both_fits(glm(mpg ~ ., gaussian, mtcars[c(1, 5, 9, 20), ]))
  expect_equal(coef(wide$ours), coef(wide$theirs))
  expect_error(glm(vs ~ wt + twice, binomial, cars, method = glm_tensor, singular.ok = FALSE),
               "twice", class = "tensoropt_input")
})

test_that("ill-conditioned designs keep all their columns", {
  withr::local_seed(1)
  d <- data.frame(year = 1990:2020, y = rpois(31, 20), z = rnorm(31))
  fits <- both_fits(glm(y ~ year + I(year^2) + I(2 * year) + I(year^3), poisson, d))
  centred <- glm(y ~ poly(year, 3), poisson, d)
  expect_equal(which(is.na(coef(fits$ours))), c("I(2 * year)" = 4))
  expect_equal(fitted(fits$ours), fitted(centred), tolerance = 1e-7)
  expect_same_fit(both_fits(glm(Employed ~ ., gaussian, longley)))
  for (unit in c(1e-170, 1e-12, 1e12, 1e170)) {
    fit <- glm(y ~ I(z * unit), poisson, d, method = glm_tensor)
    expect_equal(unname(coef(fit)) * c(1, unit), unname(coef(glm(y ~ z, poisson, d))))
  }
})

test_that("the QR decomposition is R's own, on every vector path", {
  withr::local_seed(2)
  previous <- set_vector_path("portable")
  withr::defer(set_vector_path(previous))
  for (path in vector_paths()) {
    set_vector_path(path)
    for (shape in list(c(9, 9), c(17, 16), c(1203, 27))) {
      x <- matrix(rnorm(prod(shape)), shape[1])
      fit <- glm_tensor(x, rnorm(shape[1]))
      expect_equal(fit$qr$qr, qr(x)$qr)
      expect_equal(unname(fit$effects), qr.qty(qr(x), fit$y))
    }
  }
})

test_that("the functions that users call on a fit work unchanged", {
  skip_if_not_installed("MASS")
  births <- MASS::birthwt
  ours <- glm(low ~ age + lwt + smoke + ht + offset(ui / 2), binomial, births, method = glm_tensor)
  theirs <- update(ours, method = tight_glm_fit)
  users <- list(
    function(fit) coef(summary(fit)),
    function(fit) anova(fit, test = "Chisq"),
    function(fit) anova(fit, test = "Rao"),
    function(fit) predict(fit, births[1:5, ], type = "response", se.fit = TRUE),
    function(fit) suppressMessages(confint(fit)),
    function(fit) drop1(fit, test = "LRT"),
    function(fit) add1(fit, ~ . + ptl),
    function(fit) coef(step(fit, trace = 0)),
    function(fit) influence.measures(fit)$infmat,
    effects, rstudent, logLik
  )
  for (user in users) expect_equal(user(ours), user(theirs), tolerance = 1e-6)
  skip_if_not_installed("sandwich")
  expect_equal(sandwich::vcovHC(ours), sandwich::vcovHC(theirs))
  skip_if_not_installed("broom")
  for (user in c(broom::tidy, broom::glance, broom::augment)) expect_equal(user(ours), user(theirs))
})

test_that("poor starts and extreme scales still reach the estimate", {
  y <- c(0, 1, 0, 1)
  for (start in c(3, 1e6)) {
    expect_equal(coef(glm(y ~ 1, binomial, start = start, method = glm_tensor))[[1]], 0)
  }
  best <- coef(glm(counts ~ outcome, poisson, dobson))
  from <- function(...) glm(counts ~ outcome, poisson, dobson, method = "glm_tensor", ...)
  expect_equal(coef(from(start = c(1000, 0, 0))), best)
  expect_lte(from(start = best)$iter, 1)
  from_predictor <- glm(counts ~ outcome, poisson, dobson, etastart = -counts, method = glm_tensor)
  expect_equal(coef(from_predictor), best)
  for (unit in c(1e-12, 1e12)) {
    for (family in list(quasipoisson(), Gamma("log"))) {
      fit <- expect_silent(glm(counts * unit ~ outcome, family, dobson, method = glm_tensor))
      expect_equal(coef(fit) - c(log(unit), 0, 0), best)
    }
  }
})

test_that("rare events, and means of very different sizes, are fitted to their closed form", {
  group <- gl(3, 2)
  events <- c(1, 2, 0, 1, 4e7, 6e7)
  means <- c(1.5, 0.5, 5e7)
  fit <- expect_silent(glm(events ~ group, poisson, method = glm_tensor))
  expect_equal(unname(fitted(fit)) / means[group], rep(1, 6), tolerance = 1e-4)
  for (link in c("logit", "probit", "cloglog")) {
    rare <- glm(cbind(events, 1e12 - events) ~ group, binomial(link), subset = 1:4,
                method = glm_tensor)
    expect_equal(1e12 * unname(fitted(rare)), means[group[1:4]], tolerance = 1e-6)
  }
  events[3:6] <- c(0, 0, 5e9, 5e9)
  expect_warning(fit <- glm(events ~ group, poisson, method = glm_tensor), "`group2`",
                 class = "tensoropt_separation")
  expect_true(fit$converged)
  expect_lt(max(fitted(fit)[3:4]), 1e-8)
})

test_that("a row without weight may lie where the mean overflows", {
  d <- data.frame(x = c(1:6, 1e4), y = c(1, 0, 3, 4, 9, 12, 1))
  fit <- glm(y ~ x, poisson, d, weights = as.double(x < 7), method = glm_tensor)
  parts <- c("coefficients", "deviance", "aic")
  expect_equal(fit[parts], glm(y ~ x, poisson, d[1:6, ])[parts])
})

test_that("every coding of a binary response gives one fit", {
  best <- coef(glm(am ~ wt, binomial, mtcars, method = glm_tensor))
  am <- mtcars$am
  codings <- list(am == 1, 2 * am - 1, am + 1L, factor(am), letters[am + 1], cbind(am), ts(am))
  for (y in codings) {
    expect_equal(coef(suppressMessages(glm(y ~ wt, binomial, mtcars, method = glm_tensor))), best)
  }
})

test_that("controls are honoured, and bad input is refused", {
  fit <- function(...) glm(am ~ wt + hp, data = mtcars, method = glm_tensor, ...)
  expect_warning(short <- fit(binomial, maxit = 1), "maxit", class = "tensoropt_not_converged")
  expect_false(short$converged)
  expect_output(fit(binomial, trace = TRUE), "Deviance = 10.059")
  refused <- function(call, cause) expect_error(call, cause, class = "tensoropt_input")
  refused(fit(inverse.gaussian), "positive")
  refused(fit(binomial, max_time = 1), "glm.control")
  refused(fit(binomial, start = 1), "start")
  refused(fit(Gamma("log")), "y\\[4\\]")
  refused(glm(gear ~ wt, binomial, mtcars, method = glm_tensor), "y\\[1\\]")
  refused(glm(am ~ log(vs), binomial, mtcars, method = glm_tensor), "x\\[1, 2\\]")
  refused(glm(cbind(am, vs) ~ wt, poisson, mtcars, method = glm_tensor), "`y`")
})
