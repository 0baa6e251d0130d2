entropy_of <- function(x) sum(x * log(x * length(x)))

# The primal points of the rows of `path`, and their running averages with the weights diff(A).
running_averages <- function(case, fit) {
  primal <- t(apply(-fit$path %*% case$A, 1, softmax_of))
  apply(primal * diff(c(0, fit$trace$A)), 2, cumsum) / fit$trace$A
}

test_that("Algorithm 4 keeps its invariant and its two bounds at every step", {
  for (p in 2:4) for (schedule in c("paper", "tight")) for (multiple in c(p, 10)) {
    case <- maxent_case(p)
    lipschitz <- lipschitz_bound(case$problem, p)
    M <- multiple * lipschitz
    fit <- with_path(pdatm, case$problem, method = "nesterov", order = p, lipschitz = lipschitz,
                     M = M, schedule = schedule, control = list(max_iter = 60))
    trace <- fit$trace
    rho <- (p + 1) / (p - 1)
    D <- 1 - lipschitz^2 / M^2
    theta <- if (schedule == "paper") (D / (4 * rho * p^2))^(p / 2) else p * (rho * D / 4)^(p / 2)
    expect_equal(trace$A, theta * (trace$iteration / (p + 1))^(p + 1))

    C <- p / 2 * sqrt(rho * (M^2 - lipschitz^2))
    a <- diff(c(0, trace$A))
    gradients <- t(case$b - case$A %*% apply(-fit$path %*% case$A, 1, softmax_of))
    slope <- sqrt(rowSums(apply(a * gradients, 2, cumsum)^2))
    psi_min <- cumsum(a * (trace$value - rowSums(gradients * fit$path))) -
      p / (p + 1) * slope * (factorial(p) * slope / C)^(1 / p)
    expect_equal(trace$psi_min, psi_min)
    expect_below(trace$value, psi_min / trace$A)

    averages <- running_averages(case, fit)
    expect_equal(trace$gap, apply(averages, 1, entropy_of) + trace$value)
    expect_equal(trace$infeasibility, apply(case$A %*% t(averages) - case$b, 2, euclidean))
    bound <- C * (2 * case$distance)^(p + 1) / (factorial(p + 1) * trace$A)
    expect_below(abs(trace$gap), bound)
    expect_below(case$distance * trace$infeasibility, bound)
  }
})

test_that("Algorithm 1 keeps its primal-dual bounds, and returns its average", {
  for (p in 2:5) for (adapted in c(FALSE, TRUE)) {
    case <- maxent_case(10 + p)
    fit <- with_path(pdatm, case$problem, 1e-6, 1e-6, method = "atd", order = p,
                     lipschitz = if (!adapted) lipschitz_bound(case$problem, p))
    trace <- fit$trace
    expect_true(fit$converged)
    expect_below(abs(trace$gap), 2 * case$distance^2 / trace$A)
    expect_below(trace$infeasibility, 2 * case$distance / trace$A)
    expect_equal(fit$primal, running_averages(case, fit)[fit$iterations, ])
    expect_lte(abs(entropy_of(fit$primal) + fit$value), 1e-6)
    expect_lte(euclidean(case$A %*% fit$primal - case$b), 1e-6)
  }
})

test_that("every method solves every constrained problem without constants", {
  for (case in Filter(function(case) is_constrained(case[[1]]), problem_zoo())) {
    default <- pdatm(case[[1]])
    expect_lte(max(abs(default$gap), default$infeasibility), 1e-8)
    for (method in c("nesterov", "atd")) {
      fit <- pdatm(case[[1]], method = method)
      expect_equal(fit$primal, default$primal, tolerance = 1e-5)
      expect_lt(abs(fit$primal_value + case[[2]](fit$par) - fit$gap), 1e-13)
      expect_below(fit$trace$value, fit$trace$psi_min / fit$trace$A)
    }
  }
})

test_that("housing shows the paper's ordering, and the default needs few iterations", {
  problem <- housing_problem()
  restarted <- gradnorm_min(problem, tol = 0.01, tol_gap = 0.01, method = "distance",
                            lipschitz = 100, strong_convexity = 0.1)
  plain <- pdatm(problem, 0.01, 0.01, method = "atd", lipschitz = 100)
  expect_lt(abs(log(restarted$iterations / 263)), log(1.3))
  expect_lt(abs(log(plain$iterations / 580)), log(1.3))
  expect_ending(pdatm(problem, 0.01, 0.01, method = "nesterov", lipschitz = 100,
                      control = list(max_iter = 2000)), "max_iter")
  expect_lte(pdatm(problem, 1e-6, 1e-6)$iterations, 40)
})

