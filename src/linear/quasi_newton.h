/* The limited-memory BFGS approximation of an inverse Hessian, seeded with a shifted system. */
#ifndef TENSOROPT_QUASI_NEWTON_H
#define TENSOROPT_QUASI_NEWTON_H

#include "linear/shifted.h"

typedef struct {
  ShiftedSystem *system;
  size_t capacity;
  size_t pairs; /* recorded so far; the newest `capacity` are kept. Set it to 0 to forget them */
  double *moves, *changes; /* of the point and of the gradient, a column for each pair */
  double *curvatures, *weights, *rhs;
} QuasiNewton;

QuasiNewton *quasi_newton_new(ShiftedSystem *system, size_t capacity);

/* Records that `move` took the gradient from `before` to `after`, if the curvature is positive. */
void quasi_newton_record(QuasiNewton *memory, const double *move, const double *before,
                         const double *after);

/* The same, from the gradient's change. */
void quasi_newton_add(QuasiNewton *memory, const double *move, const double *change);

/* Moves the pairs of `other` into `memory`, as its newest. */
void quasi_newton_absorb(QuasiNewton *memory, QuasiNewton *other);

/* Zeroes in every pair the variables whose entry of `face` is 0. A pair that is left without
 * positive curvature no longer counts. */
void quasi_newton_restrict(QuasiNewton *memory, const double *face);

/* The two loops of the recursion, in place. With any seed applied between them, they multiply x by
 * the approximate inverse. */
void quasi_newton_before_seed(QuasiNewton *memory, double *x);
void quasi_newton_after_seed(const QuasiNewton *memory, double *x);

/* The step for `gradient`, with (H + shift B)^-1 as the seed, solved to `tolerance`. Returns false
 * if the seed is not positive definite. */
bool quasi_newton_direction(QuasiNewton *memory, double shift, double tolerance,
                            const double *gradient, double *direction);

#endif
