#include "run/infeasible.h"

#include "kernels/vector.h"
#include "run/primal.h"

#include <math.h>

/* Leaves out what would end on a bound of the box, and says whether there was any. */
static bool keep_to_box(const Oracle *oracle, double *direction) {
  bool cut = false;
  for (size_t j = 0; oracle->lower && j < oracle->n; j++) {
    if (!isfinite(direction[j] < 0 ? oracle->lower[j] : oracle->upper[j])) continue;
    cut |= direction[j] != 0;
    direction[j] = 0;
  }
  return cut;
}

static bool proves(Oracle *oracle, double *direction) {
  keep_to_box(oracle, direction);
  const double length = vector_norm(oracle->n, direction);
  if (!isnormal(length)) return false;
  vector_scale(oracle->n, 1 / length, direction, direction);
  /* What was cut stays zero, so this ends. */
  if (oracle->table->sharpen_proof) {
    do oracle->table->sharpen_proof(oracle, direction);
    while (keep_to_box(oracle, direction));
  }
  return oracle->table->proves_infeasible(oracle, direction);
}

/* Steepest descent, on a dual as if each row had the size 1. */
static bool slope_proves(Monitor *monitor, const Point *point, double *direction) {
  Oracle *oracle = monitor->oracle;
  PrimalWatch *watch = monitor->primal;
  vector_scale(oracle->n, -1, point->gradient, direction);
  if (watch) oracle->table->row_sizes(oracle, point, watch->sizes, watch->rounding);
  for (size_t j = 0; watch && j < oracle->n; j++)
    if (watch->sizes[j] > 0) direction[j] = direction[j] / watch->sizes[j] / watch->sizes[j];
  return proves(oracle, direction);
}

bool infeasible_proved(Monitor *monitor, const Point *point, const double *mark,
                       double *direction) {
  Oracle *oracle = monitor->oracle;
  if (!oracle->table->proves_infeasible) return false;
  vector_combine(oracle->n, 1, point->x, -1, mark, direction);
  bool proved = proves(oracle, direction) || slope_proves(monitor, point, direction);
  if (!proved) {
    vector_copy(oracle->n, point->x, direction);
    proved = proves(oracle, direction);
  }
  if (proved && monitor->primal) monitor->primal->infeasible_along = direction;
  return proved;
}
