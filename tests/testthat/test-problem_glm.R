test_that("each family's loss is its negative log-likelihood, on every vector path", {
  withr::local_seed(1)
  previous <- set_vector_path("portable")
  withr::defer(set_vector_path(previous))
  for (family in glm_families()) {
    data <- random_regression(family, rows = 2101, dense = 5)
    w <- c(0, runif(2100))
    offset <- rnorm(2101, sd = 0.2)
    b <- rnorm(9, sd = 0.2)
    eta <- drop(data$x %*% b) + offset
    mu <- family$linkinv(eta)
    y <- data$y
    loss <- switch(family$family, binomial = -dbinom(y, 1, mu, log = TRUE), poisson = mu - y * eta,
                   Gamma = y / mu + eta, gaussian = (y - eta)^2 / 2)
    slope <- w * (mu - y) * family$mu.eta(eta) / family$variance(mu)
    for (path in vector_paths()) {
      set_vector_path(path)
      found <- derivatives(problem_glm(data$x, y, family, w, offset, ridge = 0.3), b)
      expect_equal(found$value, weighted.mean(loss, w) + 0.15 * sum(b^2), tolerance = 1e-13)
      expect_equal(found$gradient, drop(slope %*% data$x) / sum(w) + 0.3 * b, tolerance = 1e-12)
    }
  }
})

test_that("each derivative up to the fifth is the slope of the one before it", {
  withr::local_seed(2)
  for (family in glm_families()) {
    data <- random_regression(family, rows = 101)
    if (family$family == "binomial") data$y[1:20] <- runif(20)
    problem <- problem_glm(data$x, data$y, family, runif(101), rnorm(101), ridge = 0.1)
    b <- rnorm(7, sd = 0.3)
    h <- rnorm(7, sd = 0.3)
    along <- lapply(c(-1e-5, 0, 1e-5), function(t) derivatives(problem, b + t * h, h, order = 5))
    expect_equal(drop(along[[2]]$hessian %*% h), along[[2]]$hvp)
    chain <- c("gradient", "hvp", "third", "fourth", "fifth")
    for (k in 2:5) {
      slope <- (along[[3]][[chain[k - 1]]] - along[[1]][[chain[k - 1]]]) / 2e-5
      expect_equal(along[[2]][[chain[k]]], slope, tolerance = 1e-7)
    }
  }
})

test_that("the binary losses keep their digits far into both tails", {
  exact <- list(
    logit = function(t) -plogis(t, log.p = TRUE),
    probit = function(t) -pnorm(t, log.p = TRUE),
    cloglog = function(t) -pexp(exp(t), log.p = TRUE)
  )
  for (link in names(exact)) {
    problem <- problem_glm(1, 1, binomial(link))
    for (t in c(-500, -36, -34, -7, -6.1, -5.9, 0, 3, if (link != "cloglog") 30)) {
      found <- derivatives(problem, t, 1, order = 5)
      expect_equal(found$value / exact[[link]](t), 1, tolerance = 1e-12)
      slope <- diff(exact[[link]](t + c(-1e-6, 1e-6))) / 2e-6
      expect_equal(found$gradient / slope, 1, tolerance = 1e-6)
      bend <- (derivatives(problem, t + 1e-3)$hessian - derivatives(problem, t - 1e-3)$hessian)[1] /
        2e-3
      expect_lt(abs(found$third - bend), 1e-4 * abs(bend) + 1e-12)
    }
  }
})

test_that("every coding of the response and form of the design gives one problem", {
  withr::local_seed(3)
  data <- random_regression(rows = 40)
  x <- data$x
  y <- data$y
  b <- rnorm(7)
  summary_of <- function(x, y) unname(unlist(derivatives(problem_logistic(x, y), b)))
  labels <- c("no", "yes")[y + 1]
  codings <- list(2 * y - 1, y + 1L, y == 1, factor(labels), labels, cbind(y), ts(y),
                  cbind(y, 1 - y),
                  data.frame(labels), factor(labels, c("maybe", "no", "yes")), array(y))
  for (coding in codings) {
    expect_equal(suppressMessages(summary_of(x, coding)), summary_of(x, y))
  }
  expect_equal(summary_of(as.data.frame(x), y), summary_of(x, y))
  expect_equal(summary_of(ts(x), y), summary_of(x, y))
  expect_equal(summary_of(x > 0, y), summary_of((x > 0) + 0, y))
  skip_if_not_installed("Matrix")
  expect_equal(summary_of(Matrix::Matrix(x, sparse = TRUE), Matrix::Matrix(y)), summary_of(x, y))
})

