# Added to the sanitized build of the package, where it stands in for .Call(). While the option
# holds an environment, each call runs under gctorture() and leaves its routine's name there.
.Call <- function(routine, args) { # nolint: object_name_linter.
  force(args)
  reached <- getOption("tensoropt.tortured")
  if (!is.null(reached)) {
    reached[[routine$name]] <- TRUE
    # A callback's R code is not on trial. Entering and leaving it still collect.
    spare <- function(f) {
      force(f)
      function(...) {
        gctorture(FALSE)
        on.exit(gctorture(TRUE))
        f(...)
      }
    }
    args <- rapply(args, spare, "function", how = "replace")
    before <- gctorture(TRUE)
    on.exit(gctorture(before))
  }
  base::.Call(routine, args)
}
