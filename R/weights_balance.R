#' Weights that balance covariates between treatment groups
#'
#' Finds the weights that make the covariates' means equal in all groups and stay nearest to the
#' base weights, in relative entropy. Each group keeps its total base weight.
#'
#' Every level of a factor is balanced, and terms may be redundant. Add squares or interactions to
#' balance more than means. Where no weights can reach the target, the error has the class
#' `tensoropt_infeasible` and names the terms in conflict. `slack` then gives approximate balance.
#'
#' @section Who is treated:
#' `focal` names the treated value, and `print()` shows it. Without `focal`, a treatment of two
#' values is read by its type:
#' * Of numbers or logical values, the larger is treated.
#' * Of a factor, the later level is. If its labels say otherwise, as those of
#'   `factor(c("treated", "untreated"))` do, there is a warning. So there is for labelled numbers.
#' * Of text, the usual words decide, in any letter case: "treated", "case", "exposed", "drug" or
#'   "yes", against "control", "placebo", "untreated", "no" or another negation. One known label is
#'   enough. If the labels say neither, the one that sorts last is treated, with a message.
#'
#' With more than two values, `"ATT"` needs `focal` and matches each other group to that one, and
#' `"ATE"` matches each group to the whole sample. There is no `"ATC"`.
#'
#' @section Bounds:
#' `bounds` gives the optimum among the weights within them. Nothing is trimmed afterwards, so the
#' targets still hold. If they are too tight, the error has the class `tensoropt_infeasible`. Its
#' message and its field `bounds` give wider ones that suffice, and are about the narrowest that do
#' when both ends give way.
#'
#' @section Missing values:
#' A row with a missing value in a variable of the formula, or in `weights`, takes no part. Its
#' weight is `NA`, so that [stats::lm()] and [stats::glm()] leave it out too. The codes that a
#' labelled column declares missing count as missing. A row of base weight 0 keeps the weight 0.
#' Nothing is imputed, and `options(na.action)` has no effect. To keep such rows, use [addNA()] on a
#' factor, or fill a number in and add an indicator.
#'
#' @param formula `treatment ~ covariates`. The treatment has two or more values.
#' @param data A data frame. Dates count in days, times in seconds, and a difftime in its own units.
#' @param estimand `"ATT"` reweights the controls to match the treated, `"ATC"` the treated to match
#'   the controls, and `"ATE"` every group to match the whole sample.
#' @param weights Base weights, such as those of a survey's design: a vector, or a column of `data`.
#'   `NULL` is 1 for each row.
#' @param tol Bound on the Euclidean norm of the standardized differences that remain beyond
#'   `slack`.
#' @param control Limits for the solver; see [tensor_control()]. Each reweighted group takes one
#'   solve. `max_iter` holds for each, and `max_time` for all together.
#' @param focal The value of the treatment that marks the treated.
#' @param bounds `c(least, most)` limits each weight over its base weight, as in
#'   `survey::calibrate()`. `NULL` is no limit.
#' @param slack How large each standardized difference may be; see [tensor_weights]. A little slack,
#'   such as 0.05, gives more even weights and leaves some bias. For `"ATE"`, each group stays
#'   within half of it of the whole sample, so that any two are within `slack` of each other.
#' @return A [tensor_weights] object. `weights()` gives one weight for each row of `data`.
#' @references Hainmueller (2012), "Entropy balancing for causal effects", Political Analysis 20.
#' @seealso [weighted_estimate()] for the effect with its standard error, and [entropy_calibrate()].
#' @examples
#' balanced <- entropy_balance(case ~ age + parity + induced, infert)
#' summary(balanced)
#' weighted_estimate(balanced, infert$spontaneous)
#'
#' # Three groups, nearly balanced, with no weight below a third or above three.
#' entropy_balance(induced ~ age + spontaneous, infert, "ATE", bounds = c(1 / 3, 3), slack = 0.2)
#' @export
entropy_balance <- function(formula, data, estimand = c("ATT", "ATC", "ATE"), weights = NULL,
                            tol = 1e-8, control = tensor_control(), focal = NULL, bounds = NULL,
                            slack = 0) {
  started <- seconds_now()
  estimand <- check_choice(estimand, "estimand", c("ATT", "ATC", "ATE"))
  tol <- check_positive(tol, "tol")
  control <- as_control(control)
  bounds <- as_ratio_bounds(bounds)
  slack <- check_number(slack, "slack", min = 0)
  data <- as_rows(data)
  base <- as_base_weights(substitute(weights), data, parent.frame())
  frame <- formula_frame(formula, data, treatment = TRUE)
  treatment <- as_treatment(frame[[1]], deparse1(formula[[2]]), focal, estimand)
  x <- frame_matrix(frame, every_level = TRUE)
  complete <- complete_rows(x, base, !is.na(treatment$group))
  groups <- treatment_groups(treatment, x, complete, base)

  # The group that the others are matched to, if there is one.
  standard <- switch(estimand, ATT = treatment$treated, ATC = 1L)
  moved <- setdiff(seq_along(groups), standard)
  task <- c(balance_target(groups, standard), list(
    x = x, slack = if (is.null(standard)) slack / 2 else slack, bounds = bounds,
    tol = tol / length(moved), control = control,
    advice = if (slack > 0) "raise `slack`" else "allow approximate balance with `slack`"
  ))
  fits <- reweight(task, groups[moved], started)

  result <- replace(base, !complete, NA)
  before <- after <- lapply(groups, `[[`, "mean")
  for (k in seq_along(moved)) {
    rows <- groups[[moved[k]]]$rows
    result[rows] <- fits[[k]]$weights
    if (any(result[rows] > 0)) after[[moved[k]]] <- covariate_moments(x, rows, result[rows])$mean
  }
  pairs <- contrast_pairs(length(groups), if (estimand == "ATT") standard)
  balance <- balance_table(covariate_names(x), before, after, task$scale, pairs)
  new_weights(result, base, balance, groups, fits, list(
    estimand = estimand, bounds = bounds, slack = slack, treatment = treatment$name,
    values = treatment$values, treated = if (!is.null(treatment$treated)) {
      treatment$values[treatment$treated]
    },
    model = list(x = x, rows = unname(lapply(groups, `[[`, "rows")), standard = standard,
                 pairs = pairs, scale = task$scale, offsets = lapply(after, held_offsets, task))
  ))
}

