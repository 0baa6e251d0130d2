# Every export with random clean arguments, for dress_difference(). Most numbers are whole, so that
# they can be dressed as integers.

dress_case <- function(call, ...) list(call = call, arguments = list(...))

some_counts <- function(n) as.double(sample.int(9, n, replace = TRUE))

some_matrix <- function(rows, columns) matrix(some_counts(rows * columns), rows)

some_regression <- function() {
  list(x = cbind(1, c(1, 9, some_counts(18))), y = some_counts(20), weights = some_counts(20),
       offset = some_counts(20) %% 2)
}

# Two groups that overlap, and one missing value.
some_people <- function() {
  data.frame(treated = rep(c(0, 1), c(21, 10)), g = rep_len(c("u", "v"), 31),
             x = c(NA, 0, 0, 10, 10, some_counts(26)), w = some_counts(31))
}

some_bowl <- function(centre) {
  list(fn = function(x) sum(cosh(x - centre)), gr = function(x) sinh(x - centre),
       hess = function(x) diag(cosh(x - centre)))
}

dress_cases <- list(
  sinkhorn_tensor = function() {
    dress_case(function(...) coupling(sinkhorn_tensor(...)), some_counts(3), some_counts(4),
               some_matrix(3, 4), reg = 1, tol = 1e-9, order = 2,
               control = list(max_iter = 500, max_time = 60, threads = 1, memory = 1e9))
  },
  transport_exact = function() {
    dress_case(function(values, ...) transport_values(transport_exact(...), values),
               some_matrix(4, 2), some_counts(3), some_counts(4), some_matrix(3, 4), mass = 1)
  },
  wasserstein_distance = function() {
    dress_case(wasserstein_distance, some_matrix(3, 2), some_matrix(4, 2), 2, some_counts(3),
               some_counts(4))
  },
  cost_points = function() {
    dress_case(function(x, y, p, new) {
      predict(sinkhorn_tensor(NULL, NULL, cost_points(x, y, p), 5), new)
    }, some_matrix(3, 2), some_matrix(4, 2), 2, some_matrix(3, 2))
  },
  cost_grid = function() {
    dress_case(function(a, b, ...) sinkhorn_tensor(a, b, cost_grid(...), 9)$cost, some_matrix(3, 4),
               some_counts(12), c(3, 4), some_counts(2))
  },
  sinkhorn_unbalanced = function() {
    dress_case(function(...) sinkhorn_unbalanced(...)[c("cost", "mass")], some_counts(3),
               some_counts(4), some_matrix(3, 4), 1, one_of(5, c(2, 7)))
  },
  sinkhorn_divergence = function() {
    dress_case(function(...) attr(sinkhorn_divergence(...), "gradient"), some_counts(4),
               some_counts(4), outer(1:4, 1:4, "-")^2, 1, gradient = TRUE)
  },
  sinkhorn_barycenter = function() {
    dress_case(function(...) sinkhorn_barycenter(...)$barycenter,
               one_of(some_matrix(2, 4), list(some_counts(4), some_counts(4))),
               one_of(outer(1:4, 1:4, "-")^2, list(some_matrix(4, 3), some_matrix(4, 3))), 1,
               some_counts(2))
  },
  sinkhorn_dist = function() {
    dress_case(sinkhorn_dist, some_matrix(3, 4), outer(1:4, 1:4, "-")^2, one_of(0, 1))
  },
  problem_transport = function() {
    dress_case(function(tol, ...) pdatm(problem_transport(...), tol, tol)$primal, 1e-9,
               some_counts(2), some_counts(3), some_matrix(2, 3), 2)
  },
  problem_maxent = function() {
    dress_case(function(start, ...) pdatm(problem_maxent(...), start = start)$primal, c(0, 1),
               rbind(1:6 + 0, c(1, 0, 1, 0, 1, 0)), c(8, 1), some_counts(6), some_counts(6), 3,
               direction = c("==", one_of("==", "<=")), total = 2)
  },
  problem_mmi = function() {
    dress_case(function(...) pdatm(problem_mmi(...))$primal, some_matrix(2, 4), some_counts(2),
               L = 2, mu = 1)
  },
  problem_constrained = function() {
    dress_case(function(...) pdatm(problem_constrained(...))$primal, function(x) sum(x^2) / 2,
               function(s) -s, cbind(diag(2), some_counts(2)), some_counts(2), function(s, h) -h)
  },
  problem_logsumexp = function() {
    dress_case(function(at, direction, ...) derivatives(problem_logsumexp(...), at, direction),
               some_counts(2), some_counts(2), some_matrix(4, 2), some_counts(4), 20,
               some_counts(2))
  },
  problem_hard = function() {
    dress_case(function(n, m, order, ...) {
      problem <- problem_hard(n, m, order)
      c(lipschitz_bound(problem, order), tensor_step(problem, ..., order = order)$par)
    }, 3, 2, 3, at = some_counts(3), M = 1000, metric = some_counts(3))
  },
  problem_custom = function() {
    dress_case(function(bowl, n, start, max_time, ...) {
      problem <- problem_custom(bowl$fn, bowl$gr, bowl$hess, n = n)
      fit <- gradnorm_min(problem, start, ..., control = tensor_control(max_time = max_time))
      c(fit$par, check_derivatives(problem, start)$ok)
    }, some_bowl(some_counts(2) / 9), 2, c(1, 2), 60, metric = diag(2) + 1,
    lower = one_of(-Inf, c(1, 0)), upper = one_of(Inf, 3))
  },
  optim_tensor = function() {
    bowl <- some_bowl(some_counts(2) / 9)
    dress_case(function(...) optim_tensor(...)[c("par", "value")], c(1, 2), bowl$fn, bowl$gr,
               lower = one_of(-Inf, c(1, 0)), upper = one_of(Inf, c(2, 3)),
               control = list(parscale = some_counts(2), fnscale = 2, maxit = 100))
  },
  problem_glm = function() {
    dress_case(function(data, ridge) {
      gradnorm_min(do.call(problem_glm, c(data, family = "poisson", ridge = list(ridge))))$par
    }, some_regression(), 1)
  },
  problem_logistic = function() {
    dress_case(function(...) gradnorm_min(problem_logistic(...))$par, some_matrix(8, 2),
               rep(c(0, 1), 4), some_counts(8), ridge = 1)
  },
  glm_tensor = function() {
    dress_case(function(data, ...) {
      do.call(glm_tensor, c(data, list(family = stats::poisson(), ...)))[c("coefficients", "aic")]
    }, some_regression(), start = c(1, 0), control = list(maxit = 50))
  },
  glm_sharded = function() {
    dress_case(function(shards, ...) {
      fit <- glm_sharded(w ~ I(x / 2) + g, stats::poisson, shards, weights = ~ treated + 1, ...)
      stats::predict(fit, shards[[1]])
    }, list(some_people(), some_people()), control = list(memory = one_of(1, 1e9)))
  },
  entropy_balance = function() {
    dress_case(function(...) stats::weights(entropy_balance(...)), treated ~ I(x / 2) + g,
               some_people(), weights = ~w, focal = 1, bounds = c(0, 9), slack = one_of(0, 0.25))
  },
  entropy_calibrate = function() {
    dress_case(function(...) stats::weights(entropy_calibrate(...)), ~ x + g, some_people(),
               c(100, 500, 40), some_counts(31), bounds = c(0, 50))
  },
  weighted_estimate = function() {
    dress_case(function(people, margins, outcome) {
      weighted_estimate(entropy_calibrate(NULL, people, margins), outcome)[-1]
    }, some_people(), list(g = c(u = 60, v = 40), x = 500), some_counts(31))
  }
)
