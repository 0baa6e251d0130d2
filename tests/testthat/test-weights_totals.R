units <- data.frame(g = c("a", "a", "b", "c"), h = c("x", "y", "x", "y"), z = c(1, 3, 2, 2))

test_that("totals that name every level are met as named", {
  forms <- list(c(ga = 70, gb = 20, gc = 10), c(gc = 10, ga = 70, gb = 20),
                c(100, ga = 70, gb = 20, gc = 10), c(gb = 20, gc = 10, "(Intercept)" = 100),
                c(N = 100, gc = 10, gb = 20), c(gz = 0, ga = 70, gb = 20, gc = 10),
                c(c = 10, b = 20, a = 70), table(rep(c("c", "b", "a"), c(10, 20, 70))),
                list(ga = 70, gb = 20, gc = 10), data.frame(ga = 70, gb = 20, gc = 10))
  summed <- factor(units$g)
  contrasts(summed) <- "contr.sum"
  for (g in list(units$g, factor(units$g, c("z", "c", "b", "a")), ordered(units$g), summed)) {
    for (totals in forms[if (identical(levels(g)[1], "z")) -(4:5) else TRUE]) {
      expect_equal(weights(entropy_calibrate(~g, data.frame(g), totals)), c(35, 35, 20, 10),
                   tolerance = 1e-7)
    }
  }
})

test_that("named levels mix with other factors, numbers and interactions", {
  totals <- c(hy = 60, z = 230, ga = 70, gb = 20, gc = 10, hx = 40)
  expect_equal(weights(entropy_calibrate(~ g + h + z, units, totals)), c(20, 50, 20, 10),
               tolerance = 1e-7)
  totals <- c("hy:ga" = 50, "ga:hx" = 20, "gb:hx" = 20, "gc:hy" = 10, "gc:hx" = 0)
  expect_equal(weights(entropy_calibrate(~ g * h, units, totals)), c(20, 50, 20, 10),
               tolerance = 1e-7)
})

test_that("a table is matched by its dimnames", {
  data <- expand.grid(a = c("no", "yes"), b = c("no", "yes"))
  people <- data[rep(1:4, 1:4), ]
  for (formula in c(~ 0 + a:b, ~ a * b, ~ 0 + interaction(a, b))) {
    for (totals in list(xtabs(~ b + a, people), xtabs(~ a + b, people)[2:1, ], ftable(people))) {
      expect_equal(weights(entropy_calibrate(formula, data, totals)), 1:4, tolerance = 1e-7)
    }
  }
  expect_warning(found <- entropy_calibrate(~ 0 + a:b, data, table(people$a, people$b)),
                 class = "tensoropt_names")
  expect_equal(weights(found), 1:4, tolerance = 1e-7)
  cells <- prop.table(xtabs(~ b + a, people))
  expect_equal(weights(entropy_calibrate(~ 0 + a:b, data, cells)), 1:4 / 10, tolerance = 1e-7)
})

test_that("an empty level with a total is named, also the first", {
  for (make in c(factor, ordered)) {
    data <- data.frame(g = make(c("b", "b", "c"), c("a", "b", "c")))
    people <- data.frame(g = make(rep(c("a", "b", "c"), c(7, 2, 1))))
    for (totals in list(colSums(model.matrix(~g, people)), c(ga = 7, gb = 2, gc = 1),
                        list(g = table(people$g)))) {
      conflict <- expect_error(entropy_calibrate(~g, data, totals), "`ga`.*total 7",
                               class = "tensoropt_infeasible")
      expect_identical(conflict$constraints, "ga")
    }
  }
})

test_that("totals that cannot be matched say what they lack", {
  expect_snapshot({
    show_conditions(entropy_calibrate(~ g + z, units, c(ga = 70, gb = 20, gc = 10)))
    show_conditions(entropy_calibrate(~g, units, c(ga = 70, gb = 20, gC = 10)))
    show_conditions(entropy_calibrate(~g, units, c(ga = 70, gb = 20, gc = 10, z = 3)))
    show_conditions(entropy_calibrate(~g, units, c(ga = 70, gb = 20, gc = 10, gd = 5)))
    show_conditions(entropy_calibrate(~g, units, c(120, ga = 70, gb = 20, gc = 10)))
  })
})
