# Prints the class, the function called and the text of each condition that `code` signals. Inside
# expect_snapshot() this reads the same under every version of testthat. With `figures = FALSE`,
# numbers with a decimal point or an exponent are masked, as they can vary by platform.
show_conditions <- function(code, figures = TRUE) {
  show <- function(condition) {
    text <- trimws(conditionMessage(condition))
    cat(sprintf("<%s in %s()>\n", class(condition)[1], deparse(conditionCall(condition)[[1]])))
    writeLines(strwrap(if (figures) text else mask_figures(text), 90))
    for (restart in c("muffleWarning", "muffleMessage")) tryInvokeRestart(restart)
  }
  tryCatch(withCallingHandlers(code, warning = show, message = show), error = show)
  invisible()
}

mask_figures <- function(text) {
  text <- gsub("-?[0-9]+(\\.[0-9]+)?e[-+][0-9]+|-?[0-9]+\\.[0-9]+", "#", text)
  gsub("[0-9]+ iterations?", "# iterations", text)
}

# Prints `x` with its figures masked and its columns' padding removed.
show_masked <- function(x) {
  writeLines(gsub(" +", " ", trimws(mask_figures(utils::capture.output(print(x))))))
}