test_that("bad input is refused with its cause", {
  x <- cbind(1, 1:3)
  refused <- function(call, cause) expect_error(call, cause, class = "tensoropt_input")
  refused(problem_logistic(x, c("a", "b", "c")), "two labels")
  refused(problem_logistic(x, 0:2), "y\\[3\\]")
  refused(problem_logistic(x, c(0, NA, 1)), "y\\[2\\]")
  refused(problem_logistic(x, c(0, 1)), "3 rows")
  refused(problem_logistic(x, NULL), "NULL")
  refused(problem_logistic(data.frame(a = 1:3, b = letters[1:3]), c(0, 1, 1)), "`b`")
  refused(problem_logistic(x, c(0, 1, 1), weights = c(1, -1, 1)), "weights\\[2\\]")
  refused(problem_logistic(x, c(0, 1, 1), weights = c(0, 0, 0)), "at least one")
  refused(problem_logistic(x, c(0, 1, 1), offset = 1:2), "offset")
  refused(problem_logistic(x, c(0, 1, 1), ridge = -1), "ridge")
  refused(problem_glm(x, c(1, -1, 1), poisson), "negative")
  refused(problem_glm(x, c(1, 0, 1), Gamma("log")), "positive")
  refused(problem_glm(x, 1:3, disguised(poisson())), "glm_tensor")
  refused(problem_glm(x, 1:3, "tweedie"), "tweedie")
  refused(problem_glm(x, 1:3), "family")
  for (damage in list(list(y = 1), list(loss = "hinge"), list(weights = 1:3), list(x = diag(3)))) {
    problem <- utils::modifyList(problem_logistic(x, c(0, 1, 0)), damage)
    refused(gradnorm_min(problem), "damaged")
    refused(lipschitz_bound(problem), "damaged")
  }
})

test_that("the Lipschitz bounds hold, and one row attains them", {
  for (link in c("logit", "probit")) {
    problem <- problem_glm(2, 1, binomial(link))
    jets <- sapply(seq(-30, 4, 0.01)[-(2:2700)], function(b) {
      unlist(derivatives(problem, b, 1, order = 5)[c("hvp", "third", "fourth", "fifth")])
    })
    steepest <- c(apply(abs(jets), 1, max), max(abs(diff(jets[4, -1]))) / 0.01)
    bounds <- vapply(1:5, lipschitz_bound, 0, problem = problem)
    expect_true(all(steepest <= bounds * (1 + 1e-12) & steepest > 0.99 * bounds))
  }
  withr::local_seed(4)
  x <- random_regression()$x
  largest <- eigen(crossprod(x) / 300)$values[1]
  expect_equal(lipschitz_bound(problem_logistic(x, rep(1, 300))), max(rowSums(x^2)) * largest / 8)
  expect_gte(gram_norm(x, rep(1 / 300, 300), widest = 1), largest)
  expect_error(lipschitz_bound(problem_glm(x, rep(1, 300), poisson)), class = "tensoropt_input")
})

test_that("every built-in pair has exact derivatives, a valid start and glm.fit()'s estimate", {
  withr::local_seed(9)
  for (family in all_glm_families()) {
    data <- inner_regression(family, 401)
    problem <- problem_glm(data$x, data$y, family)
    fit <- gradnorm_min(problem, tol = 1e-10)
    expect_equal(fit$par, peer_of(data, family)$coefficients, tolerance = 1e-5)
    h <- c(0.3, 0.2, -0.1, 0.2) * fit$par[1]
    along <- lapply(c(-1e-6, 0, 1e-6), function(t) derivatives(problem, fit$par + t * h, h, 5))
    chain <- c("gradient", "hvp", "third", "fourth", "fifth")
    slopes <- Map(function(low, high) (high - low) / 2e-6, along[[1]][chain], along[[3]][chain])
    expect_equal(unname(along[[2]][chain[-1]]), unname(slopes[-5]), tolerance = 1e-5,
                 label = family_label(family))
  }
})

test_that("the default method finds the estimate of glm.fit() for every family", {
  withr::local_seed(5)
  for (family in glm_families()) {
    data <- random_regression(family)
    fit <- gradnorm_min(problem_glm(data$x, data$y, family), tol = 1e-11)
    expect_equal(fit$par, tight_glm_fit(data$x, data$y, family = family)$coefficients)
  }
})

