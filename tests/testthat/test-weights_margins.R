test_that("margins of every form give the weights of survey::rake()", {
  api <- api_data()
  schools <- api$apiclus1
  people <- api$apipop
  design <- survey::svydesign(~dnum, weights = ~pw, data = schools)
  tables <- list(stype = xtabs(~stype, people), sch.wide = xtabs(~sch.wide, people))
  raked <- function(formulas, tables) {
    control <- list(maxit = 500, epsilon = 1e-11)
    as.vector(weights(survey::rake(design, formulas, tables, control = control)))
  }
  expected <- raked(list(~stype, ~sch.wide), tables)
  forms <- list(
    tables, rev(tables), unname(tables), lapply(tables, function(counts) rev(c(counts))),
    lapply(tables, as.data.frame), unname(lapply(tables, as.data.frame, responseName = "n")),
    lapply(people[names(tables)], function(values) as.data.frame(table(values))),
    list(stype = proportions(tables$stype), sch.wide = tables$sch.wide),
    list(stype = c(tables$stype, K = 0), sch.wide = tables$sch.wide),
    c(lapply(tables, proportions), "(Intercept)" = nrow(people))
  )
  for (totals in forms) {
    for (formula in list(NULL, ~ stype + sch.wide, list(~stype, ~sch.wide))) {
      expect_silent(found <- entropy_calibrate(formula, schools, totals, pw))
      expect_equal(weights(found), expected, tolerance = 1e-7)
    }
  }
  shares <- entropy_calibrate(NULL, schools, lapply(tables, proportions), pw)
  expect_equal(weights(shares), expected * sum(schools$pw) / nrow(people), tolerance = 1e-7)

  ways <- list(xtabs(~ sch.wide + stype, people), xtabs(~ stype + comp.imp, people))
  expected <- raked(list(~ sch.wide + stype, ~ stype + comp.imp), ways)
  for (totals in list(ways, lapply(ways, t), lapply(ways, as.data.frame))) {
    expect_equal(weights(entropy_calibrate(NULL, schools, totals, pw)), expected, tolerance = 1e-7)
  }
})

test_that("margins match numbers, logical values, dates, terms and labels by name", {
  counts <- c(50, 20, 30)
  group <- match(mtcars$cyl, c(4, 6, 8))
  expected <- counts[group] / tabulate(group)[group]
  met <- function(formula, values, labels) {
    totals <- list(v = rev(stats::setNames(counts, labels)))
    data <- data.frame(row = seq_along(values))
    data$v <- values
    expect_equal(weights(entropy_calibrate(formula, data, totals)), expected, tolerance = 1e-7)
  }
  met(NULL, mtcars$cyl, c(4, 6, 8))
  met(~v, group * 1e5, c("100000", "200000", "300000"))
  met(~ factor(v), mtcars$cyl, c(4, 6, 8))
  met(~ cut(v, c(0, 5, 7, 9)), mtcars$cyl, c("(0,5]", "(5,7]", "(7,9]"))
  met(NULL, as.Date("2020-01-01") + group, paste0("2020-01-0", 2:4))
  found <- entropy_calibrate(NULL, data.frame(v = c(TRUE, FALSE, NA)), list(v = table(1:3 > 1)))
  expect_equal(weights(found), c(2, 1, NA), tolerance = 1e-7)
  skip_if_not_installed("haven")
  labelled <- haven::labelled(group, c(four = 1, six = 2, eight = 3))
  met(NULL, labelled, 1:3)
  met(~v, labelled, c("four", "six", "eight"))
})

test_that("a list may hold the total of a numeric variable", {
  expected <- weights(entropy_calibrate(~ am + wt, mtcars, c(100, 30, 340)))
  totals <- list(wt = 340, am = c("1" = 30, "0" = 70))
  for (formula in list(NULL, ~ am + wt)) {
    expect_equal(weights(entropy_calibrate(formula, mtcars, totals)), expected, tolerance = 1e-7)
  }
})

test_that("margins that cannot be read say why", {
  data <- expand.grid(a = c("no", "yes"), b = c("no", "yes"))
  a <- c(no = 4, yes = 6)
  expect_snapshot({
    show_conditions(entropy_calibrate(NULL, data, c(4, 6)))
    show_conditions(entropy_calibrate(NULL, data, list(a = c(4, 6))))
    show_conditions(entropy_calibrate(NULL, data, list(A = a)))
    show_conditions(entropy_calibrate(NULL, data, list(a)))
    show_conditions(entropy_calibrate(NULL, data, list(a = c(no = 4, Yes = 6))))
    show_conditions(entropy_calibrate(NULL, data, list(a = c(a, no = 1))))
    show_conditions(entropy_calibrate(NULL, data, list(a = -a)))
    show_conditions(entropy_calibrate(NULL, data, list(data.frame(a = names(a), n = a, p = a))))
    show_conditions(entropy_calibrate(~ a + b, data, list(a = a)))
    show_conditions(entropy_calibrate(~a, data, list(a = a, b = a)))
    show_conditions(entropy_calibrate(~ a + b, data, list(table(data))))
  })
})
