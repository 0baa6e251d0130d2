# The terms that a fit's warning names; NULL without a warning.
named_terms <- function(formula, data, family = binomial) {
  tryCatch({
    glm(formula, family, data, method = glm_tensor)
    NULL
  }, tensoropt_separation = function(warning) warning$terms)
}

test_that("quasi-separation names its term, and the rest of the fit is right", {
  d <- data.frame(x = c(0, 0, 0, 0, 1, 1), y = c(0, 1, 0, 1, 1, 1))
  for (link in c("logit", "probit", "cloglog")) {
    expect_warning(fit <- glm(y ~ x, binomial(link), d, method = glm_tensor), "`x`: 2 of the 6",
                   class = "tensoropt_separation")
    expect_equal(unname(fitted(fit)), c(0.5, 0.5, 0.5, 0.5, 1, 1))
    expect_true(fit$converged)
  }
})

test_that("only the culprits are named", {
  withr::local_seed(1)
  d <- data.frame(a = rnorm(200), b = rnorm(200, 50), c = rnorm(200), g = gl(4, 50))
  expect_equal(named_terms(a > 0.3 ~ b + a + c + g, d), "a")
  expect_equal(named_terms(a + c > 0 ~ a + b + c, d), c("a", "c"))
  expect_equal(named_terms(a > 9 ~ 1, d), "(Intercept)")
  d$y <- ifelse(d$g == 3, 0, rbinom(200, 1, 0.5))
  expect_equal(named_terms(y ~ a + I(2 * a) + b + g, d), "g3")
  expect_equal(named_terms(y ~ a + g, d, poisson), "g3")
  expect_equal(named_terms(y ~ a + relevel(g, 3), d), paste0("relevel(g, 3)", c(1, 2, 4)))
})

test_that("large but finite coefficients raise no warning", {
  y <- c(0, 0, 0, 1, 0, 1, 1, 1)
  for (overlap in c(1e-2, 1e-4, 1e-7)) {
    for (centre in c(0, 5)) {
      x <- centre + c(-3, -2, -1, -overlap, overlap, 1, 2, 3)
      expect_no_warning(glm(y ~ x, binomial, method = glm_tensor))
    }
  }
  expect_no_warning(glm(am ~ I(wt / 1e9), binomial, mtcars, method = glm_tensor))
  # Both rows of the level are fitted almost perfectly, but they pull against each other.
  d <- data.frame(x = c(-1, -1, -1, 1, 1, 1, -20, 20), level = rep(0:1, c(6, 2)),
                  y = c(0, 0, 1, 0, 1, 1, 0, 1))
  expect_no_warning(glm(y ~ x + level, binomial, d, method = glm_tensor))
})

test_that("the verdict is that of a linear program", {
  skip_if_not_installed("lpSolve")
  withr::local_seed(2)
  verdicts <- replicate(150, {
    rows <- sample(6:40, 1)
    x <- matrix(sample(-2:2, 3 * rows, TRUE, c(1, 1, 8, 1, 1)), rows)
    y <- rbinom(rows, 1, plogis(x %*% rnorm(3, sd = 1.5)))
    signed <- (2 * y - 1) * cbind(1, x, -1, -x)
    program <- lpSolve::lp("max", colSums(signed), rbind(signed, 1), c(rep(">=", rows), "<="),
                           c(numeric(rows), 1))
    scaled <- sweep(x, 2, 10^runif(3, -4, 4), "*")
    c(program$objval > 1e-7, !is.null(named_terms(y ~ scaled, list(y = y, scaled = scaled))))
  })
  expect_equal(verdicts[2, ], verdicts[1, ])
  expect_true(mean(verdicts[1, ]) > 0.2 && mean(verdicts[1, ]) < 0.8)
})
