# What a release leaves to later ones: calls that must keep working, and objects that must open.

# The objects that the script at `path` makes. Their formulas see only the attached packages.
run_release_calls <- function(path) {
  made <- new.env(parent = list2env(list(portable = portable), parent = globalenv()))
  suppressMessages(sys.source(path, made, keep.source = FALSE))
  objects <- Filter(Negate(is.function), as.list(made, sorted = TRUE))
  rm(list = ls(made), envir = made)
  parent.env(made) <- globalenv()
  objects
}

export_arguments <- function() {
  exports <- mget(sort(getNamespaceExports("tensoropt")), asNamespace("tensoropt"))
  lapply(exports, function(export) names(formals(export)))
}

# What a call is made for, without the account of how the solver got there.
answer_of <- function(object) {
  if (!is.list(object) || is.data.frame(object)) {
    return(c(object))
  }
  figures <- c("converged", "convergence", "value", "cost", "objective", "primal", "barycenter",
               "weights", "coefficients", "deviance", "gradient", "hessian", "plan")
  if (inherits(object, "tensor_weights")) figures <- c("converged", "weights")
  if (class(object)[1] == "tensor_fit" && is.null(object[["primal"]])) figures <- c(figures, "par")
  unclass(object)[intersect(figures, names(object))]
}

# specimen_uses(), and the further uses of regressions and of weights that hold their model.
release_uses <- function(objects) {
  use_each <- function(class, use) lapply(Filter(function(x) inherits(x, class), objects), use)
  c(specimen_uses(objects),
    use_each("glm", function(fit) list(stats::vcov(fit), stats::anova(fit)$Deviance)),
    use_each("tensor_sharded", function(fit) {
      list(stats::confint(fit), stats::logLik(fit), stats::predict(fit, datasets::warpbreaks[1, ]))
    }),
    lapply(objects[names(objects) == "raked"], weighted_estimate, datasets::mtcars$mpg))
}
