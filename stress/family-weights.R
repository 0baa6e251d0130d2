# entropy_balance(), entropy_calibrate() and weighted_estimate(): targets that are within reach, on
# its edge and beyond it, with bounds, slack, several groups and margins, and stopped runs.
source("tests/testthat/helper-weights.R")

# Covariates as studies and surveys hold them: ages, incomes with zeros, years, rare conditions and
# factors, at times with a square or a redundant sum.
weights_people <- function(n = one_of(12, 40, 150, 600)) {
  kinds <- list(
    function() stats::rnorm(n), function() round(stats::runif(n, 18, 90)),
    function() round(stats::rlnorm(n, 10, one_of(0.5, 1.5))) * stats::rbinom(n, 1, 0.8),
    function() 2000 + stats::rpois(n, 10), function() stats::rbinom(n, 1, one_of(0.5, 0.05)),
    function() sample(c("a", "b", "c", "d")[c(1:2, sample.int(4, n - 2, TRUE, c(9, 5, 3, 1)))])
  )
  data <- lapply(sample(kinds, one_of(1, 2, 4, 8), TRUE), function(kind) kind())
  numbers <- Filter(is.numeric, data)
  if (length(numbers) > 0) {
    data <- c(data, one_of(NULL, NULL, list(numbers[[1]]^2), list(Reduce(`+`, numbers))))
  }
  as.data.frame(data, col.names = paste0("v", seq_along(data)))
}

weights_base <- function(n) one_of(rep(1, n), stats::runif(n, 0.5, 2), 300 * stats::rlnorm(n))

# The columns of `data`, with one for every level.
weights_columns <- function(data) {
  do.call(cbind, lapply(data, function(x) if (is.numeric(x)) x else outer(x, unique(x), "==") + 0))
}

weights_moments <- function(x, weights) {
  mean <- colSums(x * proportions(weights))
  list(mean = mean, sd = sqrt(colSums(sweep(x, 2, mean)^2 * proportions(weights))))
}

# The columns of `x` around their means and in their own units, after an intercept.
weights_standardized <- function(x) {
  varies <- apply(x, 2, function(column) any(column != column[1]))
  cbind(1, scale(x[, varies, drop = FALSE]))
}

# A calibration whose totals are those of some ratios within its bounds. At the `edge`, all of them
# are as near as that to a bound, or to 0, on the sides of a plane: hardly any others will do.
weights_survey <- function(bounds, edge = NULL) {
  data <- weights_people()
  base <- weights_base(nrow(data))
  formula <- one_of(~., ~., ~., ~ 0 + .)
  x <- stats::model.matrix(formula, data)
  score <- drop(x %*% (stats::rnorm(ncol(x)) / pmax(apply(x, 2, stats::sd), 1e-3)))
  if (is.null(edge) || colnames(x)[1] == "(Intercept)") score <- score - stats::median(score)
  ends <- c(max(bounds[1], 0), min(bounds[2], 4))
  share <- if (is.null(edge)) {
    stats::plogis(stats::rnorm(nrow(x)) + one_of(0, 1, 3) * score / max(stats::sd(score), 1e-9))
  } else {
    ifelse(score >= min(0, max(score)), 1 - edge, edge)
  }
  list(formula = formula, data = data, base = base, x = x, bounds = bounds,
       totals = colSums(x * base * (ends[1] + diff(ends) * share)))
}

weights_bounds <- function() {
  one_of(c(0.5, 2), c(0.9, 1.1), c(0, 3), c(0.3, Inf), c(0.2, 5), c(2, 3),
         sort(stats::runif(2, 0, 3)))
}

weights_calibrated <- function(case, ...) {
  entropy_calibrate(case$formula, case$data, case$totals, case$base, bounds = case$bounds, ...)
}

weights_check_bounds <- function(found, base, bounds) {
  if (is.null(bounds)) bounds <- c(0, Inf)
  demand(all(is.finite(found) & found >= bounds[1] * base & found <= bounds[2] * base),
         "a weight is out of bounds")
  bounds
}

