# What a worker does for glm_sharded(). Its `store` for a fit holds the job, and for each shard a
# checksum and whatever `memory` has room for: first the model's variables, then the design.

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

# Keeps `item` in place of what shard `k` had, if there is room for its `bytes`.
keep_shard <- function(store, k, item, bytes) {
  fits <- store$used - store$bytes[k] + bytes <= store$control$memory
  if (!fits) bytes <- 0
  store$used <- store$used - store$bytes[k] + bytes
  store$bytes[k] <- bytes
  store$kept[k] <- list(if (fits) item)
}

# The rows of shard `k` as glm_answer() reads them.
shard_model <- function(store, k) {
  turn_to_shard(store, k)
  if (!is.null(store$kept[[k]]$model)) {
    return(store$kept[[k]]$model)
  }
  model <- values_model(store, store$kept[[k]]$values %||% read_again(store, k))
  vectors <- Filter(is.double, model)
  keep_shard(store, k, list(model = model), 8 * sum(as.double(lengths(vectors))))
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

values_model <- function(store, values) {
  layout <- store$layout
  complete <- rows_without_na(values)
  if (!all(complete)) values <- lapply(values, take_rows, which(complete))
  design <- layout_design(layout, values, sum(complete))
  if (!all_finite(design$x)) {
    column <- which(colSums(!is.finite(design$x)) > 0)[1]
    abort_input("`%s` is not finite in row %.0f.", colnames(design$x)[column],
                which(complete)[!is.finite(design$x[, column])][1])
  }
  if (!identical(as.character(colnames(design$x)), layout$names)) {
    abort_input("`formula` gives other columns than in the first shard.")
  }
  y <- layout_variable(layout, names(values)[1], values[[1]])
  if (store$family$family %in% c("binomial", "quasibinomial")) check_shares(y, names(values)[1])
  glm_model(design$x, unname(y), values[["(weights)"]], design$offset, store$family, shard = TRUE)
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
  for (k in which(!is_active)) keep_shard(store, k, NULL, 0)
  store$active <- which(is_active)
  sum_over_shards(store, function(model) {
    list(answer = glm_answer(model, question), weight = sum(model$weights),
         response = sum(model$weights * model$y), nobs = as.double(sum(model$weights > 0)),
         grouped = as.double(any(model$trials > 1)))
  })
}

answer_question <- function(store, question) {
  sum_over_shards(store, function(model) list(answer = glm_answer(model, question)))
}
