# The whole glm() call, model frame included, with and without method = glm_tensor, on one thread.
#
# Arguments: any of "glm", "reference", "families" and "fastglm" (default: all). "glm" fits the real
# sets, and "reference" repeats that in a process that uses the reference BLAS. "families" fits
# 100,000 simulated rows with each family and link, and "fastglm" does so from a matrix.
source("bench/common.R")
source("bench/regression-common.R")
parts <- bench_parts(c("glm", "reference", "families", "fastglm"))

compare_on <- function(data, name) {
  frame <- data.frame(y = data$y, data$x)
  runs <- lapply(list(ours = glm_tensor, theirs = "glm.fit"), function(method) {
    measure(function() suppressWarnings(glm(y ~ ., binomial, frame, method = method)), budget = 1.5)
  })
  ours <- runs$ours$value
  theirs <- runs$theirs$value
  stopifnot(ours$converged, ours$deviance <= theirs$deviance + 1e-9 * nrow(frame))
  data.frame(set = name, glm_tensor = 1e3 * runs$ours$seconds, glm = 1e3 * runs$theirs$seconds,
             ratio = runs$theirs$seconds / runs$ours$seconds,
             iterations = sprintf("%d, %d", ours$iter, theirs$iter),
             ranks = sprintf("%d, %d", ours$rank, theirs$rank),
             deviances = sprintf("%.10g, %.10g", ours$deviance, theirs$deviance))
}

# Twenty columns, and means that span most of a probability's range, or a factor of ten.
simulated <- function(family, rows = 1e5, columns = 20) {
  set.seed(1)
  x <- matrix(rnorm(rows * columns), rows)
  list(x = cbind(1, x), y = draw_response(family, draw_means(family, drop(x %*% rnorm(columns)))))
}

# `ours` and `theirs` fit the same data. The peer gets a start only where it fails without one.
compare_family <- function(family, data, ours, theirs) {
  peer <- function(start) suppressWarnings(theirs(start))
  started <- Sys.time()
  first <- tryCatch(peer(NULL), error = function(e) NULL)
  first_seconds <- as.double(Sys.time() - started, units = "secs")
  start <- if (!isTRUE(first$converged)) mean_start(data, family)
  other <- measure(function() peer(start), budget = 0.2)
  if (is.null(start)) other$seconds <- min(other$seconds, first_seconds)
  own <- measure(ours, budget = 0.3)
  stopifnot(own$value$converged, own$value$deviance <= other$value$deviance * (1 + 1e-9))
  data.frame(family = family_label(family), ms = 1e3 * own$seconds, peer = 1e3 * other$seconds,
             ratio = other$seconds / own$seconds, peer_needs_start = !is.null(start))
}

whole_calls <- function(families) {
  do.call(rbind, lapply(families, function(family) {
    data <- simulated(family)
    frame <- data.frame(y = data$y, data$x[, -1])
    compare_family(family, data, function() glm(y ~ ., family, frame, method = glm_tensor),
                   function(start) glm(y ~ ., family, frame, start = start))
  }))
}

sets <- if (any(c("glm", "reference") %in% parts)) logistic_sets()
if ("glm" %in% parts && length(sets) > 0) {
  table <- do.call(rbind, Map(compare_on, sets, names(sets)))
  show_table(sprintf("Milliseconds with %s (pairs: glm_tensor, glm)", blas_name()), table)
  show_target("Over glm()", geometric_mean(table$ratio), at_least = 3)
}

if ("reference" %in% parts && length(sets) > 0) with_reference_blas("bench/glm.R", "glm")

if ("families" %in% parts) {
  table <- whole_calls(all_glm_families())
  show_table("Built-in families against glm()", table)
  cat("Geometric mean:", signif(geometric_mean(table$ratio), 3), "\n")
  is_new <- !table$family %in% vapply(glm_families(), family_label, "")
  show_target("Least over glm(), outside the six commonest", min(table$ratio[is_new]), at_least = 3)
  table <- whole_calls(list(guessing_family(), tweedie_family(), disguised(poisson()),
                            disguised(Gamma())))
  show_table("Families fitted through their own functions, against glm()", table)
  show_target("Least over glm()", min(table$ratio), at_least = 1)
}

by_conda <- !requireNamespace("fastglm", quietly = TRUE) && nzchar(Sys.which("micromamba")) &&
  Sys.getenv("INSIDE_CONDA") == ""
if ("fastglm" %in% parts && by_conda) {
  if (system2("sh", c("tools/current-r.sh", "--fastglm")) != 0) cat("fastglm is left out.\n")
} else if ("fastglm" %in% parts && length(installed_peers("fastglm")) > 0) {
  cat("fastglm", format(utils::packageVersion("fastglm")), "\n")
  families <- c(glm_families(), list(binomial("log"), Gamma(), inverse.gaussian("log")))
  table <- do.call(rbind, lapply(families, function(family) {
    data <- simulated(family)
    # Its method 2, a Cholesky factor, is its fastest.
    peer <- function(start) fastglm::fastglm(data$x, data$y, family, start = start, method = 2)
    compare_family(family, data, function() glm_tensor(data$x, data$y, family = family), peer)
  }))
  show_table("glm_tensor(x, y) against fastglm(x, y)", table)
}
