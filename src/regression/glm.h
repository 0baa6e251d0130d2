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
  Loss loss;
  const double *y;
  const double *weights; /* NULL for ones */
  const double *offset;  /* NULL for zeros */
  double ridge;
  const double *metric_weights; /* the W of the metric; NULL for `weights` */
  bool unit_free; /* the error is the gradient's norm in the metric, not its Euclidean norm */
} GlmModel;

/* The model's arrays are not copied. */
Oracle *glm_oracle(Runtime *runtime, const GlmModel *model);

/* The b for which X b is nearest to `target`, in the weighted norm. It is exact only when the
 * metric is dense and there is no ridge. */
void glm_least_squares(Oracle *oracle, const double *target, double *b);

#endif
