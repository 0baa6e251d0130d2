# One small object of each kind that users store, and every use of them. Together they reach each
# routine of the bridge. The fixtures, the tests of damage and `make sanitize` share them.

# A function that takes nothing of the test's environment into a file.
portable <- function(f) utils::removeSource(`environment<-`(f, baseenv()))

specimen_problems <- function() {
  x <- cbind(1, c(-2, -1, 0, 1, 2, 3))
  y <- c(0, 1, 0, 0, 1, 1)
  list(
    custom = problem_custom(portable(function(x) cosh(x - 1)), portable(function(x) sinh(x - 1)),
                            portable(function(x) cosh(x - 1)), n = 1),
    logistic = problem_logistic(x, y, ridge = 0.1),
    glm = problem_glm(Matrix::Matrix(x, sparse = TRUE), 1:6, stats::poisson(), weights = 6:1),
    logsumexp = problem_logsumexp(rbind(x, -x), b = 1:12 / 10, reg = 0.5),
    hard = problem_hard(3),
    transport = problem_transport(1:2, 3:1, matrix(c(0, 1, 1, 0, 4, 1), 2), 0.5),
    maxent = problem_maxent(t(x[, 2]), 0.1),
    mmi = problem_mmi(abs(x) / 3, y / 2 + 0.25, L = 10, mu = 1),
    constrained = problem_constrained(portable(function(x) sum(x^2) / 2), portable(function(s) -s),
                                      t(1:3), 1, portable(function(s, h) -h))
  )
}

specimens <- function() {
  problems <- specimen_problems()
  points <- cost_points(cbind(1:3, c(0, 2, 1)), cbind(1:4, 1))
  grid <- cost_grid(c(2, 2))
  units <- data.frame(treated = c(1, 0, 0, 1, 0, 0), age = c(30, 20, 35, 40, 50, 45))
  c(problems, list(
    points = points, grid = grid, control = tensor_control(max_iter = 50, progress = FALSE),
    minimum = gradnorm_min(problems$logistic), dual = pdatm(problems$maxent),
    stored_plan = sinkhorn_tensor(1:3, 3:1, stats::dist(1:3), 0.5),
    point_plan = sinkhorn_tensor(1:3, NULL, points, 0.5),
    grid_plan = sinkhorn_tensor(1:4, c(2, 0, 1, 1), grid, 0.5),
    exact = transport_exact(1:3, NULL, points),
    unbalanced = sinkhorn_unbalanced(1:3, 1:4, points, 0.5, 2),
    barycenter = sinkhorn_barycenter(rbind(1:4, c(4, 1, 1, 1)), grid, 0.5),
    balance = entropy_balance(treated ~ age, units),
    calibration = entropy_calibrate(~ age, units, c(12, 420))
  ))
}

# What a user can do with a stored object: functions of it that return numbers.
uses_of <- function(object) {
  is <- function(class) inherits(object, class)
  resume <- function(x) sinkhorn_tensor(x$a, x$b, x$ground_cost, x$reg, start = x)$cost
  at <- numeric(if (is("tensor_problem")) object$n else 0)
  c(
    if (is("tensor_problem")) {
      list(function(x) gradnorm_min(x)$value, function(x) unlist(derivatives(x, at, at + 1)))
    },
    if (is("tensor_problem") && is.null(object[["sense"]])) {
      list(function(x) tensor_step(x, at, 100)$value)
    },
    if (is("tensor_cost")) list(as.matrix, function(x) sinkhorn_tensor(NULL, NULL, x, 1)$cost),
    if (is("tensor_control")) list(function(x) gradnorm_min(problem_hard(2), control = x)$value),
    if (is("tensor_fit")) list(stats::coef),
    if (is("tensor_weights")) list(stats::weights),
    if (is("tensor_transport")) list(coupling, function(x) as.matrix(coupling(x, sparse = TRUE))),
    if (is("tensor_exact")) {
      list(coupling, function(x) transport_values(x, seq_along(object$b)))
    },
    if (identical(class(object)[1], "tensor_transport")) {
      list(resume, function(x) coupling(x, round = TRUE))
    },
    if (is("tensor_transport") && identical(as.list(object$ground_cost)$kind, "points")) {
      list(stats::predict)
    }
  )
}

