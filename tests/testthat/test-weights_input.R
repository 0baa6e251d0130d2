test_that("large integers are read by their values, wherever they stand", {
  skip_if_not_installed("bit64")
  clean <- data.frame(t = c(0, 0, 0, 0, 1, 1), x = c(1, 2, 3, 9, 6, 8), base = c(1, 2, 1, 2, 3, 1))
  dressed <- replace(clean, TRUE, lapply(clean, bit64::as.integer64))
  expect_equal(weights(entropy_balance(t ~ x, dressed)), c(0.286, 0.381, 0.507, 2.826, 1, 1),
               tolerance = 1e-3)
  expected <- weights(entropy_balance(t ~ log(x), clean, weights = base / 2))
  forms <- list(dressed, as.list(dressed))
  if (requireNamespace("data.table", quietly = TRUE)) {
    forms <- c(forms, list(data.table::as.data.table(dressed)))
  }
  for (data in forms) {
    expect_identical(weights(entropy_balance(t ~ log(x), data, weights = base / 2)), expected)
  }
  long <- bit64::as.integer64
  calibrated <- entropy_calibrate(~x, clean, c(12, 60), base, bounds = c(1, 3))
  for (totals in list(long(c(12, 60)), list(long(12), long(60)))) {
    expect_identical(entropy_calibrate(~x, dressed, totals, "base", bounds = long(c(1, 3))),
                     calibrated)
  }
  expect_identical(weighted_estimate(calibrated, dressed$t), weighted_estimate(calibrated, clean$t))
})

test_that("the missing codes of labelled columns are missing", {
  skip_if_not_installed("haven")
  x <- c(1, 2, 5, 99, 3, 4, 99)
  data <- data.frame(t = c(0, 0, 0, 0, 1, 1, 1))
  for (dressed in list(haven::labelled_spss(x, na_values = 99),
                       haven::labelled_spss(x, na_range = c(90, Inf)))) {
    data$x <- dressed
    for (form in list(data, as.list(data))) {
      expect_equal(weights(entropy_balance(t ~ x, form)), c(0.567, 0.745, 1.689, NA, 1, 1, NA),
                   tolerance = 1e-3)
    }
    expect_identical(is.na(weights(entropy_balance(t ~ log(x), data))), x == 99)
    expect_identical(is.na(weights(entropy_balance(t ~ 1, data, weights = x))), x == 99)
  }
})

test_that("dates, times and durations are balanced as numbers", {
  expected <- weights(entropy_balance(case ~ age + spontaneous, infert))
  days <- as.difftime(infert$age, units = "days")
  for (age in list(days, as.Date("2020-01-01") + days, as.POSIXct("2020-01-01", "UTC") + days)) {
    data <- replace(infert, "age", list(age))
    expect_equal(weights(entropy_balance(case ~ age + spontaneous, data)), expected,
                 tolerance = 1e-7)
  }
})

test_that("a level for missing values is balanced, also beside an empty level", {
  g <- addNA(factor(c("a", "a", NA, "a", NA, NA), c("a", "b")))
  expect_equal(weights(entropy_balance(t ~ g, data.frame(t = rep(0:1, each = 3), g))),
               c(0.5, 0.5, 2, 1, 1, 1), tolerance = 1e-7)
})

test_that("bounds are taken as survey takes them", {
  calibrated <- function(bounds) entropy_calibrate(~wt, mtcars, c(32, 110), bounds = bounds)
  expect_identical(calibrated(c(-Inf, Inf)), calibrated(NULL))
  expect_identical(calibrated(list(upper = 1.3, lower = -Inf)), calibrated(c(0, 1.3)))
  expect_message(entropy_balance(case ~ age + offset(parity), infert), class = "tensoropt_ignored")
})
