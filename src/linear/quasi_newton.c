#include "linear/quasi_newton.h"

#include "kernels/vector.h"

#include <math.h>

QuasiNewton *quasi_newton_new(ShiftedSystem *system, size_t capacity) {
  Runtime *runtime = system->oracle->runtime;
  const size_t n = system->oracle->n;
  QuasiNewton *memory = runtime_alloc(runtime, 1, sizeof(QuasiNewton));
  *memory = (QuasiNewton){.system = system,
                          .capacity = capacity,
                          .moves = runtime_alloc_raw(runtime, capacity * n, sizeof(double)),
                          .changes = runtime_alloc_raw(runtime, capacity * n, sizeof(double)),
                          .curvatures = runtime_doubles(runtime, capacity),
                          .weights = runtime_doubles(runtime, capacity),
                          .rhs = runtime_doubles(runtime, n)};
  return memory;
}

void quasi_newton_add(QuasiNewton *memory, const double *move, const double *change) {
  const size_t n = memory->system->oracle->n;
  const double curvature = vector_dot(n, move, change);
  if (!isnormal(curvature) || curvature < 0) return;
  const size_t slot = memory->pairs++ % memory->capacity;
  vector_copy(n, move, memory->moves + slot * n);
  vector_copy(n, change, memory->changes + slot * n);
  memory->curvatures[slot] = curvature;
}

void quasi_newton_record(QuasiNewton *memory, const double *move, const double *before,
                         const double *after) {
  vector_combine(memory->system->oracle->n, 1, after, -1, before, memory->rhs);
  quasi_newton_add(memory, move, memory->rhs);
}

static size_t oldest_pair(const QuasiNewton *memory) {
  return memory->pairs > memory->capacity ? memory->pairs - memory->capacity : 0;
}

void quasi_newton_absorb(QuasiNewton *memory, QuasiNewton *other) {
  const size_t n = memory->system->oracle->n;
  for (size_t pair = oldest_pair(other); pair < other->pairs; pair++) {
    const size_t k = pair % other->capacity;
    quasi_newton_add(memory, other->moves + k * n, other->changes + k * n);
  }
  other->pairs = 0;
}

void quasi_newton_restrict(QuasiNewton *memory, const double *face) {
  const size_t n = memory->system->oracle->n;
  for (size_t pair = oldest_pair(memory); pair < memory->pairs; pair++) {
    const size_t k = pair % memory->capacity;
    double *move = memory->moves + k * n, *change = memory->changes + k * n;
    vector_multiply(n, face, move, move);
    vector_multiply(n, face, change, change);
    const double curvature = vector_dot(n, move, change);
    memory->curvatures[k] = isnormal(curvature) && curvature > 0 ? curvature : INFINITY;
  }
}

void quasi_newton_before_seed(QuasiNewton *memory, double *x) {
  const size_t n = memory->system->oracle->n;
  for (size_t pair = memory->pairs; pair-- > oldest_pair(memory);) {
    const size_t k = pair % memory->capacity;
    memory->weights[k] = vector_dot(n, memory->moves + k * n, x) / memory->curvatures[k];
    vector_add(n, -memory->weights[k], memory->changes + k * n, x);
  }
}

void quasi_newton_after_seed(const QuasiNewton *memory, double *x) {
  const size_t n = memory->system->oracle->n;
  for (size_t pair = oldest_pair(memory); pair < memory->pairs; pair++) {
    const size_t k = pair % memory->capacity;
    const double seen = vector_dot(n, memory->changes + k * n, x) / memory->curvatures[k];
    vector_add(n, memory->weights[k] - seen, memory->moves + k * n, x);
  }
}

bool quasi_newton_direction(QuasiNewton *memory, double shift, double tolerance,
                            const double *gradient, double *direction) {
  vector_scale(memory->system->oracle->n, -1, gradient, memory->rhs);
  quasi_newton_before_seed(memory, memory->rhs);
  if (!shifted_solve(memory->system, shift, memory->rhs, tolerance, direction)) return false;
  quasi_newton_after_seed(memory, direction);
  return true;
}
