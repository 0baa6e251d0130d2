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
