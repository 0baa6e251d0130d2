# The checked rows of a regression, as unpack_sample() reads them in C. The family's `initialize`
# turns two columns into proportions and weights, and gives the `trials`.
#
# A `shard` is only some of the rows. So it may have no weight, and cannot tell how classes are
# coded. Its `x` may be a joined_design().
glm_model <- function(x, y, weights, offset, family, shard = FALSE) {
  if (is.data.frame(y)) y <- if (ncol(y) == 1) y[[1]] else as_doubles(y, "y")
  rows <- NROW(y)
  if (!shard) x <- glm_design(x)
  if (rows == 0 || design_dim(x)[1] != rows) abort_response_length(design_dim(x)[1], rows)
  loss <- c(family_loss(family), list(falls = falling_responses(family)))
  weights <- check_row_weights(weights, rows) %||% rep(1, rows)
  response <- glm_response(y, family, loss$loss, shard)
  state <- initialize_family(family, loss$loss, x, response, weights)
  if (!shard) check_some_weight(state$weights)
  model <- list(y = state$y, weights = state$weights, trials = state$n, family = family,
                loss = loss, labels = if (is.matrix(y)) rownames(y) else names(y),
                unused = if (min(state$weights) == 0) which(state$weights == 0),
                means = if (is.null(loss$loss)) own_means(family, state$y, state$weights))
  model <- c(model, cleared_rows(x, offset, model$unused))
  model <- c(model, glm_centre(model, state$mustart))
  guess <- if (starts_at_centre(model)) model$centre else
    suppressWarnings(family$linkfun(state$mustart))
  model <- with_guess(model, guess)
  model$mismatch <- !is.null(model$means) && has_mismatch(model)
  model
}

glm_design <- function(x) {
  if (NCOL(x) == 0) {
    return(matrix(0, NROW(x), 0))
  }
  advice <- paste("A glm holds a dense QR decomposition.",
                  "Use gradnorm_min(problem_glm(x, y, family)), which keeps `x` sparse.")
  x <- as_numeric_matrix(x, "x", advice)
  check_fits(rep(ncol(x), 2), "triangle of the fit", tensor_control()$memory,
             "Use gradnorm_min(problem_glm(x, y, family, ridge = )), which needs none.")
  x
}

glm_response <- function(y, family, loss, shard) {
  binary <- is_binary_loss(loss) || isTRUE(family$family %in% c("binomial", "quasibinomial"))
  if (is.factor(y) && (binary || is.null(loss))) {
    check_elements(y, "y", is.na(y), "have no missing values")
    return(if (binary) as.double(as.integer(y) != 1L) else y)
  }
  y <- if (binary && !shard) recode_classes(y) else check_finite(as_doubles(y, "y"), "y")
  if (NCOL(y) == 1) attributes(y) <- NULL
  without_spill(y, if (binary) "binomial" else loss)
}

# Runs `initialize` among the variables that it has in glm.fit(). With a `mustart` there, gaussian()
# does not ask for starting values.
initialize_family <- function(family, loss, x, y, weights) {
  rows <- NROW(y)
  state <- list2env(parent = asNamespace("stats"), list(
    x = x, y = y, nobs = rows, nvars = design_dim(x)[2], weights = weights,
    offset = numeric(rows), family = family, start = NULL, etastart = NULL, mustart = y, n = NULL
  ))
  check_response_range(y, loss, weights > 0)
  tryCatch(eval(family$initialize, state), error = function(e) {
    if (identical(loss, "gamma")) check_elements(y, "y", y <= 0, "be positive")
    abort_input("`y` does not suit the family: %s.", sub("\\.$", "", conditionMessage(e)))
  })
  if (identical(loss, "inverse_gaussian")) {
    check_elements(y, "y", y == 0 & weights > 0, "be positive")
  }
  if (length(state$y) != rows) abort_response_length(rows, length(state$y))
  plain <- function(name) as.vector(as_doubles(state[[name]], name))
  list(y = check_finite(plain("y"), "y"), weights = rep_len(plain("weights"), rows), n = state$n,
       mustart = rep_len(plain("mustart"), rows))
}

# `x` and `offset`, which must be finite but in the `unused` rows, as log(0) is for no exposure.
# Those rows are then cleared, and the `given` values kept for their predictions.
cleared_rows <- function(x, offset, unused) {
  rows <- design_dim(x)[1]
  if (!is.null(offset)) {
    offset <- as.vector(as_doubles(offset, "offset"))
    if (length(offset) == 1) offset <- rep.int(offset, rows)
  }
  given <- list(x = x, offset = offset)
  if (!is_finite_design(x)) {
    x <- design_matrix(x)
    x[unused, ] <- 0
    check_finite(x, "x")
  }
  if (!is.null(offset)) {
    if (length(offset) == rows) offset[unused] <- 0
    offset <- as_numeric_vector(offset, "offset", rows)
  }
  list(x = x, offset = offset, given = given)
}

# The linear predictor at the `centre` of the data, with its mean `centre_mean`. `spread` is the
# deviance there, and `size` that of the terms which a deviance is summed from.
glm_centre <- function(model, mustart) {
  family <- model$family
  total <- sum(model$weights)
  average <- sum(model$weights * model$y) / total
  # The mean response may lie on or beyond an edge, as when all counts are 0.
  for (mu in list(average, mean(mustart), mean(abs(mustart)), 0.5, 0.75, 2, NULL)) {
    if (is.null(mu)) {
      abort_input("The family allows no mean near those of `y`. Check its `linkfun` and `validmu`.")
    }
    centre <- if (is.finite(mu) && has_valid(family$validmu, mu)) {
      mean(suppressWarnings(family$linkfun(mu)))
    }
    if (isTRUE(is.finite(centre)) && has_valid(family$valideta, centre)) break
  }
  model$centre_mean <- mu
  spread <- glm_deviance(model, mu)
  size <- if (is_binary_loss(model$loss$loss)) min(mu, 1 - mu) else
    mu * (mu / mean(family$variance(mu)))
  size <- total * size + abs(spread)
  list(centre = centre, centre_mean = mu, spread = spread, average = average,
       size = if (is.finite(size)) size else total)
}

# A convex loss has one optimum, so its fit need not start where glm.fit() does. A 0 or a 1 says
# little about its mean, and a small count weighs too much under a power link. The centre serves
# better.
starts_at_centre <- function(model) {
  loss <- model$loss$loss
  power <- model$loss$power
  if (is.null(loss) || !is.null(model$offset) || loss == "cauchit" || (power != 0 && power < 1)) {
    return(FALSE)
  }
  if (is_binary_loss(loss)) all(model$y == 0 | model$y == 1) else loss == "poisson" && power >= 1
}

# The model with a `guess` of each row's linear predictor. C mends those outside the domain. A
# family of its own judges all the rows at once, so it falls back on the last guess or the centre.
with_guess <- function(model, guess) {
  guess <- rep_len(as.double(guess), length(model$y))
  if (!all_finite(guess)) guess[!is.finite(guess)] <- model$centre
  if (!is.null(model$means)) {
    guess[c(model$unused, which(guess <= model$loss$domain[1] | guess >= model$loss$domain[2]))] <-
      model$centre
    if (is.null(valid_means(model$family, guess))) {
      guess <- model$guess %||% rep(model$centre, length(guess))
    }
  }
  model$guess <- guess
  model
}
