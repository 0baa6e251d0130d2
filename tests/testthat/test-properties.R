# Each call ends in a certificate that plain R confirms, in a classed warning or in a classed error.

solver_settings <- function(methods) {
  settings <- list(
    method = do.call(one_of, as.list(c("auto", "auto", "auto", methods))),
    order = one_of(NULL, NULL, 2, 3, 4), lipschitz = one_of(NULL, NULL, awkward_scale()),
    control = list(max_iter = 300, memory = one_of(2^31, 2^31, 1))
  )
  if (settings$method == "auto") settings$lipschitz <- NULL
  settings
}

# Whether a solver claims convergence, once the rest of its ending has been checked.
claims_convergence <- function(ending, case) {
  if (ending$infeasible) {
    stopifnot("feasible after all" = !c(case$bounded, case$feasible),
              "no proof of infeasibility" = case$refuted(ending$error$direction))
  }
  fit <- ending$result
  if (is.null(fit)) {
    return(FALSE)
  }
  stopifnot("warning and status disagree" = ending$warned != fit$converged,
            "not finite" = is.finite(c(fit$par, fit$value)),
            "bounded after all" = !(isTRUE(case$bounded) && fit$status == "unbounded"))
  fit$converged
}

test_that("gradnorm_min() certifies only a small gradient", {
  expect_property(share = 0.3, function() {
    case <- awkward_problem()
    start <- one_of(NULL, NULL, rnorm(case$n) * awkward_scale())
    tol <- one_of(1e-8, 1e-8, 1e-3, 1e-13)
    settings <- solver_settings(c("atd", "residual", "distance"))
    ending <- ending_of(do.call(gradnorm_min, c(list(case$make(), start, tol), settings)))
    if (!claims_convergence(ending, case)) {
      return(FALSE)
    }
    gradient <- case$gradient(ending$result$par)
    stopifnot("false certificate" = within_tolerance(gradient$value, tol, gradient$size))
    TRUE
  })
})

test_that("pdatm() certifies only a feasible point with a small gap", {
  expect_property(share = 0.2, function() {
    case <- awkward_dual()
    tol <- one_of(1e-8, 1e-8, 1e-3, 1e-12)
    settings <- solver_settings(c("atd", "nesterov"))
    ending <- ending_of(do.call(pdatm, c(list(case$make(), tol, tol), settings)))
    if (!claims_convergence(ending, case)) {
      return(FALSE)
    }
    stopifnot("false certificate" = case$certified(ending$result, tol))
    TRUE
  })
})

test_that("tensor_step() lowers its model, and the problems' other uses end cleanly", {
  expect_property(share = 0.1, function() {
    case <- awkward_problem()
    at <- rnorm(case$n) * awkward_scale()
    M <- awkward_scale()
    order <- one_of(2, 3, 3, 4, 5)
    bound <- ending_of(lipschitz_bound(case$make(), order))$result
    checks <- ending_of(check_derivatives(case$make(), at))$result
    stopifnot("no bound" = bound >= 0, "no verdict" = !anyNA(checks$ok))
    ending <- ending_of(tensor_step(case$make(), at, M, order))
    step <- ending$result
    if (is.null(step) || ending$warned) {
      return(FALSE)
    }
    h <- step$par - at
    found <- derivatives(case$make(), at, h, order)
    terms <- c(vapply(found[-c(1, 3)], function(d) sum(d * h), 0), M * safe_norm(h)^(order + 1)) /
      factorial(seq_len(order + 1))
    rounding <- 1e-14 * (abs(found$value) + sum(abs(found$hessian) * abs(h %o% h)))
    stopifnot("not finite" = is.finite(c(step$par, step$model_value)),
              "the model rose" = sum(terms) <= 1e-6 * sum(abs(terms)) + rounding)
    TRUE
  })
})

test_that("glm_tensor() converges only where the deviance has settled", {
  expect_property(share = 0.12, function() {
    x <- awkward_matrix()
    x <- one_of(x, cbind(1, x))
    response <- awkward_response(x)
    whole <- response$family$family != "binomial" || all(response$y %in% 0:1)
    family <- if (whole) response$family else quasibinomial(response$family$link)
    weights <- one_of(rep(1, nrow(x)), c(1, rpois(nrow(x) - 1, 2)))
    offset <- one_of(0, 0, 1, 20) * rnorm(nrow(x))
    start <- one_of(NULL, NULL, rnorm(ncol(x)) * awkward_scale())
    ending <- ending_of(glm_tensor(x, response$y, weights, start, offset = offset, family = family))
    fit <- ending$result
    if (!is.null(fit)) stopifnot("warning and status disagree" = ending$warned != fit$converged)
    if (!isTRUE(fit$converged)) {
      return(FALSE)
    }
    kept <- !is.na(fit$coefficients)
    x <- x[, kept, drop = FALSE]
    score <- regression_gradient(x, response, weights, offset, fit$coefficients[kept])
    # No single coefficient's scoring step may lower the deviance by more than glm() allows.
    eta <- drop(x %*% fit$coefficients[kept]) + offset
    roots <- sqrt(weights) * family$mu.eta(eta) / sqrt(family$variance(family$linkinv(eta)))
    norms <- apply((x * roots)[weights > 0, , drop = FALSE], 2, safe_norm) / sum(weights)
    allowed <- sqrt(1e-8 * (0.1 + abs(fit$deviance)))
    settled <- mapply(within_tolerance, score$value / norms, allowed, score$size / norms)
    stopifnot("false certificate" = all(as.logical(settled)))
    TRUE
  })
})

