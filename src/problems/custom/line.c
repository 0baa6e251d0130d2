/* A user's function along one line, where a slope from values takes a few calls however many
 * variables there are. */
#include "kernels/vector.h"
#include "problems/custom/custom.h"
#include "problems/custom/state.h"

#include <float.h>
#include <math.h>

typedef struct {
  Custom *custom;
  const double *x, *step;
} Line;

static double value_along(void *data, const double *t) {
  const Line *line = data;
  Custom *custom = line->custom;
  vector_combine(custom->oracle.n, 1, line->x, *t, line->step, custom->moved);
  return user_value(&custom->function, custom->moved);
}

bool custom_may_fall(Oracle *oracle, const double *x, const double *step) {
  Custom *custom = (Custom *)oracle;
  Line line = {custom, x, step};
  double t = 1, size = INFINITY;
  const double value = value_along(&line, &t);
  if (!isfinite(value) || value == custom->penalty) return false;
  if (custom->function.gradient) {
    user_gradient(&custom->function, custom->moved, custom->work);
    return vector_dot(oracle->n, custom->work, step) < 0;
  }
  double first = INFINITY;
  for (size_t j = 0; j < oracle->n; j++) {
    if (step[j] == 0) continue;
    size = fmin(size, oracle_size(oracle, j, x[j]) / fabs(step[j]));
    first = fmin(first, custom->steps[j] / fabs(step[j]));
  }
  Oracle along = {.n = 1, .sizes = &size};
  const UserFunction function = {.n = 1, .data = &line, .value = value_along, .oracle = &along};
  const Partial partial = difference_slope(&function, &t, 0, value, first, DBL_MIN);
  return partial.slope < partial.error;
}
