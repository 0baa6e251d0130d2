/* Only argmin() knows the domain. Far out along s = A'd it gives the least <s, x>, except in the
 * variables that are free to run off. For those, the terms of s must cancel. */
#include "problems/lagrangian/proof.h"

#include "kernels/vector.h"
#include "problems/softmax.h"

#include <math.h>

/* An entry of A'd counts as zero when it is this small beside the terms that it sums, and a
 * solution would have to be this many times as large as b suggests. */
static const double CANCELLED = 1e-9, OUTSIZED = 1e3;
/* A run's steps hardly cancel more than the first share, so a projection goes on to the second. */
static const double NEARLY_CANCELLED = 1e-2, FULLY_CANCELLED = 1e-13;
enum { MOST_PROJECTIONS = 10, MOST_PROJECTION_STEPS = 100, SIZE_PROBES = 3 };
/* A convex function that still falls this far out has no minimizer that doubles could use. */
static const double FAR = 1e100;

struct Prover {
  const Oracle *oracle;
  UserPrimal user;
  const Design *design;
  const double *b, *row_norms;
  double *weights; /* of each variable: 1 over the size of its column, among rows of norm 1 */
  double *mask;    /* the same for those that run off, and else 0 */
  double *s, *x, *work;
  double *search, *product;
};

Prover *prover_new(const Oracle *oracle, UserPrimal user, const Design *design, const double *b,
                   const double *row_norms) {
  Runtime *runtime = oracle->runtime;
  const size_t n = design->columns, size = design->rows;
  Prover *self = runtime_alloc(runtime, 1, sizeof(Prover));
  *self = (Prover){.oracle = oracle,
                   .user = user,
                   .design = design,
                   .b = b,
                   .row_norms = row_norms,
                   .weights = runtime_doubles(runtime, size),
                   .mask = runtime_doubles(runtime, size),
                   .s = runtime_doubles(runtime, size),
                   .x = runtime_doubles(runtime, size),
                   .work = runtime_doubles(runtime, size),
                   .search = runtime_doubles(runtime, n),
                   .product = runtime_doubles(runtime, n)};
  for (size_t k = 0; k < SIZE_PROBES; k++) {
    for (size_t j = 0; j < n; j++) {
      const double place = (double)(j + 1 + k * n);
      self->search[j] = isnormal(row_norms[j]) ? sin(place * place) / row_norms[j] : 0;
    }
    design_multiply(design, self->search, self->s);
    for (size_t i = 0; i < size; i++) self->work[i] = hypot(self->work[i], self->s[i]);
  }
  for (size_t i = 0; i < size; i++)
    self->weights[i] = isnormal(self->work[i]) ? 1 / self->work[i] : 0;
  return self;
}

static double term_size(const Prover *self, const double *direction) {
  double size = 0;
  for (size_t j = 0; j < self->design->columns; j++)
    size += fabs(direction[j]) * self->row_norms[j];
  return size;
}

static bool runs_off(double x) { return !(fabs(x) < sqrt(FAR)); }

/* Sets s to A'd without the entries that cancel, and x to argmin() far out along it, or to 0 where
 * s is. Returns the largest share that was dropped. */
static double look_far(Prover *self, const double *direction) {
  const size_t size = self->design->rows;
  const double terms = term_size(self, direction);
  double dropped = 0;
  design_multiply(self->design, direction, self->s);
  for (size_t i = 0; i < size; i++) {
    const double share = fabs(self->s[i]) * self->weights[i] / terms;
    if (!(share <= CANCELLED)) continue;
    dropped = fmax(dropped, share);
    self->s[i] = 0;
  }
  vector_scale(size, FAR / vector_norm(size, self->s), self->s, self->work);
  if (vector_finite(size, self->work))
    self->user.argmin(self->user.data, self->work, self->x);
  else
    vector_fill(size, NAN, self->x);
  for (size_t i = 0; i < size; i++)
    if (self->s[i] == 0) self->x[i] = 0;
  return dropped;
}