weights_check_survey <- function(case, fit) {
  demand(fit$converged, "%s after %d iterations", fit$status, fit$iterations)
  found <- weights(fit)
  bounds <- weights_check_bounds(found, case$base, case$bounds)
  before <- weights_moments(case$x, case$base)
  size <- pmax(abs(before$mean), 1e-300)
  units <- ifelse(before$sd > 1e-12 * size, before$sd, size)
  left <- (colSums(case$x * found) - case$totals) / max(sum(found), 1e-300) / units
  demand(all(case$totals == 0) || within_tolerance(left, 2e-8, nrow(case$x) * size / units),
         "the totals are missed by %.2g", safe_norm(left))
  defect <- raking_defect(case$x, found, case$base, bounds)
  demand(is.na(defect) || defect < 1e-5, "the weights are %.2g from the optimal form", defect)
  fit$status
}

stress_family("weights-calibrate", 1.5, function() {
  case <- weights_survey(one_of(NULL, weights_bounds(), weights_bounds()))
  weights_check_survey(case, result_of(weights_calibrated(case)))
})

stress_family("weights-edge", 1.5, function() {
  bounds <- one_of(NULL, weights_bounds(), weights_bounds())
  case <- weights_survey(bounds, edge = one_of(1e-2, 1e-4, 1e-7, 0))
  weights_check_survey(case, result_of(weights_calibrated(case)))
})

# Totals at the edge, and then bounds that are drawn in.
stress_family("weights-tight-bounds", 0.6, function() {
  case <- weights_survey(one_of(c(0.5, 2), c(0.9, 1.1), c(0.2, 4)), edge = 0)
  drawn_in <- log_uniform(1e-4, 0.4) * diff(case$bounds)
  case$bounds <- case$bounds + c(1, -1) * drawn_in
  ending <- ending_of(weights_calibrated(case))
  # The rows may all lie so near the plane that the tolerance hides the change.
  if (!is.null(ending$result)) {
    return(weights_check_survey(case, ending$result))
  }
  demand(!is.null(ending$error$bounds), "no wider bounds: %s", conditionMessage(ending$error))
  case$bounds <- ending$error$bounds
  weights_check_survey(case, result_of(weights_calibrated(case)))
  "infeasible"
})

# A target beyond the rows along some direction.
stress_family("weights-infeasible", 1, function() {
  case <- weights_survey(one_of(NULL, NULL, c(0.2, 5)))
  case$formula <- ~.
  x <- stats::model.matrix(~., case$data)
  spread <- pmax(apply(x, 2, stats::sd), 1e-3)[-1]
  direction <- stats::rnorm(length(spread)) / spread
  furthest <- x[which.max(x[, -1, drop = FALSE] %*% direction), ]
  case$totals <- sum(case$base) * (furthest + c(0, log_uniform(1e-4, 3) * direction * spread^2))
  ending <- suppressMessages(ending_of(weights_calibrated(case)))
  demand(ending$infeasible, "a target out of reach ended in %s",
         c(ending$result$status, class(ending$error))[1])
  proof <- ending$error$direction
  columns <- x[, names(proof), drop = FALSE]
  demand(length(proof) > 0 && sum(proof * case$totals[names(proof)]) / sum(case$base) <
           min(columns %*% proof), "the proof does not hold")
  "infeasible"
})

weights_study <- function(slack) {
  data <- weights_people(one_of(30, 100, 400))
  x <- weights_columns(data)
  arms <- one_of(2, 2, 3, 5)
  standard <- weights_standardized(x)
  score <- drop(standard %*% stats::rnorm(ncol(standard), 0, one_of(0, 0.3, 1) / sqrt(ncol(x))))
  data$arm <- ceiling(arms * rank(score + stats::rlogis(nrow(x))) / nrow(x))
  estimand <- one_of("ATT", "ATE", if (arms == 2) "ATC" else "ATT")
  list(data = data, x = x, base = weights_base(nrow(x)), estimand = estimand, slack = slack,
       focal = if (estimand != "ATE") sample.int(arms, 1),
       bounds = one_of(NULL, NULL, c(0.2, 5), c(0, 3), c(0.5, Inf)))
}

