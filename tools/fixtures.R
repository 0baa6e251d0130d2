# Runs the calls of tests/testthat/fixtures/release-VERSION.R with the installed package, and saves
# what they make beside them. The argument is VERSION. A released fixture is never remade: later
# releases must open it as it is.
library(tensoropt)
source("tests/testthat/helper-specimens.R")
source("tests/testthat/helper-releases.R")
stem <- paste0("tests/testthat/fixtures/release-", commandArgs(trailingOnly = TRUE))
path <- paste0(stem, ".rds")
if (file.exists(path)) stop(path, " exists.")
objects <- run_release_calls(paste0(stem, ".R"))
saveRDS(list(objects = objects, results = release_uses(objects), arguments = export_arguments()),
        path, compress = "xz")
