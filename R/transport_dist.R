#' Distances between many histograms
#'
#' The square root of [sinkhorn_divergence()] for every pair of histograms, ready for [hclust()] and
#' [cmdscale()]. Each histogram's term with itself is solved once. With `reg = 0` it is the square
#' root of the cost of [transport_exact()], which for squared distances is the Wasserstein distance.
#'
#' With the future.apply package installed, the solves run on whatever [future::plan()] is set:
#' local workers, a cluster or a batch scheduler. Each worker needs tensoropt, gets the histograms
#' and the cost once, and uses one thread. With the progressr package, the call reports its progress
#' to [progressr::with_progress()]. Without these packages it runs serially.
#'
#' A pair fails if forbidden pairs leave it no plan, if one of its solves does not converge, or
#' if its divergence is negative beyond rounding. Its distance is then `NA`, a warning of class
#' `tensoropt_not_converged` names it, and the other distances are kept.
#'
#' @param histograms A matrix or data frame with one histogram in each row, or a list of histograms
#'   (images, say). Each is scaled to total 1.
#' @param cost The cost between the bins: a `dist`, a symmetric matrix with a zero diagonal,
#'   `cost_points(x)` or [cost_grid()].
#' @param reg The regularization, in the units of `cost`, or 0 for exact transport. `NULL` chooses
#'   it as [sinkhorn_tensor()] does.
#' @param tol The bound on the marginal error of each entropic plan.
#' @param control See [tensor_control()]. `max_time` is for all the solves of a worker together, and
#'   `memory` is for each worker.
#' @return A `dist`, labelled with the histograms' names. Its attribute `"reg"` is the `reg` used.
#'   If pairs failed, its attribute `"failed"` is a data frame of their indices `i` and `j` and the
#'   `reason`.
#' @examples
#' # The distribution of New York's daily temperature, month by month.
#' months <- with(airquality, table(month.abb[Month], factor(Temp, 56:97)))
#' distances <- sinkhorn_dist(months, cost_grid(42), reg = 1)
#' round(distances, 1)
#' plot(hclust(distances))
#'
#' round(sinkhorn_dist(months, cost_grid(42), reg = 0), 1)
#' @export
sinkhorn_dist <- function(histograms, cost, reg = NULL, tol = 1e-9, control = tensor_control()) {
  cost <- as_cost(cost)
  check_common_support(cost, "All histograms share their bins.")
  masses <- as_histograms(histograms, cost)
  reg <- if (is.null(reg)) as_reg(reg, list(cost)) else check_number(reg, "reg", min = 0)
  if (reg == 0 && !missing(tol)) {
    inform_classed("ignored", "`tol` has no effect with `reg = 0`, which is exact.")
  }
  shared <- list(masses = masses, cost = cost, reg = reg, tol = check_positive(tol, "tol"),
                 control = transport_control(control))
  n <- ncol(masses)
  bytes_per_pair <- 200
  check_workspace(sprintf("All pairs of %d histograms", n), bytes_per_pair * choose(n, 2), control,
                  "Use fewer histograms")
  # Each histogram with itself, which costs nothing without `reg`, then the pairs in the order of a
  # `dist`.
  selves <- seq_len(if (reg > 0) n else 0)
  others <- rev(seq_len(n - 1))
  jobs <- list(i = c(selves, rep(seq_len(n - 1), others)),
               j = c(selves, sequence(others, from = seq_len(n - 1) + 1)))
  solved <- solve_jobs(jobs, shared)
  pairs <- pair_divergences(jobs, solved, n, if (reg > 0) shared$tol else 0)
  distances <- structure(sqrt(pairs$divergence), Size = n, Labels = colnames(masses), Diag = FALSE,
                         Upper = FALSE, method = if (reg > 0) "sinkhorn" else "exact", reg = reg,
                         class = "dist")
  failed <- list2DF(lapply(pairs[c("i", "j", "reason")], `[`, !is.na(pairs$reason)))
  if (nrow(failed) > 0) {
    attr(distances, "failed") <- failed
    warn_failed_pairs(failed, colnames(masses) %||% seq_len(n))
  }
  distances
}

