# sum(exp(x / unit)) with its derivatives, of which `wrong` is off by 1%.
exponential_sum <- function(unit, wrong = "") {
  term <- function(x, k, name) exp(x / unit) / unit^k * if (name == wrong) 1.01 else 1
  problem_custom(function(x) sum(exp(x / unit)), function(x) term(x, 1, "gradient"),
                 function(x) diag(term(x, 2, "hessian")), function(x, h) term(x, 3, "third") * h^2,
                 function(x, h) term(x, 2, "hvp") * h, n = length(unit))
}

test_that("right derivatives pass and a wrong one is singled out, in any units and size", {
  for (unit in list(c(1, 1, 1), c(1e-3, 1, 1e3), rep(1, 60))) {
    at <- unit * cos(seq_along(unit))
    found <- check_derivatives(exponential_sum(unit), at)
    expect_identical(found$derivative, c("gradient", "hessian", "hvp", "third"))
    expect_true(all(found$ok))
    for (wrong in found$derivative) {
      failed <- with(check_derivatives(exponential_sum(unit, wrong), at), derivative[!ok])
      expect_identical(if (wrong == "gradient") failed[1] else failed, wrong)
    }
  }
})

test_that("the entry at fault is named", {
  problem <- problem_custom(function(x) sum(x^4), function(x) c(4, 3, 4) * x^3, n = 3)
  found <- check_derivatives(problem, c(100, 1, 2))
  expect_identical(found$worst, 2L)
  expect_equal(found$error, 0.25, tolerance = 0.01)
})

test_that("built-in problems pass, and so do stationary points and large constants", {
  for (case in problem_zoo()) {
    expect_true(all(check_derivatives(case[[1]], sin(seq_len(case[[1]]$n)))$ok))
  }
  for (constant in c(0, 1e12)) {
    problem <- problem_custom(function(x) constant + sum(x^2), function(x) 2 * x,
                              function(x) diag(2, 2), function(x, h) 0 * x, n = 2)
    expect_true(all(check_derivatives(problem, c(0, 0))$ok, check_derivatives(problem, 1:2)$ok))
  }
  expect_identical(nrow(check_derivatives(cosh, 1)), 0L)
  expect_error(check_derivatives(problem, 1), "`at`", class = "tensoropt_input")
})
