#' One regression over many files or machines
#'
#' Fits the model that [stats::glm()] would fit to all the rows stacked, without ever stacking them.
#' The data come in pieces, called shards: files, database queries or data frames. Each is read
#' where it lies and reduced to a few sums, so the data may be far larger than memory, and rows
#' never travel between machines.
#'
#' A fit takes about ten rounds, however many shards there are. In each round every worker passes
#' once over its shards. Separated data, and means near the edge of what the link allows, take 20 to
#' 100. `vignette("sharded")` fits a folder of files.
#'
#' @section Shards:
#' A shard may be empty, order its columns in its own way, lack some levels of a factor, or hold
#' text where another holds a factor. The levels and their order are those that `glm()` finds after
#' `rbind()`. Rows with a missing value are left out.
#'
#' Every variable with a value for each row must be a column of the shards. Constants and functions
#' may lie beside the formula. A binomial response is 0 and 1, logical, a factor or text (whose
#' first level is failure), a proportion, or `cbind(successes, failures)`.
#'
#' A term must depend on its own row alone. Any other is refused, with what to write instead:
#'
#' | Refused | Write |
#' |---|---|
#' | `poly(x, 2)` | `poly(x, 2, raw = TRUE)` |
#' | `scale(x)`, `I(x - mean(x))` | `scale(x, center = 50, scale = 10)`, `I(x - 50)` |
#' | `ns(x, df = 3)` | `ns(x, knots = c(3, 6), Boundary.knots = c(0, 10))` |
#' | `cut(x, 3)` | `cut(x, c(0, 3, 6, 10))` |
#'
#' @section Workers and memory:
#' Each worker gets an equal number of consecutive shards, and needs this version of tensoropt. The
#' functions and objects that `read` and `formula` name are sent along. What cannot be sent, such as
#' a database connection, `read` should open itself.
#'
#' A worker keeps its shards while they fit in `control$memory`, at up to 8 bytes for each row and
#' coefficient; the dummies of a plain factor count as one. It reads the others again in each round,
#' and needs room for a few copies of one shard. So `read` must give the same rows each time, in any
#' order. Workers on one machine share `control$threads`.
#'
#' @section Faults:
#' An error of class `tensoropt_shard` names a shard that cannot be read, lacks a column or has
#' changed, and holds its number in the field `shard`. One of class `tensoropt_worker` names a
#' worker that has died or lacks the package. After an error or an interrupt the call waits for the
#' round to end, and leaves the living workers free and empty. Separation gives the warning that
#' [glm_tensor()] describes.
#'
#' @param formula,family As in [stats::glm()]. Write an offset into the formula, with `offset()`.
#' @param shards A list or vector with one entry for each shard, such as the paths of files.
#' @param read A function that makes a data frame of one entry of `shards`. It runs on the worker.
#' @param weights A one-sided formula for the prior weights, such as `~ count`.
#' @param cluster `NULL` to work in this process, or a cluster from [parallel::makeCluster()],
#'   `parallelly::makeClusterPSOCK()` or `mirai::make_cluster()`.
#' @param control From [tensor_control()]. `memory` is for each worker. Under `max_time` a fit still
#'   takes the four rounds that any result needs.
#' @return An object of class `tensor_sharded`, which holds no rows and no connection. See
#'   [tensor_sharded] for its methods. Its fields include:
#'
#'   - `coefficients`, `deviance`, `aic`, `rank`, `df.residual` and `df.null`, as in a `glm`, and
#'     `dispersion`, as in its summary. `aic` is `NA` for a family from outside stats whose
#'     likelihood has a scale parameter.
#'   - `null.deviance`. With both an offset and an intercept it is `NA`, since it takes a fit of its
#'     own: that of `y ~ offset(...)`.
#'   - `nobs` and `omitted`: the rows that were used, and those with a missing value.
#'   - `converged`, `status` and `message`: how the fit ended.
#'   - `separation`: the columns that separate the responses, if any.
#'   - `rounds`: the exchanges with the workers.
#' @examples
#' folder <- tempfile()
#' dir.create(folder)
#' for (month in 5:9) {
#'   write.csv(airquality[airquality$Month == month, ], file.path(folder, paste0(month, ".csv")))
#' }
#' files <- list.files(folder, full.names = TRUE)
#'
#' fit <- glm_sharded(Ozone ~ Temp + log(Wind) + factor(Month), Gamma("log"), files, read.csv)
#' summary(fit)
#' \donttest{
#' cluster <- parallel::makeCluster(2)
#' coef(glm_sharded(Ozone ~ Temp, Gamma("log"), files, read.csv, cluster = cluster))
#' parallel::stopCluster(cluster)
#' }
#' unlink(folder, recursive = TRUE)
#' @export
glm_sharded <- function(formula, family, shards, read = identity, weights = NULL, cluster = NULL,
                        control = tensor_control()) {
  started <- seconds_now()
  if (missing(formula) || missing(shards)) abort_input("`formula` and `shards` must be given.")
  if (is_text(read)) read <- get0(read, parent.frame(), "function", ifnotfound = read)
  job <- list(formula = check_model_formula(formula, parent.frame()), shards = check_shards(shards),
              read = check_function(read, "read"), weights = check_weights_formula(weights),
              control = as_control(control))
  check_method_fits(NULL, "auto", NULL, job$control)
  if (missing(family)) family <- stats::gaussian
  if (is_text(family)) family <- get0(family, parent.frame(), "function", ifnotfound = family)
  family <- portable_family(as_family(family))
  if (!is.null(cluster)) job$read <- portable_function(read)
  crew <- new_crew(cluster, shard_labels(job$shards), round_progress(job$control$progress))
  on.exit(dismiss(crew), add = TRUE)

  layout <- agree_on_layout(crew, job)
  inform_if_reversed(layout$levels[[variable_name(layout$terms[[2]])]])
  opened <- seconds_now()
  totals <- total_of(exchange(crew, "open_shards", layout, family, first_question))
  if (!(totals$weight > 0)) abort_input("`weights` must be positive in some row.")
  # One round may be under way when the time is up, and two more may follow.
  kept_time <- 3 * (seconds_now() - opened)
  control <- job$control
  control$max_time <- max(control$max_time - (seconds_now() - started) - kept_time, 0)
  control$progress <- FALSE
  ask <- function(question) {
    if (identical(question, first_question)) {
      return(totals$answer)
    }
    total_of(exchange(crew, "answer_question", question))$answer
  }
  run <- glm_solve(list(ask = ask, columns = length(layout$names), family = family), layout$names,
                   control)
  fit <- sharded_result(crew, layout, family, totals, run)
  glm_warn(run, fit$nobs)
  fit
}

