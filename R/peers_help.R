#' If you know POT, transport, optim(), survey or WeightIt
#'
#' Their usual calls, and the ones that do the same here. None of these needs a larger iteration
#' limit: a run either verifies its answer or warns.
#'
#' @section POT, the Python package:
#' Balanced transport scales `a` and `b` to total 1, and `NULL` is uniform. `M` may be a matrix, but
#' [cost_points()] and [cost_grid()] need no memory for one.
#'
#' | POT | Here |
#' |---|---|
#' | `ot.dist(x, y)` | `cost_points(x, y)` |
#' | `ot.emd(a, b, M)` | `coupling(transport_exact(a, b, M))` |
#' | `ot.emd2(a, b, M)` | `transport_exact(a, b, M)$cost` |
#' | `ot.partial.partial_wasserstein(a, b, M, m)` | `coupling(transport_exact(a, b, M, m))` |
#' | `ot.wasserstein_1d(x, y, p = p)` | `wasserstein_distance(x, y, p)^p` |
#' | `ot.sinkhorn(a, b, M, reg)` | `coupling(sinkhorn_tensor(a, b, M, reg))` |
#' | `ot.sinkhorn2(a, b, M, reg)` | `sinkhorn_tensor(a, b, M, reg)$cost` |
#' | `ot.sinkhorn_unbalanced(..., reg_m)` | `coupling(sinkhorn_unbalanced(..., rho))` |
#' | `ot.barycenter(A, M, reg)` | `sinkhorn_barycenter(t(A), M, reg)$barycenter` |
#' | `ot.bregman.barycenter_debiased()` | the same with `debias = TRUE` |
#' | `ot.bregman.convolutional_barycenter2d()` | the same with a list of images and `cost_grid()` |
#' | `ot.da.EMDTransport`: `transform()` | `transport_values(fit, y)` |
#' | and `transform_labels()` | `transport_values(fit, factor(labels), to = "b")` |
#'
#' `reg` is in the units of the cost, and the cells of a grid are 1 apart unless you give `spacing`.
#' There is no Gromov-Wasserstein or sliced transport here, and no use of a GPU.
#'
#' @section The transport package:
#' | transport | Here |
#' |---|---|
#' | `transport(a, b, costm)` | `transport_exact(a, b, costm)$plan`, whose masses total 1 |
#' | `wasserstein1d(x, y, p)` | `wasserstein_distance(x, y, p)` |
#' | `wasserstein(pp(x), pp(y), p)` | `wasserstein_distance(x, y, p)` |
#' | `wasserstein(wpp(x, v), wpp(y, w), p)` | `wasserstein_distance(x, y, p, v, w)` |
#' | `transport(pgrid(a), pgrid(b), p = 2)` | `transport_exact(a, b, cost_grid(dim(a)))` |
#'
#' The default `p` is 1 there, and 2 here.
#'
#' @section optim() and glm():
#' | stats | Here |
#' |---|---|
#' | `optim(par, fn, gr, ...)` | `optim_tensor(par, fn, gr, ...)`, with the same result fields |
#' | `method = "L-BFGS-B"`, `lower`, `upper` | `lower`, `upper` |
#' | `control = list(fnscale = -1)`, `hessian = TRUE` | the same |
#' | `glm(formula, family, data)` | `glm(formula, family, data, method = glm_tensor)` |
#'
#' [optim_tensor()] needs a smooth function. With kinks or noise, keep Nelder-Mead.
#'
#' @section survey:
#' Give the design's data as `data`, and its weights as `weights`.
#'
#' | survey | Here |
#' |---|---|
#' | `calibrate(design, ~x, totals, calfun = "raking")` | `entropy_calibrate(~x, data, totals)` |
#' | `bounds = c(0.5, 2)` | the same |
#' | `rake(design, variables, margins)` | `entropy_calibrate(NULL, data, margins)` |
#' | `weights(design)` | `weights(fit)` |
#' | `svymean(~y, design)` | `weighted_estimate(fit, data$y)` |
#'
#' [weighted_estimate()] takes the rows as independent. With clusters or strata, keep survey for the
#' standard errors.
#'
#' @section WeightIt:
#' | WeightIt | Here |
#' |---|---|
#' | `weightit(t ~ x, data, method = "ebal")` | `entropy_balance(t ~ x, data, "ATE")` |
#' | `estimand`, `focal` | the same, but the default is `"ATT"` |
#' | `s.weights` | `weights`, which the resulting weights include |
#' | `moments = 2`, `int = TRUE` | squares and interactions in the formula |
#' | `lm_weightit(y ~ t, data, weightit = W)` | `weighted_estimate(fit, data$y)` |
#'
#' There are no propensity scores here, and no continuous treatments.
#' @name tensoropt_peers
NULL
