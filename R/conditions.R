new_condition <- function(message, class, ...) {
  structure(list(message = message, call = user_call(), ...), class = c(class, "condition"))
}

# The call of the package that the user made. The innermost of our frames may have been called from
# C or for a lazy argument, so the search starts at the innermost export or method, and climbs from
# there through its callers.
user_call <- function() {
  namespace <- topenv()
  functions <- lapply(seq_len(sys.nframe()), sys.function)
  ours <- vapply(functions, function(f) identical(environment(f), namespace), NA)
  names <- c(getNamespaceExports(namespace), getNamespaceInfo(namespace, "S3methods")[, 3])
  doors <- mget(unlist(Filter(is.character, names)), namespace)
  is_door <- function(k) any(vapply(doors, identical, NA, functions[[k]]))
  frame <- found <- Find(is_door, which(ours), right = TRUE)
  if (is.null(found)) {
    return(NULL)
  }
  parents <- sys.parents()
  while (parents[frame] > 0 && parents[frame] < frame) {
    frame <- parents[frame]
    if (ours[frame]) found <- frame
  }
  # glm() calls its fitter with the data written into the call.
  if (identical(functions[[found]], glm_tensor)) {
    callers <- which(vapply(functions[seq_len(found)], identical, NA, stats::glm))
    if (length(callers) > 0) found <- max(callers)
  }
  if (found > 0) sys.call(found)
}

# `format` and `...` are sprintf()'s. The message names the argument, the first bad position and
# what to do.
abort_input <- function(format, ...) {
  class <- c("tensoropt_input", "tensoropt_error", "error")
  stop(new_condition(sprintf(format, ...), class))
}

# `...` become the condition's fields: the constraints in conflict, and the proving direction.
abort_infeasible <- function(message, ...) {
  stop(new_condition(message, c("tensoropt_infeasible", "tensoropt_error", "error"), ...))
}

# The class is "tensoropt_" and then `kind`, such as "not_converged".
warn_classed <- function(kind, message, ...) {
  class <- c(paste0("tensoropt_", kind), "tensoropt_warning", "warning")
  warning(new_condition(message, class, ...))
}

# Tells how an input was read, or that it has no effect. `kind` is as above.
inform_classed <- function(kind, message, ...) {
  class <- c(paste0("tensoropt_", kind), "tensoropt_message", "message")
  message(new_condition(paste0(message, "\n"), class, ...))
}

# "a", "a and b", "a, b and c", or the first few and a count of the rest.
enumerate <- function(items, most = 6, last = "and") {
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], sprintf("%d more", length(items) - most + 1))
  }
  n <- length(items)
  if (n < 2) paste(items) else paste(paste(items[-n], collapse = ", "), last, items[n])
}

# A short account of a value, for "must be ..., not ...".
describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    if (is.character(x)) dQuote(x, FALSE) else format_number(x)
  } else if (is.function(x)) {
    "a function"
  } else {
    sprintf("an object of class %s and length %.0f", class(x)[1], length(x))
  }
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