test_that("the units of the columns change neither the fit nor the number of steps", {
  withr::local_seed(6)
  data <- random_regression(rows = 500, dense = 12)
  units <- 10^seq(-3, 3, length.out = 16)
  scaled <- sweep(data$x, 2, units, "*")
  plain <- gradnorm_min(problem_logistic(data$x, data$y))
  fit <- gradnorm_min(problem_logistic(scaled, data$y))
  expect_lte(sqrt(sum(logistic_gradient(scaled, data$y, fit$par)^2)), 1e-8)
  expect_equal(fit$par * units, plain$par, tolerance = 1e-6)
  expect_lte(abs(fit$iterations - plain$iterations), 1)
})

test_that("aliased columns, separation and wide designs end in a true certificate", {
  withr::local_seed(7)
  for (case in 1:40) {
    data <- random_regression(rows = sample(c(5, 30, 400), 1), dense = sample(12, 1))
    x <- cbind(data$x, 0, 2 * data$x[, 2] - data$x[, 3], data$x[, 2] + 1e-6 * rnorm(length(data$y)))
    x <- sweep(x, 2, 10^runif(ncol(x), -3, 3), "*")
    y <- if (case %% 3 == 0) data$x[, 2] > 0 else data$y
    fit <- gradnorm_min(problem_logistic(x, y))
    expect_true(fit$converged)
    expect_lte(sqrt(sum(logistic_gradient(x, y, fit$par)^2)), 1.1e-8)
  }
})

test_that("a gradient below the rounding of cancelling terms certifies nothing", {
  withr::local_seed(9)
  for (case in 1:20) {
    common <- rnorm(60)
    z <- rnorm(60)
    y <- rbinom(60, 1, plogis(z))
    x <- 1e3 * cbind(common, common + 1e-6 * z)
    fit <- expect_ending(gradnorm_min(problem_logistic(x, y), tol = 1e-9), "precision_limit")
    expect_lt(sqrt(sum(logistic_gradient(x, y, fit$par)^2)), 1e-7)
    expect_equal(fit$value, glm(y ~ 0 + common + z, binomial)$deviance / 120, tolerance = 1e-8)
  }
})

test_that("nearly equal columns take no more steps than distinct ones", {
  withr::local_seed(8)
  x <- rnorm(500)
  z <- rnorm(500)
  y <- rbinom(500, 1, plogis(z))
  distinct <- gradnorm_min(problem_logistic(cbind(1, x, z), y))
  close <- gradnorm_min(problem_logistic(cbind(1, x, x + 1e-6 * z), y))
  expect_equal(close$value, distinct$value, tolerance = 1e-6)
  expect_lte(close$iterations, distinct$iterations + 1)
})

test_that("a wide sparse design is solved without a Hessian, on one thread or two", {
  skip_if_not_installed("Matrix")
  withr::local_seed(8)
  x <- Matrix::rsparsematrix(20000, 3000, nnz = 2e5)
  y <- rbinom(20000, 1, plogis(as.vector(x %*% rnorm(3000, sd = 0.3))))
  for (threads in 1:2) {
    fit <- gradnorm_min(problem_logistic(x, y, ridge = 1e-5), control = list(threads = threads))
    expect_lte(sqrt(sum((logistic_gradient(x, y, fit$par) + 1e-5 * fit$par)^2)), 1e-8)
    expect_equal(fit$counts[["hessian"]], 0)
  }
})

test_that("a factor takes over as preconditioner when conjugate gradients are slow", {
  withr::local_seed(9)
  walks <- t(apply(matrix(rnorm(400 * 300), 400), 1, cumsum))
  y <- rnorm(400)
  fit <- gradnorm_min(problem_glm(walks, y, gaussian), tol = 1e-10, control = list(memory = 2.2e6))
  expect_equal(fit$par, qr.solve(walks, y), tolerance = 1e-6)
})

test_that("the real sets reach their infimum", {
  skip_without_data()
  for (name in c("mushrooms", "a9a")) {
    data <- read_libsvm(name)
    fit <- gradnorm_min(problem_logistic(data$x, data$y))
    expect_lte(sqrt(sum(logistic_gradient(data$x, data$y == max(data$y), fit$par)^2)), 1e-8)
    expect_lt(abs(fit$value - infimum_losses[[name]]), 1e-7)
  }
})
