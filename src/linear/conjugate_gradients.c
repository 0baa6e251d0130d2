/* Conjugate gradients, preconditioned by the oracle where it offers to, else by the diagonal.
 * Where the oracle allows it, the last directions of earlier solves refine the diagonal, so that
 * the slow modes need not be found again at every step (Morales and Nocedal). */
#include "kernels/vector.h"
#include "linear/quasi_newton.h"

#include <math.h>

typedef struct {
  ShiftedSystem system;
  double *diagonal; /* of H, fetched when first needed */
  bool has_diagonal;
  bool oracle_preconditions;
  size_t products; /* of the last solve */
  double *scaling, *residual, *direction, *product, *work;
  QuasiNewton *earlier, *latest; /* directions of earlier solves and of this one, or NULL */
} ConjugateGradients;

/* A diagonally preconditioned solve asks the oracle again after this many products. */
enum { PRODUCTS_BEFORE_ASKING = 40 };
/* n products suffice in exact arithmetic; rounding delays convergence by some factor. */
enum { PRODUCTS_PER_UNKNOWN = 4, SPARE_PRODUCTS = 40 };

enum { RECYCLED_DIRECTIONS = 16 };

static bool prepare(ShiftedSystem *system) {
  ((ConjugateGradients *)system)->has_diagonal = false;
  return true;
}

static bool ask_oracle(ConjugateGradients *cg, double shift) {
  const ShiftedSystem *system = &cg->system;
  Oracle *oracle = system->oracle;
  cg->oracle_preconditions = oracle->table->prepare_preconditioner &&
                             oracle->table->prepare_preconditioner(
                                 oracle, system->at, system->metric, shift, cg->products);
  return cg->oracle_preconditions;
}

static void prepare_scaling(ConjugateGradients *cg, double shift) {
  const ShiftedSystem *system = &cg->system;
  if (!cg->has_diagonal) oracle_diagonal(system->oracle, system->at, cg->diagonal);
  cg->has_diagonal = true;
  const double *metric = system->metric->diagonal;
  for (size_t i = 0; i < system->oracle->n; i++) {
    const double entry = fabs(cg->diagonal[i]) + shift * metric[i];
    cg->scaling[i] = 1 / (entry > 0 ? entry : metric[i]);
  }
}

static void precondition(const ConjugateGradients *cg, double *out) {
  Oracle *oracle = cg->system.oracle;
  if (cg->oracle_preconditions) {
    oracle->table->precondition(oracle, cg->residual, out);
    return;
  }
  vector_copy(oracle->n, cg->residual, out);
  if (cg->earlier) quasi_newton_before_seed(cg->earlier, out);
  vector_multiply(oracle->n, cg->scaling, out, out);
  if (cg->earlier) quasi_newton_after_seed(cg->earlier, out);
}

static void keep_to_face(const ShiftedSystem *system, double *x) {
  if (system->face) vector_multiply(system->oracle->n, system->face, x, x);
}

static bool solve(ShiftedSystem *system, double shift, const double *rhs, double tolerance,
                  double *h) {
  ConjugateGradients *cg = (ConjugateGradients *)system;
  Oracle *oracle = system->oracle;
  const size_t n = oracle->n;
  const size_t most = PRODUCTS_PER_UNKNOWN * n + SPARE_PRODUCTS;
  const double target = tolerance * metric_dual_norm(system->metric, rhs);
  if (!ask_oracle(cg, shift)) prepare_scaling(cg, shift);
  vector_fill(n, 0, h);
  vector_copy(n, rhs, cg->residual);
  keep_to_face(system, cg->residual);
  vector_fill(n, 0, cg->direction);
  if (cg->earlier) quasi_newton_absorb(cg->earlier, cg->latest);
  double previous = INFINITY;
  for (cg->products = 0; cg->products < most && !runtime_expired(oracle->runtime);) {
    precondition(cg, cg->work);
    keep_to_face(system, cg->work);
    const double alignment = vector_dot(n, cg->residual, cg->work);
    if (!(alignment > 0)) break;
    vector_combine(n, 1, cg->work, alignment / previous, cg->direction, cg->direction);
    previous = alignment;

    oracle_hvp(oracle, system->at, cg->direction, cg->product);
    cg->products++;
    metric_apply(system->metric, cg->direction, cg->work);
    vector_add(n, shift, cg->work, cg->product);
    keep_to_face(system, cg->product);
    const double curvature = vector_dot(n, cg->direction, cg->product);
    if (!(curvature > 0)) return false;
    if (cg->latest && !cg->oracle_preconditions)
      quasi_newton_add(cg->latest, cg->direction, cg->product);

    vector_add(n, alignment / curvature, cg->direction, h);
    vector_add(n, -alignment / curvature, cg->product, cg->residual);
    if (metric_dual_norm(system->metric, cg->residual) <= target) break;
    if (!cg->oracle_preconditions && cg->products % PRODUCTS_BEFORE_ASKING == 0 &&
        ask_oracle(cg, shift))
      previous = INFINITY;
  }
  return true;
}

static void multiply(ShiftedSystem *system, const double *h, double *out) {
  oracle_hvp(system->oracle, system->at, h, out);
}

ShiftedSystem *shifted_conjugate_gradients(Oracle *oracle) {
  static const ShiftedTable table = {prepare, solve, multiply};
  Runtime *runtime = oracle->runtime;
  const size_t n = oracle->n;
  ConjugateGradients *cg = runtime_alloc(runtime, 1, sizeof(ConjugateGradients));
  *cg = (ConjugateGradients){.system = {.table = &table, .oracle = oracle},
                             .diagonal = runtime_doubles(runtime, n),
                             .scaling = runtime_doubles(runtime, n),
                             .residual = runtime_doubles(runtime, n),
                             .direction = runtime_doubles(runtime, n),
                             .product = runtime_doubles(runtime, n),
                             .work = runtime_doubles(runtime, n)};
  if (oracle->recycles_directions) {
    cg->earlier = quasi_newton_new(&cg->system, RECYCLED_DIRECTIONS);
    cg->latest = quasi_newton_new(&cg->system, RECYCLED_DIRECTIONS);
  }
  return &cg->system;
}