weights_balanced <- function(case, ...) {
  entropy_balance(arm ~ ., case$data, case$estimand, case$base, focal = case$focal,
                  bounds = case$bounds, slack = case$slack, ...)
}

# The groups that move, and the covariates as differences from their target, in the help's units.
weights_posed <- function(case) {
  groups <- split(seq_along(case$base), case$data$arm)
  moments <- lapply(groups, function(rows) {
    weights_moments(case$x[rows, , drop = FALSE], case$base[rows])
  })
  standard <- switch(case$estimand, ATT = case$focal, ATC = 3 - case$focal)
  target <- if (is.null(standard)) weights_moments(case$x, case$base) else moments[[standard]]
  size <- do.call(pmax, lapply(moments, function(group) abs(group$mean)))
  units <- sqrt(Reduce(`+`, lapply(moments, function(group) group$sd^2)) / length(groups))
  units <- ifelse(units > 1e-10 * size, units, pmax(size, 1e-300))
  if (!is.null(standard)) units <- ifelse(target$sd > 1e-10 * size, target$sd, units)
  list(moved = groups[setdiff(seq_along(groups), standard)], size = size / units,
       x = scale(case$x, target$mean, units), slack = case$slack / (1 + is.null(standard)))
}

# The least `slack` that the `rows` allow, by a linear program.
weights_least_slack <- function(x, base, bounds) {
  if (is.null(bounds)) bounds <- c(0, Inf)
  shares <- proportions(base)
  floor <- bounds[1] * colSums(x * shares)
  capped <- if (is.finite(bounds[2])) cbind(diag(nrow(x)), 0)
  lpSolve::lp("min", c(numeric(nrow(x)), 1),
              rbind(cbind(t(x), -1), cbind(-t(x), -1), c(rep(1, nrow(x)), 0), capped),
              rep(c("<=", "=", "<="), c(2 * ncol(x), 1, NROW(capped))),
              c(-floor, floor, 1 - bounds[1], if (!is.null(capped)) diff(bounds) * shares),
              timeout = 5)$objval
}

weights_check_group <- function(case, posed, rows, found) {
  x <- posed$x[rows, , drop = FALSE]
  base <- case$base[rows]
  bounds <- weights_check_bounds(found, base, case$bounds)
  demand(abs(sum(found) / sum(base) - 1) <= 1e-8, "a group lost its total")
  differences <- colSums(x * proportions(found))
  demand(within_tolerance(pmax(abs(differences) - posed$slack, 0), 1e-8, nrow(x) * posed$size),
         "a difference is %.3g", max(abs(differences)))
  # Only the terms at their limits may shape the weights, and each only towards the target.
  held <- abs(differences) >= posed$slack - 1e-7
  defect <- raking_defect(cbind(1, x[, held, drop = FALSE]), found, base, bounds)
  demand(is.na(defect) || defect < 1e-5, "the weights are %.2g from the optimal form", defect)
  if (posed$slack > 0 && any(held) && !is.na(defect)) {
    slopes <- raking_slopes(cbind(1, x[, held, drop = FALSE]), found, base, bounds)
    demand(anyNA(slopes) || all(slopes[-1] * sign(differences[held]) <= 1e-5 * max(abs(slopes), 1)),
           "a term is held at its slack from the wrong side")
  }
}

