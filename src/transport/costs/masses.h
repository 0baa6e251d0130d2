/* Changes to a vector of masses that make a model of it. */
#ifndef TENSOROPT_MASSES_H
#define TENSOROPT_MASSES_H

#include <stddef.h>

/* Draws from [0, 1) that step by the golden ratio fall in with no period of the data. */
#define GOLDEN_STEP 0.6180339887498949

/* The place among `count` of the k-th such draw. */
size_t golden_place(size_t k, size_t count);

/* A share of the total so small that `count` of them are lost in its rounding: 1e-16 of an even
 * split. Above it, every entry of a kernel that matters fits in a float. */
double masses_floor(size_t count);

/* Raises the masses at the places that have a bin to that share of their total. */
void masses_raise_tiny(size_t count, const size_t *bins, double *mass);

/* The geometric mean of the positive masses over their arithmetic mean: near 0 for thin tails. */
double masses_evenness(size_t count, const double *mass);

/* Sets `out` to the logs of mass * exp(rate * potential) over their total, whose log it returns. */
double masses_tilt(size_t count, const double *mass, double rate, const double *potential,
                   double *out);

/* Gives the mass of each run of `stride` places to one of them, drawn by mass. */
void masses_merge(size_t count, const double *mass, size_t stride, double *out);

#endif
