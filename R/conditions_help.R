#' Statuses, errors, warnings and messages: what happened, and what to do
#'
#' A solver either meets its tolerance, or warns and returns the best point that it has seen, or
#' raises an error. A result's `status` says how its run ended, and its `message` adds what is known
#' about the cause.
#'
#' @section Statuses:
#' Only the first is a success. Each of the others comes with the warning `tensoropt_not_converged`.
#' The result then holds the lowest point for a minimization, and the one with the least error for a
#' constrained problem or for transport.
#'
#' * `converged`: the tolerance holds at the returned point, on your own problem. A minimum is no
#'   worse than the start. If the function is not convex, it may be a local one.
#' * `max_iter`: the iterations ran out. Raise `max_iter` in [tensor_control()], or `maxit` for
#'   [optim_tensor()] and [glm_tensor()]. Where a solver has `start`, the result can resume the run.
#'   The default methods need few iterations, so first see whether its `trace` still falls.
#' * `max_time`: the time ran out. Raise `max_time`, or ask for a larger tolerance. For transport, a
#'   larger `reg` or more `memory` may help.
#' * `stopped`: your `callback` returned `FALSE`.
#' * `precision_limit`: rounding errors keep the tolerance out of reach, and the message gives their
#'   size. The point is about as good as doubles allow. Accept it, or ask for a larger tolerance. To
#'   get further, centre and scale the data, raise `reg`, or supply a gradient in place of finite
#'   differences.
#' * `no_progress`: the method is stuck, and rounding does not explain it. Do not rely on the point.
#'   For your own function, the message names the likely cause:
#'   * a wrong derivative: run [check_derivatives()];
#'   * a minimum on the edge of the domain: give that edge as `lower` or `upper`;
#'   * a flat stretch, such as a penalty: start where the function changes;
#'   * a kink or noise: smooth the function, or use a method that needs no derivatives.
#'
#'   With one of the paper's methods, leave out a constant that may be too small. With the default
#'   method on a built-in problem, this status is a fault of the package: please report it.
#' * `unbounded`: the value falls without end. Check the sign of the function, since the solvers
#'   minimize, and add bounds or a penalty. From [pdatm()] it means that the constraints seem
#'   infeasible, although no proof was found.
#'
#' [optim_tensor()] gives the status as `convergence`: 0 for `converged`, 1 for `max_iter` and
#' `max_time`, 51 for `precision_limit`, and 52 for `no_progress` and `unbounded`.
#'
#' @section Errors:
#' All inherit from `tensoropt_error`. An error in a function of your own ends the call as it is,
#' except on the shards of [glm_sharded()].
#'
#' * `tensoropt_input`: an argument cannot be used, or a function of yours returned something that
#'   cannot be. The message names it, and the first bad entry. See [tensoropt-input] for what is
#'   accepted. Two kinds have a class of their own too:
#'   * `tensoropt_no_valid_means`: no coefficients give every row of a regression a mean that its
#'     family allows. Add an intercept, check the offset, or change the link.
#'   * `tensoropt_shard`: a shard could not be read or used. The field `shard` is its number. Call
#'     `read` on that shard yourself to see what it holds.
#' * `tensoropt_infeasible`: nothing can meet all the constraints, so more iterations will not help.
#'   * For [pdatm()] and for weights, `constraints` names those in conflict, and `direction` holds
#'     the proof. Correct a target, drop or merge a term, or turn an equation into a limit with
#'     `direction` or `slack`. If the `bounds` of weights are to blame, the field `bounds` holds
#'     wider ones that work, where such were found.
#'   * For transport, the forbidden pairs leave no plan. Allow more pairs, or move less mass with
#'     [sinkhorn_unbalanced()] or with `mass` in [transport_exact()]. Where the conflict lies
#'     between two sets of bins, `rows` and `columns` give them.
#' * `tensoropt_worker`: a worker of a cluster died or could not do its part. The field `worker` is
#'   its number, where that is known. Install this package on it, or make a new cluster.
#'
#' @section Warnings:
#' All inherit from `tensoropt_warning`.
#'
#' * `tensoropt_not_converged`: see "Statuses"; the field `status` says which. From
#'   [sinkhorn_dist()], the field `failed` lists the pairs whose distance is `NA`.
#' * `tensoropt_separation`: some responses of a regression are predicted perfectly, so the
#'   coefficients in the field `terms` have no finite estimate. Drop or merge those terms, or use
#'   [problem_glm()] with a `ridge`.
#' * `tensoropt_boundary`: some fitted means lie at the edge of what the family and link allow. The
#'   estimate is the maximum, but the usual standard errors and tests do not hold. Use another link,
#'   or a bootstrap.
#' * `tensoropt_no_variance`: [weighted_estimate()] has too few rows for a standard error. Use fewer
#'   constraints, or merge small groups.
#' * `tensoropt_rounded`: integers above 2^53 that differ became equal as doubles. Turn labels into
#'   text, or subtract a common base.
#' * `tensoropt_shard_warning`: R warned on the shard with the number `shard`, and this repeats its
#'   text.
#'
#' @section Messages:
#' These inherit from `tensoropt_message`, and say how an input was read. The first three come as
#' warnings where that reading is in doubt.
#'
#' * `tensoropt_names`: names match only in part, so entries were taken by position or by a guess,
#'   or bounds name only some parameters. Make the names agree, or drop them with [unname()].
#' * `tensoropt_treatment`: the order of the values decided which group is the treated one. Set
#'   `focal`.
#' * `tensoropt_ignored`: an argument has no effect in this call. Check its spelling and the
#'   `method`, or drop it.
#' * `tensoropt_recoded`: a binary response is coded 1 and 2, and 2 was read as the success. Write
#'   `y == 2` to be safe.
#' * `tensoropt_reconciled`: margins whose totals differ by rounding were scaled to agree with the
#'   first. Put first the one that you trust most.
#' * `tensoropt_margins`: every cell of a table was met, although the formula has only its
#'   variables. To meet just its margins, give those as a list.
#'
#' @examples
#' # Act on the status.
#' fit <- suppressWarnings(gradnorm_min(problem_hard(20), control = list(max_iter = 5)),
#'                         classes = "tensoropt_not_converged")
#' fit$status
#' gradnorm_min(problem_hard(20), start = fit$par)$status
#'
#' # Catch one class, and read its fields.
#' die <- problem_maxent(rbind(mean = 1:6, sixes = 1:6 == 6), c(2, 0.5))
#' tryCatch(pdatm(die), tensoropt_infeasible = function(conflict) conflict$constraints)
#' @name tensoropt-conditions
#' @aliases tensoropt_error tensoropt_warning tensoropt_message tensoropt_input
#'   tensoropt_no_valid_means tensoropt_shard tensoropt_infeasible tensoropt_worker
#'   tensoropt_not_converged tensoropt_separation tensoropt_boundary tensoropt_no_variance
#'   tensoropt_rounded tensoropt_shard_warning tensoropt_names tensoropt_treatment tensoropt_ignored
#'   tensoropt_recoded tensoropt_reconciled tensoropt_margins
NULL
