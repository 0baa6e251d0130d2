hair_fit <- function(...) {
  hair <- margin.table(HairEyeColor, c(1, 3))
  transport_exact(hair[, "Male"], hair[, "Female"], dist(c(0, 1, 3, 7))^2, ...)
}

test_that("the plan comes as a matrix and as a table", {
  fit <- hair_fit()
  plan <- coupling(fit)
  expect_equal(rowSums(plan), fit$a)
  expect_equal(colSums(plan), fit$b)
  expect_equal(sum(plan * fit$ground_cost), fit$cost)
  expect_identical(as.matrix(fit), plan)
  expect_identical(coupling(fit, round = TRUE), plan)
  skip_if_not_installed("Matrix")
  expect_identical(as.matrix(coupling(fit, sparse = TRUE)), plan)
  skip_if_not_installed("generics")
  table <- generics::tidy(fit)
  expect_equal(table$mass, plan[cbind(table$from_name, table$to_name)])
  expect_equal(sum(table$mass * table$cost), fit$cost)
  expect_identical(generics::glance(fit)$gap, fit$gap)
})

test_that("print() and summary() show the problem and the outcome", {
  fit <- transport_exact(c(1, 0, 3), c(1, 1), cost_points(1:3, c(1, 5)))
  expect_equal(summary(fit)$costs, c(0, 0, 4, 4, 4), ignore_attr = TRUE)
  expect_snapshot({
    summary(fit)
    transport_exact(NULL, NULL, matrix(c(0, 2, 4, 8), 2), mass = 0.5)
  })
})

test_that("every kind of exact plan can be drawn", {
  withr::local_pdf(NULL)
  flowers <- cost_points(iris[1:50, 1:4], iris[101:150, 1:4])
  fits <- list(
    hair_fit(), hair_fit(mass = 0.5), transport_exact(1, 1, matrix(3)),
    transport_exact(1:400, 400:1, cost_grid(400)), transport_exact(NULL, NULL, flowers),
    transport_exact(NULL, NULL, flowers, 0.1), transport_exact(0:23, 24:1, cost_grid(2:4))
  )
  for (fit in fits) {
    expect_identical(expect_silent(plot(fit)), fit)
    expect_silent(plot(fit, which = "trace"))
  }
})
