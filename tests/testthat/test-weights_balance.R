means_of <- function(x, weights) colSums(x * weights) / sum(weights)

test_that("the weights are those of ebal on the Lalonde data", {
  skip_if_not_installed("ebal")
  skip_if_not_installed("MatchIt")
  lalonde <- MatchIt::lalonde
  formula <- treat ~ age + educ + race + married + nodegree + re74 + re75
  peer <- ebal::ebalance(lalonde$treat, model.matrix(formula, lalonde)[, -1],
                         constraint.tolerance = 1e-7)
  found <- weights(entropy_balance(formula, lalonde))
  expect_equal(found[lalonde$treat == 0], 429 * proportions(as.vector(peer$w)), tolerance = 1e-7)
  expect_identical(found[lalonde$treat == 1], rep(1, 185))
})

test_that("each estimand meets the conditions of optimality, and keeps each group's total", {
  base <- withr::with_seed(1, rexp(nrow(infert)))
  formula <- case ~ age * induced + education + I(parity^2)
  x <- model.matrix(formula, infert)
  treated <- infert$case == 1
  focal <- list(ATT = treated, ATC = !treated, ATE = TRUE)
  for (estimand in names(focal)) {
    found <- weights(entropy_balance(formula, infert, estimand, weights = base))
    target <- means_of(x, base * focal[[estimand]])
    for (group in list(treated, !treated)) {
      expect_equal(means_of(x, found * group), target, tolerance = 1e-8)
      expect_equal(sum(found[group]), sum(base[group]))
      expect_lt(max(abs(lm.fit(x[group, ], log(found / base)[group])$residuals)), 1e-8)
    }
  }
})

test_that("units, origins and redundant terms do not matter", {
  expected <- weights(entropy_balance(case ~ age + spontaneous, infert))
  formulas <- c(case ~ I(age * 1e-100) + I(spontaneous * 1e100), case ~ I(age + 1e6) + spontaneous,
                case ~ age + I(2 * age) + spontaneous + I(0 * age + 3),
                case ~ 0 + age + spontaneous)
  for (formula in formulas) {
    expect_equal(weights(entropy_balance(formula, infert)), expected, tolerance = 1e-7)
  }
})

test_that("a target out of reach names the term, and one on the edge is met", {
  outside <- data.frame(treated = c(0, 0, 0, 1, 1), x = c(1:3, 3, 5))
  expect_error(entropy_balance(treated ~ x, outside), "`x`.*is 4.*from 1 to 3",
               class = "tensoropt_infeasible")
  for (lonely in c("a", "z")) {
    data <- data.frame(treated = rep(0:1, 4:5), g = c(rep(c("m", "n"), 4), lonely))
    expect_error(entropy_balance(treated ~ g, data), paste0("`g", lonely, "`"),
                 class = "tensoropt_infeasible")
    expect_equal(weights(entropy_balance(treated ~ g, data, "ATC"))[5:9], c(rep(1.25, 4), 0),
                 tolerance = 1e-7)
  }
})

test_that("rows with missing values get NA, and rows without weight 0", {
  data <- transform(infert, base = 1)
  data$age[1] <- data$case[100] <- data$base[200] <- data$education[3] <- NA
  data$base[150] <- 0
  out <- c(1, 3, 100, 200, 150)
  found <- entropy_balance(case ~ age + education, data, weights = base)
  expect_identical(weights(found)[out], c(NA, NA, NA, NA, 0))
  expect_equal(weights(found)[-out], weights(entropy_balance(case ~ age + education, data[-out, ])))
  expect_output(print(found), "4 rows with missing values")
})

test_that("data are taken as users hold them, and left alone", {
  withr::local_seed(1)
  seed <- .Random.seed
  clean <- data.frame(y = infert$case, x = infert$age, z = as.double(infert$induced > 0))
  expected <- weights(entropy_balance(y ~ ., clean))
  y <- clean$y
  codings <- list(2 * y - 1, as.integer(y + 1), y == 1, factor(y, 0:2), c("no", "yes")[y + 1],
                  cbind(y), ts(y))
  forms <- c(lapply(codings, function(coded) replace(clean, "y", list(coded))), list(
    as.matrix(clean), as.list(clean), transform(clean, x = as.integer(x), z = z == 1),
    transform(clean, x = ts(x), z = letters[z + 1])
  ))
  if (requireNamespace("tibble", quietly = TRUE)) forms <- c(forms, list(tibble::as_tibble(clean)))
  for (data in forms) {
    before <- serialize(data, NULL, version = 2)
    expect_equal(weights(entropy_balance(y ~ x + z, data)), expected, tolerance = 1e-7)
    expect_identical(serialize(data, NULL, version = 2), before)
  }
  by_vector <- entropy_balance(case ~ age, infert, weights = infert$parity)
  expect_identical(entropy_balance(case ~ age, infert, weights = parity), by_vector)
  expect_identical(entropy_balance(case ~ age, infert, weights = "parity"), by_vector)
  expect_identical(entropy_balance(case ~ age, infert, weights = ~parity), by_vector)
  expect_identical(.Random.seed, seed)
})

test_that("bad arguments are named, and a limit warns", {
  refuses <- function(message, ...) {
    expect_error(entropy_balance(...), message, class = "tensoropt_input")
  }
  refuses("`induced` takes 3 values.*`focal`", induced ~ age, infert)
  refuses("`slack`", case ~ age, infert, slack = -1)
  refuses("`bounds`.*two numbers", case ~ age, infert, bounds = 2)
  refuses("`bounds` must rise", case ~ age, infert, bounds = c(2, 0.5))
  refuses("`formula`", ~age, infert)
  refuses("absent", case ~ absent, infert)
  refuses("`data`", case ~ age, 1:3)
  refuses("`estimand`", case ~ age, infert, "ATO")
  refuses("`weights\\[1\\]`", case ~ age, infert, weights = -age)
  refuses("248 rows", case ~ age, infert, weights = 1:2)
  refuses("none of the treated", case ~ age, infert, weights = 1 - case)
  refuses("`log.parity - 1.` is -Inf in row 2", case ~ log(parity - 1), infert)
  expect_warning(found <- entropy_balance(case ~ spontaneous, infert, control = list(max_iter = 0)),
                 "standardized difference", class = "tensoropt_not_converged")
  expect_false(found$converged)
  expect_output(print(found), "NOT converged")
})

test_that("each of several groups is balanced as it would be alone", {
  formula <- education ~ age + spontaneous
  x <- model.matrix(formula, infert)
  found <- weights(entropy_balance(formula, infert, focal = "6-11yrs"))
  for (other in c("0-5yrs", "12+ yrs")) {
    two <- infert$education %in% c(other, "6-11yrs")
    expect_equal(found[two], weights(entropy_balance(formula, infert[two, ], focal = "6-11yrs")),
                 tolerance = 1e-7)
  }
  found <- weights(entropy_balance(formula, infert, "ATE"))
  for (rows in split(seq_along(found), infert$education)) {
    expect_equal(colSums(x[rows, ] * found[rows]) / length(rows), colMeans(x), tolerance = 1e-8)
    expect_lt(raking_defect(x[rows, ], found[rows], 1), 1e-9)
  }
})
