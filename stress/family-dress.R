# Any export gives the same result when its arguments come as integer64, labelled vectors, tables,
# tibbles, sparse matrices and so on.
source("tests/testthat/helper-dress.R")
source("tests/testthat/helper-dress_cases.R")

stress_family("input-dressed", 4, function() {
  name <- sample(names(dress_cases), 1)
  difference <- dress_difference(name)
  demand(isTRUE(difference), "%s() changed with the dress: %s", name, difference[1])
  "same"
})
