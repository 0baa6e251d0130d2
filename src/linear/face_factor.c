/* Dense solves on a face of a box. The face changes more often than the shift, so each takes a
 * Cholesky factor of its own rows and columns. */
#include "base/lapack.h"

#include "kernels/vector.h"
#include "linear/shifted.h"

#include <math.h>
#include <string.h>

typedef struct {
  ShiftedSystem system;
  double *hessian;
  double *factor, *work;
  double shift; /* of the factor; NaN when there is none */
  size_t size;
  size_t *members, *wanted; /* the factor's variables, and the face's */
} FaceFactor;

static bool prepare(ShiftedSystem *system) {
  FaceFactor *face = (FaceFactor *)system;
  const size_t n = system->oracle->n;
  oracle_hessian(system->oracle, system->at, face->hessian);
  face->shift = NAN;
  return vector_finite(n * n, face->hessian);
}

static bool factor_face(FaceFactor *face, double shift) {
  const ShiftedSystem *system = &face->system;
  const size_t n = system->oracle->n;
  size_t size = 0;
  for (size_t j = 0; j < n; j++)
    if (system->face[j] != 0) face->wanted[size++] = j;
  if (shift == face->shift && size == face->size &&
      memcmp(face->wanted, face->members, size * sizeof(size_t)) == 0)
    return true;
  memcpy(face->members, face->wanted, size * sizeof(size_t));
  face->size = size;
  for (size_t k = 0; k < size; k++) {
    const size_t j = face->members[k];
    for (size_t l = k; l < size; l++)
      face->factor[k * size + l] = face->hessian[j * n + face->members[l]];
    face->factor[k * size + k] += shift * system->metric->diagonal[j];
  }
  const int order = (int)size;
  int info = 0;
  if (size > 0) F77_CALL(dpotrf)("L", &order, face->factor, &order, &info FCONE);
  face->shift = info == 0 ? shift : NAN;
  return info == 0;
}

static bool solve(ShiftedSystem *system, double shift, const double *rhs, double tolerance,
                  double *h) {
  (void)tolerance;
  FaceFactor *face = (FaceFactor *)system;
  if (!factor_face(face, shift)) return false;
  const Metric factored = {.n = face->size, .factor = face->factor};
  for (size_t k = 0; k < face->size; k++) face->work[k] = rhs[face->members[k]];
  metric_solve(&factored, face->work, face->work);
  vector_fill(system->oracle->n, 0, h);
  for (size_t k = 0; k < face->size; k++) h[face->members[k]] = face->work[k];
  return true;
}

static void multiply(ShiftedSystem *system, const double *h, double *out) {
  const FaceFactor *face = (FaceFactor *)system;
  const size_t n = system->oracle->n;
  vector_fill(n, 0, out);
  for (size_t j = 0; j < n; j++)
    if (h[j] != 0) vector_add(n, h[j], face->hessian + j * n, out);
}

ShiftedSystem *shifted_face_factor(Oracle *oracle) {
  static const ShiftedTable table = {prepare, solve, multiply};
  Runtime *runtime = oracle->runtime;
  const size_t n = oracle->n;
  FaceFactor *face = runtime_alloc(runtime, 1, sizeof(FaceFactor));
  *face = (FaceFactor){.system = {.table = &table, .oracle = oracle, .factored = true},
                       .hessian = runtime_doubles(runtime, n * n),
                       .factor = runtime_alloc_raw(runtime, n * n, sizeof(double)),
                       .work = runtime_doubles(runtime, n),
                       .members = runtime_alloc(runtime, n, sizeof(size_t)),
                       .wanted = runtime_alloc(runtime, n, sizeof(size_t))};
  return &face->system;
}
