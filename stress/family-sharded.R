# glm_sharded() against glm() on the stacked rows, however the rows are split and held.
source("tests/testthat/helper-sharded.R")

sharded_model <- function() {
  model <- one_of(
    list("yes", stats::binomial(one_of("logit", "probit", "cloglog"))),
    list("cbind(wins, w - wins)", one_of(stats::binomial(), stats::quasibinomial())),
    list("count", one_of(stats::poisson(), stats::quasipoisson(), stats::poisson("sqrt"))),
    list("cost", one_of(stats::gaussian(), stats::Gamma("log"), stats::Gamma(),
                        stats::inverse.gaussian("log")))
  )
  terms <- c("x", "log(z)", "site", "grade", "arm", "flag", "factor(code)", "x:site", "arm:flag",
             "I(2 * x + 1)", "poly(z, 2, raw = TRUE)", "cut(z, c(0, 4, 10))",
             "offset(log(time) / 50)")
  list(formula = stats::reformulate(sample(terms, sample(4, 1)), model[[1]]), family = model[[2]],
       weights = one_of(NULL, NULL, ~w, ~ w * (z > 2)))
}

# As a file or a query might give it.
as_read <- function(shard) {
  shard <- one_of(shard, droplevels(shard))
  shard$site <- one_of(shard$site, factor(shard$site))
  shard$arm <- one_of(shard$arm, as.character(shard$arm))
  shard[sample(names(shard))]
}

stress_family("glm-sharded", 0.3, function() {
  data <- some_patients(one_of(30, 100, 300))
  for (name in sample(names(data), sample(0:2, 1))) data[[name]][sample(nrow(data), 5)] <- NA
  data <- data[order(data[[sample(names(data), 1)]]), ]
  shards <- lapply(cut_rows(data, sample(5, 1)), as_read)
  model <- sharded_model()
  control <- list(memory = one_of(2^31, 2^31, 4000))
  ending <- ending_of(glm_sharded(model$formula, model$family, shards, weights = model$weights,
                                  control = control))
  demand(held_fits() == 0, "shards were kept")
  reference <- tryCatch(suppressWarnings({
    stacked_glm(model$formula, model$family, shards, model$weights)
  }), error = function(e) NULL)
  if (is.null(reference)) {
    return("no reference")
  }
  demand(is.null(ending$error), "refused: %s", conditionMessage(ending$error))
  fit <- ending$result
  demand(fit$converged, "ended with %s", fit$status)
  demand(fit$deviance <= reference$deviance + 1e-6 * (1 + reference$deviance),
         "deviance %.10g, above glm()'s %.10g", fit$deviance, reference$deviance)
  # glm() also calls it convergence when it has flown off to where its means are clamped.
  flown <- max(abs(reference$linear.predictors)) > 1e10
  if (length(ending$warnings) > 0 || !reference$converged || flown) {
    return(sub("tensoropt_", "", c(ending$warnings, "no reference")[1]))
  }
  difference <- glm_difference(fit, reference, reference$data[rownames(reference$model), ], 1e-4)
  demand(isTRUE(difference), "differs from glm(): %s", difference[1])
  fit$status
})

# The hard fits of family-regression.R, against the same rows in memory.
stress_family("glm-sharded: near an edge", 0.3, function() {
  family <- regression_families[[sample.int(length(regression_families), 1)]]
  family <- one_of(family, family, family, disguised(family), tweedie_family())
  data <- draw_regression(reach = one_of(0.9, 0.97, 0.999), family = family)
  data$x <- cbind(data$x, one_of(NULL, NULL, 0, data$x[, 2] - 3))
  whole <- fit_regression(data)
  rows <- data.frame(data[c("y", "weights", "offset")], x = I(data$x))
  shards <- cut_rows(rows, sample(3, 1))
  ending <- ending_of(glm_sharded(y ~ 0 + x + offset(offset), family, shards, weights = ~weights))
  demand(is.null(ending$error), "refused: %s", conditionMessage(ending$error))
  fit <- ending$result
  label <- family_label(family)
  said <- setdiff(sub("tensoropt_", "", ending$warnings), "shard_warning")
  demand(fit$rank == whole$rank, "the rank is %d, not %d", fit$rank, whole$rank)
  if (!whole$converged) {
    return("no reference")
  }
  # Separated under the cauchit link, the loss falls only as a power, until rounding stops it.
  endless <- "separation" %in% said && family$link == "cauchit"
  if (endless) said <- setdiff(said, "not_converged")
  demand(fit$converged || endless, "%s: ended with %s", label, fit$status)
  allowed <- if (endless) 1e-4 else 1e-7
  demand(fit$deviance <= whole$deviance + allowed * (0.1 + whole$deviance),
         "%s: the deviance is %.10g, and %.10g in memory", label, fit$deviance, whole$deviance)
  demand(identical(said, whole$said) || fit$deviance < (1 - 1e-6) * whole$deviance,
         "%s: the warnings differ", label)
  if (fit$converged) c(said, "converged")[1] else fit$status
})
