units <- data.frame(t = c(0, 0, 0, 0, 1, 1, 1), x = c(1, 2, 3, 9, 2, 6, 7))
att <- weights(entropy_balance(t ~ x, units))
coded <- function(labels) replace(units, "t", list(labels[units$t + 1]))

test_that("the words of a text decide who is treated", {
  pairs <- list(
    c("untreated", "treated"), c("control", "case"), c("placebo", "drug"), c("no", "Yes"),
    c("UNEXPOSED", "Exposed"), c("Placebo", "aspirin"), c("control", "A"), c("Control", "Bypass"),
    c("waiting list", "intervention"), c("not treated", "Treated"), c("no_drug", "drug"),
    c("nonsmoker", "Smoker"), c("uninsured", "insured"), c("treatment as usual", "CBT"),
    c("placebo", "active control"), c("none", "pest control"), c("ControlGroup", "A"),
    c("0", "1"), c("n", "Y"), c("FALSE", "TRUE"), c(" placebo ", "10 mg")
  )
  for (pair in pairs) {
    expect_silent(found <- entropy_balance(t ~ x, coded(pair)))
    expect_identical(found$treated, pair[2])
    expect_identical(weights(found), att)
  }
})

test_that("a text that says neither keeps its order, with a message", {
  for (pair in list(c("a", "b"), c("F", "M"), c("1", "2"), c("drug 1", "drug 2"))) {
    expect_message(found <- entropy_balance(t ~ x, coded(pair)), "`focal`",
                   class = "tensoropt_treatment")
    expect_identical(weights(found), att)
  }
})

test_that("a factor keeps its order, with a warning if its labels disagree", {
  expect_warning(found <- entropy_balance(t ~ x, coded(factor(c("untreated", "treated")))),
                 class = "tensoropt_treatment")
  expect_identical(found$treated, "untreated")
  expect_identical(weights(found), weights(entropy_balance(t ~ x, units, "ATC")))
  for (labels in list(c("placebo", "drug"), c("b", "a"))) {
    found <- expect_silent(entropy_balance(t ~ x, coded(factor(labels, labels))))
    expect_identical(weights(found), att)
  }
})

test_that("labelled numbers are read as a factor is, and `focal` is a code or a label", {
  skip_if_not_installed("haven")
  data <- replace(units, "t", list(haven::labelled(2 - units$t, c(treated = 1, control = 2))))
  expect_warning(entropy_balance(t ~ x, data), class = "tensoropt_treatment")
  for (focal in list(1, "treated")) {
    expect_identical(weights(entropy_balance(t ~ x, data, focal = focal)), att)
  }
})

test_that("`focal` overrides every rule, in silence", {
  cases <- list(list(c("treated", "control"), "control"), list(1:0, 0), list(1:0, FALSE),
                list(c(TRUE, FALSE), 0), list(factor(c("b", "a")), factor("a")), list(2:1, "1"),
                list(c(200000L, 100000L), 1e5), list(c(2e5, 1e5), 100000L))
  for (case in cases) {
    expect_silent(found <- entropy_balance(t ~ x, coded(case[[1]]), focal = case[[2]]))
    expect_identical(weights(found), att)
  }
  for (focal in list(2, NA, 0:1, list(1))) {
    expect_error(entropy_balance(t ~ x, units, focal = focal), "`focal`", class = "tensoropt_input")
  }
})

test_that("the messages on the treatment say what was taken and how to choose", {
  expect_snapshot({
    show_conditions(entropy_balance(t ~ x, coded(c("a", "b"))))
    show_conditions(entropy_balance(t ~ x, coded(factor(c("placebo", "drug")))))
    show_conditions(entropy_balance(t ~ x, coded(c("a", "b")), focal = "A"))
    show_conditions(entropy_balance(t ~ x, coded(c("a", "a"))))
    show_conditions(entropy_balance(induced ~ age, infert))
    show_conditions(entropy_balance(induced ~ age, infert, "ATC"))
    show_conditions(entropy_balance(induced ~ age, infert, "ATE", focal = 1))
  })
})
