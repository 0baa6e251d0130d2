/* The preconditioner of the barycenter's dual: the two entries of its OracleTable. */
#ifndef TENSOROPT_BARYCENTER_PRECONDITIONER_H
#define TENSOROPT_BARYCENTER_PRECONDITIONER_H

#include "transport/barycenter/dual.h"

/* It never declines, because its results are what keeps the weighted sum of the potentials. */
bool barycenter_prepare_preconditioner(Oracle *oracle, const Point *at, const Metric *metric,
                                       double shift, size_t products);
void barycenter_precondition(Oracle *oracle, const double *residual, double *out);

#endif
