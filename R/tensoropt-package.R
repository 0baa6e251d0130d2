#' @section Where to start:
#' * [sinkhorn_tensor()] solves entropic optimal transport, down to very small regularization.
#'   [sinkhorn_divergence()], [sinkhorn_dist()], [sinkhorn_barycenter()] and [sinkhorn_unbalanced()]
#'   build on it.
#' * [gradnorm_min()] finds a point with a small gradient. [glm_tensor()] and [optim_tensor()] put
#'   it behind the interfaces of [stats::glm()] and [stats::optim()].
#' * [pdatm()] solves linearly constrained problems to a stated duality gap. [entropy_balance()] and
#'   [entropy_calibrate()] use it for weights.
#'
#' `vignette("tensoropt")` gives a first result with each.
#'
#' @section Certificates:
#' `converged = TRUE` means that the tolerance holds at the returned point, measured on your own
#' problem and not on a regularized or truncated one. Any other ending returns the best point with
#' a warning, and `status` says why. [tensoropt-conditions] says what to do about each status, error
#' and warning.
#'
#' @section Settings:
#' The option `tensoropt.threads` sets the default number of threads, which is otherwise 2. The
#' environment variable `TENSOROPT_VECTOR_PATH`, read when the package loads, restricts the vector
#' loops to `"portable"` or `"avx2"`.
#'
#' Problems and results are plain lists. They can be saved with [saveRDS()] or sent to workers, and
#' later versions of the package open them.
#'
#' @references Dvurechensky, P., Ostroukhov, P., Gasnikov, A., Uribe, C. A. and Ivanova, A. (2023).
#'   Near-optimal tensor methods for minimizing the gradient norm of convex functions and
#'   accelerated primal-dual tensor methods. arXiv:1912.03381.
#' @keywords internal
#' @useDynLib tensoropt, .registration = TRUE, .fixes = "C_"
"_PACKAGE"
