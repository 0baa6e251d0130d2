die_rows <- rbind(mean = 1:6, sixes = 1:6 == 6, odd = 1:6 %% 2)
colnames(die_rows) <- letters[1:6]

test_that("named targets, directions, priors and costs are matched by name", {
  b <- c(mean = 4, sixes = 0.2, odd = 0.5)
  direction <- c(mean = "==", sixes = "<=", odd = "==")
  masses <- stats::setNames(1:6 / 7, letters[1:6])
  clean <- problem_maxent(die_rows, unname(b), unname(masses), unname(masses), 1, unname(direction))
  expect_identical(problem_maxent(die_rows, rev(b), rev(masses), rev(masses), 1, rev(direction)),
                   clean)
  expect_identical(problem_maxent(die_rows, b, masses, masses, 1, c(sixes = "<=")), clean)
  expect_identical(problem_maxent(die_rows, b, masses, masses, 1, factor(c("=", "<=", "="))), clean)
  expect_identical(problem_mmi(die_rows, rev(b), 1, 1), problem_mmi(die_rows, b, 1, 1))
  expect_identical(problem_logsumexp(die_rows, rev(b), 1, rev(masses)),
                   problem_logsumexp(die_rows, b, 1, masses))
})

test_that("one row may be any kind of vector", {
  skip_if_not_installed("Matrix")
  skip_if_not_installed("bit64")
  expected <- pdatm(problem_maxent(t(0:5), 3))$primal
  for (row in list(0:5, bit64::as.integer64(0:5), methods::as(0:5, "sparseVector"), ts(0:5))) {
    expect_identical(pdatm(problem_maxent(row, bit64::as.integer64(3)))$primal, expected)
  }
})

test_that("rows that cannot be read say why", {
  expect_snapshot({
    show_conditions(problem_maxent(t(die_rows), 1:3))
    show_conditions(problem_maxent(die_rows, c(odd = 0.5, mean = 4, six = 0.2)))
    show_conditions(problem_maxent(die_rows, 1:3, direction = c("==", "<", ">=")))
    show_conditions(problem_maxent(die_rows, 1:3, direction = c("==", "<=")))
    show_conditions(problem_maxent(die_rows, 1:3, direction = c(even = "<=")))
    show_conditions(problem_maxent(die_rows, 1:3, direction = 1))
  })
})

test_that("a target in other units of time is converted", {
  days <- as.difftime(1:6, units = "days")
  expect_identical(problem_maxent(days, as.difftime(108, units = "hours")),
                   problem_maxent(1:6, 4.5))
})

test_that("one number that names one entry is not spread over all", {
  expect_snapshot(show_conditions(problem_logsumexp(die_rows, linear = c(b = 1))))
  expect_error(problem_maxent(die_rows, 1:3, cost = c(f = 1)), "`cost`", class = "tensoropt_input")
  expect_identical(problem_logsumexp(die_rows, c("50%" = 2)), problem_logsumexp(die_rows, 2))
})

test_that("inequalities leave the dual's derivatives alone, and a lone step refuses them", {
  limited <- problem_maxent(1:6, 4.5, direction = ">=")
  expect_identical(derivatives(limited, 1), derivatives(problem_maxent(1:6, 4.5), 1))
  expect_error(tensor_step(limited, 0, 1), "inequalities", class = "tensoropt_input")
})
