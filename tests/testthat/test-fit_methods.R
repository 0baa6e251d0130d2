test_that("print and summary tell a converged fit from another", {
  fit <- gradnorm_min(problem_hard(8))
  expect_output(expect_identical(print(fit), fit), "\"auto\": converged.*8 in all")
  expect_output(print(summary(gradnorm_min(problem_hard(8), method = "atd"))),
                "Evaluations.*First and last iterations")
  short <- without_warning(gradnorm_min(problem_hard(8), control = list(max_iter = 0)))
  expect_output(print(summary(short)), "NOT converged \\(max_iter\\).*Raise `max_iter`")
  expect_output(print(pdatm(maxent_case(1)$problem)), "gap.*infeasibility.*primal")
})

test_that("fields match exactly, and a fit survives saving", {
  fit <- gradnorm_min(function(x) sum((x - 1:2)^2), c(a = 0, b = 0))
  expect_equal(coef(fit), c(a = 1, b = 2))
  expect_null(fit$gradient)
  expect_identical(unserialize(serialize(fit, NULL)), fit)
  fit$trace <- NULL
  for (method in list(print, summary, plot, coef)) {
    expect_error(method(fit), "damaged", class = "tensoropt_input")
  }
})

test_that("tidy and glance are registered with generics", {
  skip_if_not_installed("generics")
  fit <- pdatm(problem_maxent(rbind(mean = 1:6), 4.5))
  expect_equal(generics::tidy(fit), data.frame(term = "mean", estimate = unname(fit$par)))
  expect_identical(as.list(generics::glance(fit)[c("converged", "gap")]),
                   list(converged = TRUE, gap = fit$gap))
})

test_that("plot overlays fits on a log scale and marks restarts", {
  withr::local_pdf(NULL)
  problem <- problem_hard(8)
  short <- gradnorm_min(problem)
  long <- gradnorm_min(problem, method = "distance", lipschitz = 96, distance = 15,
                       control = list(restart_every = 10))
  for (draw in expression(plot(short, long), plot(short, list(b = long)), plot(short, b = long))) {
    expect_identical(eval(draw), short)
    expect_true(par("ylog"))
    expect_gt(par("usr")[2], long$iterations)
  }
  curve <- trace_curve(long, "gradient_norm", "iteration", TRUE)
  expect_equal(curve$x[curve$restart][1:2], c(10, 20))
  expect_identical(utils::tail(curve$y, 1), long$gradient_norm)
  plot(long, what = "value", log = "", against = "time", main = "Values", col = "red")
  expect_false(par("ylog"))
  expect_silent(plot(gradnorm_min(problem, 8:1)))
  expect_error(plot(short, what = "gap"), "`what`", class = "tensoropt_input")
  expect_error(plot(short, 1:3), "`y`", class = "tensoropt_input")
})

test_that("the legend goes where the curves are not", {
  withr::local_pdf(NULL)
  plot(1:2, log = "y")
  key <- function(position, plot) legend(position, legend = "a curve", plot = plot)
  expect_identical(emptiest_position(list(data.frame(x = 1:2, y = 2:1)), key), "topright")
  expect_identical(emptiest_position(list(data.frame(x = 1:2, y = 1:2)), key), "bottomright")
})

test_that("results and endings read as they should", {
  loss <- function(p) sum(cosh(p - 0.5))
  expect_snapshot({
    show_masked(gradnorm_min(loss, c(a = 2, b = 2), 1e-6, lower = c(0.75, 0.25))$active)
    stopped <- without_warning(gradnorm_min(problem_hard(3), control = list(max_iter = 0)))
    print(stopped)
    summary(stopped)
    show_conditions(gradnorm_min(problem_hard(3), control = list(max_time = 0)))
    show_conditions(gradnorm_min(problem_hard(90), control = list(callback = function(s) FALSE)),
                    figures = FALSE)
    show_conditions(gradnorm_min(loss))
    show_conditions(gradnorm_min(loss, 1, control = list(maxit = 1)))
  })
})