bool prover_accepts(Prover *self, const double *direction) {
  const size_t n = self->design->columns, size = self->design->rows;
  const double dropped = look_far(self, direction), reach = vector_norm(size, self->x);
  if (!vector_finite(size, self->x) || runs_off(reach)) return false;
  /* Each row of the proof suggests a size of x, also where the leading one has the target 0. */
  double targets = 0, suggested = 0;
  for (size_t j = 0; j < n; j++) {
    targets += fabs(direction[j] * self->b[j]);
    if (direction[j] != 0 && self->row_norms[j] > 0)
      suggested = fmax(suggested, fabs(self->b[j]) / self->row_norms[j]);
  }
  const double terms = term_size(self, direction);
  const double slope = vector_dot(n, direction, self->b) - vector_dot(size, self->s, self->x);
  return falls_for_ever(slope + OUTSIZED * dropped * terms * suggested, targets + terms * reach);
}

/* Moves d until the masked entries of A'd cancel, by conjugate gradients on their squares with unit
 * rows. An inequality that has no part in d gets none. False if they are far from cancelling. */
static bool project(Prover *self, double *direction) {
  const Oracle *oracle = self->oracle;
  const size_t n = oracle->n, size = self->design->rows;
  const double terms = term_size(self, direction), *norms = self->row_norms;
  double *work = self->work, previous = INFINITY;
  vector_fill(n, 0, self->search);
  for (int k = 0; k < MOST_PROJECTION_STEPS && !runtime_expired(oracle->runtime); k++) {
    design_multiply(self->design, direction, work);
    vector_multiply(size, self->mask, work, work);
    const double left = vector_norm(size, work) / (terms * sqrt((double)size));
    if (!(left <= NEARLY_CANCELLED)) return false;
    if (left <= FULLY_CANCELLED) break;
    vector_multiply(size, self->mask, work, work);
    design_transposed(self->design, work, self->product);
    for (size_t j = 0; j < n; j++) {
      const bool idle = direction[j] == 0 && oracle->lower && oracle->lower[j] != -oracle->upper[j];
      self->product[j] = idle || norms[j] == 0 ? 0 : self->product[j] / norms[j];
    }
    const double slope = vector_norm(n, self->product), kept = pow(slope / previous, 2);
    for (size_t j = 0; j < n; j++)
      if (norms[j] > 0) self->search[j] = kept * self->search[j] - self->product[j] / norms[j];
    design_multiply(self->design, self->search, work);
    vector_multiply(size, self->mask, work, work);
    const double step = pow(slope / vector_norm(size, work), 2);
    if (!isfinite(step)) return false;
    vector_add(n, step, self->search, direction);
    previous = slope;
  }
  return true;
}

/* A row of zeros that does not hold is a proof by itself. */
static bool isolate_empty_row(const Prover *self, double *direction) {
  const size_t n = self->design->columns;
  for (size_t j = 0; j < n; j++) {
    const double b = self->b[j];
    if (self->row_norms[j] > 0 || !((direction[j] > 0 && b < 0) || (direction[j] < 0 && b > 0)))
      continue;
    vector_fill(n, 0, direction);
    direction[j] = b > 0 ? -1 : 1;
    return true;
  }
  return false;
}

static bool mask_runaways(Prover *self, const double *direction) {
  bool added = false;
  look_far(self, direction);
  for (size_t i = 0; i < self->design->rows; i++) {
    if (!runs_off(self->x[i]) || self->mask[i] == self->weights[i]) continue;
    self->mask[i] = self->weights[i];
    added = true;
  }
  return added;
}

void prover_sharpen(Prover *self, double *direction) {
  if (isolate_empty_row(self, direction)) return;
  vector_fill(self->design->rows, 0, self->mask);
  for (int k = 0; k < MOST_PROJECTIONS; k++)
    if (!mask_runaways(self, direction) || !project(self, direction)) return;
}
