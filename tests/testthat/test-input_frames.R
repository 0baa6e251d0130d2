test_that("terms are computed from the values of dressed variables, wherever they lie", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  beside <- bit64::as.integer64(c(5, 6, 7))
  data <- data.frame(big = bit64::as.integer64(1:3), day = as.Date("2020-01-31") + 0:2)
  data$answer <- haven::labelled_spss(c(1, 9, 2), c(no = 1, yes = 2), na_values = 9)
  formula <- ~ I(big / 2) + I(beside * 0.5) + answer + log(answer) + day + format(day, "%m") +
    haven::as_factor(answer)
  frame <- plain_frame(formula, data)
  expect_identical(unname(lapply(frame, as.vector)), list(
    c(0.5, 1, 1.5), c(2.5, 3, 3.5), c(1, NA, 2), log(c(1, NA, 2)), 18292 + 0:2,
    c("01", "02", "02"), c("no", NA, "yes")
  ))
  expect_identical(attr(frame$answer, "labels"), c(no = 1, yes = 2))
  expect_identical(environment(attr(frame, "terms")), environment(formula))
})

test_that("plain data give the model matrix that R gives", {
  formula <- mpg ~ poly(wt, 2) + factor(cyl) * I(hp > 100) + scale(disp) + .
  frame <- plain_frame(formula, mtcars)
  expect_identical(model.matrix(attr(frame, "terms"), frame), model.matrix(formula, mtcars))
})
