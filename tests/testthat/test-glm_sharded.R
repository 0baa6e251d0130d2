patients <- withr::with_seed(1, some_patients(400))
shards <- withr::with_seed(2, cut_rows(patients, 3))

test_that("every family gives what glm() gives on the stacked rows, in at most 12 rounds", {
  models <- list(
    list(yes ~ x + site * flag + grade, binomial), list(yes ~ x + arm, binomial("probit")),
    list(cbind(wins, w - wins) ~ x + site, quasibinomial), list(yes ~ x, binomial("cauchit")),
    list(count ~ x + site + offset(log(time)), poisson), list(count ~ 0 + site + x, quasipoisson),
    list(cost ~ x + z + factor(code), gaussian), list(cost ~ x + site, Gamma),
    list(cost ~ x, Gamma("log")), list(cost ~ x + flag, inverse.gaussian("log")),
    list(count ~ x, quasi("sqrt", "mu")), list(cost ~ 1, "gaussian"), list(arm ~ x, binomial)
  )
  for (model in models) {
    expect_lte(expect_like_glm(model[[1]], model[[2]], shards, ~w)$rounds, 12)
  }
  skip_if_not_installed("MASS")
  expect_like_glm(count ~ x + site, MASS::negative.binomial(2), shards)
})

test_that("an edited family is fitted by its own functions", {
  guessing <- binomial()
  guessing$linkinv <- function(eta) 0.1 + 0.9 * plogis(eta)
  guessing$mu.eta <- function(eta) 0.9 * dlogis(eta)
  expect_like_glm(yes ~ x + flag, guessing, shards)
})

test_that("the split of the rows and the memory do not matter", {
  formula <- yes ~ x + site + grade
  whole <- glm_sharded(formula, binomial, patients)
  splits <- list(split(patients, patients$yes), split(patients, patients$site),
                 c(split(patients[1:3, ], 1:3), list(patients[-(1:3), ])))
  for (parts in splits) {
    fit <- glm_sharded(formula, binomial, parts, control = list(memory = 1e4))
    expect_equal(coef(fit), coef(whole), tolerance = 1e-7)
    expect_lte(fit$rounds, 12)
  }
})

test_that("aliased columns, missing values and rows of no weight are as in glm()", {
  patients$twice <- 2 * patients$x - 1
  patients$x[c(3, 50)] <- NA
  patients$site[patients$site == "south" & patients$flag] <- NA
  patients$w[c(1:80, 200)] <- 0
  patients$w[90] <- NA
  parts <- split(patients, rep(1:5, each = 80))
  parts[[5]]$count <- NA
  fit <- expect_like_glm(count ~ x + twice + site * flag, poisson, parts, ~w)
  expect_identical(names(which(is.na(coef(fit)))), c("twice", "sitesouth:flagTRUE"))
  expect_like_glm(cost ~ x + site, Gamma("log"), parts, ~w)
  expect_like_glm(cbind(wins, w - wins) ~ x, binomial, split(patients[-(1:200), ], ~w), ~ code)
  expect_like_glm(cost ~ I(z + 300) + I((z + 300)^2), gaussian, parts)
})

test_that("separation is found across shards, and not within one", {
  patients$yes[patients$site == "west"] <- 1
  found <- expect_warning(fit <- glm_sharded(yes ~ x + site, binomial, split(patients, ~site)),
                          class = "tensoropt_separation")
  expect_identical(found$terms, "sitewest")
  expect_output(print(fit), "separation by sitewest")
  expect_no_warning(glm_sharded(yes ~ x, binomial, split(patients, ~yes)))
})

test_that("a limit ends the fit with a warning", {
  for (control in list(list(max_iter = 1), list(max_time = 0))) {
    expect_warning(fit <- glm_sharded(count ~ x + site, poisson, shards, control = control),
                   class = "tensoropt_not_converged")
    expect_identical(fit$status, names(control))
    expect_false(fit$converged)
  }
})

test_that("shards are read once if they fit in memory, and a change between reads is an error", {
  reads <- 0
  read <- function(k) {
    reads <<- reads + 1
    data <- patients[seq(k, 400, 4), ]
    if (k == 3 && reads > 8) data$x[7] <- data$x[7] + change
    data[order((1:100 * 37 + reads) %% 100), ]
  }
  change <- 0
  kept <- glm_sharded(yes ~ x + site, binomial, 1:4, read)
  expect_identical(reads, 4)
  reads <- 0
  fit <- glm_sharded(yes ~ x + site, binomial, 1:4, read, control = list(memory = 1))
  expect_identical(reads, 4 * fit$rounds)
  expect_equal(coef(fit), coef(kept))
  change <- 1e-9
  reads <- 0
  expect_error(glm_sharded(yes ~ x, binomial, 1:4, read, control = list(memory = 1)),
               "shard 3: the data have changed", class = "tensoropt_shard")
  expect_identical(held_fits(), 0L)
})

