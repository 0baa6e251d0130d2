/* What every log-sum-exp shares.
 *
 * Let p be the softmax of the exponents, and let a direction h change them by u, centred so that
 * its mean under p is 0. The derivative of order d of p along h is p q(u), for a polynomial q of
 * degree d whose coefficients are moments of u. */
#ifndef TENSOROPT_SOFTMAX_H
#define TENSOROPT_SOFTMAX_H

#include <stdbool.h>
#include <stddef.h>

enum { SOFTMAX_MAX_ORDER = 5 };

/* The degree + 1 coefficients of q, the constant first, from moments[r] = sum p u^r for r up to
 * `degree`, which is below SOFTMAX_MAX_ORDER. */
void softmax_polynomial(int degree, const double *moments, double *coefficients);

/* sum x (scale log x + cost_scale cost) over the positive x: entropy, with costs that may be
 * infinite elsewhere. */
double softmax_conjugate(size_t n, const double *x, double scale, const double *cost,
                         double cost_scale);

/* The relative rounding to expect of a softmax whose exponents have terms of the size `reach`. */
double softmax_rounding(double reach);

/* Whether a function's slope at infinity, a sum of terms of total magnitude `size`, is negative
 * beyond what rounding in them or in the data can explain. */
bool falls_for_ever(double slope, double size);

#endif
