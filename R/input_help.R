#' The input that the package accepts
#'
#' Give your data as you hold them. Every function reads numbers, names and shapes by the rules on
#' this page, and says so when an input could mean two things.
#'
#' @section Numbers:
#' These forms serve for any numeric argument, any column of a data frame, and the result of any
#' function that you supply. None needs its package to be loaded, apart from Matrix.
#'
#' | Form | Is read as |
#' |---|---|
#' | integers, logical values | their numbers, with `TRUE` as 1 |
#' | `integer64` of bit64, as from `fread()` or a database | the nearest doubles |
#' | labelled vectors of haven | their values, with `NA` for codes or ranges declared missing |
#' | `Date`, `POSIXct`, `POSIXlt` | days or seconds since 1970, as in [stats::lm()] |
#' | `difftime` | a count of its own units, or of those of the times that it meets |
#' | tables, time series, one-column matrices | their entries, with their names |
#' | data frames, tibbles, data.tables | a matrix, if every column holds numbers |
#' | matrices and vectors of Matrix | the same entries |
#' | any other class | what its `as.double()` method gives |
#'
#' Factors and text are refused where numbers are needed, since the codes of a factor are not its
#' labels. So is a class that keeps something else than its values and has no method to convert
#' them. Where a function needs a sparse matrix in dense form, one that would take more than 2 GiB
#' is refused at once.
#'
#' Doubles hold whole numbers exactly up to 2^53. If two larger integers become equal, a warning of
#' class `tensoropt_rounded` says so.
#'
#' [stats::glm()] builds its model matrix before it calls [glm_tensor()], so there the columns are
#' read by R's rules and not by these. One that it misreads, such as an `integer64`, is an error
#' that says how to convert it.
#'
#' @section Names:
#' Where two arguments carry the same names in another order, they are matched by name: masses with
#' the rows and columns of a cost, histograms with each other, the columns of two sets of points,
#' totals with the levels of a factor, and points, bounds and metrics with a problem's variables.
#' The result is in the order of the cost, or of the first of the two.
#'
#' Names that have nothing in common are not compared. If only some agree, and those stand in other
#' places, the entries are taken by position with a warning of class `tensoropt_names`. So they are
#' against the labels 1, 2, 3 and so on, which `as.matrix()` invents for a `dist`.
#'
#' Masses on a grid, or on another cost between one set of bins and itself that has no names, are
#' taken by position. The same warning comes if they name their bins differently, as two results of
#' [table()] do that met other values.
#'
#' @section Shapes:
#' Masses on a [cost_grid()] are a flat vector in the order of `as.vector()`, or an array with the
#' grid's `dim`. Any other array is an error, even with the right number of cells: a transposed
#' image would otherwise be cut into wrong rows.
#'
#' @section Conditions:
#' Input that cannot be used raises an error of class `tensoropt_input`, which names the argument
#' and the first bad entry. Every other error, warning and message also has a class that begins with
#' `tensoropt_`, so that you can catch or silence just that one; see [tensoropt-conditions].
#'
#' @examples
#' # Masses meet the towns of their names, in any order.
#' towns <- c(Aston = 0, Brill = 4, Cowley = 5)
#' supply <- c(Cowley = 30, Aston = 10, Brill = 20)
#' demand <- table(c("Aston", "Aston", "Brill", "Cowley"))
#' round(coupling(sinkhorn_tensor(supply, demand, dist(towns), reg = 0.1)), 2)
#'
#' # A transposed image is caught.
#' try(sinkhorn_tensor(t(volcano), volcano, cost_grid(dim(volcano)), reg = 1))
#' @name tensoropt-input
NULL
