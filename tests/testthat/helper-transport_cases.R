# What must hold of each function of the transport toolbox, rechecked in plain R.
#
# A case is made from a generator of helper-transport_inputs.R. It has the `input`, the `call`, a
# test that a converged result `holds`, and the `rounding` of its error. One that can be watched
# also gives the true `error_at` a callback's `par`.

# What rounding can add to a marginal error, with potentials as large as the cost and `more`.
transport_rounding <- function(input, more = 0) {
  .Machine$double.eps * (50 + (max(abs(input$full[input$full < Inf]), 0) + more) / input$reg)
}

# log(colSums(exp(x))).
log_column_sums <- function(x) {
  top <- pmax(apply(x, 2, max), -.Machine$double.xmax)
  top + log(colSums(exp(x - rep(top, each = nrow(x)))))
}

# The plan with column sums `mass` that is proportional to exp(exponent) in each column.
scaled_columns <- function(exponent, mass) {
  exponent[is.na(exponent)] <- -Inf
  plan <- exp(exponent + rep(log(mass) - log_column_sums(exponent), each = nrow(exponent)))
  plan[, mass > 0, drop = FALSE]
}

plan_in_logs <- function(fit, cost) {
  unname(exp(outer(log(fit$a), log(fit$b), "+") + (outer(fit$f, fit$g, "+") - cost) / fit$reg))
}

balanced_case <- function(draw, method = "auto") {
  force(method)
  input <- draw(FALSE)
  a <- proportions(input$masses(1))
  b <- proportions(input$masses(2))
  order <- one_of(2, 2, 2, 3)
  if (method == "sinkhorn") order <- NULL
  list(
    input = input, rounding = transport_rounding(input),
    call = function(control) {
      sinkhorn_tensor(a, b, input$cost, input$reg, input$tol, NULL, method, order,
                      control = control)
    },
    holds = function(fit) {
      rounded <- if (isTRUE(input$extreme)) coupling(fit, round = TRUE)
      all(is.finite(c(fit$f, fit$g, fit$cost, fit$objective))) &&
        marginal_gap(plan_in_logs(fit, input$full), a, b) <= input$tol + 1e-14 &&
        (is.null(rounded) ||
           marginal_gap(rounded, a, b) <= 1e-12 && !any(rounded[input$full == Inf] > 0))
    },
    error_at = function(f, fit) {
      sum(abs(rowSums(scaled_columns(log(a) + (f - input$full) / input$reg, b)) - a))
    }
  )
}

unbalanced_case <- function(draw) {
  input <- draw(FALSE)
  extreme <- isTRUE(input$extreme)
  scale <- if (extreme) one_of(1, 1, 1, 1e-30, 1e4) else 1
  a <- scale * input$masses(1)
  b <- scale * one_of(1, 1, 3, if (extreme) 1e-6 else 0.5) * input$masses(2)
  price <- function() {
    input$reg * if (extreme) 10^one_of(-6, -1, 0, 1, 2, 3, 6, 12) else ten_to(-1, 5)
  }
  rho <- price()
  rho <- one_of(rho, rho, c(rho, price()), sample(c(rho, Inf)))
  potential <- max(rho[rho < Inf]) * (1 + max(abs(log(c(sum(a), sum(b))))))
  list(
    input = input, rounding = transport_rounding(input, potential),
    massless = max(a) == 0 || max(b) == 0,
    call = function(control) {
      sinkhorn_unbalanced(a, b, input$cost, input$reg, rho, input$tol, control)
    },
    error_at = function(f, fit) {
      fit$f <- replace(f, is.na(f), 0)
      softmin <- -input$reg * log_column_sums(log(a) + (fit$f - input$full) / input$reg)
      fit$g <- pmin(softmin / (1 + input$reg / rho[length(rho)]), .Machine$double.xmax)
      unbalanced_gap(fit, plan_in_logs(fit, input$full))
    },
    holds = function(fit) {
      plan <- plan_in_logs(fit, input$full)
      all(is.finite(c(fit$f, fit$g, fit$cost, fit$objective))) &&
        (fit$mass < 1e-250 || unbalanced_gap(fit, plan) <= input$tol + 1e-12) &&
        sum(abs(coupling(fit) - plan)) <= (1e-10 + input$tol) * sum(plan) + 1e-250
    }
  )
}

draw_histograms <- function(input) {
  histograms <- do.call(rbind, replicate(one_of(1, 2, 2, 2, 3, 3, 6), input$masses(1), FALSE))
  histograms[sample.int(nrow(histograms), replace = stats::runif(1) < 0.1), , drop = FALSE]
}

