/* The debiased barycenter of Janati, Cuturi and Gramfort.
 *
 * Its potentials' weighted sum is reg log(d), where d scales the kernel K = exp(-C / reg) to the
 * barycenter's plan with itself: d * K d = q. With the rest of the potentials fixed, d minimizes
 *
 *   d'K d / 2 - (the value of the barycenter's dual),
 *
 * which is convex in d where K is positive definite. This is a deconvolution: badly conditioned,
 * and with a solution that is often 0 in some bins. So it takes Newton steps in d itself, behind a
 * logarithmic barrier, in turn with the dual's own steps. */
#ifndef TENSOROPT_DEBIAS_H
#define TENSOROPT_DEBIAS_H

#include "transport/barycenter/dual.h"

/* Goes on from `point`, where the plain barycenter for a symmetric cost was last measured, and adds
 * the work to the dual's counts. Reports to `monitor`, and leaves `point` and the dual's last exact
 * pass at the best answer. Returns its true error, the self-plan's included.
 * `own` is NULL, or by slot the one histogram that all are, on its own bins. Any point will then
 * do. */
double debias_solve(Monitor *monitor, BarycenterDual *dual, const double *support, double tol,
                    const double *own, Point *point);

#endif
