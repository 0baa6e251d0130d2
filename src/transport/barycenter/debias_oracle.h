/* The objective of the debiasing scaling d, as an oracle in its relative change y: d = base (1 +
 * y). With the self-plan S = diag(d) K diag(d), its marginal s, and the barrier's weight mu,
 *
 *   gradient = (s - q - mu) / (1 + y),   H = 2 S + mu at y = 0.
 *
 * One S stands in for the Hessian's other term, the sum of w_k P_k diag(1 / a_k) P_k'. That is a
 * blur with the same row sums, and its products would take a sweep for each histogram. */
#ifndef TENSOROPT_DEBIAS_ORACLE_H
#define TENSOROPT_DEBIAS_ORACLE_H

#include "transport/barycenter/dual.h"

typedef struct {
  Oracle oracle; /* its error is the L1 norm of the gradient */
  BarycenterDual *dual;
  const Point *base; /* the dual's point at y = 0 */
  double barrier;    /* mu */
  double relaxation; /* the share of a step that is taken */
  Cost *cost;        /* between the barycenter's bins */
  Kernel *kernel;
  FullPass *full;
  Metric *metric;
  /* Once solves are long: K in double precision, by slots, and the factor of H + shift B. */
  double *dense;
  Metric *factor;
  double *work, *bin_work, *column_work;
} Debias;

Debias *debias_new(BarycenterDual *dual, const double *support);

/* Builds the kernel of the self-plan, which Hessian products need. */
void debias_build(Debias *debias);

/* The parts of a point's state. */
typedef struct {
  Point dual;
  double *scaling;  /* d */
  double *marginal; /* s, from an exact pass */
} DebiasState;

DebiasState debias_state(const Debias *debias, const Point *point);

/* Sets `point` to y = 0 at the evaluated `base`, which the caller keeps unchanged from then on. */
void debias_centre(Debias *debias, const Point *base, Point *point);

/* Sets the value and the gradient again, after a change of the barrier. */
void debias_weigh(const Debias *debias, Point *point);

#endif