# The ways to show a stored object. They need an open graphics device.
views_of <- function(object) {
  printed <- function(x) utils::capture.output(print(x))
  if (!inherits(object, c("tensor_fit", "tensor_weights"))) {
    return(list(printed))
  }
  c(printed, function(x) printed(summary(x)), plot,
    if (requireNamespace("generics", quietly = TRUE)) c(generics::tidy, generics::glance))
}

# Shows each object in every way, and returns the numbers from its uses.
specimen_uses <- function(objects) {
  withr::local_pdf(NULL)
  lapply(objects, function(object) {
    for (view in views_of(object)) view(object)
    lapply(uses_of(object), function(use) use(object))
  })
}

# The exports whose results are not this package's own objects.
unstored_uses <- function() {
  data <- data.frame(y = c(-1, 1, -1, -1, 1, 1), x = -2:3, twice = 2 * (-2:3))
  list(
    stats::coef(stats::glm(y > 0 ~ x + twice, stats::binomial, data, method = glm_tensor)),
    gradnorm_min(problem_logistic(cbind(1, data$x), data$y))$par,
    lipschitz_bound(problem_logistic(cbind(1, data$x), data$y)),
    optim_tensor(0, function(x) (x - 1)^2)$par,
    check_derivatives(problem_custom(cosh, sinh, n = 1), 1)$error,
    gradnorm_min(problem_glm(cbind(1, data$x), 1:6, stats::Gamma()))$par,
    stats::coef(glm_sharded(y ~ x, stats::gaussian, 1:2, function(shard) data,
                            control = list(memory = 1))),
    stats::coef(glm_sharded(y > 0 ~ x, stats::binomial("probit"), list(data))),
    sinkhorn_divergence(1:3, 3:1, as.matrix(stats::dist(1:3)), 0.5),
    wasserstein_distance(data$x, data$y),
    transport_values(sinkhorn_tensor(1:4, 4:1, cost_grid(c(2, 2))), 1:4),
    tensoropt:::vector_paths(),
    tensoropt:::.onLoad()
  )
}

# Solves that call `leave` in the middle of their work.
callback_solvers <- function() {
  grid <- cost_grid(c(6, 6))
  leaving <- function(leave) list(callback = function(state) if (state$iteration == 2) leave())
  third_call <- function(leave, f) {
    calls <- 0
    function(x) if ((calls <<- calls + 1) == 3) leave() else f(x)
  }
  list(
    transport = function(leave) sinkhorn_tensor(1:36, 36:1, grid, 0.01, control = leaving(leave)),
    exact = function(leave) {
      transport_exact(1:64, 64:1, cost_grid(c(8, 8)), control = leaving(leave))
    },
    unbalanced = function(leave) {
      sinkhorn_unbalanced(1:36, 36:1, grid, 0.01, 9, control = leaving(leave))
    },
    barycenter = function(leave) {
      sinkhorn_barycenter(rbind(1:36, 36:1), grid, 0.1, control = leaving(leave))
    },
    minimum = function(leave) {
      gradnorm_min(problem_hard(9), method = "atd", control = leaving(leave))
    },
    dual = function(leave) pdatm(problem_maxent(t(1:9), 1.1), control = leaving(leave)),
    custom = function(leave) gradnorm_min(third_call(leave, function(x) sum(cosh(x))), 1:3),
    argmin = function(leave) {
      pdatm(problem_constrained(function(x) sum(x^2) / 2, third_call(leave, `-`), t(1:3), 1))
    }
  )
}

# Interrupts this process, as the user would.
interrupt_self <- function(...) {
  tools::pskill(Sys.getpid(), tools::SIGINT)
  Sys.sleep(10)
}

how_it_ends <- function(code) {
  tryCatch({
    force(code)
    "returned"
  }, error = function(e) "error", interrupt = function(i) "interrupt")
}
