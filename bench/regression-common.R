# What bench/regression.R and bench/glm.R share.
source("tests/testthat/helper-regression.R")

# The parts named on the command line, or all.
bench_parts <- function(all) {
  if (length(commandArgs(TRUE)) > 0) match.arg(commandArgs(TRUE), all, several.ok = TRUE) else all
}

# The four real sets with responses of 0 and 1. They are parsed once and kept under build/.
logistic_sets <- function(cache = "build/logistic-sets.rds") {
  if (!dir.exists(file.path(data_folder(), "libsvm"))) {
    cat(sprintf("\nLeft out: %s. TENSOROPT_DATA names no folder with them (see docs/data.md).\n",
                toString(names(infimum_losses))))
    return(list())
  }
  if (file.exists(cache)) {
    return(readRDS(cache))
  }
  sets <- sapply(names(infimum_losses), simplify = FALSE, function(name) {
    data <- read_libsvm(name)
    list(x = data$x, y = as.double(data$y == max(data$y)))
  })
  dir.create(dirname(cache), showWarnings = FALSE)
  saveRDS(sets, cache, compress = FALSE)
  sets
}

# Those of the `packages` that are installed. It names the others.
installed_peers <- function(packages) {
  present <- vapply(packages, requireNamespace, NA, quietly = TRUE)
  if (!all(present)) cat("\nLeft out, as not installed:", toString(packages[!present]), "\n")
  packages[present]
}

blas_name <- function() {
  path <- extSoftVersion()[["BLAS"]]
  if (grepl("openblas", path)) "OpenBLAS" else if (grepl("/blas/", path)) "the reference BLAS" else
    basename(path)
}

# Runs a script again with the reference BLAS and LAPACK, where Debian keeps them.
with_reference_blas <- function(script, part) {
  libraries <- Sys.glob(c("/usr/lib/*/blas/libblas.so.3", "/usr/lib/*/lapack/liblapack.so.3"))
  if (length(libraries) < 2) {
    return(cat("\nThe reference BLAS is not installed.\n"))
  }
  system2(file.path(R.home("bin"), "Rscript"), c(script, part),
          env = paste0("LD_PRELOAD=", paste(libraries, collapse = ":")))
  invisible()
}
