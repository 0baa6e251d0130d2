/* A log-sum-exp as a dual: its primal point, and proofs that there is none. */
#include "kernels/vector.h"
#include "problems/logsumexp_state.h"
#include "problems/softmax.h"

#include <float.h>
#include <math.h>

void logsumexp_primal(Oracle *oracle, const Point *at, double *x) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  vector_copy(self->terms, at->state, x);
  if (self->data.ridge > 0)
    vector_combine(oracle->n, 1, self->data.linear, self->data.ridge, at->x, x + self->terms);
}

double logsumexp_primal_value(Oracle *oracle, const double *x) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  const LogSumExpData *data = &self->data;
  const double entropy = softmax_conjugate(self->terms, x, data->reg, data->offset, -data->reg);
  if (data->ridge == 0) return entropy;
  double squares = 0;
  for (size_t j = 0; j < oracle->n; j++) {
    const double misfit = x[self->terms + j] - data->linear[j];
    squares += misfit * misfit;
  }
  return entropy + squares / (2 * data->ridge);
}

void logsumexp_primal_residual(Oracle *oracle, const double *x, double *out) {
  const LogSumExp *self = (const LogSumExp *)oracle;
  const double *z = self->data.ridge > 0 ? x + self->terms : self->data.linear;
  design_transposed(self->data.design, x, out);
  vector_combine(oracle->n, 1, z, -1, out, out);
}

/* The slope at infinity along d is <linear, d> plus the largest entry of sign X d. */
bool logsumexp_proves_infeasible(Oracle *oracle, const double *direction) {
  LogSumExp *self = (LogSumExp *)oracle;
  const LogSumExpData *data = &self->data;
  if (data->ridge > 0) return false;
  logsumexp_measure_columns(self);
  design_multiply(data->design, direction, self->work);
  double largest = -INFINITY, size = 0;
  for (size_t i = 0; i < self->terms; i++) {
    const double entry = data->sign * self->work[i];
    if (!(entry <= largest) && data->offset[i] > -INFINITY)
      largest = isnan(entry) ? INFINITY : entry;
  }
  for (size_t j = 0; j < oracle->n; j++)
    size += fabs(direction[j]) * (fabs(data->linear[j]) + self->sizes[j]);
  return falls_for_ever(vector_dot(oracle->n, data->linear, direction) + largest, size);
}

/* The exponents round by a share of their terms, and the mean of a column moves with them. */
void logsumexp_row_sizes(Oracle *oracle, const Point *at, double *size, double *rounding) {
  LogSumExp *self = (LogSumExp *)oracle;
  const LogSumExpData *data = &self->data;
  logsumexp_measure_columns(self);
  vector_multiply(oracle->n, self->sizes, at->x, rounding);
  const double reach = vector_norm(oracle->n, rounding) / data->reg;
  for (size_t j = 0; j < oracle->n; j++) {
    const double terms = self->sizes[j] + fabs(data->linear[j] + data->ridge * at->x[j]);
    size[j] = self->sizes[j] > 0 ? self->sizes[j] : fabs(data->linear[j]);
    if (data->ridge > 0) size[j] = fmax(size[j], fabs(data->linear[j]));
    rounding[j] =
        DBL_EPSILON * (fabs(data->linear[j]) + terms) + softmax_rounding(reach) * self->spreads[j];
  }
}
