/* Shifted systems (H + shift B) h = r, for the Hessian H at one point and the metric B. */
#ifndef TENSOROPT_SHIFTED_H
#define TENSOROPT_SHIFTED_H

#include "problems/oracle.h"

typedef struct ShiftedSystem ShiftedSystem;

typedef struct {
  /* Takes in the Hessian at system->at. Returns false if it is not finite. */
  bool (*prepare)(ShiftedSystem *system);
  bool (*solve)(ShiftedSystem *system, double shift, const double *rhs, double tolerance,
                double *h);
  void (*multiply)(ShiftedSystem *system, const double *h, double *out);
} ShiftedTable;

struct ShiftedSystem {
  const ShiftedTable *table;
  Oracle *oracle;
  const Point *at;
  const Metric *metric;
  /* With a box: 1 for each variable that solves may move, and 0 for those that stay. Else NULL. */
  double *face;
  bool factored; /* solves are exact and cheap, and outlive the point `at` */
};

/* A LAPACK factor: one reduction to tridiagonal form serves every shift. */
ShiftedSystem *shifted_factor(Oracle *oracle);

/* Cholesky factors on the faces of a box, for a diagonal metric. */
ShiftedSystem *shifted_face_factor(Oracle *oracle);

/* Preconditioned conjugate gradients on Hessian products. */
ShiftedSystem *shifted_conjugate_gradients(Oracle *oracle);

/* Whichever of these the oracle's costs and the memory budget favour. */
ShiftedSystem *shifted_new(Oracle *oracle);

/* Sets the point and the metric, which the caller keeps unchanged while it solves. Returns false
 * if the Hessian is not finite. */
bool shifted_prepare(ShiftedSystem *system, const Point *at, const Metric *metric);

/* Solves to a residual of `tolerance` times |rhs|, in the metric's dual norm, or as far as time and
 * rounding allow. Returns false if the matrix is not positive definite. `h` may not be `rhs`. */
bool shifted_solve(ShiftedSystem *system, double shift, const double *rhs, double tolerance,
                   double *h);

/* out = H h, without the shift. */
void shifted_multiply(ShiftedSystem *system, const double *h, double *out);

#endif
