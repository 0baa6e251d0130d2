/* Changes to a vector of masses that make a model of it. */
#ifndef TENSOROPT_MASSES_H
#define TENSOROPT_MASSES_H

#include <stddef.h>

/* Draws from [0, 1) that step by the golden ratio fall in with no period of the data. */
#define GOLDEN_STEP 0.6180339887498949

/* Raises the masses at the places that have a bin to 1e-16 of an even split. Together they then
 * change by less than the rounding of their total, and every entry that matters fits in a float. */
void masses_raise_tiny(size_t count, const size_t *bins, double *mass);

/* Sets `out` to mass * exp(rate * potential), scaled to total 1. Returns the log of the scale. */
double masses_tilt(size_t count, const double *mass, double rate, const double *potential,
                   double *out);

/* Gives the mass of each run of `stride` places to one of them, drawn by mass. */
void masses_merge(size_t count, const double *mass, size_t stride, double *out);

#endif
