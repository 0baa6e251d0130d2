# The layout of stored problems, costs and fits, kept in their attribute "format". A release that
# changes a layout raises it and migrates older objects in check_stored().
stored_format <- 1L

new_stored <- function(fields, class) {
  attr(fields, "format") <- stored_format
  class(fields) <- class
  fields
}

# `what` completes "`name` must be ...".
check_stored <- function(x, name, class, what) {
  if (!is.list(x) || !inherits(x, class)) {
    abort_input("`%s` must be %s, not %s.", name, what, describe(x))
  }
  format <- attr(x, "format")
  if (!is_number(format)) abort_input("`%s` is damaged: it has no format. Make it again.", name)
  if (format > stored_format) {
    abort_input("`%s` was saved by a later version of tensoropt. Update the package.", name)
  }
  x
}

# A glm holds a copy of its fitter, with which anova() refits. This is the first function that the
# copy in a glm from 0.1.0 would miss. It makes that copy return the present fitter's result.
starting_predictors <- function(...) {
  copy <- parent.frame()
  arguments <- mget(names(formals(sys.function(-1))), copy)
  do.call("return", list(do.call(glm_tensor, arguments)), envir = copy)
}