# The results of solve_batch() for all the jobs. They are dealt out like cards, one batch to a
# worker, which evens out the work and sends `shared` only once.
solve_jobs <- function(jobs, shared) {
  most_batches <- 100 # a batch scheduler claims infinitely many workers
  count <- length(jobs$i)
  workers <- min(if (is_installed("future.apply")) future::nbrOfWorkers() else 1, most_batches)
  workers <- max(min(workers, count), 1)
  hands <- lapply(seq_len(workers), function(k) which(seq_len(count) %% workers == k %% workers))
  batches <- lapply(hands, function(hand) lapply(jobs, `[`, hand))
  advance <- if (is_installed("progressr")) progressr::progressor(count)
  shared$control$progress <- FALSE
  if (workers > 1) shared$control$threads <- 1
  solved <- if (is_installed("future.apply") && !inherits(future::plan(), "sequential")) {
    future.apply::future_lapply(batches, solve_batch, shared, advance, future.globals = FALSE,
                                future.packages = "tensoropt", future.seed = NULL)
  } else {
    lapply(batches, solve_batch, shared, advance)
  }
  places <- order(unlist(hands))
  lapply(do.call(Map, c(c, solved)), `[`, places)
}

is_installed <- function(package) requireNamespace(package, quietly = TRUE)

# For each job: the dual `value`, the `size` of the potentials, and the `reason` for a failure.
solve_batch <- function(batch, shared, advance) {
  count <- length(batch$i)
  solved <- list(value = rep(NA_real_, count), size = numeric(count),
                 reason = rep("max_time", count))
  remaining <- time_budget(shared$control)
  # A report from a worker takes longer than a small solve.
  most_reports <- 50
  reported <- 0
  for (k in seq_len(count)) {
    control <- remaining()
    if (control$max_time == 0) break
    outcome <- solve_pair(batch$i[k], batch$j[k], shared, control)
    for (name in names(outcome)) solved[[name]][k] <- outcome[[name]]
    if (!is.null(advance) && (k == count || k - reported >= count / most_reports)) {
      advance(amount = k - reported)
      reported <- k
    }
  }
  solved
}

solve_pair <- function(i, j, shared, control) {
  task <- list(a = shared$masses[, i], b = shared$masses[, j], cost = shared$cost, reg = shared$reg,
               tol = shared$tol, mass = 1)
  tryCatch({
    task <- without_empty_bins(task)
    run <- if (task$reg > 0) run_transport(task, 2, control) else run_exact(task, control)
    if (run$status != "converged") {
      return(list(reason = run$status))
    }
    value <- if (task$reg > 0) run$value else -run$cost
    list(value = value, size = max(abs(run$f), abs(run$g)) + task$reg, reason = NA)
  }, tensoropt_infeasible = function(error) list(reason = "infeasible"), error = function(error) {
    list(reason = conditionMessage(error))
  })
}

# Empty bins change no value, and their potentials take a pass over the cost.
without_empty_bins <- function(task) {
  rows <- task$a > 0
  columns <- task$b > 0
  cost <- task$cost
  if (is.matrix(cost) && mean(rows) * mean(columns) < 0.25) {
    task$cost <- cost[rows, columns, drop = FALSE]
  } else if (!is.matrix(cost) && cost$kind == "points") {
    task$cost[c("x", "y")] <- list(cost$x[rows, , drop = FALSE], cost$y[columns, , drop = FALSE])
  } else {
    return(task)
  }
  task[c("a", "b")] <- list(task$a[rows], task$b[columns])
  task
}

# A dual value is within the marginal error times the potentials' size of its optimum. A divergence
# that is negative by less than that is zero.
pair_divergences <- function(jobs, solved, n, tol) {
  own <- jobs$i != jobs$j
  i <- jobs$i[own]
  j <- jobs$j[own]
  selves <- lapply(solved, `[`, !own)
  if (all(own)) selves <- list(value = numeric(n), size = numeric(n), reason = rep(NA, n))
  divergence <- (selves$value[i] + selves$value[j]) / 2 - solved$value[own]
  reason <- solved$reason[own]
  for (self in list(i, j)) reason[is.na(reason)] <- selves$reason[self][is.na(reason)]
  slack <- max(tol, 1e-13) * (solved$size[own] + selves$size[i] + selves$size[j])
  reason[is.na(reason) & divergence < -slack] <- "negative divergence"
  divergence[!is.na(reason)] <- NA
  list(i = i, j = j, divergence = pmax(divergence, 0), reason = reason)
}

warn_failed_pairs <- function(failed, labels) {
  named <- utils::head(failed)
  accounts <- sprintf("%s with %s (%s)", labels[named$i], labels[named$j], named$reason)
  length(accounts) <- nrow(failed)
  message <- sprintf("Failed pairs have the distance NA: %s. The attribute \"failed\" lists them.",
                     enumerate(accounts))
  warn_classed("not_converged", message, failed = failed)
}
