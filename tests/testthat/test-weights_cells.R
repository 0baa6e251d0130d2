units <- expand.grid(sex = c("f", "m"), age = c("young", "old"), town = c("a", "b", "c"))
units$region <- c("north", "north", "south")[units$town]
sums <- function(fit, variable) c(tapply(weights(fit), units[variable], sum))

test_that("margins that differ by rounding are scaled to the first", {
  sex <- c(f = 4100000, m = 3900000)
  age <- c(young = 4999997, old = 3000004)
  named <- c(sexf = 4100000, sexm = 3900000, ageyoung = 4999997, ageold = 3000004)
  for (totals in list(list(sex = sex, age = age), named)) {
    expect_message(found <- entropy_calibrate(~ sex + age, units, totals), "gap of 1 ",
                   class = "tensoropt_reconciled")
    expect_true(found$converged)
    expect_equal(sums(found, "sex"), sex, tolerance = 1e-8)
    expect_equal(sums(found, "age"), age * 8e6 / (8e6 + 1), tolerance = 1e-8)
  }
  thirds <- list(town = c(a = 0.33, b = 0.33, c = 0.33))
  expect_message(found <- entropy_calibrate(NULL, units, thirds), class = "tensoropt_reconciled")
  expect_equal(weights(found), rep(1, 12), tolerance = 1e-8)
})

test_that("so are margins that share a variable, or nest", {
  exact <- withr::with_seed(1, runif(12, 100, 1000))
  tables <- lapply(c(~ sex + age, ~ age + town, ~ town + sex, ~region), function(formula) {
    round(xtabs(update(formula, exact ~ .), cbind(units, exact)))
  })
  expect_message(found <- entropy_calibrate(NULL, units, tables), class = "tensoropt_reconciled")
  expect_true(found$converged)
  for (table in tables) {
    expect_lt(max(abs(sums(found, names(dimnames(table))) - c(table))), 2)
  }
})

test_that("a real conflict is an error that gives its size, with a proof", {
  totals <- list(sex = c(f = 510, m = 490), age = c(young = 600, old = 410))
  conflict <- expect_error(entropy_calibrate(NULL, units, totals), "gap of 10 ",
                           class = "tensoropt_infeasible")
  expect_lt(sum(conflict$direction * c(1000, unlist(totals))), 0)
  expect_snapshot({
    show_conditions(entropy_calibrate(NULL, units, totals))
    show_conditions(entropy_calibrate(NULL, units, list(sex = c(f = 0.5, m = 0.4))))
    show_conditions(entropy_calibrate(NULL, units, list(region = c(north = 60, south = 40),
                                                        town = c(a = 20, b = 30, c = 50))))
    show_conditions(entropy_calibrate(NULL, units, list(sex = c(f = 510, m = 490),
                                                        age = c(young = 600, old = 401))))
  })
})

test_that("a level that has rows and the count 0 gets no weight", {
  found <- entropy_calibrate(NULL, units, list(town = c(a = 4, b = 0, c = 8)))
  expect_equal(weights(found), rep(c(1, 0, 2), each = 4), tolerance = 1e-7)
})