test_that("a long fit shows its progress", {
  withr::local_options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  shown <- capture_messages(glm_sharded(yes ~ x, binomial, shards, control = list(progress = TRUE)))
  expect_match(shown, "Reading the shards|Round", all = FALSE)
})

test_that("bad input names its cause", {
  fit <- function(formula = yes ~ x, shards = list(a = patients, b = patients), ...) {
    show_conditions(glm_sharded(formula, binomial, shards, ...))
  }
  expect_snapshot({
    fit(~x)
    fit(yes ~ 0)
    fit(shards = character())
    fit(shards = "a.csv")
    fit(shards = list(patients[0, ]))
    fit(read = function(data) stop("no access"))
    fit(weights = w)
    fit(weights = ~ 0 * w)
    fit(weights = ~ -w)
    fit(cluster = 2)
    fit(count ~ x)
    fit(yes ~ age)
    fit(yes ~ log(count))
    fit(yes ~ offset(log(count)))
    show_conditions(glm_sharded(log(count) ~ x, gaussian, patients))
    fit(shards = list(patients, patients[-1]))
    fit(shards = list(patients, transform(patients, x = format(x))))
    fit(yes ~ site, list(patients[patients$site == "west", ]))
    show_conditions(glm_sharded(site ~ x, gaussian, patients))
  })
})

test_that("a strong signal, an alias and separation take few rounds", {
  withr::local_seed(1)
  data <- some_patients(4000)
  data$sharp <- rbinom(4000, 1, plogis(20 * data$x))
  data$none <- data$count * (data$site != "west")
  parts <- split(data, ~code)
  expect_lte(expect_like_glm(sharp ~ x + site, binomial, parts)$rounds, 12)
  plain <- glm_sharded(cost ~ x + site, Gamma("log"), parts)
  aliased <- expect_like_glm(cost ~ x + I(2 * x + 1) + site, Gamma("log"), parts)
  expect_identical(aliased$rounds, plain$rounds + 1L)
  expect_warning(fit <- glm_sharded(none ~ x + site, poisson, parts), "sitewest",
                 class = "tensoropt_separation")
  expect_lte(fit$rounds, 20)
  rest <- glm(count ~ x + site, poisson, data[data$site != "west", ])
  expect_equal(coef(fit)[names(coef(rest))], coef(rest), tolerance = 1e-6)
})

test_that("columns that are not copied stand where model.matrix() puts them", {
  patients$many <- sprintf("level %02d", seq_len(400) %% 23 * (seq_len(400) > 150))
  parts <- split(patients, rep(1:2, each = 200))
  for (formula in c(cost ~ many + log(z) + grade + w + site * x + flag, cost ~ 0 + x + site + arm,
                    cost ~ site + x:site + poly(z, 2, raw = TRUE) + I(site == "west") + many)) {
    expect_like_glm(formula, Gamma("log"), parts, control = list(threads = 2))
  }
})

test_that("the likelihood is right without a coefficient, and NA where it is no sum", {
  nothing <- cost ~ 0 + I(0 * x)
  expect_equal(AIC(glm_sharded(nothing, gaussian, shards)), AIC(glm(nothing, gaussian, patients)))
  family <- poisson()
  family$aic <- function(y, n, mu, wt, dev) if (dev > 0) log(dev)
  fit <- glm_sharded(count ~ x, family, shards)
  expect_equal(coef(fit), coef(glm(count ~ x, poisson, patients)))
  expect_identical(fit$aic, NA_real_)
})

test_that("an outlier does not strand an inverse Gaussian fit at the edge of its domain", {
  for (seed in c(19, 87, 408)) {
    rows <- withr::with_seed(seed, {
      data.frame(x = runif(40), base = runif(40, 100, 2000), y = c(4000, rexp(39, 100)))
    })
    fit <- glm_sharded(y ~ x + offset(base), inverse.gaussian(), list(rows))
    x <- cbind(1, rows$x)
    mu <- 1 / sqrt(drop(x %*% coef(fit)) + rows$base)
    expect_true(fit$converged)
    expect_lt(max(abs(crossprod(x, rows$y - mu))), 1e-3 * sum(rows$y))
  }
})
