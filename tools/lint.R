# Lints the given R files, or all of them. The package must be installed.
files <- commandArgs(trailingOnly = TRUE)
if (length(files) == 0) {
  folders <- c("R", "tests", "stress", "bench", "tools", "vignettes")
  files <- list.files(folders, "\\.R$", recursive = TRUE, full.names = TRUE)
}
# Tests and benchmarks call these helpers, and the linter must know them.
suppressPackageStartupMessages({
  library(testthat)
  library(tensoropt)
})
for (helper in Sys.glob(c("tests/testthat/helper-*.R", "bench/*common.R", "bench/pot.R",
                          "stress/harness.R", "stress/*common.R"))) {
  source(helper)
}

lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  cat(sprintf("%s:%d: %s [%s]\n", lint$filename, lint$line_number, lint$message, lint$linter))
}
quit(status = as.integer(length(lints) > 0))
