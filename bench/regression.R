# Logistic regression on the four real sets, from dense matrices, construction included, on one
# thread, to a gradient norm of 1e-8 and a loss within 1e-7 of the infimum.
#
# Arguments: any of "peers", "reference" and "scaling" (default: all). "reference" repeats "peers"
# in a process that uses the reference BLAS.
source("bench/common.R")
source("bench/regression-common.R")
parts <- bench_parts(c("peers", "reference", "scaling"))

accuracy <- function(data, name, b) {
  b[is.na(b)] <- 0
  margin <- (2 * data$y - 1) * drop(data$x %*% b)
  c(gradient = sqrt(sum(logistic_gradient(data$x, data$y, b)^2)),
    excess = -mean(plogis(margin, log.p = TRUE)) - infimum_losses[[name]])
}

is_accurate <- function(reached) isTRUE(all(reached[c("gradient", "excess")] <= c(1e-8, 1e-7)))

# Standardized columns, and one product with the design for the value and the gradient together.
fit_lbfgsb <- function(data, tol) {
  sign <- 2 * data$y - 1
  last <- list()
  margin <- function(b) {
    if (!identical(b, last$b)) last <<- list(b = b, margin = sign * drop(data$x %*% b))
    last$margin
  }
  sizes <- sqrt(colMeans(data$x^2))
  optim(numeric(ncol(data$x)), function(b) -mean(plogis(margin(b), log.p = TRUE)),
        function(b) -drop((sign * plogis(-margin(b))) %*% data$x) / length(sign),
        method = "L-BFGS-B",
        control = list(factr = 0, pgtol = tol, maxit = 1e5, lmm = 20, parscale = 1 / sizes))$par
}

# Each peer has its settings from loose to tight, and counts at the first that is accurate.
peers <- list(
  speedglm = list(settings = c(1e-8, 1e-11, 1e-14), fit = function(data, tol) {
    speedglm::speedglm.wfit(data$y, data$x, intercept = FALSE, family = binomial(), acc = tol,
                            maxit = 50, sparse = FALSE)$coefficients
  }),
  fastglm = list(settings = c(1e-8, 1e-11, 1e-14), fit = function(data, tol) {
    fastglm::fastglm(data$x, data$y, binomial(), method = 3, tol = tol)$coefficients
  }),
  glmnet = list(settings = c(1e-10, 1e-14, 1e-18), fit = function(data, tol) {
    as.vector(glmnet::glmnet(data$x, data$y, "binomial", lambda = 0, intercept = FALSE,
                             thresh = tol, maxit = ceiling(1e10 / length(data$x)))$beta)
  }),
  "L-BFGS-B" = list(settings = c(1e-8, 1e-9, 1e-10), fit = fit_lbfgsb)
)
peers <- peers[c(installed_peers(setdiff(names(peers), "L-BFGS-B")), "L-BFGS-B")]

# A peer that is never accurate still counts, at its longest run. Its time is then a lower bound,
# like that of a run that reached the cap.
time_peer <- function(peer, data, name, cap = 3) {
  longest <- 0
  for (setting in peer$settings) {
    run <- measure(function() {
      setTimeLimit(elapsed = cap, transient = TRUE)
      on.exit(setTimeLimit())
      tryCatch(suppressWarnings(peer$fit(data, setting)), error = function(e) NULL)
    }, budget = 0.3)
    if (length(run$value) == ncol(data$x) && is_accurate(accuracy(data, name, run$value))) {
      return(c(seconds = run$seconds, accurate = TRUE))
    }
    longest <- max(longest, run$seconds)
    if (longest > cap / 2) break
  }
  c(seconds = longest, accurate = FALSE)
}

time_ours <- function(data, name, ...) {
  run <- measure(function() gradnorm_min(problem_logistic(data$x, data$y), ...), budget = 0.3)
  stopifnot(run$value$converged, is_accurate(accuracy(data, name, run$value$par)))
  run
}

compare_on <- function(data, name) {
  ours <- lapply(list(default = NULL, order2 = 2, order3 = 3), function(order) {
    time_ours(data, name, order = order)
  })
  base <- measure(function() suppressWarnings(glm.fit(data$x, data$y, family = binomial())))
  others <- vapply(peers, time_peer, c(seconds = 0, accurate = 0), data, name)
  cells <- paste0(ifelse(others["accurate", ] == 1, "", "> "), signif(1e3 * others["seconds", ], 3))
  data.frame(
    set = name, lapply(ours, function(run) 1e3 * run$seconds),
    hessians = ours$default$value$counts[["hessian"]], glm.fit = 1e3 * base$seconds,
    as.list(setNames(cells, names(peers))), over_glm.fit = base$seconds / ours$default$seconds,
    over_fastest = min(others["seconds", ]) / ours$default$seconds, check.names = FALSE
  )
}

# The first rows of one data set. The sizes take turns, and a smaller one repeats until it has seen
# as many rows. Otherwise its least time would come from a quiet moment too short for the others.
time_by_rows <- function(columns, rows = c(1e4, 1e5, 1e6)) {
  data <- random_regression(rows = max(rows), dense = columns - 1, dummies = 0)
  runs <- lapply(rows, function(count) {
    x <- data$x[seq_len(count), ]
    y <- as.double(data$y[seq_len(count)])
    function() for (k in seq_len(max(rows) / count)) gradnorm_min(problem_logistic(x, y))
  })
  seconds <- replicate(5, vapply(runs, function(run) measure(run, budget = 0.3)$seconds, 0))
  seconds <- apply(seconds, 1, min) * rows / max(rows)
  data.frame(columns, rows = as.integer(rows), ms = 1e3 * seconds,
             growth = seconds / c(NA, seconds[-length(rows)]))
}

sets <- if (any(c("peers", "reference") %in% parts)) logistic_sets()
if ("peers" %in% parts && length(sets) > 0) {
  table <- do.call(rbind, Map(compare_on, sets, names(sets)))
  show_table(sprintf("Milliseconds with %s (>: not accurate by then)", blas_name()), table)
  show_target("Over glm.fit", geometric_mean(table$over_glm.fit), at_least = 20)
  show_target("Over the fastest peer", geometric_mean(table$over_fastest), at_least = 2)
}

if ("reference" %in% parts && length(sets) > 0) with_reference_blas("bench/regression.R", "peers")

if ("scaling" %in% parts) {
  set.seed(1)
  rows <- 2e5
  x <- Matrix::sparseMatrix(rep(seq_len(rows), each = 20), sample(2e4, 20 * rows, TRUE),
                            x = rnorm(20 * rows), dims = c(rows, 2e4))
  y <- rbinom(rows, 1, plogis(as.vector(x %*% rnorm(2e4, sd = 0.3))))
  reset_peak_memory()
  run <- measure(function() gradnorm_min(problem_logistic(x, y, ridge = 1e-6)))
  b <- run$value$par
  stopifnot(sqrt(sum((logistic_gradient(x, y, b) + 1e-6 * b)^2)) <= 1e-8)
  show_table("Sparse, 200,000 x 20,000, 20 non-zeros a row, ridge 1e-6",
             data.frame(seconds = run$seconds, t(run$value$counts)))
  show_target("Peak MiB of the whole process", peak_memory(), at_most = 1024)

  table <- do.call(rbind, lapply(c(10, 50), time_by_rows))
  show_table("Dense designs, with the growth of the time for ten times the rows", table)
  cat("Geometric mean of the growth:", signif(geometric_mean(na.omit(table$growth)), 3), "\n")
  show_target("Largest growth", max(table$growth, na.rm = TRUE), at_most = 12)
}
