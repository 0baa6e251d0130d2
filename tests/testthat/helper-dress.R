# Clean input in the forms in which people hold it. Each dress must leave a result as it was.

# An integer64 made without bit64, as readRDS() gives one.
bare_integer64 <- function(x) {
  words <- rbind(c(x) %% 2^32, c(x) %/% 2^32)
  words[1, ] <- words[1, ] - 2^32 * (words[1, ] >= 2^31)
  bits <- readBin(writeBin(as.integer(words), raw(), endian = "little"), "double", length(x),
                  endian = "little")
  attributes(bits) <- attributes(x)
  structure(bits, class = "integer64")
}

# Missing values become a declared code, or one of a declared range.
bare_labelled <- function(x) {
  class <- c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  x <- replace(x, is.na(x), -9999)
  one_of(structure(x, na_values = -9999, labels = c(refused = -9999), class = class),
         structure(x, na_range = c(-1e4, -9990), class = class))
}

# A class that stores its numbers doubled.
registerS3method("as.double", "tensoropt_halves", function(x, ...) c(unclass(x)) / 2)

has_package <- function(name) requireNamespace(name, quietly = TRUE)

is_whole <- function(x) isTRUE(all(x == round(x) & abs(x) < 2^31))

as_integers <- function(x) `mode<-`(x, "integer")

dress_column <- function(x) {
  forms <- list(identity, bare_labelled, I,
                function(x) structure(2 * x, class = "tensoropt_halves"),
                function(x) as.difftime(x, units = "secs"))
  if (is_whole(x)) forms <- c(forms, bare_integer64, bare_integer64, as_integers)
  do.call(one_of, forms)(x)
}

dress_vector <- function(x) {
  forms <- list(dress_column, dress_column, dress_column, as.matrix, as.array, stats::ts,
                function(x) structure(as.array(x), class = "table"),
                function(x) dress_frame(data.frame(x)))
  if (has_package("Matrix")) {
    forms <- c(forms, function(x) methods::as(x, "sparseVector"), function(x) Matrix::Matrix(x))
  }
  do.call(one_of, forms)(x)
}

dress_matrix <- function(x) {
  forms <- list(stats::ts, I, function(x) structure(x, class = "table"),
                function(x) dress_frame(as.data.frame(x)))
  if (is_whole(x)) forms <- c(forms, bare_integer64)
  if (has_package("Matrix")) {
    forms <- c(forms, function(x) Matrix::Matrix(x, sparse = FALSE),
               function(x) Matrix::Matrix(x, sparse = TRUE),
               function(x) methods::as(x, "TsparseMatrix"))
  }
  do.call(one_of, forms)(x)
}

dress_frame <- function(data) {
  columns <- lapply(data, function(x) if (is.double(x)) dress_column(x) else x)
  class <- one_of(NULL, if (has_package("tibble")) c("tbl_df", "tbl"),
                  if (has_package("data.table")) "data.table")
  structure(columns, row.names = c(NA, -nrow(data)), class = c(class, "data.frame"))
}

# Any argument in some dress. A function's results are dressed, always in the same way.
dress <- function(x) {
  if (is.function(x)) {
    seed <- sample.int(1e6, 1)
    function(...) withr::with_seed(seed, dress(x(...)))
  } else if (is.data.frame(x)) {
    dress_frame(x)
  } else if (is.object(x) || !(is.list(x) || is.double(x))) {
    x
  } else if (is.list(x)) {
    lapply(x, dress)
  } else if (is.matrix(x)) {
    dress_matrix(x)
  } else if (length(x) == 1 || !is.null(names(x))) {
    dress_column(x)
  } else {
    dress_vector(x)
  }
}

# What all.equal() says of the results of one of `dress_cases` on clean and on dressed arguments.
dress_difference <- function(name) {
  case <- dress_cases[[name]]()
  run <- function(arguments) {
    as.double(unlist(suppressMessages(do.call(case$call, arguments, quote = TRUE))))
  }
  all.equal(run(case$arguments), run(dress(case$arguments)), tolerance = 1e-6)
}
