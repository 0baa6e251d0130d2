# What a worker does for glm_sharded(). Its `store` for a fit holds the job, and for each shard what
# `memory` has room for: first the model's variables, then the design, or else a checksum.

shard_stores <- new.env()

# Runs one task of exchange(). The reply has the worker's `hand`; the task's `value`, or the `fault`
# and the `shard` at hand; and for the text of each of the `warnings` the shard that first gave it.
serve_request <- function(request, tick = function() NULL) {
  if (!is.null(request$job)) assign(request$id, list2env(request$job), shard_stores)
  store <- shard_stores[[request$id]]
  if (is.null(store)) {
    return(list())
  }
  if (request$last) on.exit(rm(list = request$id, envir = shard_stores))
  store$tick <- tick
  store$shard <- NULL
  warnings <- list()
  note <- function(w) {
    text <- conditionMessage(w)
    if (is.null(store$shard) || !nzchar(text)) return()
    warnings[[text]] <<- warnings[[text]] %||% store$shard
    tryInvokeRestart("muffleWarning")
  }
  reply <- tryCatch({
    task <- get(request$task, topenv())
    list(value = withCallingHandlers(do.call(function(...) task(store, ...), request$arguments,
                                             quote = TRUE), warning = note))
  }, error = function(e) list(fault = conditionMessage(e), shard = store$shard))
  c(reply, list(warnings = warnings, hand = store$hand))
}

forget_shards <- function(store) NULL

# Makes shard `k` the one that errors and warnings are about.
turn_to_shard <- function(store, k) {
  store$tick()
  store$shard <- store$numbers[k]
}

read_shard <- function(store, k) {
  shard <- store$shards[[k]]
  read <- store$read
  data <- tryCatch(read(shard), error = function(e) {
    abort_input("`read` failed: %s", conditionMessage(e))
  })
  if (!is.data.frame(data)) {
    advice <- if (identical(data, shard)) " Give a `read` that makes one, such as read.csv." else ""
    abort_input("`read` must give a data frame, not %s.%s", describe(data), advice)
  }
  data
}

# Keeps `item`, a list of the `values` or of the model, in place of what shard `k` had, if there is
# room. If not, the shard will be read again, and leaves a checksum of its values.
keep_shard <- function(store, k, item, values) {
  model <- item$model
  parts <- c(item$values, model[names(model) != "x"], design_parts(model$x))
  bytes <- 8 * sum(as.double(lengths(parts)))
  fits <- store$used - store$bytes[k] + bytes <= store$control$memory
  if (!fits) {
    bytes <- 0
    store$prints[[k]] <- store$prints[[k]] %||% frame_print(values)
  }
  store$used <- store$used - store$bytes[k] + bytes
  store$bytes[k] <- bytes
  store$kept[k] <- list(if (fits) item)
}

# The rows of shard `k` as glm_answer() reads them.
shard_model <- function(store, k) {
  turn_to_shard(store, k)
  kept <- store$kept[[k]]
  if (!is.null(kept$model)) {
    return(kept$model)
  }
  values <- kept$values %||% read_again(store, k)
  model <- values_model(store, values, if (store$has_gaps[k]) which(rows_without_na(values)))
  keep_shard(store, k, list(model = model), values)
  model
}

read_again <- function(store, k) {
  data <- read_shard(store, k)
  variables <- store_variables(store, names(data))
  values <- tryCatch(variable_values(variables, used_columns(data, variables, store$stacked)),
                     tensoropt_input = function(e) NULL)
  if (is.null(values) || !identical(frame_print(values), store$prints[[k]])) {
    abort_input("the data have changed since they were first read. `read` must give the same %s",
                "rows each time.")
  }
  values
}

# The model of the given `rows` of a shard, or with NULL of all.
values_model <- function(store, values, rows) {
  layout <- store$layout
  if (!is.null(rows)) values <- lapply(values, take_rows, rows)
  design <- shard_design(layout, values, NROW(values[[1]]))
  y <- layout_variable(layout, names(values)[1], values[[1]])
  weights <- values[["(weights)"]]
  # glm_model() knows neither the names of the variables nor that this is a shard.
  explain <- function(e) {
    if (store$family$family %in% c("binomial", "quasibinomial")) check_shares(y, names(values)[1])
    numbers <- cbind(design_matrix(design$x), offset = design$offset)
    labels <- c(colnames(numbers), rep(names(values)[1], NCOL(y)))
    numbers <- cbind(numbers, if (!is.factor(y)) y)
    bad <- which(!is.finite(numbers) & !(weights %||% 1) %in% 0, arr.ind = TRUE)
    if (nrow(bad) > 0) {
      abort_input("`%s` is not finite in row %.0f.", labels[bad[1, 2]],
                  (rows %||% seq_len(nrow(numbers)))[bad[1, 1]])
    }
  }
  withCallingHandlers(
    glm_model(design$x, unname(y), weights, design$offset, store$family, shard = TRUE),
    tensoropt_input = explain
  )
}

# A shard cannot tell how the others code their classes, so no coding but 0 and 1 is guessed.
check_shares <- function(y, name) {
  ends <- if (!is.factor(y) && NCOL(y) == 1) range(y) else numeric()
  outside <- ends[abs(ends - 0.5) > 0.5 + sqrt(.Machine$double.eps)]
  if (length(outside) > 0) {
    abort_input(paste("the response `%s` holds %s, which is not between 0 and 1. Say which value",
                      "is a success, as in `%s == 2`."), name, format_number(outside[1]), name)
  }
}

# The sum over the shards of `part(model)`, a list of arrays.
sum_over_shards <- function(store, part) {
  total <- NULL
  for (k in store$active) total <- add_sums(total, part(shard_model(store, k)))
  total
}

add_sums <- function(one, other) {
  if (is.null(one) || is.null(other)) one %||% other else Map(`+`, one, other)
}

# The first question comes with the layout, and its answer with the totals that the last round
# needs.
open_shards <- function(store, layout, family, question) {
  store$layout <- layout
  store$family <- family
  is_active <- store$numbers %in% layout$active
  for (k in which(!is_active)) keep_shard(store, k, list())
  store$active <- which(is_active)
  sum_over_shards(store, function(model) {
    list(answer = glm_answer(model, question, store$control$threads), weight = sum(model$weights),
         response = sum(model$weights * model$y), nobs = as.double(sum(model$weights > 0)),
         grouped = as.double(any(model$trials > 1)))
  })
}

answer_question <- function(store, question) {
  sum_over_shards(store, function(model) {
    list(answer = glm_answer(model, question, store$control$threads))
  })
}
