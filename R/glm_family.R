# The families whose negative log-likelihood is convex in the coefficients, with their loss in C.
glm_losses <- list(
  binomial = c(logit = "logit", probit = "probit", cloglog = "cloglog"),
  quasibinomial = c(logit = "logit", probit = "probit", cloglog = "cloglog"),
  poisson = c(log = "poisson"),
  quasipoisson = c(log = "poisson"),
  Gamma = c(log = "gamma"),
  gaussian = c(identity = "gaussian")
)

is_binary_loss <- function(loss) loss %in% glm_losses$binomial

abort_family <- function(given) {
  links <- vapply(glm_losses, function(losses) enumerate(names(losses), last = "or"), "")
  abort_input("`family` must be one of those with a convex loss, not %s. These are supported: %s.",
              given, paste(sprintf("%s (link %s)", names(links), links), collapse = ", "))
}

# A supported family object, from one, its function or its name.
as_family <- function(family) {
  is_name <- function(x) is.character(x) && length(x) == 1
  if (is_name(family) && family %in% names(glm_losses)) family <- getExportedValue("stats", family)
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  if (!is.list(family) || !is_name(family$family) || !is_name(family$link)) {
    abort_family(describe(family))
  }
  if (!family$link %in% names(glm_losses[[family$family]])) {
    abort_family(sprintf("%s with the %s link", family$family, family$link))
  }
  family
}

family_loss <- function(family) glm_losses[[family$family]][[family$link]]

# Two classes in any of their usual codings become 0 and 1. Other numbers come back as they are.
recode_classes <- function(y) {
  if (is.character(y) || is.factor(y)) {
    return(recode_labels(y))
  }
  y <- check_finite(as_doubles(y, "y"), "y")
  if (NCOL(y) == 1) .Call(C_recode_classes, list(y = y)) %||% y else y
}

# The later label counts as success, as in glm().
recode_labels <- function(y) {
  check_elements(y, "y", is.na(y), "have no missing values")
  if (nlevels(y) != 2) y <- factor(y)
  if (nlevels(y) != 2) {
    abort_input("`y` must have two labels, but it has %d: %s. Recode it as TRUE and FALSE.",
                nlevels(y), enumerate(dQuote(levels(y), FALSE)))
  }
  as.integer(y) - 1
}

# The response as the loss reads it, and `trials` where it came as successes and failures.
as_response <- function(y, loss, rows) {
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  y <- if (is_binary_loss(loss)) recode_classes(y) else check_finite(as_doubles(y, "y"), "y")
  if (is_binary_loss(loss) && is.matrix(y) && all(dim(y) == c(rows, 2))) {
    check_elements(y, "y", y < 0, "hold counts of successes and failures")
    trials <- as.double(y[, 1] + y[, 2])
    return(list(y = ifelse(trials > 0, as.double(y[, 1]) / trials, 0), trials = trials))
  }
  if (length(y) != rows) abort_response_length(rows, length(y))
  list(y = check_response_range(as.double(y), loss))
}

abort_response_length <- function(rows, given) {
  abort_input("`y` must have one value for each of the %.0f rows of `x`, not %.0f.", rows, given)
}

check_response_range <- function(y, loss) {
  if (is_binary_loss(loss) && (min(y) < 0 || max(y) > 1)) {
    rule <- "hold two labels (0 and 1, -1 and 1, or 1 and 2) or proportions"
    check_elements(y, "y", y < 0 | y > 1, rule)
  }
  if (loss == "poisson") check_elements(y, "y", y < 0, "not be negative")
  if (loss == "gamma") check_elements(y, "y", y <= 0, "be positive")
  y
}
