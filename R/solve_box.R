# Bounds on the variables, for gradnorm_min() and optim_tensor().

# A list of `lower` and `upper`, each with `n` numbers, or NULL if they bound nothing. `labels` are
# the variables' names. With `as_optim`, NA is no bound, as in optim().
check_box <- function(lower, upper, n, labels, as_optim = FALSE) {
  lower <- check_bound(lower, "lower", -Inf, n, labels, as_optim)
  upper <- check_bound(upper, "upper", Inf, n, labels, as_optim)
  empty <- which(lower > upper | lower == Inf | upper == -Inf)[1]
  if (!is.na(empty)) {
    named <- isTRUE(nzchar(labels[empty], keepNA = TRUE))
    abort_input("Parameter %s has no value between its `lower`, %s, and its `upper`, %s.",
                if (named) sprintf("%d, `%s`,", empty, labels[empty]) else empty,
                format_number(lower[empty]), format_number(upper[empty]))
  }
  if (any(is.finite(lower) | is.finite(upper))) list(lower = lower, upper = upper)
}

check_bound <- function(bound, name, none, n, labels, as_optim) {
  if (is.list(bound) && !is.data.frame(bound)) bound <- flat_numbers(bound, name)
  bound <- drop(as_doubles(bound %||% none, name))
  if (as_optim) bound[is.na(bound)] <- none
  check_elements(bound, name, is.na(bound), sprintf("hold numbers, with %s for no bound", none))
  if (all(bound == none)) {
    return(rep(none, n))
  }
  given <- names(bound)
  if (length(bound) < n && names_some(given, labels)) {
    inform_classed("names", sprintf("`%s` bounds only the parameters that it names: %s.", name,
                                    enumerate(sprintf("`%s`", given))))
    return(as.double(ifelse(labels %in% given, bound[labels], none)))
  }
  recycled <- if (as_optim) n %% length(bound) == 0 else length(bound) %in% c(1, n)
  if (!recycled) {
    abort_input("`%s` must have length 1 or %.0f, not %.0f.", name, n, length(bound))
  }
  rep_len(as.double(match_names(bound, name, labels, "the parameters")), n)
}

names_some <- function(given, labels) !is.null(given) && are_keys(given) && all(given %in% labels)

# unlist(), with each element read as numbers first.
flat_numbers <- function(x, name) {
  unlist(lapply(x, function(part) {
    if (is.list(part) && !is.object(part)) flat_numbers(part, name) else as_doubles(part, name)
  })) %||% numeric()
}

on_bounds <- function(par, box) par == box$lower | par == box$upper
