#include "run/infeasible.h"

#include "kernels/vector.h"
#include "run/primal.h"

#include <math.h>

/* Whether the oracle accepts a x + b y as a proof. */
static bool proves(Oracle *oracle, double a, const double *x, double b, const double *y,
                   double *direction) {
  vector_combine(oracle->n, a, x, b, y, direction);
  const double length = vector_norm(oracle->n, direction);
  if (!isnormal(length)) return false;
  vector_scale(oracle->n, 1 / length, direction, direction);
  if (oracle->table->sharpen_proof) oracle->table->sharpen_proof(oracle, direction);
  return oracle->table->proves_infeasible(oracle, direction);
}

bool infeasible_proved(Monitor *monitor, const Point *point, const double *mark,
                       const double *start, double *direction) {
  Oracle *oracle = monitor->oracle;
  if (!oracle->table->proves_infeasible) return false;
  const bool proved = proves(oracle, 1, point->x, -1, mark, direction) ||
                      proves(oracle, -1, point->gradient, 0, point->x, direction) ||
                      proves(oracle, 1, point->x, -1, start, direction);
  if (proved && monitor->primal) monitor->primal->infeasible_along = direction;
  return proved;
}
