# Runs the stress suite. The arguments are the number of cases, a pattern for the families' names,
# and the first seed. Prints a row for each family, and a call that repeats each failure.
source("stress/harness.R")
options(tensoropt.threads = 1)
load_families()

# A case that takes this many seconds counts as a hang.
case_seconds <- 60
workers <- as.integer(Sys.getenv("STRESS_WORKERS", if (.Platform$OS.type == "unix") "2" else "1"))

run_case <- function(name, seed) {
  failed <- function(fault) c(ending = "failed", fault = conditionMessage(fault))
  setTimeLimit(elapsed = case_seconds)
  on.exit(setTimeLimit())
  tryCatch(c(ending = stress_case(name, seed), fault = ""), error = failed, warning = failed)
}

# A worker that crashes returns nothing, and all its cases fail.
run_family <- function(name, seeds) {
  cases <- parallel::mclapply(seeds, run_case, name = name, mc.cores = workers)
  crashed <- lengths(cases) != 2
  cases[crashed] <- list(c(ending = "failed", fault = "R crashed on this or a nearby seed"))
  data.frame(name = name, seed = seeds, do.call(rbind, cases))
}

print_row <- function(cases, seconds) {
  others <- table(cases$ending[!cases$ending %in% c("converged", "failed")])
  cat(sprintf("%-32s %6d %9d %6d %7.1f  %s\n", cases$name[1], nrow(cases),
              sum(cases$ending == "converged"), sum(cases$ending == "failed"), seconds,
              paste(names(others), others, collapse = ", ")))
}

arguments <- commandArgs(trailingOnly = TRUE)
chosen <- grep(arguments[2], sort(names(stress_families), method = "radix"), value = TRUE)
if (length(chosen) == 0) stop("No family matches ", arguments[2])
weights <- vapply(chosen, function(name) stress_families[[name]]$weight, 0)
counts <- ceiling(as.double(arguments[1]) * proportions(weights))

cat(sprintf("%-32s %6s %9s %6s %7s  %s\n", "family", "cases", "converged", "failed", "seconds",
            "other endings"))
cases <- do.call(rbind, lapply(chosen, function(name) {
  seeds <- as.integer(arguments[3]) + seq_len(counts[[name]]) - 1L
  seconds <- system.time(cases <- run_family(name, seeds))[["elapsed"]]
  print_row(cases, seconds)
  cases
}))
failures <- cases[cases$ending == "failed", ]
if (nrow(failures) > 0) cat("\nAfter source(\"stress/harness.R\"), these repeat the failures:\n")
cat(sprintf("stress_case(\"%s\", %d)  # %s\n", failures$name, failures$seed,
            gsub("\\s+", " ", failures$fault)), sep = "")
cat(sprintf("%d cases, %d failures\n", nrow(cases), nrow(failures)))
quit(status = as.integer(nrow(failures) > 0))
