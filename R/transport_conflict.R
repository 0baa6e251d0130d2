# C calls this when forbidden pairs leave no plan. `direction`, over the rows and then the columns,
# is 1 on some bins of one side and -1 on all the bins that they may use. Adding it to the
# potentials raises no allowed entry of the plan, and improves the dual value for ever. The
# condition holds it as `reported`, in the sign of the caller's variables.
abort_conflict <- function(a, b, direction, reported = direction) {
  sides <- list(
    list(noun = "row", mass = a, sign = direction[seq_along(a)]),
    list(noun = "column", mass = b, sign = direction[-seq_along(a)])
  )
  bins <- lapply(sides, function(side) which(side$sign != 0 & side$mass > 0))
  totals <- c(sum(a[bins[[1]]]), sum(b[bins[[2]]]))
  digits <- min(15, max(3, 2 - floor(log10(abs(diff(totals)) / max(totals)))))
  accounts <- vapply(1:2, function(k) {
    sprintf("%s (mass %s)", name_bins(sides[[k]]$noun, bins[[k]]),
            format(totals[k], digits = digits))
  }, "")
  heavy <- if (any(sides[[1]]$sign > 0)) 1 else 2
  partners <- if (totals[3 - heavy] > 0) {
    paste("only with", accounts[3 - heavy])
  } else {
    sprintf("with no %s that has mass", sides[[3 - heavy]]$noun)
  }
  message <- sprintf(
    "No plan avoids the forbidden pairs: %s may be paired %s. %s", accounts[heavy], partners,
    "Allow more pairs, change the masses, or use sinkhorn_unbalanced()."
  )
  abort_infeasible(message, rows = bins[[1]], columns = bins[[2]], direction = reported)
}

# "row 3", or 'columns "x" and "y"', for the indices from which().
name_bins <- function(noun, bins) {
  labels <- if (is.null(names(bins))) bins else dQuote(names(bins), FALSE)
  paste0(noun, if (length(bins) > 1) "s", " ", enumerate(labels))
}

# C calls this when forbidden pairs let only `most` of the mass move in partial transport.
abort_immovable <- function(mass, most) {
  abort_infeasible(sprintf(
    "No plan avoids the forbidden pairs: `mass` is %s, but they let at most %s move. %s",
    format_number(mass), format_number(most), "Allow more pairs, or lower `mass`."
  ), most = most)
}
