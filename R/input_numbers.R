# The one door for numbers: whatever class a user holds them in, they leave here as doubles.

# `x` as doubles of no class, with its names or its dim and dimnames. Data frames, `dist` and Matrix
# objects become base matrices. Plain doubles are not copied. `alternative` is the advice for a
# sparse `x` that is too large to make dense.
as_doubles <- function(x, name, alternative = "Use fewer rows or columns.") {
  if (is.object(x)) x <- undress(x, name, alternative)
  if (is.double(x)) {
    return(x)
  }
  if (!is.integer(x) && !is.logical(x)) abort_not_numbers(x, name)
  storage.mode(x) <- "double"
  x
}

abort_not_numbers <- function(x, name) {
  advice <- if (is.factor(x)) " If its labels are numbers, use as.numeric(as.character())." else ""
  abort_input("`%s` must hold numbers, not %s.%s", name, describe(x), advice)
}

undress <- function(x, name, alternative) {
  if (is.data.frame(x)) {
    frame_numbers(x, name)
  } else if (isS4(x) && (methods::is(x, "Matrix") || methods::is(x, "sparseVector"))) {
    dense_numbers(x, name, alternative)
  } else if (inherits(x, "dist")) {
    as.matrix(x)
  } else {
    class_numbers(x, name) %||% abort_not_numbers(x, name)
  }
}

frame_numbers <- function(x, name) {
  columns <- lapply(seq_along(x), function(k) {
    column <- .subset2(x, k)
    label <- sprintf("%s$%s", name, names(x)[k])
    numbers <- if (is.object(column)) class_numbers(column, label) else column
    if (!is.numeric(numbers) && !is.logical(numbers)) {
      abort_input("`%s` must hold numbers, but its column `%s` is %s. Drop or recode it.",
                  name, names(x)[k], class(column)[1])
    }
    numbers
  })
  as.matrix(with_columns(x, columns))
}

# A base data frame with the names and row names of `x`.
with_columns <- function(x, columns) {
  structure(columns, names = names(x), row.names = .row_names_info(x, 0L), class = "data.frame")
}

dense_numbers <- function(x, name, alternative) {
  is_vector <- methods::is(x, "sparseVector")
  if (!methods::is(x, "denseMatrix")) {
    check_fits(if (is_vector) c(length(x), 1) else dim(x), sprintf("form of `%s`", name),
               tensor_control()$memory, alternative)
  }
  if (is_vector) methods::as(x, "vector") else methods::as(x, "matrix")
}

# Refuses a dense matrix of this `size` at once, unless it fits in `memory` bytes.
check_fits <- function(size, what, memory, alternative) {
  bytes <- 8 * prod(size)
  if (bytes > memory) {
    abort_input("The dense %s of %.0f x %.0f would take %.3g GiB, and the limit is %.3g GiB. %s",
                what, size[1], size[2], bytes / 2^30, memory / 2^30, alternative)
  }
}

# The numbers that a classed vector or array stands for, in its shape, or NULL if there are none.
# The classes of bit64 and haven are read here, since an object from readRDS() comes without its
# package's methods. Dates count days, times seconds, and a difftime its own units, as in lm().
class_numbers <- function(x, name) {
  numbers <- if (is_integer64(x)) {
    decode_integer64(x, name)
  } else if (is_labelled(x)) {
    if (!is.character(x)) as.double(labelled_values(x))
  } else if (inherits(x, c("Date", "POSIXt", "difftime"))) {
    as.double(x)
  } else if (!is.factor(x)) {
    foreign_numbers(x, name)
  }
  if (is.null(numbers)) {
    return(NULL)
  }
  if (is.null(dim(x))) {
    if (length(names(x)) == length(numbers)) names(numbers) <- names(x)
  } else if (prod(dim(x)) == length(numbers)) {
    dim(numbers) <- dim(x)
    dimnames(numbers) <- dimnames(x)
  }
  numbers
}

is_integer64 <- function(x) inherits(x, "integer64") && typeof(x) == "double"

is_labelled <- function(x) inherits(x, c("haven_labelled", "labelled_spss")) && is.atomic(x)

# Each double holds the bits of a 64-bit integer, of which the least is NA. R reads the 32-bit word
# 0x80000000 as NA too.
decode_integer64 <- function(x, name) {
  attributes(x) <- NULL
  words <- as.double(readBin(writeBin(x, raw(), endian = "little"), "integer", 2 * length(x),
                             endian = "little"))
  words[is.na(words)] <- -2^31
  dim(words) <- c(2, length(x))
  low <- words[1, ] %% 2^32
  high <- words[2, ]
  numbers <- high * 2^32 + low
  numbers[high == -2^31 & low == 0] <- NA
  large <- which(abs(numbers) >= 2^53)
  exact <- complex(real = high[large], imaginary = low[large])
  if (anyDuplicated(numbers[large][!duplicated(exact)])) {
    warn_classed("rounded", sprintf(paste(
      "`%s` has integers above 2^53, and some that differ became equal as doubles. If they are",
      "labels, convert them with as.character(); if not, subtract a common base."
    ), name))
  }
  numbers
}

# The bare values, with NA for the codes that SPSS declares missing: single ones and a range.
labelled_values <- function(x) {
  codes <- attr(x, "na_values", exact = TRUE)
  range <- attr(x, "na_range", exact = TRUE)
  attributes(x) <- NULL
  if (length(codes) > 0) x[x %in% codes] <- NA
  if (length(range) == 2) x[which(x >= range[1] & x <= range[2])] <- NA
  x
}

# Any other class says what its numbers are through its as.double() method. Without one they are
# its storage, as in a table or a time series, unless the class denies it or the storage is a code.
foreign_numbers <- function(x, name) {
  if (has_double_method(x)) {
    return(tryCatch(as.vector(unclass(as.double(x))), error = function(e) NULL))
  }
  if (!is.atomic(x) || !(is.numeric(x) || is.logical(x))) {
    return(NULL)
  }
  numbers <- as.double(x)
  if (!inherits(x, c("table", "ts", "AsIs")) && looks_encoded(x, numbers)) {
    abort_input(paste("`%s` has the class %s, whose storage is not its values. Load the package",
                      "that made it, or convert it to plain numbers."), name, class(x)[1])
  }
  numbers
}

has_double_method <- function(x) {
  has_s3 <- function(class) {
    any(vapply(paste0(c("as.double.", "as.numeric."), class), function(method) {
      exists(method, globalenv()) || exists(method, baseenv()[[".__S3MethodsTable__."]])
    }, NA))
  }
  any(vapply(class(x), has_s3, NA)) || (isS4(x) && methods::hasMethod("as.numeric", class(x)))
}

# Packed bits have another length than their storage, and integers kept in the bits of doubles read
# as subnormal numbers.
looks_encoded <- function(x, numbers) {
  largest <- max(abs(numbers), 0, na.rm = TRUE)
  (is.null(dim(x)) && length(x) != length(numbers)) ||
    (largest > 0 && largest < .Machine$double.xmin)
}
