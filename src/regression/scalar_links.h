/* The binomial losses with the probit and cloglog links, which need more than exp and log. */
#ifndef TENSOROPT_SCALAR_LINKS_H
#define TENSOROPT_SCALAR_LINKS_H

#include "regression/family.h"

/* Writes what family_derivative() does, for any k from 0 on, and returns the weighted loss. */
double scalar_links_rows(Loss loss, int k, size_t count, const double *eta, const double *y,
                         const double *weights, double *out);

#endif