test_that("optim_tensor() reports success only at the minimizer", {
  expect_property(share = 0.12, function() {
    f <- awkward_function()
    start <- one_of(numeric(f$n), f$unit * rnorm(f$n), f$centre)
    control <- list(parscale = one_of(1, f$unit), fnscale = one_of(1, f$height), maxit = 300)
    ending <- ending_of(optim_tensor(start, f$fn, f$gr, control = control))
    result <- ending$result
    if (!is.null(result)) {
      stopifnot("warning and status disagree" = ending$warned == (result$convergence != 0),
                "bounded after all" = !grepl("unbounded", result$message))
    }
    if (!identical(result$convergence, 0L)) {
      return(FALSE)
    }
    misses <- abs(result$par - f$centre) / pmax(abs(f$centre), control$parscale)
    unseen <- is.null(f$gr) && any(f$unit / control$parscale > 1e15)
    stopifnot("false success" = misses <= 1e-5 | unseen)
    TRUE
  })
})

# Stops unless the converged `weights` on the rows of `x` give the means `target`, to the tolerance
# on the scale of the columns' ranges.
check_means <- function(x, weights, target, ranges) {
  sizes <- apply(abs(rbind(x, target)), 2, max, 1e-300)
  units <- ifelse(ranges > 1e-11 * sizes, ranges, sizes)
  left <- (colSums(x * proportions(weights)) - target) / units
  stopifnot("negative weight" = weights >= 0,
            "not balanced" = within_tolerance(left, 1e-8, nrow(x) * sizes / units))
}

claims_weights <- function(ending, reachable) {
  stopifnot("feasible after all" = !(ending$infeasible && reachable))
  found <- ending$result
  if (!is.null(found)) {
    stopifnot("warning and status disagree" = ending$warned != found$converged,
              "not finite" = is.finite(weights(found)), nzchar(capture.output(summary(found))[1]))
  }
  isTRUE(found$converged)
}

column_ranges <- function(x) apply(x, 2, function(column) diff(range(column)))

test_that("entropy_calibrate() converges only at its totals", {
  expect_property(share = 0.08, function() {
    x <- awkward_matrix()
    base <- awkward_masses(nrow(x))
    target <- awkward_target(x, base > 0)
    size <- awkward_scale()
    intercept <- runif(1) < 0.75
    totals <- size * c(if (intercept) 1, target$mean)
    ending <- ending_of(entropy_calibrate(if (intercept) ~. else ~ 0 + ., x, totals, base))
    if (!claims_weights(ending, target$reachable)) {
      return(FALSE)
    }
    found <- weights(ending$result)
    if (intercept) stopifnot("wrong total" = abs(sum(found) / size - 1) < 1e-10)
    if (any(found > 0)) check_means(x, found, target$mean * (size / sum(found)), column_ranges(x))
    TRUE
  })
})

test_that("entropy_balance() converges only in balance", {
  expect_property(share = 0.08, function() {
    control <- awkward_matrix()
    # Copies of the controls are within their reach.
    treated <- control[sample.int(nrow(control), one_of(1, 3, 30), TRUE), , drop = FALSE]
    reachable <- runif(1) < 0.7
    if (!reachable) treated <- treated * (1 + rnorm(length(treated), sd = 0.3))
    x <- rbind(control, treated)
    group <- seq_len(nrow(x)) > nrow(control)
    base <- awkward_masses(nrow(x))
    estimand <- one_of("ATT", "ATT", "ATC", "ATE")
    ending <- ending_of(entropy_balance(group ~ ., data.frame(x, group), estimand, base))
    if (!claims_weights(ending, reachable && estimand == "ATT" && all(base > 0))) {
      return(FALSE)
    }
    found <- weights(ending$result)
    stopifnot("wrong total" = abs(rowsum(found, +group) / rowsum(base, +group) - 1) < 1e-10)
    check_means(control, found[!group], colSums(treated * proportions(found[group])),
                column_ranges(x))
    TRUE
  })
})