weights_check_study <- function(slack) {
  case <- weights_study(slack)
  ending <- ending_of(weights_balanced(case))
  posed <- weights_posed(case)
  if (ending$infeasible) {
    least <- vapply(posed$moved, function(rows) {
      weights_least_slack(posed$x[rows, , drop = FALSE], case$base[rows], case$bounds)
    }, 0)
    demand(max(least) > posed$slack, "called infeasible, but a slack of %.3g will do", max(least))
    return("infeasible")
  }
  demand(is.null(ending$error), "refused: %s", conditionMessage(ending$error))
  fit <- ending$result
  demand(fit$converged, "%s after %d iterations", fit$status, fit$iterations)
  for (rows in posed$moved) weights_check_group(case, posed, rows, weights(fit)[rows])
  outcome <- stats::rnorm(length(case$base))
  estimated <- result_of(weighted_estimate(fit, outcome))
  means <- rowsum(weights(fit) * outcome, case$data$arm) / rowsum(weights(fit), case$data$arm)
  demand(max(abs(estimated$estimate[match(rownames(means), estimated$term)] - means)) < 1e-12 &&
           !any(is.nan(estimated$std.error) | is.infinite(estimated$std.error)), "a wrong estimate")
  fit$status
}

stress_family("weights-balance", 0.6, function() weights_check_study(0))
stress_family("weights-slack", 0.6, function() weights_check_study(log_uniform(1e-4, 0.5)))

# Margins of a population in any form and order, against iterative proportional fitting.
stress_family("weights-margins", 0.6, function() {
  levels <- lapply(seq_len(one_of(1, 2, 3, 4)), function(k) paste0(letters[k], 1:one_of(2, 3, 7)))
  names(levels) <- paste0("v", seq_along(levels))
  n <- one_of(30, 200, 1000)
  data <- as.data.frame(lapply(levels, function(labels) {
    one_of(identity, function(x) factor(x, sample(labels)), function(x) ordered(x, labels))(
      sample(labels, n, TRUE, stats::rexp(length(labels)) + 0.2)
    )
  }))
  base <- weights_base(n)
  people <- base * stats::rlnorm(n, 0, 0.5)
  as_shares <- stats::runif(1) < 0.3
  people <- people / sum(people) * if (as_shares) sum(base) else 8e6
  ways <- as.list(names(data))
  if (length(ways) > 1 && stats::runif(1) < 0.4) ways[[1]] <- sample(names(data), 2)
  margins <- lapply(ways, function(way) {
    counts <- stats::xtabs(stats::reformulate(way, "people"), data)
    if (as_shares) counts <- proportions(counts)
    frame <- as.data.frame(counts)
    one_of(counts, frame[sample.int(nrow(frame)), ],
           if (length(way) == 1) c(counts)[sample.int(length(counts))] else aperm(counts))
  })
  names(margins) <- vapply(ways, paste, "", collapse = ":")
  margins <- sample(margins)
  fit <- result_of(entropy_calibrate(NULL, data, margins, base))
  demand(fit$converged, "%s after %d iterations", fit$status, fit$iterations)
  cells <- lapply(ways, function(way) as.integer(interaction(data[way], drop = TRUE)))
  raked <- base
  for (sweep in 1:2000) {
    before <- raked
    for (cell in cells) raked <- raked * (rowsum(people, cell) / rowsum(raked, cell))[cell]
    if (max(abs(raked / before - 1)) < 1e-11) break
  }
  apart <- max(abs(weights(fit) - raked)) / max(raked)
  demand(apart < 1e-5 || sweep == 2000, "raking gives weights %.2g away", apart)
  fit$status
})

stress_family("weights-stopped", 1, function() {
  case <- weights_survey(one_of(NULL, weights_bounds()), one_of(NULL, 1e-4))
  control <- early_control()
  fit <- result_on_time(weights_calibrated(case, control = control), control)
  if (fit$converged) {
    return(weights_check_survey(case, fit))
  }
  demand(fit$status %in% c("max_iter", "max_time", "stopped"), "ended in %s", fit$status)
  weights_check_bounds(weights(fit), case$base, case$bounds)
  # Without bounds or a free total, the start is the base weights and the error that of the means.
  if (is.null(case$bounds) && colnames(case$x)[1] == "(Intercept)") {
    errors <- vapply(fit$balance[c("difference_before", "difference_after")], safe_norm, 0)
    demand(errors[2] <= errors[1] + 1e-9, "the balance is worse than at the start")
  }
  fit$status
})
