/* The second-order step within a box: minimize g'h + h'(H + shift B) h / 2 over the h that keep
 * x + h inside it. B is diagonal. */
#ifndef TENSOROPT_BOX_STEP_H
#define TENSOROPT_BOX_STEP_H

#include "linear/shifted.h"

typedef struct BoxStep BoxStep;

BoxStep *box_step_new(ShiftedSystem *system);

/* Writes the step from the system's prepared point to `h`, and the model's value there to `value`.
 * It is solved to the relative `tolerance`, or as far as a bounded number of solves gets. The
 * system is left on the step's face. Returns false if the matrix is not positive definite on some
 * face. */
bool box_step_take(BoxStep *step, double shift, double tolerance, double *h, double *value);

#endif
