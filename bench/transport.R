# sinkhorn_tensor() against its peers: one thread, a true marginal error of 1e-8, and the dense plan
# on both sides. Arguments choose the peers and `reg`, as in `Rscript bench/transport.R POT 1e-3`.
# TENSOROPT_CAP sets the seconds after which a peer's run is stopped.
source("bench/transport-common.R")
source("bench/pairs-common.R")
source("bench/pot.R")
tol <- 1e-8
cap <- as.double(Sys.getenv("TENSOROPT_CAP", "60"))

# Seconds for the plan of solve(): Inf at the cap, and NaN if it fails or misses `reaches`. The
# attribute "error" is the plan's true one. A child runs it, as not every peer can be interrupted.
time_capped <- function(pair, solve, reaches = tol) {
  job <- parallel::mcparallel({
    run <- measure(solve)
    structure(run$seconds, error = marginal_gap(run$value, pair$a, pair$b))
  }, silent = TRUE)
  result <- parallel::mccollect(job, wait = FALSE, timeout = cap)
  if (is.null(result)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
    return(Inf)
  }
  if (isTRUE(attr(result[[1]], "error") <= reaches)) result[[1]] else NaN
}

# rwig stops on a Euclidean norm. Earlier runs find the loosest threshold that gives `tol`.
time_rwig <- function(pair, reg, form) {
  time_to <- function(threshold, reaches) {
    control <- list(reg = reg, method = form, use_cuda = FALSE, max_iter = 1e8L,
                    zero_tol = threshold)
    time_capped(pair, function() rwig::sinkhorn(pair$a, pair$b, pair$cost, control)$P, reaches)
  }
  threshold <- tol
  for (attempt in 1:4) {
    seconds <- time_to(threshold, 1e3 * tol)
    if (!is.finite(seconds) || attr(seconds, "error") <= tol) {
      return(seconds)
    }
    threshold <- 0.9 * threshold * tol / attr(seconds, "error")
  }
  NaN
}

# Each gives the seconds, and whether a log-domain form had to stand in.
peers <- list(
  POT = function(pair, reg) {
    run <- run_python("pot_sinkhorn.py", c(pair, reg = reg, tol = tol, cap = cap))
    c(run$seconds, run$log_form)
  },
  rwig = function(pair, reg) {
    plain <- time_rwig(pair, reg, "vanilla")
    c(if (is.nan(plain)) time_rwig(pair, reg, "log") else plain, is.nan(plain))
  },
  # It accepts no threshold below 1.5e-8, so that is what it is held to.
  T4transport = function(pair, reg) {
    c(time_capped(pair, reaches = 1.5 * tol, function() {
      T4transport::sinkhornD(pair$cost, 1, pair$a, pair$b, reg, maxiter = 1e8, abstol = tol)$plan
    }), FALSE)
  },
  sinkhorn = function(pair, reg) c(time_ours(pair, reg, tol, "sinkhorn", cap, plan = TRUE), FALSE)
)
chosen <- commandArgs(trailingOnly = TRUE)
is_reg <- grepl("^[0-9]", chosen)
if (any(!is_reg)) peers <- peers[chosen[!is_reg]]
regs <- if (any(is_reg)) sort(as.double(chosen[is_reg]), TRUE) else 10^-(2:4)
for (name in intersect(names(peers), c("rwig", "T4transport"))) loadNamespace(name)

show_run <- function(seconds, log_form) {
  shown <- if (is.nan(seconds)) "fails" else if (seconds == Inf) "stopped" else
    format(signif(1000 * seconds, 3), big.mark = ",", scientific = FALSE)
  paste0(shown, if (log_form) ", log")
}

# The same problem with its bins in a random order, which hides a grid. A peer does the same work.
shuffle <- function(pair) {
  rows <- sample(length(pair$a))
  columns <- sample(length(pair$b))
  list(a = pair$a[rows], b = pair$b[columns], cost = pair$cost[rows, columns])
}

suite <- wide_suite()
floors <- vapply(suite, function(pair) time_exp_pass(pair$cost), 0)
cases <- expand.grid(pair = names(suite), reg = regs, stringsAsFactors = FALSE)
runs <- Map(function(pair, reg) {
  fit <- fit_pair(pair, reg, tol)
  list(ours = time_ours(pair, reg, tol, plan = TRUE),
       shuffled = time_ours(shuffle(pair), reg, tol, plan = TRUE),
       plan = measure(function() coupling(fit), budget = 0.05)$seconds,
       peers = vapply(peers, function(peer) as.double(peer(pair, reg)), c(0, 0)))
}, suite[cases$pair], cases$reg)
column <- function(name) vapply(runs, `[[`, 0, name)
by_peer <- function(f) do.call(rbind, lapply(unname(runs), function(run) apply(run$peers, 2, f)))

title <- sprintf("Milliseconds (stopped: after %g s; log: the plain form failed)", cap)
show_table(title, data.frame(
  format(cases), tensoropt = 1000 * column("ours"), shuffled = 1000 * column("shuffled"),
  solve_passes = (column("ours") - column("plan")) / floors[cases$pair],
  plan_passes = column("plan") / floors[cases$pair], by_peer(function(run) show_run(run[1], run[2]))
))
ratios <- by_peer(function(run) run[1]) / column("ours")
by_reg <- function(f) {
  do.call(rbind, lapply(regs, function(reg) apply(ratios[cases$reg == reg, , drop = FALSE], 2, f)))
}
means <- by_reg(function(x) geometric_mean(x[is.finite(x)]))
show_table("Times slower than tensoropt: geometric means of the runs that finished",
           data.frame(reg = format(unique(cases$reg)), means))
show_table("Runs that did not finish",
           data.frame(reg = format(unique(cases$reg)), by_reg(function(x) sum(!is.finite(x)))))
if ("POT" %in% names(peers)) {
  invisible(Map(show_target, paste("POT at", regs), means[, "POT"], 0.1 / regs))
  shuffled <- ratios[, "POT"] * column("ours") / column("shuffled")
  finished <- is.finite(shuffled)
  cat("With shuffled bins:",
      signif(tapply(shuffled[finished], -cases$reg[finished], geometric_mean), 3), "\n")
}
