#include "problems/lagrangian/lagrangian.h"

#include "kernels/vector.h"
#include "problems/lagrangian/argmin_slope.h"
#include "problems/custom/custom.h"
#include "problems/lagrangian/proof.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct {
  OracleTable table; /* that of a custom function, with the primal side added */
  UserPrimal user;
  ArgminSlope *slope; /* NULL if the user wrote the derivative */
  Prover *prover;
  const Design *design;
  const double *b;
  bool solved; /* whether `s` and `x` belong to `lambda` */
  double *lambda, *s, *x;
  double *change, *moved; /* as long as x */
  double *sizes;          /* the norm of each row of A */
  double first_length;    /* the norm of the first x that was measured; NaN before that */
  bool began_at_zero;
  const Metric *(*custom_metric)(Oracle *oracle, const Point *at);
  const Metric *metric; /* the last one, near the Hessian's diagonal; may be NULL */
} Lagrangian;

static const double *solve_at(Lagrangian *self, const double *lambda) {
  const size_t n = self->design->columns;
  if (self->solved && memcmp(self->lambda, lambda, n * sizeof(double)) == 0) return self->x;
  design_multiply(self->design, lambda, self->s);
  if (vector_finite(self->design->rows, self->s))
    self->user.argmin(self->user.data, self->s, self->x);
  else
    vector_fill(self->design->rows, NAN, self->x);
  vector_copy(n, lambda, self->lambda);
  self->solved = true;
  return self->x;
}

static void residual(const Lagrangian *self, const double *x, double *out) {
  design_transposed(self->design, x, out);
  vector_combine(self->design->columns, 1, self->b, -1, out, out);
}

static void dual_gradient(void *data, const double *lambda, double *out) {
  residual(data, solve_at(data, lambda), out);
}

static double dual_value(void *data, const double *lambda) {
  Lagrangian *self = data;
  const double *x = solve_at(self, lambda);
  if (!vector_finite(self->design->rows, x)) return NAN;
  const double value = vector_dot(self->design->columns, lambda, self->b) -
                       self->user.value(self->user.data, x) -
                       vector_dot(self->design->rows, self->s, x);
  /* An overflow of f must not pass for an unbounded dual. */
  return isfinite(value) ? value : NAN;
}

static void dual_hvp(void *data, const double *lambda, const double *h, double *out) {
  Lagrangian *self = data;
  solve_at(self, lambda);
  design_multiply(self->design, h, self->change);
  if (self->slope)
    argmin_slope(self->slope, self->s, self->x, self->change, self->moved);
  else
    self->user.argmin_derivative(self->user.data, self->s, self->change, self->moved);
  design_transposed(self->design, self->moved, out);
  vector_scale(self->design->columns, -1, out, out);
}

static void primal(Oracle *oracle, const Point *at, double *x) {
  vector_copy(oracle->primal_size, solve_at(custom_data(oracle), at->x), x);
}

static double primal_value(Oracle *oracle, const double *x) {
  const Lagrangian *self = custom_data(oracle);
  return self->user.value(self->user.data, x);
}

static void primal_residual(Oracle *oracle, const double *x, double *out) {
  residual(custom_data(oracle), x, out);
}

static double primal_excess(Oracle *oracle, const Point *at, double slack) {
  Lagrangian *self = custom_data(oracle);
  const double *x = solve_at(self, at->x);
  /* No bound changes by a fall that is lost in the last digit of the dual's value. */
  slack += DBL_EPSILON * fabs(at->value);
  return argmin_excess(oracle->runtime, &self->user, oracle->primal_size, self->s, x, slack);
}

static const Metric *metric(Oracle *oracle, const Point *at) {
  Lagrangian *self = custom_data(oracle);
  return self->metric = self->custom_metric(oracle, at);
}

/* A row's size counts the first x too, if that is f's own minimizer, which x is a difference from,
 * or if the row's terms may all tend to zero. Its residual rounds by a share of those terms, and of
 * |H| |lambda|, where |H_jk| <= sqrt(H_jj H_kk). */
static void row_sizes(Oracle *oracle, const Point *at, double *size, double *rounding) {
  Lagrangian *self = custom_data(oracle);
  const size_t n = oracle->n, count = oracle->primal_size;
  const double *x = solve_at(self, at->x),
               *curvature = self->metric ? self->metric->diagonal : NULL;
  const double length = vector_norm(count, x);
  if (isnan(self->first_length)) {
    self->first_length = length;
    self->began_at_zero = vector_norm1(n, at->x) == 0;
  }
  double reach = 0;
  for (size_t j = 0; curvature && j < n; j++) reach = hypot(reach, sqrt(curvature[j]) * at->x[j]);
  vector_multiply(count, x, x, self->moved);
  design_squares(self->design, self->moved, rounding);
  for (size_t j = 0; j < n; j++) {
    const double terms = fabs(self->b[j]) + sqrt(rounding[j]);
    const double first = self->began_at_zero || self->b[j] == 0 ? self->first_length : 0;
    size[j] = fabs(self->b[j]) + self->sizes[j] * (length + first) / sqrt((double)count);
    rounding[j] = DBL_EPSILON * (2 * terms + (curvature ? sqrt(curvature[j]) * reach : 0));
  }
}

static void sharpen_proof(Oracle *oracle, double *direction) {
  prover_sharpen(((Lagrangian *)custom_data(oracle))->prover, direction);
}

static bool proves_infeasible(Oracle *oracle, const double *direction) {
  return prover_accepts(((Lagrangian *)custom_data(oracle))->prover, direction);
}

Oracle *lagrangian_new(Runtime *runtime, UserPrimal user, const Design *design, const double *b) {
  const size_t n = design->columns, size = design->rows;
  Lagrangian *self = runtime_alloc(runtime, 1, sizeof(Lagrangian));
  double *sizes = runtime_doubles(runtime, n), *multipliers = runtime_doubles(runtime, n);
  design_squares(design, NULL, sizes);
  for (size_t j = 0; j < n; j++) {
    sizes[j] = sqrt(sizes[j]);
    multipliers[j] = isnormal(sizes[j]) ? 1 / sizes[j] : 1;
  }
  Oracle *oracle = custom_new(runtime, (UserFunction){.n = n,
                                                      .data = self,
                                                      .sizes = multipliers,
                                                      .value = dual_value,
                                                      .gradient = dual_gradient,
                                                      .hvp = dual_hvp});
  *self =
      (Lagrangian){.table = *oracle->table,
                   .user = user,
                   .slope = user.argmin_derivative ? NULL : argmin_slope_new(runtime, user, size),
                   .design = design,
                   .b = b,
                   .lambda = runtime_doubles(runtime, n),
                   .s = runtime_doubles(runtime, size),
                   .x = runtime_doubles(runtime, size),
                   .change = runtime_doubles(runtime, size),
                   .moved = runtime_doubles(runtime, size),
                   .sizes = sizes,
                   .first_length = NAN,
                   .custom_metric = oracle->table->metric,
                   .prover = prover_new(oracle, user, design, b, sizes)};
  self->table.metric = metric;
  self->table.row_sizes = row_sizes;
  self->table.primal_excess = primal_excess;
  self->table.primal = primal;
  self->table.primal_value = primal_value;
  self->table.primal_residual = primal_residual;
  self->table.proves_infeasible = proves_infeasible;
  self->table.sharpen_proof = sharpen_proof;
  oracle->table = &self->table;
  oracle->primal_size = size;
  return oracle;
}
