patients <- withr::with_seed(3, some_patients(240))

test_that("levels come in the order of glm(), whatever each shard holds", {
  by_site <- lapply(split(patients, ~site)[c(3, 1, 4, 2)], droplevels)
  expect_like_glm(count ~ site + arm + grade, poisson, by_site)
  as_factors <- lapply(by_site, transform, site = factor(site))
  expect_like_glm(count ~ site, poisson, as_factors)
  expect_like_glm(count ~ site, poisson, c(as_factors[1:2], by_site[3:4]))
  expect_like_glm(count ~ site, poisson, c(by_site[1:2], as_factors[3:4]))
  by_code <- rev(split(patients, ~code))
  expect_like_glm(count ~ factor(code) + relevel(factor(site), "west") + C(arm, sum), poisson,
                  by_code)
  expect_like_glm(count ~ interaction(code, flag) + cut(z, c(0, 3, 6, 10)), poisson, by_code)
  expect_message(expect_like_glm(factor(yes, 1:0) ~ x, binomial, split(patients, ~yes)),
                 class = "tensoropt_recoded")
  expect_like_glm(factor(yes) ~ x, binomial, rev(split(patients, ~yes)))
})

test_that("a level that only incomplete rows have is dropped", {
  patients$x[patients$site == "East"] <- NA
  expect_like_glm(count ~ site + x, poisson, split(patients, ~code))
})

test_that("shards may be empty and order their columns in any way", {
  parts <- split(patients[c("count", "x", "site", "flag", "arm")], rep(1:3, 80))
  parts <- list(parts[[1]][0, 5:1], parts[[1]], data.frame(), parts[[2]][5:1], parts[[3]])
  expect_like_glm(count ~ ., poisson, parts)
  expect_like_glm(count ~ . - site, poisson, parts)
})

test_that("the contrasts in force are used, and kept for predictions", {
  fit <- withr::with_options(list(contrasts = c("contr.sum", "contr.helmert")), {
    expect_like_glm(count ~ site + flag + grade, poisson, split(patients, ~code))
  })
  expect_equal(predict(fit, patients), predict(glm(count ~ site + flag + grade, poisson, patients)),
               tolerance = 1e-6)
})

test_that("columns come through the door for numbers", {
  parts <- split(patients, rep(1:2, 120))
  clean <- glm_sharded(count ~ I(code / 2) + w, poisson, parts)
  parts[[1]]$code <- bare_integer64(parts[[1]]$code)
  parts[[2]]$w <- withr::with_seed(1, bare_labelled(as.double(parts[[2]]$w)))
  expect_equal(coef(glm_sharded(count ~ I(code / 2) + w, poisson, parts)), coef(clean))
})

test_that("spans of time take the units of the first shard", {
  parts <- split(transform(patients, wait = as.difftime(z, units = "hours")), rep(1:2, 120))
  units(parts[[2]]$wait) <- "mins"
  fit <- expect_like_glm(count ~ wait, poisson, parts)
  expect_equal(predict(fit, parts[[2]]), coef(fit)[[1]] + coef(fit)[[2]] * parts[[2]]$z,
               ignore_attr = TRUE)
  parts[[2]]$wait <- format(parts[[2]]$wait)
  expect_error(glm_sharded(count ~ I(wait), poisson, parts), "holds text",
               class = "tensoropt_shard")
})
