test_that("the summary holds the standardized differences and the effective sample size", {
  balanced <- entropy_balance(case ~ age + spontaneous, infert)
  found <- summary(balanced)
  treated <- infert$spontaneous[infert$case == 1]
  control <- infert$spontaneous[infert$case == 0]
  expect_equal(found$balance$difference_before[2],
               (mean(treated) - mean(control)) / sqrt(mean((treated - mean(treated))^2)))
  expect_lt(euclidean(found$balance$difference_after), 1e-8)
  w <- weights(balanced)[infert$case == 0]
  expect_equal(found$sizes$ess_after, c(sum(w)^2 / sum(w^2), 83))
  expect_output(print(found), "spontaneous +0.952 +0.388 +0.952 +0.952")
})

test_that("every result prints, plots, tidies and survives being saved", {
  withr::local_pdf(NULL)
  margins <- par("mai")
  results <- list(entropy_balance(case ~ education, infert, "ATE"),
                  entropy_calibrate(~wt, mtcars, c(10, 30)))
  for (result in results) {
    expect_identical(unserialize(serialize(result, NULL)), result)
    expect_output(print(summary(result)), "Effective sample size")
    expect_identical(plot(result, most = 2, main = "Balance"), result)
    expect_identical(par("mai"), margins)
    expect_error(weights(replace(result, "balance", 1)), "damaged", class = "tensoropt_input")
  }
  expect_output(print(summary(entropy_balance(case ~ 1, infert))), "0 terms")
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(results[[1]])$term, paste0("education", levels(infert$education)))
  w <- weights(results[[2]])
  expect_equal(generics::glance(results[[2]])[c("converged", "nobs", "ess")],
               data.frame(converged = TRUE, nobs = 32L, ess = sum(w)^2 / sum(w^2)))
})

test_that("several groups are compared in pairs", {
  withr::local_pdf(NULL)
  found <- entropy_balance(education ~ age + induced, infert, "ATE")
  means <- tapply(infert$induced, infert$education, mean)
  spread <- sqrt(mean(tapply(infert$induced, infert$education, function(x) mean((x - mean(x))^2))))
  induced <- found$balance[found$balance$term == "induced", ]
  expect_equal(induced$difference_before,
               as.vector(means[induced$treated] - means[induced$control]) / spread)
  expect_identical(nrow(induced), 3L)
  expect_identical(plot(found), found)
  expect_output(print(summary(found)),
                sprintf("induced.* %.3f +0.000", diff(range(means)) / spread))
})

test_that("results print the treated, the bounds and the balance", {
  expect_snapshot({
    show_masked(summary(entropy_balance(case ~ age + induced, infert, bounds = c(0.5, 2))))
    show_masked(summary(entropy_balance(education ~ age + induced, infert, "ATE")))
    show_masked(entropy_balance(education ~ age, infert, focal = "12+ yrs"))
    show_masked(summary(entropy_calibrate(NULL, mtcars, list(am = c("0" = 0.7, "1" = 0.3)))))
  })
})
