/* Columns of a Hessian from differences of gradients. */
#include "kernels/vector.h"
#include "problems/custom/differences.h"

#include <float.h>
#include <math.h>

/* eps^(1/3), relative to the coordinate. */
static const double FIRST_STEP = 6.055454452393343e-6;
/* A column whose gradients are this close to a line has an error of about the square. */
static const double GOOD_COLUMN = 1e-4;
/* Beyond this, nearly all the gradient's change lies on one side of the point. */
static const double SHARP_BEND = 0.5;
static const double STEP_RATIO = 16;
enum { MOST_MOVES = 24 };

double difference_first_step(const UserFunction *function, size_t j, double coordinate) {
  return FIRST_STEP * oracle_size(function->oracle, j, coordinate);
}

/* How far the three gradients behind a column are from a line, and how close to rounding, both
 * relative to their change. */
typedef struct {
  double curved, blurred;
} ColumnFault;

static bool gradient_beside(const UserFunction *function, double *x, size_t j, double step,
                            double *out) {
  const double centre = x[j];
  x[j] = centre + step;
  user_gradient(function, x, out);
  x[j] = centre;
  return vector_finite(function->n, out);
}

/* Leaves the column in `work`. */
static ColumnFault try_column(const UserFunction *function, double *x, size_t j,
                              const double *gradient, double step, double *work) {
  const size_t n = function->n;
  double *up = work, *down = work + n;
  step = (x[j] + step) - x[j];
  const bool has_up = gradient_beside(function, x, j, step, up);
  const bool has_down = gradient_beside(function, x, j, -step, down);
  if (has_up != has_down) {
    /* The parabola through two steps on the open side stands in on the other. */
    double *open = has_up ? up : down, *closed = has_up ? down : up;
    gradient_beside(function, x, j, has_up ? 2 * step : -2 * step, closed);
    for (size_t i = 0; i < n; i++) closed[i] += 3 * (gradient[i] - open[i]);
  }
  const double change = fabs(up[j] - down[j]), bend = fabs(up[j] + down[j] - 2 * gradient[j]);
  for (size_t i = 0; i < n; i++) work[i] = (up[i] - down[i]) / (2 * step);
  if (!vector_finite(n, work)) return (ColumnFault){.curved = INFINITY};
  if (change == 0) return (ColumnFault){.blurred = 2};
  return (ColumnFault){bend / change, fmin(1e3 * DBL_EPSILON * fabs(gradient[j]) / change, 1)};
}

/* A step that spans a sharp bend says nothing of the curvature here, and is worse than a blur. */
static double column_score(ColumnFault fault) {
  return fault.curved > SHARP_BEND ? INFINITY : fault.curved + fault.blurred;
}

double difference_column(const UserFunction *function, double *x, size_t j, const double *gradient,
                         double step, double *column, double *work) {
  if (step == 0) step = difference_first_step(function, j, x[j]);
  step = difference_clamp(function, j, x[j], step);
  ColumnFault fault = try_column(function, x, j, gradient, step, work);
  vector_copy(function->n, work, column);
  const bool grow = fault.blurred > fault.curved && fault.curved <= SHARP_BEND;
  for (int moves = 0; moves < MOST_MOVES; moves++) {
    const double score = column_score(fault);
    const double next_step = grow ? step * STEP_RATIO : step / STEP_RATIO;
    if (score <= GOOD_COLUMN || next_step != difference_clamp(function, j, x[j], next_step) ||
        (grow && next_step > difference_horizon(function, j, x[j])))
      break;
    const ColumnFault next = try_column(function, x, j, gradient, next_step, work);
    /* Far from the right scale, the score is flat and says only which way to go. */
    const bool lost = grow ? next.blurred >= 1 && next.curved <= SHARP_BEND : score == INFINITY;
    if (!lost && !(column_score(next) < score)) break;
    step = next_step;
    fault = next;
    vector_copy(function->n, work, column);
  }
  return step;
}
