# A slice of the transport families of the stress suite.

for (name in names(transport_cases)) {
  test_that(sprintf("the %s solver converges, and certifies only what holds", name), {
    expect_property(share = if (name == "balanced") 0.4 else 0.1, function() {
      transport_ending(transport_cases[[name]](any_transport_input)) == "converged"
    })
  })
}

test_that("the other methods certify only what holds", {
  expect_property(share = 0.2, function() {
    case <- balanced_case(extreme_input, one_of("sinkhorn", "atd", "nesterov"))
    transport_ending(case, list(max_iter = 50)) == "converged"
  })
})

test_that("rare draws of the stress suite end as they should", {
  draws <- list(
    # Light bins on a lattice, at a reg far below its spacing.
    "6000824" = function() balanced_case(twin_input),
    # Columns whose totals vanish, and whose subnormal masses grow.
    "7000440" = function() unbalanced_case(any_transport_input),
    "8001087" = function() unbalanced_case(any_transport_input),
    "9301923" = function() unbalanced_case(any_transport_input),
    # Negligible rows beside columns that are lighter than a ghost.
    "9301972" = function() unbalanced_case(any_transport_input),
    # Mass that forbidden pairs strand, at a price of a million times reg.
    "9501444" = function() unbalanced_case(any_transport_input),
    # One histogram with hardly linked bins, and far clusters that nearly balance.
    "7200073" = function() debiased_case(any_transport_input),
    "8000023" = function() debiased_case(any_transport_input)
  )
  for (seed in names(draws)) {
    ending <- withr::with_seed(as.integer(seed), transport_ending(draws[[seed]]()))
    expect_identical(ending, "converged")
  }
})