treatment_groups <- function(treatment, x, complete, base) {
  two <- length(treatment$values) == 2
  labels <- if (two) c("the controls", "the treated") else
    sprintf("the rows with `%s` = \"%s\"", treatment$name, treatment$values)
  rows <- split(which(complete), factor(treatment$group[complete], seq_along(labels)))
  groups <- Map(function(members, label) {
    group <- new_sample(x, members, base, label)
    c(group, list(total = sum(group$base)))
  }, rows, labels)
  stats::setNames(groups, if (two) c("control", "treated") else treatment$values)
}

# The `target` means and the `scale` of the differences.
balance_target <- function(groups, standard) {
  means <- lapply(groups, `[[`, "mean")
  spreads <- lapply(groups, `[[`, "sd")
  pooled <- pooled_sd(spreads)
  if (!is.null(standard)) {
    scale <- covariate_scale(list(spreads[[standard]], pooled), means)
    return(list(target = means[[standard]], scale = scale))
  }
  # A running mean is exact where the groups agree.
  totals <- vapply(groups, `[[`, 0, "total")
  target <- means[[1]]
  for (k in seq_along(groups)[-1]) {
    target <- target + totals[[k]] / sum(totals[1:k]) * (means[[k]] - target)
  }
  list(target = target, scale = covariate_scale(list(pooled), means))
}

# The root mean square of the groups' `spreads`, safe from overflow.
pooled_sd <- function(spreads) {
  Reduce(function(a, b) Mod(complex(real = a, imaginary = b)), spreads) / sqrt(length(spreads))
}

# The groups that are compared, as the rows `treated` and `control`: the `focal` one with each
# other, or else each with each earlier one.
contrast_pairs <- function(groups, focal) {
  if (is.null(focal)) {
    pairs <- utils::combn(groups, 2)
    rbind(treated = pairs[2, ], control = pairs[1, ])
  } else {
    rbind(treated = focal, control = seq_len(groups)[-focal])
  }
}

balance_table <- function(terms, before, after, scale, pairs) {
  side <- function(means, side) as.double(unlist(means[pairs[side, ]], use.names = FALSE))
  table <- new_table(
    term = rep(terms, ncol(pairs)),
    treated_before = side(before, "treated"), control_before = side(before, "control"),
    treated_after = side(after, "treated"), control_after = side(after, "control")
  )
  table$difference_before <- (table$treated_before - table$control_before) / scale
  table$difference_after <- (table$treated_after - table$control_after) / scale
  if (length(before) == 2) {
    return(table)
  }
  labels <- function(side) rep(names(before)[pairs[side, ]], each = length(terms))
  cbind(table[1], treated = labels("treated"), control = labels("control"), table[-1])
}

# How far a group's `means` are held from the target, in units of the scale: 0 without slack, else
# the slack with its sign, and NA for a mean that lies freely inside it.
held_offsets <- function(means, task) {
  offsets <- (means - task$target) / task$scale
  ifelse(abs(offsets) >= task$slack - 2 * task$tol, sign(offsets) * task$slack, NA_real_)
}
