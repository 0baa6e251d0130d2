# Formulas and families carry their environments, and with them all the data that lay there. These
# functions make copies that carry only what their code names.

# The names that `code` looks up: its variables, and with `calls` its functions too.
free_names <- function(code, calls = FALSE) {
  if (is.name(code)) {
    return(setdiff(as.character(code), ""))
  }
  if (!is.call(code) && !is.pairlist(code)) {
    return(character())
  }
  parts <- as.list(code)
  head <- if (is.call(code) && is.name(parts[[1]])) as.character(parts[[1]]) else ""
  if (head %in% c("::", ":::")) {
    return(character())
  }
  if (head %in% c("$", "@")) parts <- parts[1:2]
  if (head != "" && !calls) parts <- parts[-1]
  found <- as.character(unique(unlist(lapply(parts, free_names, calls))))
  if (head == "function") setdiff(found, names(code[[2]])) else found
}

# An environment in which the `names` mean what they do in `home`. What a namespace or base R holds
# is not copied, nor is data of more than `most_bytes`. `within` lists the functions under way.
portable_environment <- function(names, home, most_bytes = Inf, within = list()) {
  top <- topenv(home)
  parent <- if (isNamespace(top)) top else globalenv()
  copy <- new.env(parent = parent)
  for (name in names) {
    value <- tryCatch(mget(name, home, inherits = TRUE), error = function(e) NULL)
    if (is.null(value) || is_packaged(name, value[[1]], parent)) next
    if (is.function(value[[1]])) {
      copy[[name]] <- portable_function(value[[1]], within)
    } else if (utils::object.size(value[[1]]) <= most_bytes) {
      copy[[name]] <- if (is.atomic(value[[1]])) plain_variable(value[[1]], name) else value[[1]]
    }
  }
  copy
}

# Whether any R process finds this `value` from `parent`.
is_packaged <- function(name, value, parent) {
  places <- c(if (isNamespace(parent)) c(parent, parent.env(parent)), baseenv())
  holder <- Find(function(place) exists(name, place, inherits = FALSE), places)
  !is.null(holder) && identical(holder[[name]], value)
}

portable_function <- function(f, within = list()) {
  if (is.primitive(f) || isNamespace(environment(f)) || isS4(f)) {
    return(f)
  }
  known <- Find(function(pair) identical(pair$original, f), within)
  if (!is.null(known)) {
    return(known$copy)
  }
  copy <- if (is.null(attr(f, "srcref"))) f else utils::removeSource(f)
  # The copy exists before its surroundings do, since they may call it.
  environment(copy) <- own <- new.env()
  found <- portable_environment(function_names(f), environment(f),
                                within = c(within, list(list(original = f, copy = copy))))
  parent.env(own) <- found
  copy
}

# What a function looks up outside itself. A name that it assigns before reading is its own.
function_names <- function(f) {
  is_block <- is.call(body(f)) && identical(body(f)[[1]], quote(`{`))
  own <- names(formals(f))
  found <- free_names(formals(f), TRUE)
  for (line in if (is_block) as.list(body(f))[-1] else list(body(f))) {
    assigns <- is.call(line) && is.name(line[[1]]) && as.character(line[[1]]) %in% c("<-", "=") &&
      is.name(line[[2]])
    found <- c(found, setdiff(free_names(if (assigns) line[[3]] else line, TRUE), own))
    if (assigns) own <- c(own, as.character(line[[2]]))
  }
  setdiff(found, names(formals(f)))
}

# `columns` are the names that the data will supply.
portable_formula <- function(formula, columns = NULL, most_bytes = Inf) {
  names <- union(setdiff(free_names(formula), columns),
                 setdiff(free_names(formula, TRUE), free_names(formula)))
  environment(formula) <- portable_environment(names, environment(formula) %||% globalenv(),
                                               most_bytes)
  formula
}

portable_family <- function(family) {
  is_function <- vapply(family, is.function, NA)
  family[is_function] <- lapply(family[is_function], portable_function)
  family
}
