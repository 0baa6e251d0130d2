#include "linear/shifted.h"

ShiftedSystem *shifted_new(Oracle *oracle) {
  ShiftedSystem *system = !oracle_favours_factor(oracle, 2) ? shifted_conjugate_gradients(oracle)
                          : oracle->lower                   ? shifted_face_factor(oracle)
                                                            : shifted_factor(oracle);
  if (oracle->lower) system->face = runtime_doubles(oracle->runtime, oracle->n);
  return system;
}

bool shifted_prepare(ShiftedSystem *system, const Point *at, const Metric *metric) {
  system->at = at;
  system->metric = metric;
  return system->table->prepare(system);
}

bool shifted_solve(ShiftedSystem *system, double shift, const double *rhs, double tolerance,
                   double *h) {
  return system->table->solve(system, shift, rhs, tolerance, h);
}

void shifted_multiply(ShiftedSystem *system, const double *h, double *out) {
  system->table->multiply(system, h, out);
}
