/* Rounding limits a gradient in two ways: x itself moves in steps of its last digit, and the
 * arithmetic adds noise. Gradients at equal, tiny spacings along a line show the first in their
 * differences and the second in their second differences (after More and Wild, "Estimating
 * computational noise"). The line leads away from the point and medians are taken, so that a kink,
 * which spoils one difference, does not pass for noise. */
#include "run/rounding.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

enum { SAMPLES = 5 };
/* The first spacing, in last digits of x. */
static const double DIGITS = 4;
/* Noise shows only once the spacing changes the terms of the gradient, which may be far larger than
 * x. So it grows by this factor, up to where curvature would enter the second differences. */
static const double GROWTH = 32, LONGEST_SPACING = 1e-9;

typedef struct {
  Oracle *oracle;
  const Point *at;
  Point probe, difference;
  double *spacing, *gradients;
} Line;

static double median(int count, double *values) {
  for (int k = 1; k < count; k++)
    for (int j = k; j > 0 && values[j] < values[j - 1]; j--) {
      const double kept = values[j];
      values[j] = values[j - 1];
      values[j - 1] = kept;
    }
  return values[(count - 1) / 2];
}

/* Takes differences of `count` neighbouring gradients in place, and returns their median error. */
static double differ(Line *line, int count) {
  const size_t n = line->oracle->n;
  double errors[SAMPLES];
  for (int k = 0; k + 1 < count; k++) {
    double *gradient = line->gradients + (size_t)k * n;
    vector_combine(n, 1, gradient + n, -1, gradient, gradient);
    line->difference.gradient = gradient;
    errors[k] = oracle_error(line->oracle, &line->difference);
  }
  return median(count - 1, errors);
}

/* Spaces each coordinate by about `share` of its size, taken as `least_size` or more. */
static bool sample(Line *line, double share, double least_size) {
  Oracle *oracle = line->oracle;
  const size_t n = oracle->n;
  const double *x = line->at->x;
  for (size_t j = 0; j < n; j++) {
    const double uneven = 0.75 + 0.25 * sin((double)j * (double)j + 1);
    const double spacing = share * uneven * fmax(fabs(x[j]), least_size) * (j % 3 == 1 ? -1 : 1);
    const double end = x[j] + SAMPLES * spacing;
    line->spacing[j] = oracle_clamp(oracle, j, end) == end ? spacing : 0;
  }
  for (int k = 0; k < SAMPLES; k++) {
    vector_combine(n, 1, x, k + 1, line->spacing, line->probe.x);
    if (runtime_expired(oracle->runtime) || !oracle_evaluate(oracle, &line->probe)) return false;
    vector_copy(n, line->probe.gradient, line->gradients + (size_t)k * n);
  }
  return true;
}

double rounding_of_error(Oracle *oracle, const Point *at, double enough) {
  if (oracle->table->rounding) return oracle->table->rounding(oracle, at);
  Runtime *runtime = oracle->runtime;
  Line line = {.oracle = oracle,
               .at = at,
               .probe = point_new(oracle),
               .difference = {.x = at->x, .state = at->state, .value = at->value},
               .spacing = runtime_doubles(runtime, oracle->n),
               .gradients = runtime_doubles(runtime, SAMPLES * oracle->n)};
  double digit = 0, noise = 0, share = DIGITS * DBL_EPSILON;
  if (sample(&line, share, 0)) {
    digit = differ(&line, SAMPLES) / DIGITS;
    noise = differ(&line, SAMPLES - 1);
  }
  while (at->gradient_noise + digit + noise < enough && share <= LONGEST_SPACING &&
         sample(&line, share, 1)) {
    differ(&line, SAMPLES);
    noise = fmax(noise, differ(&line, SAMPLES - 1));
    share *= GROWTH;
  }
  return at->gradient_noise + digit + noise;
}
