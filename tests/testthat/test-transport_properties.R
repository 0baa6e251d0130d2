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
