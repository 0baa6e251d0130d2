# Runs every example of stats, MASS, boot and survey that calls glm() or its like. Each time that
# glm.fit() returns, glm_tensor() gets the same input without its start, and must agree with a
# tightly converged glm.fit(). Run it from the project's root; arguments name other packages.
library(tensoropt)
source("tests/testthat/helper-regression.R")
options(tensoropt.threads = 1)
packages <- commandArgs(TRUE)
if (length(packages) == 0) packages <- c("stats", "MASS", "boot", "survey")

# A bootstrap repeats one model, so only so many fits of each example are compared.
most_fits <- 40

calls_glm <- function(page) {
  tags <- vapply(page, attr, "", "Rd_tag")
  grepl("glm(\\.nb|\\.fit)?\\(", paste(unlist(page[tags == "\\examples"]), collapse = ""))
}

# The inputs of glm.fit() in one example, which ends once it has given enough of them.
inputs_of <- function(page) {
  inputs <- list()
  names <- c("x", "y", "weights", "offset", "family", "intercept", "start", "etastart")
  keep <- function(frame) {
    inputs[[length(inputs) + 1]] <<- mget(names, frame)
    if (length(inputs) == most_fits) invokeRestart("enough")
  }
  script <- tempfile(fileext = ".R")
  tools::Rd2ex(page, script, commentDonttest = FALSE)
  suppressMessages(trace("glm.fit", bquote(.(keep)(environment())), print = FALSE,
                         where = asNamespace("stats")))
  on.exit(suppressMessages(untrace("glm.fit", where = asNamespace("stats"))))
  utils::capture.output(withRestarts(enough = function() NULL, {
    for (step in parse(script)) {
      try(suppressWarnings(suppressMessages(eval(step, globalenv()))), silent = TRUE)
    }
  }))
  inputs
}

# "agrees", "separated" if the deviances agree where no estimate exists, or else the fault.
verdict_on <- function(input) {
  best <- try(suppressWarnings(do.call(tight_glm_fit, c(input, rounds = 30))), silent = TRUE)
  said <- character()
  fit <- tryCatch(withCallingHandlers(do.call(glm_tensor, input[1:6]), warning = function(w) {
    said <<- c(said, class(w)[1])
    invokeRestart("muffleWarning")
  }), error = conditionMessage)
  parts <- c("coefficients", "fitted.values", "weights", "rank", "null.deviance")
  if (is.character(fit)) {
    paste("FAULT: refused:", fit)
  } else if (fit$converged && inherits(best, "try-error")) {
    "fitted where glm.fit() fails"
  } else if (!fit$converged || abs(fit$deviance - best$deviance) > 1e-7 * (0.1 + best$deviance)) {
    "FAULT: not converged, or another deviance"
  } else if ("tensoropt_separation" %in% said) {
    "separated"
  } else if (isTRUE(all.equal(fit[parts], best[parts], tolerance = 1e-6))) {
    "agrees"
  } else {
    "FAULT: the estimates differ"
  }
}

grDevices::pdf(NULL)
local({
  faults <- 0
  for (package in packages) {
    suppressPackageStartupMessages(library(package, character.only = TRUE))
    pages <- Filter(calls_glm, tools::Rd_db(package))
    verdicts <- lapply(pages, function(page) vapply(inputs_of(page), verdict_on, ""))
    counts <- table(unlist(verdicts))
    cat(sprintf("%s: %d examples, %d fits: %s\n", package, length(pages), sum(counts),
                toString(paste(counts, names(counts)))))
    faulty <- names(Filter(function(found) any(startsWith(found, "FAULT")), verdicts))
    if (length(faulty) > 0) cat("  Faults in", toString(faulty), "\n")
    faults <- faults + length(faulty)
  }
  quit(status = as.integer(faults > 0))
})
