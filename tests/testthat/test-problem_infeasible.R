test_that("contradicted rows get a proof with the right signs, in any units", {
  expect_property(share = 0.1, function() {
    case <- contradicted(maxent_draw(one_of(TRUE, FALSE)), 10^stats::runif(1, -5, 0))
    case <- in_units(case, random_units(length(case$b)))
    check_refuted(case, solve_case(case), lowest_on_simplex)
  })
  expect_property(share = 0.05, function() {
    case <- contradicted(constrained_draw(quadratic_objective, TRUE), 10^stats::runif(1, -4, 0))
    check_refuted(case, solve_case(case), lowest_in_space)
  })
})

test_that("a limit that is merely idle is not blamed", {
  A <- rbind(idle = 1:6, low = 1:6 == 1, high = 1:6 == 6)
  problem <- problem_maxent(A, c(9, 0.6, 0.6), direction = c("<=", ">=", ">="))
  conflict <- expect_error(pdatm(problem), class = "tensoropt_infeasible")
  expect_identical(conflict$constraints, c("low", "high"))
  expect_identical(sign(conflict$direction), c(idle = 0, low = -1, high = -1))
})

test_that("conflicts are put into words", {
  A <- rbind(sum = 1:6, sixes = 1:6 == 6)
  expect_snapshot({
    show_conditions(pdatm(problem_maxent(A, c(2700, 150))))
    show_conditions(pdatm(problem_maxent(A, c(4000, 150), total = 600)))
    show_conditions(pdatm(problem_maxent(A, c(0.5, 0.5), direction = "<=")))
    show_conditions(pdatm(problem_maxent(A, c(2, 0.5), direction = c("<=", ">="))))
  })
})

test_that("among many inequalities, a conflict names at most one more than there are variables", {
  withr::local_seed(1)
  A <- matrix(rnorm(300), 60)
  b <- rnorm(60)
  problem <- problem_constrained(function(x) sum(x^2) / 2, function(s) -s, A, b, direction = "<=")
  ending <- ending_of(pdatm(problem))
  expect_lte(length(ending$error$constraints), 6)
  expect_true(check_refuted(list(A = A, b = b, direction = "<="), ending, lowest_in_space))
})
