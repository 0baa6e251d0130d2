.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  path <- Sys.getenv("TENSOROPT_VECTOR_PATH")
  if (path %in% vector_paths()) set_vector_path(path)
  if (!is_forked_child()) .Call(C_allow_threads, list())
}

# A forked child inherits OpenMP's record of threads that it does not have, and would wait for them
# for ever. The parallel package knows its own children, and Linux marks every process that has
# forked and not started a new program since.
is_forked_child <- function() {
  is_child <- get0("isChild", asNamespace("parallel"), inherits = FALSE)
  if (.Platform$OS.type == "unix" && !is.null(is_child) && is_child()) {
    return(TRUE)
  }
  status <- "/proc/self/stat"
  if (file.access(status, 4) != 0) {
    return(FALSE)
  }
  fields <- strsplit(sub(".*\\) ", "", readLines(status, n = 1)), " ")[[1]]
  isTRUE(as.double(fields[7]) %/% 64 %% 2 == 1)
}
