# glm_sharded() on files: against biglm::bigglm(), on two workers, and under a small `memory`.
#
# Arguments: any of "small", "large", "workers", "memory", "models" and "rounds" (default: all).
source("bench/common.R")
parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) parts <- c("small", "large", "workers", "memory", "models", "rounds")

# 40 columns: an intercept, 30 numbers and a factor of 10 levels.
formula <- reformulate(c(paste0("x", 1:30), "g"), "y")

some_rows <- function(rows, strength = 1) {
  x <- matrix(rnorm(rows * 30), rows, dimnames = list(NULL, paste0("x", 1:30)))
  g <- sample(10, rows, TRUE)
  eta <- strength * (drop(x %*% seq(-0.3, 0.3, length.out = 30)) + g / 10 - 1)
  data.frame(y = rbinom(rows, 1, plogis(eta)), x, g = factor(g, 1:10, letters[1:10]))
}

# Uncompressed, which favours the peer: it reads them in each of its passes.
write_shards <- function(count, rows = 50000) {
  set.seed(1)
  files <- tempfile(rep("shard", count))
  for (file in files) saveRDS(some_rows(rows), file, compress = FALSE)
  files
}

ours <- function(files, ...) glm_sharded(formula, binomial, files, readRDS, ...)

theirs <- function(files, passes = 20) {
  done <- 0
  next_shard <- function(reset) {
    done <<- if (reset) 0 else done + 1
    if (done %in% seq_along(files)) readRDS(files[done])
  }
  biglm::bigglm(formula, next_shard, family = binomial(), maxit = passes, quiet = TRUE)
}

# For each of the `runs` its value and its least processor time, to which the system's share of
# reading belongs. They take turns, so that a slow spell of the machine meets both.
measure_cpu <- function(runs, times) {
  found <- lapply(runs, function(run) list(seconds = Inf))
  for (k in rep(seq_along(runs), times)) {
    seconds <- sum(system.time(value <- runs[[k]]())[1:2])
    found[[k]] <- list(value = value, seconds = min(seconds, found[[k]]$seconds))
  }
  found
}

# bigglm() with the fewest passes that bring its coefficients and their errors within 1e-6 of ours.
# Left to itself it makes one more, to see that it has converged.
against_bigglm <- function(count, passes = 5) {
  files <- write_shards(count)
  on.exit(unlink(files))
  found <- measure_cpu(list(function() ours(files), function() theirs(files, passes)),
                       if (count < 20) 4 else 1)
  fit <- found[[1]]
  peer <- found[[2]]
  errors <- function(fit) sqrt(diag(vcov(fit)))
  difference <- max(abs(coef(fit$value) - coef(peer$value)),
                    abs(errors(peer$value) / errors(fit$value) - 1))
  stopifnot(fit$value$converged, difference < 1e-6)
  show_table("Processor seconds, in one process", data.frame(
    rows = nobs(fit$value), glm_sharded = fit$seconds, rounds = fit$value$rounds,
    bigglm = peer$seconds, passes = passes, difference = difference
  ))
  show_target("Over bigglm()", peer$seconds / fit$seconds, at_least = 8)
  show_target("Rounds", fit$value$rounds, at_most = 12)
}

if ("small" %in% parts) against_bigglm(8)
if ("large" %in% parts) against_bigglm(80)

# The seconds and the bytes of each round of a fit, from this process's view.
watch_rounds <- function(fit) {
  log <- list()
  note <- function(started, sent, replies) {
    log[[length(log) + 1]] <<- data.frame(
      seconds = as.double(Sys.time() - started, units = "secs"),
      sent = length(serialize(sent[[1]], NULL)), received = length(serialize(replies[[1]], NULL))
    )
  }
  suppressMessages(trace("ask_nodes", quote(started <- Sys.time()), print = FALSE,
                         exit = bquote(.(note)(started, requests, returnValue())),
                         where = asNamespace("tensoropt")))
  on.exit(suppressMessages(untrace("ask_nodes", where = asNamespace("tensoropt"))))
  force(fit)
  cbind(round = seq_along(log), do.call(rbind, log))
}

if ("workers" %in% parts) {
  files <- write_shards(40)
  cluster <- parallel::makeCluster(2)
  used <- function() unlist(parallel::clusterEvalQ(cluster, sum(proc.time()[1:2])))
  table <- do.call(rbind, lapply(1:2, function(count) {
    times <- replicate(2, {
      before <- used()
      c(system.time(ours(files, cluster = cluster[1:count]))[["elapsed"]], max(used() - before))
    })
    data.frame(workers = count, elapsed = min(times[1, ]), busier_processor = min(times[2, ]))
  }))
  show_table("Seconds for 2 million rows", table)
  show_target("Two workers over one", table$elapsed[1] / table$elapsed[2], at_least = 1.6)
  show_table("The rounds of two workers, with the bytes of one",
             watch_rounds(ours(files, cluster = cluster)))
  parallel::stopCluster(cluster)
  unlink(files)
}

