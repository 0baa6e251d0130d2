#include "bridge/problem.h"

#include "bridge/glm.h"
#include "bridge/design.h"
#include "problems/hard.h"
#include "problems/logsumexp.h"
#include "problems/raking.h"
#include "problems/transport_dual.h"

#include <math.h>
#include <string.h>

static Oracle *unpack_hard(Runtime *runtime, SEXP problem) {
  const size_t n = field_count(problem, "n"), chain = field_count(problem, "m");
  const size_t order = field_count(problem, "order");
  if (chain < 1 || chain > n || order < 1 || order > 20)
    input_error("`problem` is damaged: its `m` or `order` is out of range. Make it again.");
  return hard_new(runtime, n, chain, (int)order);
}

static double field_positive(SEXP problem, const char *name) {
  const double value = field_number(problem, name);
  if (!(value > 0 && isnormal(value)))
    input_error("`problem` is damaged: its `%s` is not positive. Make it again.", name);
  return value;
}

static Oracle *unpack_softmax(Runtime *runtime, SEXP problem, double sign, double ridge) {
  const Design *design = unpack_design(runtime, problem, "design");
  return logsumexp_new(runtime,
                       (LogSumExpData){.design = design,
                                       .offset = field_doubles(problem, "offset", design->rows),
                                       .linear = field_doubles(problem, "linear", design->columns),
                                       .sign = sign,
                                       .reg = field_positive(problem, "reg"),
                                       .ridge = ridge});
}

static Oracle *unpack_logsumexp(Runtime *runtime, SEXP problem) {
  return unpack_softmax(runtime, problem, 1, 0);
}

static Oracle *unpack_maxent(Runtime *runtime, SEXP problem) {
  return unpack_softmax(runtime, problem, -1, 0);
}

static Oracle *unpack_mmi(Runtime *runtime, SEXP problem) {
  return unpack_softmax(runtime, problem, -1, 1 / field_positive(problem, "L"));
}

static Oracle *unpack_raking(Runtime *runtime, SEXP problem) {
  const Design *design = unpack_design(runtime, problem, "design");
  const double *bounds = field_doubles(problem, "bounds", 2);
  return raking_new(runtime,
                    (RakingData){.design = design,
                                 .prior = field_doubles(problem, "prior", design->rows),
                                 .totals = field_doubles(problem, "totals", design->columns),
                                 .least = bounds[0],
                                 .most = bounds[1],
                                 .unit_total = field_flag(problem, "unit_total"),
                                 .relative = field_flag(problem, "relative")});
}

static Oracle *unpack_transport(Runtime *runtime, SEXP problem) {
  size_t rows = 0, columns = 0;
  const double *cost = field_matrix(problem, "cost", &rows, &columns);
  if (rows == 0 || columns == 0) input_error("`problem` is damaged: its `cost` is empty.");
  return transport_dual_new(runtime, rows, columns, field_doubles(problem, "a", rows),
                            field_doubles(problem, "b", columns), cost,
                            field_positive(problem, "reg"));
}

/* An inequality is a sign on its multiplier: that of its `sense`, which is 0 for an equation. */
static void unpack_sense(Oracle *oracle, SEXP problem) {
  if (oracle->primal_size == 0 || !has_field(problem, "sense")) return;
  const double *sense = field_doubles(problem, "sense", oracle->n);
  double *lower = runtime_doubles(oracle->runtime, oracle->n);
  double *upper = runtime_doubles(oracle->runtime, oracle->n);
  for (size_t j = 0; j < oracle->n; j++) {
    lower[j] = sense[j] > 0 ? 0 : -INFINITY;
    upper[j] = sense[j] < 0 ? 0 : INFINITY;
  }
  oracle->lower = lower;
  oracle->upper = upper;
}

void unpack_box(Oracle *oracle, SEXP args) {
  unpack_sense(oracle, field(args, "problem"));
  if (!has_field(args, "box")) return;
  oracle->lower = field_doubles(field_list(args, "box"), "lower", oracle->n);
  oracle->upper = field_doubles(field_list(args, "box"), "upper", oracle->n);
}

static const struct {
  const char *name;
  Oracle *(*unpack)(Runtime *runtime, SEXP problem);
} KINDS[] = {
    {"custom", unpack_custom},
    {"glm", unpack_glm},
    {"hard", unpack_hard},
    {"lagrangian", unpack_lagrangian},
    {"logsumexp", unpack_logsumexp},
    {"maxent", unpack_maxent},
    {"mmi", unpack_mmi},
    {"raking", unpack_raking},
    {"transport_dual", unpack_transport},
};

Oracle *unpack_problem(Runtime *runtime, SEXP problem) {
  const char *kind = field_string(problem, "kind");
  const size_t n = field_count(problem, "n");
  for (size_t k = 0; n > 0 && k < sizeof KINDS / sizeof KINDS[0]; k++) {
    if (strcmp(kind, KINDS[k].name) != 0) continue;
    Oracle *oracle = KINDS[k].unpack(runtime, problem);
    if (oracle->n != n) break;
    return oracle;
  }
  input_error("`problem` is damaged: its `kind` or `n` does not fit its data. Make it again.");
}