# What a fit asks first: the sums that need no coefficients.
first_question <- list(views = list())

total_of <- function(values) Reduce(add_sums, values)

check_model_formula <- function(formula, home) {
  if (is_text(formula)) {
    formula <- tryCatch(stats::as.formula(formula, home), error = function(e) formula)
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort_input("`formula` must have a response and terms, as in `y ~ x`, not %s.",
                if (is.language(formula)) sprintf("`%s`", deparse1(formula)) else describe(formula))
  }
  tryCatch(stats::terms(formula, allowDotAsName = TRUE), error = function(e) {
    abort_input("`formula` is not a model: %s.", conditionMessage(e))
  })
  stats::formula(formula)
}

# `weights = w`, as for glm(), names no object here.
check_weights_formula <- function(weights) {
  weights <- tryCatch(weights, error = function(e) NA)
  if (!is.null(weights) && (!inherits(weights, "formula") || length(weights) != 2)) {
    abort_input("`weights` must be a one-sided formula of the shards' columns, such as `~ count`.")
  }
  weights
}

# A list with an entry for each shard. A data frame is one shard, not a list of columns.
check_shards <- function(shards) {
  if (is.data.frame(shards)) {
    return(list(shards))
  }
  if (!(is.list(shards) || is.atomic(shards)) || length(shards) == 0) {
    abort_input("`shards` must be a list or vector with at least one entry, not %s.%s",
                describe(shards), if (is.character(shards)) " Is the folder right?" else "")
  }
  if (is.factor(shards)) shards <- stats::setNames(as.character(shards), names(shards))
  if (is.list(shards) && !inherits(shards, "POSIXlt")) {
    return(lapply(shards, identity))
  }
  stats::setNames(lapply(seq_along(shards), function(k) unname(shards[k])), names(shards))
}

# The `tick` of a crew. The bar appears once a fit has become long, and closes with `frame`.
round_progress <- function(shown, frame = parent.frame()) {
  if (!shown) {
    return(function(round) NULL)
  }
  format <- "{cli::pb_spin} {cli::pb_status} [{cli::pb_elapsed}]"
  id <- cli::cli_progress_bar(format = format, current = FALSE, .envir = frame)
  function(round) {
    status <- if (round == 1) "Reading the shards" else sprintf("Round %d over the shards", round)
    cli::cli_progress_update(id = id, status = status, .envir = frame)
  }
}
