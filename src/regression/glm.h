/* The regression problem
 *
 *   f(b) = sum_i weights[i] l(x_i'b + offset[i]; y[i]) / rows + ridge / 2 |b|^2.
 *
 * Its metric is X'W X / rows + ridge I, or that matrix's diagonal when the design is too wide, so
 * the adaptive method's steps do not depend on the units of the columns. */
#ifndef TENSOROPT_GLM_H
#define TENSOROPT_GLM_H

#include "design/design.h"
#include "regression/family.h"
#include "problems/oracle.h"

typedef struct {
  const Design *design;
  Family family;
  const double *y;
  const double *weights; /* NULL for ones */
  const double *offset;  /* NULL for zeros */
  double ridge;
} Regression;

/* For a built-in family. The arrays are not copied. */
Oracle *glm_oracle(Runtime *runtime, const Regression *regression);

/* Coefficients that put every row inside the family's domain, near the linear predictor `centre`.
 * False if there are none. */
bool glm_find_inside(Runtime *runtime, const Regression *regression, double centre, double *b);

#endif