if ("memory" %in% parts) {
  files <- write_shards(40, 20000)
  table <- do.call(rbind, lapply(c(4, 40), function(count) {
    worker <- parallel::makeCluster(1)
    on.exit(parallel::stopCluster(worker))
    ours(files[1], cluster = worker)
    run <- measure(function() ours(files[1:count], cluster = worker, control = list(memory = 1e6)))
    data.frame(shards = count, seconds = run$seconds, rounds = run$value$rounds,
               peak_mib = parallel::clusterCall(worker, peak_memory)[[1]])
  }))
  show_table("Shards of 20,000 rows on one worker, with `memory = 1e6`", table)
  show_target("Time for ten times the shards", table$seconds[2] / table$seconds[1], at_most = 12)
  show_target("Peak memory for ten times the shards", table$peak_mib[2] / table$peak_mib[1],
              at_most = 1.1)
  unlink(files)
}

# Responses that are easy and hard to fit, as functions of a score with a spread of about 0.7.
responses <- list(
  "logistic" = list(binomial(), function(s) rbinom(length(s), 1, plogis(s))),
  "logistic, 1% of events" = list(binomial(), function(s) rbinom(length(s), 1, plogis(2 * s - 5))),
  "logistic, almost separated" = list(binomial(), function(s) rbinom(length(s), 1, plogis(25 * s))),
  "Poisson" = list(poisson(), function(s) rpois(length(s), exp(s))),
  "Gaussian" = list(gaussian(), function(s) s + rnorm(length(s))),
  "Gamma, log link, skewed" = list(Gamma("log"), function(s) rgamma(length(s), 0.2) * exp(s)),
  "Gamma, a wrong inverse link" = list(Gamma(), function(s) rgamma(length(s), 3) * exp(s)),
  "logistic, one level separated" = list(binomial(), function(s) {
    rbinom(length(s), 1, plogis(s)) * (seq_along(s) %% 8 != 3)
  }),
  "logistic, all separated" = list(binomial(), function(s) s > 0),
  "log-binomial, on the boundary" = list(binomial("log"), function(s) {
    rbinom(length(s), 1, pmin(exp(s / 2 - 0.4), 1))
  })
)

if ("models" %in% parts) {
  set.seed(1)
  data <- data.frame(x = rnorm(20000), z = rexp(20000), u = runif(20000), g = factor(1:20000 %% 8))
  score <- with(data, x / 2 - 0.3 * z + u + as.integer(g) / 8 - 1)
  rounds <- vapply(responses, function(model) {
    data$y <- model[[2]](score)
    vapply(c(y ~ x + z + u + g, y ~ x + z + u + g + I(x + u)), function(formula) {
      fit <- suppressWarnings(glm_sharded(formula, model[[1]], split(data, ~g)))
      stopifnot(fit$converged)
      fit$rounds
    }, 0)
  }, c(rounds = 0, with_an_alias = 0))
  show_table("Rounds for 20,000 rows", data.frame(model = names(responses), t(rounds)))
}

# What richer rounds could save, in plain R: the points at which a logistic fit from glm()'s start
# needs sums, until Newton's decrement is 1e-8 of the root of the deviance.
points_needed <- function(x, y, step) {
  loss <- function(b) -sum(plogis((2 * y - 1) * drop(x %*% b), log.p = TRUE))
  b <- suppressWarnings(glm.fit(x, y, family = binomial(), control = list(maxit = 1)))$coefficients
  for (points in 1:50) {
    mu <- plogis(drop(x %*% b))
    hessian <- crossprod(x * sqrt(mu * (1 - mu)))
    newton <- drop(solve(hessian, crossprod(x, y - mu)))
    if (sum(newton * hessian %*% newton) <= 1e-16 * 2 * loss(b)) break
    skew <- mu * (1 - mu) * (1 - 2 * mu)
    third <- function(h) drop(solve(hessian, crossprod(x, skew * (x %*% h)^2)))
    trials <- lapply(step(newton, third), `+`, b)
    b <- trials[[which.min(vapply(trials, loss, 0))]]
  }
  points
}

if ("rounds" %in% parts) {
  steps <- list(order_2 = function(newton, third) list(newton),
                order_3 = function(newton, third) list(newton - third(newton) / 2),
                four_lengths = function(newton, third) lapply(c(1, 1.1, 1.3, 2), `*`, newton))
  set.seed(1)
  table <- do.call(rbind, lapply(c(0.3, 1, 3), function(strength) {
    data <- some_rows(20000, strength)
    data.frame(strength, lapply(steps, points_needed, x = model.matrix(formula, data), y = data$y),
               all_rounds_of_ours = glm_sharded(formula, binomial, data)$rounds)
  }))
  show_table("Rounds that evaluate a point", table)
}
