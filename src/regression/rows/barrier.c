#include "regression/rows/barrier.h"

#include "kernels/vector.h"

#include <math.h>

/* A row counts as held once the barrier adds this share to its information. That ratio tends to the
 * row's Lagrange multiplier if it rests on the edge, and to 0 if it does not. */
static const double HELD_SHARE = 0.01;

double barrier_add(Barrier barrier, const Regression *regression, int k, size_t first, size_t count,
                   const double *eta, double *out) {
  double total = 0;
  for (int side = -1; side <= 1 && barrier.strength > 0; side += 2) {
    const double edge = side < 0 ? regression->family.upper : regression->family.lower;
    for (size_t i = 0; i < count && isfinite(edge); i++) {
      const double u = side * (eta[i] - edge) / barrier.reach;
      const double strength = barrier.strength * regression->weights[first + i];
      if (!(u < 1 && u > 0) || strength == 0) continue;
      if (k == 1) total -= strength * (log(u) + (1 - u) * (3 - u) / 2);
      out[i] += strength / barrier.reach *
                (k == 1 ? -side * (1 - u) * (1 - u) / u : (1 / (u * u) - 1) / barrier.reach);
    }
  }
  return total;
}

double barrier_mark_held(Barrier barrier, const Regression *regression, size_t first, size_t count,
                         const double *eta, double *information) {
  vector_scale(count, -HELD_SHARE, information, information);
  barrier_add(barrier, regression, 2, first, count, eta, information);
  double gap = 0;
  for (size_t i = 0; i < count; i++) {
    const double u = family_room(&regression->family, eta[i]) / barrier.reach;
    const double weight = regression->weights[first + i];
    if (u < 1 && weight > 0) gap += barrier.strength * weight * (1 - u) * (1 - u);
    information[i] = u < 1 && information[i] > 0;
  }
  return gap;
}
