#' @section Where to start:
#' | To do this | Use |
#' | --- | --- |
#' | measure the distance between two samples | [wasserstein_distance()] |
#' | match two samples, histograms or images | [transport_exact()], [sinkhorn_tensor()] |
#' | carry labels or values across that match | [transport_values()] |
#' | compare histograms | [sinkhorn_divergence()], [sinkhorn_dist()] |
#' | average them, or let their masses differ | [sinkhorn_barycenter()], [sinkhorn_unbalanced()] |
#' | fit a generalized linear model | [glm_tensor()], or [glm_sharded()] for many files |
#' | minimize your own function, with or without bounds | [optim_tensor()], [gradnorm_min()] |
#' | balance treatment groups, or calibrate a survey | [entropy_balance()], [entropy_calibrate()] |
#' | estimate means and effects with those weights | [weighted_estimate()] |
#' | solve a problem with linear constraints | [pdatm()] |
#'
#' `vignette("tensoropt")` gives a first tour, and [tensoropt_peers] translates the calls of other
#' packages.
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
