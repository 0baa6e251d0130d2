# The fit to rows that answer in pieces, with the number of `rounds` that it took.
solve_in_pieces <- function(data, family, pieces) {
  models <- lapply(split(seq_along(data$y), pieces), function(rows) {
    glm_model(data$x[rows, , drop = FALSE], data$y[rows], NULL, NULL, family, shard = TRUE)
  })
  rounds <- 0
  ask <- function(question) {
    rounds <<- rounds + 1
    Reduce(`+`, lapply(models, glm_answer, question))
  }
  run <- glm_solve(list(ask = ask, columns = ncol(data$x), family = family), column_labels(data$x))
  sums <- Reduce(function(a, b) Map(`+`, a, b), lapply(models, glm_sums, run))
  root <- glm_covariance_root(run, run$information %||% sums$information)
  c(sums, run, list(rounds = rounds, root = root))
}

test_that("rows that answer in pieces give the fit of all the rows, in few rounds", {
  withr::local_seed(1)
  for (family in c(all_glm_families(), list(tweedie_family()))) {
    data <- inner_regression(family)
    found <- solve_in_pieces(data, family, rep(1:3, c(1, 99, 200)))
    best <- peer_of(data, family)
    expect_true(found$converged)
    expect_equal(unname(found$coefficients), best$coefficients, tolerance = 1e-6)
    expect_equal(found$deviance, best$deviance)
    expect_equal(tcrossprod(found$root), chol2inv(best$R), tolerance = 1e-6)
    expect_lte(found$rounds, 11, label = family_label(family))
  }
})

test_that("pieces agree on aliases, separation and the boundary", {
  x <- cbind(one = 1, dose = c(1:7, 2), twice = 2 * c(1:7, 2), rare = c(numeric(7), 1))
  found <- solve_in_pieces(list(x = x, y = c(0, 1, 0, 0, 1, 1, 0, 1)), binomial(), 1:2)
  expect_equal(names(which(is.na(found$coefficients))), "twice")
  expect_equal(found$separation, "rare")
  found <- solve_in_pieces(list(x = cbind(1, 0:3), y = c(0, 0, 2, 10)), poisson("identity"), 1:2)
  expect_equal(unname(found$coefficients), c(0, 2), tolerance = 1e-7)
  expect_equal(found$held, 1)
})

test_that("the end of a barrier's path is not taken where the fit had a lower point", {
  rows <- withr::with_seed(80, {
    data.frame(x = runif(40), base = runif(40, 100, 2000), y = c(4000, rexp(39, 100)))
  })
  model <- y ~ x + offset(base)
  fit <- suppressWarnings(glm(model, inverse.gaussian(), rows, method = glm_tensor))
  expect_lte(fit$deviance, 1.01 * fit$null.deviance)
  least <- glm_sharded(model, inverse.gaussian(), list(rows))$deviance
  expect_identical(fit$converged, fit$deviance <= (1 + 1e-6) * least)
})
