# The paper's algorithms on the paper's problems: times and iteration counts.
source("bench/common.R")
source("tests/testthat/helper-methods.R")

# A row of a table. `expected` is the count of an independent implementation of the same algorithm.
run_case <- function(case, expected, run) {
  result <- measure(function() without_warning(run()))
  fit <- result$value
  data.frame(case, status = fit$status, iterations = fit$iterations, expected,
             hessians = fit$counts[["hessian"]], products = sum(fit$counts[c("hvp", "third")]),
             seconds = result$seconds)
}

converged_seconds <- function(row) if (row$status == "converged") row$seconds else Inf

logistic <- do.call(rbind, Map(function(name, expected) {
  data <- read_libsvm(name)
  if (name == "covtype100k") data$x <- sweep(data$x, 2, pmax(apply(abs(data$x), 2, max), 1), "/")
  run_case(name, expected, function() {
    problem <- problem_logistic(data$x, data$y)
    gradnorm_min(problem, tol = 1e-5, method = "residual", lipschitz = lipschitz_bound(problem),
                 residual = log(2))
  })
}, c("mushrooms", "a9a", "ijcnn1", "covtype100k"), c(132, 88, 35, 128)))
show_table("Algorithm 2 on logistic regression, valid constants, tolerance 1e-5", logistic)
for (k in 1:4) show_target(logistic$case[k], converged_seconds(logistic[k, ]), at_most = 60)

digits <- read_mnist()[c(31, 81), ]
digits <- (1 - 1e-3 / 64) * digits / rowSums(digits) + 1e-3 / 64 / 784
distances <- sqrt(squared_distances(pixels(28, 28)))
pair <- problem_transport(digits[1, ], digits[2, ], distances / max(distances), reg = 0.5)
radius <- sqrt(784 / 2) * (1 - 0.5 / 2 * log(min(digits)))
mnist <- rbind(
  run_case("Algorithm 3", NA, function() {
    gradnorm_min(pair, tol = 1e-3 / (2 * radius), method = "distance", lipschitz = 0.5,
                 distance = radius)
  }),
  run_case("Algorithm 1", NA, function() {
    gradnorm_min(pair, tol = 1e-3, tol_gap = 1e-3, method = "atd", lipschitz = 0.5)
  }),
  run_case("Algorithm 4", NA, function() pdatm(pair, 1e-3, 1e-3, "nesterov", lipschitz = 0.5)),
  run_case("our averaged", NA, function() pdatm(pair, 1e-3, 1e-3, "atd", lipschitz = 0.5)),
  run_case("default", NA, function() pdatm(pair, 1e-3, 1e-3))
)
show_table("An MNIST pair, reg 0.5, M_p 0.5, tolerances 1e-3", mnist[names(mnist) != "expected"])
for (k in 1:3) {
  show_target(mnist$case[k], converged_seconds(mnist[k, ]), at_most = c(120, 120, 600)[k])
}

housing_rows <- function(raw, expected) {
  problem <- housing_problem(raw)
  primal_dual <- function(...) {
    function() pdatm(problem, 0.01, 0.01, ..., control = list(max_iter = 20000))
  }
  runs <- list(
    "Algorithm 3" = function() {
      gradnorm_min(problem, tol = 0.01, tol_gap = 0.01, method = "distance", lipschitz = 100,
                   strong_convexity = 0.1)
    },
    "Algorithm 1" = function() {
      gradnorm_min(problem, tol = 0.01, tol_gap = 0.01, method = "atd", lipschitz = 100)
    },
    "our averaged" = primal_dual("atd", lipschitz = 100),
    "Algorithm 4" = primal_dual("nesterov", lipschitz = 100),
    "Algorithm 4, tight" = primal_dual("nesterov", lipschitz = 100, schedule = "tight"),
    "Algorithm 4, adapted" = primal_dual("nesterov"),
    "our averaged, adapted" = primal_dual("atd"),
    default = primal_dual()
  )
  do.call(rbind, Map(run_case, names(runs), expected, runs))
}
show_table("Housing, raw response, M_p 100, tolerances 0.01",
           housing_rows(TRUE, c(263, 580, NA, NA, NA, NA, NA, NA)))
show_table("Housing, response in [0, 1]",
           housing_rows(FALSE, c(40, 57, NA, 5040, 1295, NA, NA, NA)))

hard <- rbind(
  do.call(rbind, Map(function(n, expected) {
    run_case(paste("Algorithm 3, tolerance 1e-5, n =", n), expected, function() {
      gradnorm_min(problem_hard(n), tol = 1e-5, method = "distance", lipschitz = 96,
                   distance = sqrt((n + 1)^3 / 3))
    })
  }, c(5, 10, 20), c(36, 71, 143))),
  do.call(rbind, lapply(c(50, 200), function(n) {
    run_case(paste("default, tolerance 1e-8, n =", n), NA, function() gradnorm_min(problem_hard(n)))
  }))
)
show_table("The hard family", hard)
show_target("Iterations over n at n = 200", hard$iterations[5] / 200, at_most = 2.5)
