#include "problems/softmax.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* A target that was computed as a mean may lie this far outside a range that it only touches. */
static const double SLOPE_MARGIN = 1e-11;
/* Larger terms mostly leave one exponent far ahead, and its rounding moves nothing. Where it does,
 * the run measures that. */
static const double LONGEST_REACH = 1e3;
enum { LOG_BLOCK = 512 };

/* q(u) is the coefficient of t^d / d! in exp(t u) / E exp(t u). With e the derivatives at 0 of the
 * reciprocal, sum_r choose(k, r) moments[r] e[k - r] = 0 for each k > 0. */
void softmax_polynomial(int degree, const double *moments, double *coefficients) {
  double reciprocal[SOFTMAX_MAX_ORDER] = {1};
  for (int k = 1; k <= degree; k++) {
    double choices = 1;
    for (int r = 1; r <= k; r++) {
      choices = choices * (k - r + 1) / r;
      reciprocal[k] -= choices * moments[r] * reciprocal[k - r];
    }
  }
  double choices = 1;
  for (int r = 0; r <= degree; r++) {
    coefficients[r] = choices * reciprocal[degree - r];
    choices = choices * (degree - r) / (r + 1);
  }
}

double softmax_conjugate(size_t n, const double *x, double scale, const double *cost,
                         double cost_scale) {
  double terms[LOG_BLOCK], sum = 0;
  for (size_t first = 0; first < n; first += LOG_BLOCK) {
    const size_t count = n - first < LOG_BLOCK ? n - first : LOG_BLOCK;
    if (vector_max(count, x + first) < DBL_MIN) continue;
    vector_log(count, x + first, terms);
    vector_combine(count, scale, terms, cost_scale, cost + first, terms);
    for (size_t i = 0; i < count; i++) terms[i] = x[first + i] >= DBL_MIN ? terms[i] : 0;
    sum += vector_dot(count, x + first, terms);
  }
  return sum;
}

double softmax_rounding(double reach) { return DBL_EPSILON * fmin(reach, LONGEST_REACH); }

bool falls_for_ever(double slope, double size) { return slope < -SLOPE_MARGIN * size; }
