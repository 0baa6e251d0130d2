/* The norm of the steps on a user's function. */
#include "kernels/vector.h"
#include "problems/custom/state.h"

#include <float.h>
#include <math.h>

/* Random products that estimate the Hessian's scale in each variable, when it is not built. */
enum { SCALE_PROBES = 4 };
/* The metric forgets a larger curvature by this factor a step, so a flat stretch cannot undo it. */
static const double METRIC_MEMORY = 0.25;

/* Knuth's linear congruential generator: R's own seed must not move. */
static double random_sign(Custom *custom) {
  custom->random = custom->random * 6364136223846793005ULL + 1442695040888963407ULL;
  return custom->random >> 63 ? 1 : -1;
}

/* One round of equilibration: B_j times the norm of row j of B^(-1/2) H B^(-1/2), estimated from
 * random products. For a diagonal Hessian it is exact. */
static void probe_scales(Custom *custom, const Point *at, double *out) {
  const size_t n = custom->oracle.n;
  const double *known = custom->metric->diagonal;
  vector_fill(n, 0, out);
  for (int k = 0; k < SCALE_PROBES; k++) {
    for (size_t j = 0; j < n; j++) custom->probe[j] = random_sign(custom) / sqrt(known[j]);
    custom_hvp(&custom->oracle, at, custom->probe, custom->product);
    for (size_t j = 0; j < n; j++) out[j] = hypot(out[j], custom->product[j]);
  }
  for (size_t j = 0; j < n; j++) out[j] *= sqrt(known[j] / SCALE_PROBES);
}

/* The curvature in each variable, which makes the steps independent of its units. */
const Metric *custom_metric(Oracle *oracle, const Point *at) {
  Custom *custom = (Custom *)oracle;
  const size_t n = oracle->n;
  double *scales = custom->scales, *known = custom->metric->diagonal;
  if (custom->whole || !custom->function.gradient)
    custom_diagonal(oracle, at, scales);
  else
    probe_scales(custom, at, scales);
  double terms = 0;
  for (size_t j = 0; j < n; j++) {
    const double size = oracle_size(oracle, j, at->x[j]);
    if (scales[j] > 0 && isfinite(scales[j]))
      terms += scales[j] * size * size;
    else
      scales[j] = fabs(at->gradient[j]) / size;
    if (custom->has_metric) scales[j] = fmax(scales[j], METRIC_MEMORY * known[j]);
  }
  if (oracle->value_unit > 0) oracle->value_unit = fmin(fmax(oracle->value_unit, terms), 1);
  /* A variable that shows nothing counts as the stiffest, for a move of its own typical size. */
  double stiffest = 0;
  for (size_t j = 0; j < n; j++)
    stiffest = fmax(stiffest, scales[j] * pow(oracle_size(oracle, j, 0), 2));
  for (size_t j = 0; j < n; j++) {
    const double guess = (stiffest > 0 ? stiffest : 1) / pow(oracle_size(oracle, j, 0), 2);
    known[j] = fmin(fmax(scales[j] > 0 ? scales[j] : guess, 1e-300), DBL_MAX);
  }
  custom->has_metric = true;
  return custom->metric;
}