test_that("adapted weights beat the tight schedule, which beats the printed one", {
  problem <- housing_problem(raw = FALSE)
  count <- function(...) pdatm(problem, 0.01, 0.01, method = "nesterov", ...)$iterations
  tight <- count(lipschitz = 100, schedule = "tight")
  expect_lt(abs(log(count(lipschitz = 100) / 5040)), log(1.3))
  expect_lt(abs(log(tight / 1295)), log(1.3))
  expect_lt(max(count(), count(M = 300)), tight / 4)
})

test_that("bad arguments are named", {
  problem <- maxent_case(1)$problem
  expect_error(pdatm(problem_hard(2)), "constraints", class = "tensoropt_input")
  expect_error(pdatm(problem, tol_feas = 0), "`tol_feas`", class = "tensoropt_input")
  expect_error(pdatm(problem, method = "distance"), "`method`", class = "tensoropt_input")
  expect_error(pdatm(problem, schedule = "x"), "`schedule`", class = "tensoropt_input")
  expect_error(pdatm(problem, method = "nesterov", lipschitz = 1, M = 2), "`M`",
               class = "tensoropt_input")
})

test_that("the default tolerances give one point in all units, and a given one is absolute", {
  die <- pdatm(problem_maxent(1:6, 4.5))$primal
  for (unit in 10^c(-30, -9, 10)) for (method in c("auto", "atd", "nesterov")) {
    expect_equal(pdatm(problem_maxent(1:6 * unit, 4.5 * unit), method = method)$primal, die,
                 tolerance = 1e-7)
  }
  expect_identical(pdatm(problem_maxent(1:6 * 1e-9, 4.5e-9), tol_feas = 1e-8)$iterations, 0L)
  expect_ending(pdatm(problem_maxent(1:6 * 1e10, 4.5e10), tol_feas = 1e-8), "precision_limit")

  income <- stats::qlnorm(stats::ppoints(200), 10.5, 0.7)
  moments <- function(x) {
    A <- rbind(x, x^2, x^3)
    pdatm(problem_maxent(A, A %*% proportions(income^0.3)))$primal
  }
  expect_equal(moments(income), moments(income / 1e5), tolerance = 1e-8)
  expect_equal(moments(income * 1e-14), moments(income / 1e5), tolerance = 1e-8)
})

test_that("ordinary rows still hold to 1e-8", {
  fit <- pdatm(problem_maxent(rbind(1:6, (1:6)^2) * 1000, c(4500, 22000)))
  expect_lte(max(fit$infeasibility, abs(fit$gap)), 1e-8)
})

test_that("a start is a dual point or an earlier result", {
  A <- rbind(mean = 1:6, sixes = 1:6 == 6)
  problem <- problem_maxent(A, c(4.5, 0.25), direction = c("==", "<="))
  fit <- pdatm(problem)
  expect_identical(pdatm(problem, start = fit)$iterations, 0L)
  expect_identical(pdatm(problem, start = rev(coef(fit)))$par, fit$par)
  expect_equal(pdatm(problem, start = c(3, -20))$primal, fit$primal)
  for (method in c("atd", "nesterov")) {
    expect_equal(pdatm(problem_maxent(A, c(4.5, 0.25)), method = method, start = 1:2)$primal,
                 fit$primal, tolerance = 1e-7)
  }
  expect_snapshot({
    show_conditions(pdatm(problem, start = fit$primal))
    show_conditions(pdatm(problem, method = "atd"))
    show_conditions(pdatm(problem, control = list(max_iter = 0)), figures = FALSE)
    problem
    show_masked(pdatm(problem_maxent(A, c(4.5, 0.25)), 1e-3, 1e-3))
  })
})

test_that("a setting that the method does not read gets a message, and changes nothing", {
  die <- problem_maxent(1:6, 4.5)
  expect_snapshot({
    show_conditions(fit <- pdatm(die, lipschitz = 1, schedule = "tight"))
    show_conditions(pdatm(die, method = "atd", M = 1, control = list(restart_every = 5)))
    show_conditions(gradnorm_min(die, holder = 0.5, control = list(early_stop = FALSE)))
    show_conditions(pdatm(problem_maxent(1:6, 4.5, direction = ">="), order = 3))
    show_conditions(gradnorm_min(problem_maxent(1:6, 4.5, direction = ">="), method = "residual"))
  })
  expect_identical(fit$par, expect_silent(pdatm(die))$par)
})
