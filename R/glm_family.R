# A family is what its functions do. It has a built-in loss only if they are the very functions of
# stats or MASS. Any other family, edited or new, is fitted through its own: see glm_own.R.

# A family object, from one, its function or its name.
as_family <- function(family) {
  given <- family
  if (is_text(family)) {
    family <- get0(family, asNamespace("stats"), mode = "function")
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(e) NULL)
  needed <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")
  if (!is.list(family)) {
    abort_input("`family` must be a family such as binomial(), or its name, not %s.",
                describe(given))
  }
  absent <- needed[!vapply(needed, function(name) is.function(family[[name]]), NA)]
  if (length(absent) > 0) {
    abort_input("`family` lacks the function `%s`. See ?family for what it needs.", absent[1])
  }
  family
}

# The family as C reads it: the name of a built-in `loss` with its `power` and `theta`, or else the
# `domain` of the linear predictor.
family_loss <- function(family) built_in_loss(family) %||% list(domain = own_domain(family))

built_in_loss <- function(family) {
  link <- known_link(family)
  variance <- known_variance(family)
  if (is.null(link) || is.null(variance)) {
    NULL
  } else if (is.character(link)) {
    if (variance$loss == "binomial") list(loss = link, power = 0)
  } else if (variance$loss == "normal" && link == 1) {
    list(loss = "gaussian", power = 0)
  } else {
    c(variance, list(power = link))
  }
}

is_binary_loss <- function(loss) {
  isTRUE(loss %in% c("logit", "probit", "cloglog", "cauchit", "binomial"))
}

# Whether `family` has the code of `model` in these `parts`, and finds the same functions from it.
has_functions <- function(family, model, parts) {
  for (part in parts) {
    own <- family[[part]]
    if (!is.function(own) || !identical(body(own), body(model[[part]])) ||
          !identical(formals(own), formals(model[[part]])) ||
          !identical(topenv(environment(own)), topenv(environment(model[[part]])))) {
      return(FALSE)
    }
  }
  TRUE
}

# The number that all these `parts` of `family` know as `name`, or NULL.
shared_constant <- function(family, parts, name) {
  values <- unique(lapply(family[parts], function(f) get0(name, environment(f), inherits = FALSE)))
  if (length(values) == 1 && is_number(values[[1]]) && is.finite(values[[1]]) && values[[1]] > 0) {
    as.double(values[[1]])
  }
}

# The links of stats: the p of mu = eta^p, with 0 for the log, or else the name of a binomial loss.
stats_links <- list(logit = "logit", log = 0, identity = 1, inverse = -1, probit = "probit",
                    cloglog = "cloglog", cauchit = "cauchit", sqrt = 2, `1/mu^2` = -0.5)

# Making the links and families of stats anew would take longer than a small fit.
stats_models <- new.env()
made_once <- function(key, make) stats_models[[key]] %||% assign(key, make, stats_models)

known_link <- function(family) {
  parts <- c("linkinv", "mu.eta", "valideta")
  for (name in names(stats_links)) {
    if (has_functions(family, made_once(name, stats::make.link(name)), parts)) {
      return(stats_links[[name]])
    }
  }
  if (has_functions(family, stats::power(2), parts)) {
    lambda <- shared_constant(family, parts, "lambda")
    if (!is.null(lambda)) 1 / lambda
  }
}

# Families of stats, each named by the loss that its variance has.
stats_variances <- alist(
  binomial = stats::binomial(), poisson = stats::poisson(), normal = stats::gaussian(),
  gamma = stats::Gamma(), inverse_gaussian = stats::inverse.gaussian(),
  binomial = stats::quasibinomial(), poisson = stats::quasipoisson(),
  binomial = stats::quasi(variance = "mu(1-mu)"), poisson = stats::quasi(variance = "mu"),
  normal = stats::quasi(variance = "constant"), gamma = stats::quasi(variance = "mu^2"),
  inverse_gaussian = stats::quasi(variance = "mu^3")
)

known_variance <- function(family) {
  parts <- c("variance", "dev.resids", "validmu")
  theta <- shared_constant(family, parts, ".Theta")
  if (!is.null(theta) && requireNamespace("MASS", quietly = TRUE) &&
        has_functions(family, MASS::negative.binomial(1), parts)) {
    return(list(loss = "negative_binomial", theta = theta))
  }
  for (k in seq_along(stats_variances)) {
    if (has_functions(family, made_once(as.character(k), eval(stats_variances[[k]])), parts)) {
      return(list(loss = names(stats_variances)[k]))
    }
  }
  NULL
}

# The responses whose loss falls for ever as the linear predictor does, and as it rises: two ranges.
# They lie at or beyond the limit of the mean on that side.
falling_responses <- function(family) {
  limits <- lapply(c(-1, 1), function(side) {
    for (eta in side * c(1e18, 500, 30)) {
      mu <- tryCatch(suppressWarnings(as.double(family$linkinv(eta))), error = function(e) NA)
      if (length(mu) > 0 && !anyNA(mu)) {
        return(round(range(mu), 8))
      }
    }
    c(NA, NA)
  })
  # With one limit only, as with a power, the mean falls towards it.
  rises <- !isTRUE(limits[[2]][2] <= max(limits[[1]][1], 0, na.rm = TRUE))
  beyond <- function(limit, above) {
    if (!isTRUE(all(abs(limit) < 1e8))) c(Inf, -Inf) else if (above) c(limit[2], Inf) else
      c(-Inf, limit[1])
  }
  c(beyond(limits[[1]], !rises && isTRUE(limits[[1]][1] > 0)), beyond(limits[[2]], rises))
}
