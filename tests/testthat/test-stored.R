skip_if_not_installed("Matrix")

test_that("the first format still opens and gives the same results", {
  stored <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_equal(specimen_uses(stored$objects), stored$results, tolerance = 1e-6)
})

test_that("results keep every class and field that they were released with", {
  present <- specimens()
  released <- readRDS(test_path("fixtures", "format-1.rds"))$objects
  for (name in names(released)) {
    expect_identical(setdiff(class(released[[name]]), class(present[[name]])), character())
    expect_identical(setdiff(names(released[[name]]), names(present[[name]])), character())
  }
})

for (script in list.files(test_path("fixtures"), "^release-.*[.]R$", full.names = TRUE)) {
  stored <- readRDS(sub("R$", "rds", script))

  test_that(paste("the objects of", basename(script), "open whole"), {
    expect_equal(release_uses(stored$objects), stored$results, tolerance = 1e-6)
  })

  test_that(paste("the calls of", basename(script), "give the same answers"), {
    present <- expect_no_warning(run_release_calls(script))
    for (name in names(stored$objects)) {
      then <- stored$objects[[name]]
      now <- present[[name]]
      lost <- c(setdiff(class(then), class(now)), setdiff(names(then), names(now)))
      expect_identical(lost, character(), label = name)
      answer <- answer_of(then)
      kept <- if (is.list(answer)) answer_of(now)[names(answer)] else answer_of(now)
      expect_equal(kept, answer, tolerance = 1e-5, label = name)
    }
  })

  test_that(paste("the arguments of", basename(script), "keep their places"), {
    present <- export_arguments()[names(stored$arguments)]
    expect_identical(Map(utils::head, present, lengths(stored$arguments)), stored$arguments)
  })
}

test_that("a damaged cost or result gives a classed error or a result, and never a crash", {
  withr::local_pdf(NULL)
  failures <- character()
  for (object in Filter(function(x) !inherits(x, "tensor_problem"), specimens())) {
    cost <- object[["ground_cost"]]
    nested <- if (is.list(cost)) lapply(names(cost), append, "ground_cost", 0)
    failures <- c(failures, damage_failures(object, c(names(object), nested),
                                            c(uses_of(object), views_of(object))))
  }
  expect_identical(failures, character())
})