barycenter_case <- function(draw, debias = FALSE) {
  input <- draw(debias)
  histograms <- draw_histograms(input)
  count <- nrow(histograms)
  weights <- one_of(NULL, if (isTRUE(input$extreme)) hard_masses(count) else stats::runif(count))
  if (debias) input$tol <- one_of(1e-6, 1e-6, 1e-6, input$tol)
  list(
    input = input, convex = !debias || input$definite,
    rounding = transport_rounding(input) * if (debias) 8 else 2,
    call = function(control) {
      sinkhorn_barycenter(histograms, input$cost, input$reg, weights, debias, input$tol, control)
    },
    holds = function(fit) {
      g <- fit$g[, is.finite(fit$g[1, ]), drop = FALSE]
      balanced <- debias || max(abs(fit$weights %*% g)) <= 1e-13 * max(abs(g), fit$reg)
      balanced && min(fit$barycenter) >= 0 && barycenter_gap(fit, input$full) <= input$tol + 1e-14
    },
    error_at = function(par, fit) {
      g <- matrix(replace(par, is.na(par), -Inf), ncol = length(fit$weights))
      sums <- matrix(vapply(seq_along(fit$weights), function(k) {
        rowSums(scaled_columns((g[, k] - t(input$full)) / input$reg, fit$histograms[k, ]))
      }, g[, 1]), nrow(g))
      # Equal histograms are their own debiased barycenter, wherever the run stops.
      alike <- debias && nrow(unique(fit$histograms)) == 1
      centre <- if (alike) fit$histograms[1, ] else c(sums %*% fit$weights)
      own <- c(g %*% fit$weights)
      self <- if (debias) exp((outer(own, own, "+") - input$full) / input$reg)
      max(colSums(abs(sums - centre)), if (debias) marginal_gap(self, centre, centre))
    }
  )
}

debiased_case <- function(draw) barycenter_case(draw, TRUE)

# Each histogram keeps some of the bins, and has the cost of those.
supports_case <- function(draw) {
  input <- draw(FALSE)
  histograms <- asplit(draw_histograms(input), 1)
  bins <- lapply(histograms, function(mass) {
    union(which.max(mass), which(stats::runif(length(mass)) < one_of(0.3, 0.9, 1)))
  })
  on_points <- inherits(input$cost, "tensor_cost") && input$cost$kind == "points"
  costs <- lapply(bins, function(own) {
    if (!on_points) {
      return(input$full[own, , drop = FALSE])
    }
    cost_points(input$cost$x[own, , drop = FALSE], input$cost$y, input$cost$p)
  })
  list(
    input = input, rounding = 2 * transport_rounding(input),
    call = function(control) {
      sinkhorn_barycenter(Map(`[`, histograms, bins), costs, input$reg, tol = input$tol,
                          control = control)
    },
    holds = function(fit) barycenter_gap(fit) <= input$tol + 1e-14
  )
}

# The error that `tol` allows in a dual value.
value_slack <- function(input, tol = input$tol) {
  10 * (tol + 1e-13) * (max(abs(input$full[is.finite(input$full)])) + 700 * input$reg)
}

# Whether `value` is the divergence. The plans are solved the other way round, and their
# objectives summed entry by entry.
is_divergence <- function(value, a, b, input) {
  objective <- function(a, b) {
    fit <- suppressWarnings(sinkhorn_tensor(a, b, input$full, input$reg, input$tol))
    plan <- plan_in_logs(fit, input$full)
    c(sum((plan * (input$full + input$reg * log(plan)))[plan > 0]), fit$marginal_error)
  }
  terms <- cbind(objective(b, a), objective(a, a), objective(b, b))
  abs(value - terms[1, 1] + mean(terms[1, -1])) <= value_slack(input, max(input$tol, terms[2, ]))
}

divergence_case <- function(draw) {
  input <- draw(TRUE)
  a <- input$masses(1)
  b <- one_of(input$masses(2), input$masses(2), input$masses(2), 2 * a)
  list(
    input = input, rounding = transport_rounding(input),
    call = function(control) {
      sinkhorn_divergence(a, b, input$cost, input$reg, TRUE, input$tol, control)
    },
    holds = function(value) {
      !anyNA(unlist(attr(value, "gradient"))) && is_divergence(c(value), a, b, input)
    }
  )
}

dist_case <- function(draw) {
  input <- draw(TRUE)
  histograms <- draw_histograms(input)
  last <- nrow(histograms)
  list(
    input = input, rounding = transport_rounding(input), convex = input$definite,
    call = function(control) sinkhorn_dist(histograms, input$cost, input$reg, input$tol, control),
    holds = function(distances) {
      !anyNA(distances) &&
        is_divergence(as.matrix(distances)[1, last]^2, histograms[1, ], histograms[last, ], input)
    }
  )
}

transport_cases <- list(balanced = balanced_case, unbalanced = unbalanced_case,
                        barycenter = barycenter_case, debiased = debiased_case,
                        supports = supports_case, divergence = divergence_case, dist = dist_case)

# Runs a case, stops at a fault, and returns how it ended. Only a run with `limits` may stop short
# of a tolerance that is well above rounding.
transport_ending <- function(case, limits = NULL) {
  input <- case$input
  control <- c(limits, list(memory = one_of(2^31, 2^31, 2^31, 2^31, 1e4)))
  ending <- ending_of(case$call(control))
  if (!is.null(ending$error)) {
    unusual <- any(input$full == Inf) || min(input$full) < 0 || isTRUE(case$massless)
    stopifnot("refused with ordinary input" = unusual)
    return("refused")
  }
  result <- ending$result
  if (is.list(result)) stopifnot("warning and status disagree" = ending$warned != result$converged)
  if (!ending$warned) {
    stopifnot("false certificate" = case$holds(result))
    return("converged")
  }
  status <- if (is.list(result)) result$status else "warned"
  # An unbalanced error is relative to the given masses, which negative costs can dwarf.
  swollen <- if (inherits(result, "tensor_unbalanced")) 2 * result$mass / sum(result$a, result$b)
  reachable <- input$tol >= 10 * case$rounding * max(swollen, 1)
  if (is.null(limits) && !isFALSE(case$convex) && reachable) {
    stop(sprintf("gave up with %s at %.2g, for tol = %.2g", status,
                 if (is.list(result)) result$marginal_error else NA, input$tol))
  }
  status
}
