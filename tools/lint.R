# Lints the given R files, or all of them. The package must be installed.
files <- commandArgs(trailingOnly = TRUE)
if (length(files) == 0) {
  folders <- c("R", "tests", "stress", "bench", "tools", "vignettes")
  files <- list.files(folders, "\\.R$", recursive = TRUE, full.names = TRUE)
}
suppressPackageStartupMessages({
  library(testthat)
  library(tensoropt)
})
# Tests and benchmarks call these helpers. The linter must know their names, but nothing is run.
for (helper in Sys.glob(c("tests/testthat/helper-*.R", "bench/*common.R", "bench/pot.R",
                          "stress/harness.R", "stress/*common.R"))) {
  for (code in Filter(function(code) identical(code[[1]], quote(`<-`)), parse(helper))) {
    is_function <- is.call(code[[3]]) && identical(code[[3]][[1]], quote(`function`))
    if (is.name(code[[2]])) assign(format(code[[2]]), if (is_function) eval(code[[3]]) else list)
  }
}

lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  cat(sprintf("%s:%d: %s [%s]\n", lint$filename, lint$line_number, lint$message, lint$linter))
}
quit(status = as.integer(length(lints) > 0))
