# Which rows form which group, and who is treated.

# The treatment as a list: its `name`, the labels of its `values`, each row's `group` as a position
# among them or NA, and the position of the `treated` value or NULL. Of two values the treated is
# the second.
as_treatment <- function(values, name, focal, estimand) {
  if (NCOL(values) != 1 || !is.atomic(values) || is.complex(values) || is.raw(values)) {
    abort_input("The treatment `%s` must be a single column of numbers or labels.", name)
  }
  codes <- if (is.factor(values)) as.integer(values) else as.vector(values)
  kinds <- sort(unique(codes))
  labels <- make.unique(paste(if (is.factor(values)) levels(values)[kinds] else kinds))
  if (length(kinds) < 2) {
    abort_input("The treatment `%s` must take at least two values, but it takes %s.", name,
                if (length(kinds) == 1) paste("only", dQuote(labels, FALSE)) else "none")
  }
  words <- value_labels(values, kinds, labels)
  treated <- if (!is.null(focal)) find_focal(focal, labels, words, name)
  if (length(kinds) == 2) {
    treated <- treated %||% guess_treated(words, is.character(values), name)
    order <- c(3 - treated, treated)
    return(list(name = name, values = words[order], group = match(codes, kinds[order]),
                treated = 2L))
  }
  list(name = name, values = words, group = match(codes, kinds),
       treated = treated_among_many(treated, words, name, estimand))
}

quoted <- function(labels, last = "and") enumerate(dQuote(labels, FALSE), last = last)

# What the `kinds` of a labelled vector are called, and `otherwise` where they have no label.
value_labels <- function(values, kinds, otherwise) {
  known <- attr(values, "labels", exact = TRUE)
  if (is.factor(values) || is.null(names(known))) {
    return(otherwise)
  }
  found <- names(known)[match(kinds, known)]
  make.unique(ifelse(is.na(found), otherwise, found))
}

find_focal <- function(focal, labels, words, name) {
  given <- if (is.atomic(focal) && length(focal) == 1) plain_column(focal, "focal")
  if (!is.null(given) && !is.na(given)) {
    given <- as.vector(given)
    forms <- c(as.character(given), if (is.integer(given)) as.character(as.double(given)),
               if (is.double(given)) format(given, scientific = FALSE, digits = 15),
               if (!is.character(given) && given %in% 0:1) c(paste(+given), paste(given == 1)))
    found <- c(match(forms, labels), match(forms, words))
    if (!all(is.na(found))) {
      return(found[!is.na(found)][1])
    }
  }
  abort_input("`focal` must be the treated value of `%s`, which is %s, not %s.", name,
              quoted(words, "or"), describe(if (is.factor(focal)) paste(focal) else focal))
}

treated_among_many <- function(treated, labels, name, estimand) {
  taken <- sprintf("The treatment `%s` takes %d values: %s.", name, length(labels), quoted(labels))
  if (estimand == "ATT" && is.null(treated)) {
    abort_input("%s Name the treated one in `focal`, or ask for the \"ATE\".", taken)
  }
  if (estimand == "ATC") {
    abort_input(paste("%s The \"ATC\" needs two. To match all groups to the controls, ask for the",
                      "\"ATT\" with the controls' value in `focal`."), taken)
  }
  if (estimand == "ATE" && !is.null(treated)) {
    inform_classed("ignored", "`focal` has no effect on the \"ATE\" of more than two groups.")
    return(NULL)
  }
  treated
}

# Which of two sorted `labels` is treated. Only text has no order of its own, so there words decide.
guess_treated <- function(labels, is_text, name) {
  said <- treated_by_words(labels)
  taken <- sprintf("\"%s\" is taken as the treated value of `%s`", labels[2], name)
  if (is_text && is.na(said)) {
    inform_classed("treatment", sprintf("%s, since it sorts after \"%s\". Set `focal` to choose.",
                                        taken, labels[1]))
  }
  if (!is_text && identical(said, 1L)) {
    warn_classed("treatment", sprintf(paste(
      "%s, since it comes last, although the labels suggest \"%s\". Set `focal` to choose."
    ), taken, labels[1]))
  }
  if (is_text && !is.na(said)) said else 2L
}

control_words <- c(
  "control", "controls", "ctrl", "ctl", "cntrl", "placebo", "pbo", "sham", "vehicle", "untreated",
  "unexposed", "nonexposed", "nontreated", "comparison", "comparator", "reference", "baseline",
  "standard", "usual", "waitlist", "healthy", "no", "not", "non", "none", "never", "without",
  "false"
)
treated_words <- c(
  "treated", "treatment", "treat", "trt", "tx", "case", "cases", "exposed", "exposure", "drug",
  "active", "intervention", "experimental", "yes", "true"
)
# Single characters mean something only as a pair, control first: "F" is no control beside "M".
treatment_pairs <- list(c("0", "1"), c("n", "y"), c("f", "t"), c("c", "t"))

# The position of the treated among two `labels`, or NA if they do not say.
treated_by_words <- function(labels) {
  parted <- tolower(gsub("([a-z])([A-Z])", "\\1 \\2", iconv(labels, to = "ASCII", sub = "x")))
  for (pair in treatment_pairs) {
    if (setequal(trimws(parted), pair)) {
      return(match(pair[2], trimws(parted)))
    }
  }
  joined <- gsub("[^a-z]", "", parted)
  negated <- c(joined[2] %in% paste0(c("un", "non", "no", "not"), joined[1]),
               joined[1] %in% paste0(c("un", "non", "no", "not"), joined[2]))
  ranks <- if (any(negated)) negated else mapply(treated_rank, strsplit(parted, "[^a-z]+"), joined)
  if (ranks[1] == ranks[2]) NA_integer_ else which.max(unname(ranks))
}

# A label that is nothing but a control's name outranks one that only holds it, so "none" is the
# control of "pest control". A control's word outranks the others, as in "no treatment".
treated_rank <- function(words, joined) {
  whole <- sub("(group|arm)$", "", joined)
  if (whole %in% c("control", "controls")) {
    -3
  } else if (whole %in% control_words) {
    -2
  } else if (any(words %in% control_words)) {
    -1
  } else {
    as.double(any(c(words, whole) %in% treated_words))
  }
}
