# An integer64 from its two 32-bit words, made without bit64.
from_words <- function(high, low) {
  bytes <- writeBin(as.integer(rbind(low, high)), raw(), endian = "little")
  structure(readBin(bytes, "double", length(low), endian = "little"), class = "integer64")
}

test_that("64-bit integers are read from their bits, with no package's help", {
  x <- from_words(c(0, 0, -1, 1, 0, NA, -2), c(0, 7, -3, 5, NA, 0, 0))
  expect_identical(as_doubles(x, "x"), c(0, 7, -3, 2^32 + 5, 2^31, NA, -2^33))
  expect_identical(check_count(from_words(0, 12), "n"), 12)
  expect_warning(as_doubles(from_words(c(2^28, 2^28), 1:2), "id"), class = "tensoropt_rounded")
  expect_silent(as_doubles(from_words(c(2^28, 2^28), c(1, 1)), "id"))
})

test_that("64-bit integers agree with bit64, in any shape", {
  skip_if_not_installed("bit64")
  numbers <- withr::with_seed(1, round(rnorm(60) * 10^runif(60, 0, 15)))
  x <- bit64::as.integer64(numbers)
  expect_identical(as_doubles(x, "x"), numbers)
  expect_identical(as_doubles(data.frame(u = x, v = 1), "x"), cbind(u = numbers, v = 1))
  dim(x) <- c(20, 3)
  expect_identical(as_doubles(x, "x"), matrix(numbers, 20))
})

test_that("codes that are declared missing become NA", {
  x <- structure(c(1L, 99L, -8L, 5L, -1L, NA), na_values = 99L, na_range = c(-9, -1),
                 class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "integer"))
  expect_identical(as_doubles(x, "x"), c(1, NA, NA, 5, NA, NA))
})

test_that("times, tables and series give their numbers, names and shapes", {
  expect_identical(as_doubles(as.Date("1970-01-11"), "x"), 10)
  expect_identical(as_doubles(as.POSIXlt("1970-01-01 00:01", "UTC"), "x"), 60)
  expect_identical(as_doubles(as.difftime(c(a = 2), units = "weeks"), "x"), c(a = 2))
  expect_identical(check_seconds(as.difftime(2, units = "mins"), "max_time"), 120)
  expect_identical(as_doubles(ts(1:3, start = 1990), "x"), c(1, 2, 3))
  expect_identical(as_numeric_vector(table(c("u", "v", "v")), "x"), c(u = 1, v = 2))
  expect_identical(as_doubles(Titanic, "x"), unclass(Titanic))
  expect_identical(check_number(logLik(lm(dist ~ 1, cars)), "x"), c(logLik(lm(dist ~ 1, cars))))
})

test_that("an unknown class is read by its method, and never by its bits", {
  registerS3method("as.double", "tensoropt_cents", function(x, ...) unclass(x) / 100)
  expect_identical(as_doubles(structure(c(150, 25), class = "tensoropt_cents"), "x"), c(1.5, 0.25))
  expect_identical(as_doubles(structure(1:2, class = "tag"), "x"), c(1, 2))
  coded <- structure(unclass(from_words(0, 3)), class = "wide_integer")
  expect_error(as_doubles(coded, "x"), "wide_integer", class = "tensoropt_input")
  expect_error(as_doubles(factor(c(10, 20)), "x"), "as.character", class = "tensoropt_input")
})

test_that("a sparse matrix is made dense only if it fits", {
  skip_if_not_installed("Matrix")
  expect_identical(as_doubles(Matrix::Diagonal(2), "x"), diag(2))
  expect_identical(as_doubles(Matrix::sparseVector(4, 2, 3), "x"), c(0, 4, 0))
  expect_error(as_doubles(Matrix::Diagonal(1e5), "x", "Use this."), "74.5 GiB.*Use this",
               class = "tensoropt_input")
})

test_that("a message shows the digits that matter", {
  numbers <- c(1 + 2e-16, 1 - 1e-9, 1234567.5, pi, 0.1, -2, 1e-300, NA)
  expect_identical(vapply(numbers, format_number, ""), c(
    "1.0000000000000002", "0.999999999", "1234567.5", "3.141593", "0.1", "-2", "1e-300", "NA"
  ))
})

test_that("an argument that a method passes over gets a message", {
  fit <- gradnorm_min(problem_hard(3))
  plan <- sinkhorn_tensor(NULL, NULL, cost_points(1:2), 1)
  exact <- transport_exact(NULL, NULL, cost_points(1:2))
  expect_message(derivatives(problem_hard(2), 1:2, order = 4), class = "tensoropt_ignored")
  expect_message(summary(fit, detail = 2), class = "tensoropt_ignored")
  expect_message(predict(plan, new_data = 3), "`new_data`", class = "tensoropt_ignored")
  expect_message(as.matrix(exact, sparse = TRUE), class = "tensoropt_ignored")
  expect_message(glm_sharded(dist ~ speed, gaussian, cars, control = list(restart_every = 2)),
                 class = "tensoropt_ignored")
})

test_that("text whose later label is no success gets a message", {
  expect_message(problem_logistic(1:2, c("case", "control")), class = "tensoropt_recoded")
  expect_silent(problem_logistic(1:2, c("yes", "no")))
})

test_that("every export gives the same result on dressed input", {
  covered <- unlist(lapply(dress_cases, function(case) all.names(body(case))))
  expect_identical(setdiff(getNamespaceExports("tensoropt"), covered), character())
  withr::local_seed(1)
  for (name in names(dress_cases)) expect_identical(dress_difference(name), TRUE, label = name)
})
