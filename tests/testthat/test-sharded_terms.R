patients <- withr::with_seed(4, some_patients(120))
patients$person <- rep(1:40, 3)
patients$age <- replace(patients$code, 2, NA)
shards <- split(patients, rep(1:3, each = 40))

test_that("a term of its own row is computed as on the stacked rows", {
  centre <- 4
  squash <- function(z) tanh(z - centre)
  scores <- c(north = 1, East = 4, south = 2, west = 8)
  terms <- c("poly(z, 2, raw = TRUE)", "squash(z)", "I(z > centre)", "pmin(z, 5)",
             "scores[site]", "as.integer(grade)", "ifelse(flag, x, z)", "substr(site, 2, 2)",
             "scale(z, center = 5, scale = 2)",
             "splines::ns(z, knots = 4, Boundary.knots = c(1, 9))",
             "I(site %in% c('west', 'East'))")
  for (some in split(terms, rep_len(1:3, length(terms)))) {
    expect_like_glm(reformulate(some, "count"), poisson, shards)
  }
})

test_that("a term sees the levels of all the shards", {
  by_grade <- lapply(split(patients, ~grade), droplevels)
  fit <- expect_like_glm(count ~ I(grade > "low") + x:as.integer(grade), poisson, by_grade)
  expect_equal(predict(fit, data.frame(grade = "high", x = 1)), sum(coef(fit) * c(1, 1, 3)),
               ignore_attr = TRUE)
  by_site <- rev(split(patients, ~site))
  by_site[[1]]$site <- factor(by_site[[1]]$site)
  expect_no_warning(expect_like_glm(count ~ as.integer(site), poisson, by_site))
  expect_warning(expect_like_glm(count ~ sqrt(x), poisson, by_site), "shard 1.*NaN")
})

test_that("a term that depends on other rows is refused, however the rows are split", {
  standard <- function(x) (x - mean(x)) / sd(x)
  terms <- c("poly(z, 2)", "scale(z)", "splines::ns(z, 3)", "splines::bs(z, knots = 4)",
             "cut(z, 3)", "standard(z)", "I(z / max(z))", "I(z > median(z))", "rank(z)",
             "cumsum(z)", "ave(z, site)", "seq_along(z)", "as.integer(factor(site))",
             "reorder(site, z)", "offset(z - min(z))", "pmin(z, quantile(z, 0.99))",
             "factor(site, unique(site))", "c(0, diff(z))", "ave(z, person)",
             "ifelse(is.na(age), median(age, na.rm = TRUE), age)")
  for (parts in list(shards, split(patients[1:3, ], 1:3))) {
    for (term in terms) {
      expect_error(glm_sharded(reformulate(term, "count"), poisson, parts),
                   class = "tensoropt_input", label = term)
    }
    expect_error(glm_sharded(count ~ x, poisson, parts, weights = ~ w / sum(w)), "other rows")
  }
})

test_that("a refusal says what to write", {
  expect_snapshot({
    show_conditions(glm_sharded(count ~ poly(z, 2), poisson, shards))
    show_conditions(glm_sharded(count ~ I(z - mean(z)), poisson, shards))
  })
})
