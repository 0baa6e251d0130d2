/* Plain stand-ins for the LAPACK routines that the driver's problems reach, since Debian has no
 * LAPACK for Windows. Each takes only the lower triangle, as the package does. */
#include "base/lapack.h"

#include <math.h>
#include <stddef.h>

#define AT(matrix, i, j) matrix[(i) + (j) * (size_t)*stride]

void F77_NAME(dpotrf)(const char *triangle, const int *order, double *a, const int *stride,
                      int *info, size_t length) {
  (void)triangle, (void)length;
  *info = 0;
  for (int j = 0; j < *order && *info == 0; j++) {
    for (int k = 0; k < j; k++)
      for (int i = j; i < *order; i++) AT(a, i, j) -= AT(a, i, k) * AT(a, j, k);
    if (!(AT(a, j, j) > 0)) *info = j + 1;
    const double root = sqrt(AT(a, j, j));
    for (int i = j; i < *order; i++) AT(a, i, j) /= root;
  }
}

static void mirror(int n, double *a, const int *stride) {
  for (int j = 0; j < n; j++)
    for (int i = 0; i < j; i++) AT(a, i, j) = AT(a, j, i);
}

/* A becomes L^-1 A L^-T. */
void F77_NAME(dsygst)(const int *kind, const char *triangle, const int *order, double *a,
                      const int *stride, const double *factor, const int *factor_stride, int *info,
                      size_t length) {
  (void)kind, (void)triangle, (void)factor_stride, (void)length;
  const int n = *order;
  mirror(n, a, stride);
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) {
      for (int k = 0; k < i; k++) AT(a, i, j) -= AT(factor, i, k) * AT(a, k, j);
      AT(a, i, j) /= AT(factor, i, i);
    }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      for (int k = 0; k < j; k++) AT(a, i, j) -= AT(factor, j, k) * AT(a, i, k);
      AT(a, i, j) /= AT(factor, j, j);
    }
  *info = 0;
}

/* Reflector j is I - scales[j] v v', where v is 1 in row j + 1 and column j of A below that. */
void F77_NAME(dsytrd)(const char *triangle, const int *order, double *a, const int *stride,
                      double *diagonal, double *off_diagonal, double *scales, double *work,
                      const int *work_size, int *info, size_t length) {
  (void)triangle, (void)work_size, (void)length;
  const int n = *order;
  mirror(n, a, stride);
  for (int j = 0; j + 1 < n; j++) {
    double *v = &AT(a, 0, j), tail = 0, along = 0;
    for (int i = j + 2; i < n; i++) tail = hypot(tail, v[i]);
    const double head = v[j + 1];
    off_diagonal[j] = tail > 0 ? -copysign(hypot(head, tail), head) : head;
    scales[j] = tail > 0 ? 1 - head / off_diagonal[j] : 0;
    for (int i = j + 2; i < n && tail > 0; i++) v[i] /= head - off_diagonal[j];
    v[j + 1] = 1;
    for (int i = j + 1; i < n; i++) {
      work[i] = 0;
      for (int k = j + 1; k < n; k++) work[i] += scales[j] * AT(a, k, i) * v[k];
      along += work[i] * v[i];
    }
    for (int i = j + 1; i < n; i++) work[i] -= scales[j] * along / 2 * v[i];
    for (int k = j + 1; k < n; k++)
      for (int i = j + 1; i < n; i++) AT(a, i, k) -= v[i] * work[k] + work[i] * v[k];
  }
  for (int j = 0; j < n; j++) diagonal[j] = AT(a, j, j);
  *info = 0;
}
