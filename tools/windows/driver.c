/* Solves a problem of each kind on each vector path, with one thread and with two, and rechecks the
 * answers in plain C. The exit status is the number of failures. */
#include "kernels/mingw_stack.h"
#include "kernels/path.h"
#include "methods/methods.h"
#include "problems/raking.h"
#include "regression/glm.h"
#include "transport/entropic/solve.h"
#include "transport/exact/solve.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static const double TOL = 1e-9;
enum { BINS = 900, SIDE = 30, ROWS = 20000, COLUMNS = 12 };

static uint64_t seed;
static double solve_seconds;

static double uniform(void) {
  seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
  return ((double)(seed >> 11) + 0.5) * 0x1p-53;
}

static double *uniforms(Runtime *runtime, size_t count) {
  double *x = runtime_doubles(runtime, count);
  for (size_t i = 0; i < count; i++) x[i] = uniform();
  return x;
}

static double *masses(Runtime *runtime, size_t count) {
  double *x = uniforms(runtime, count), total = 0;
  for (size_t i = 0; i < count; i++) total += x[i];
  for (size_t i = 0; i < count; i++) x[i] /= total;
  return x;
}

/* Each check returns the error of its answer, which is infinite unless the run converged. */

static double check_transport(Runtime *runtime, const CostSource *source, double reg) {
  const TransportTask task = {.source = source,
                              .a = masses(runtime, BINS),
                              .b = masses(runtime, BINS),
                              .reg = reg,
                              .rho = INFINITY,
                              .tol = TOL,
                              .order = 2};
  TransportSolution found = {.f = runtime_doubles(runtime, BINS),
                             .g = runtime_doubles(runtime, BINS)};
  Monitor *monitor = monitor_new(runtime, 1e4);
  transport_solve(monitor, &task, &found);
  solve_seconds = runtime_elapsed(runtime);
  double *rows = runtime_doubles(runtime, BINS), *columns = runtime_doubles(runtime, BINS);
  for (size_t j = 0; j < BINS; j++)
    for (size_t i = 0; i < BINS; i++) {
      const double exponent = (found.f[i] + found.g[j] - source->entry(source, i, j)) / reg;
      const double mass = exponent < -100 ? 0 : task.a[i] * task.b[j] * exp(exponent);
      rows[i] += mass;
      columns[j] += mass;
    }
  double error = 0;
  for (size_t i = 0; i < BINS; i++)
    error += fabs(rows[i] - task.a[i]) + fabs(columns[i] - task.b[i]);
  return monitor_converged(monitor) ? error : HUGE_VAL;
}

static double check_points(Runtime *runtime, size_t dimension, double power, double reg) {
  const double *x = uniforms(runtime, BINS * dimension), *y = uniforms(runtime, BINS * dimension);
  return check_transport(runtime, cost_points(runtime, BINS, BINS, dimension, x, y, power), reg);
}

static double check_plane(Runtime *runtime) { return check_points(runtime, 2, 2, 3e-4); }

static double check_space(Runtime *runtime) { return check_points(runtime, 20, 1.5, 0.02); }

static double check_matrix(Runtime *runtime) {
  const double *costs = uniforms(runtime, (size_t)BINS * BINS);
  return check_transport(runtime, cost_matrix(runtime, BINS, BINS, costs), 0.002);
}

static double check_grid(Runtime *runtime) {
  static const int sides[] = {SIDE, SIDE};
  static const double spacing[] = {1, 1};
  return check_transport(runtime, cost_grid(runtime, 2, sides, spacing), 0.3);
}

/* The error is that of the marginals, the gap, and the most by which f + g exceeds a cost. */
static double check_exact(Runtime *runtime) {
  const size_t numbers = 2 * (size_t)BINS;
  const double *x = uniforms(runtime, numbers), *y = uniforms(runtime, numbers);
  const CostSource *source = cost_points(runtime, BINS, BINS, 2, x, y, 2);
  size_t *order = runtime_alloc(runtime, BINS, sizeof(size_t));
  for (size_t i = 0; i < BINS; i++) order[i] = i;
  const ExactTask task = {source, masses(runtime, BINS), masses(runtime, BINS), 1, order, order};
  Monitor *monitor = monitor_new(runtime, 1e4);
  const Vertex found = exact_solve(monitor, &task).vertex;
  solve_seconds = runtime_elapsed(runtime);
  double *rows = runtime_doubles(runtime, BINS), *columns = runtime_doubles(runtime, BINS);
  double gap = 0, excess = 0, error = 0;
  for (const Transfer *pair = found.transfers; pair < found.transfers + found.count; pair++) {
    rows[pair->row] += pair->mass;
    columns[pair->column] += pair->mass;
    gap += pair->mass * source->entry(source, pair->row, pair->column);
  }
  for (size_t i = 0; i < BINS; i++) {
    gap -= task.a[i] * found.f[i] + task.b[i] * found.g[i];
    error += fabs(rows[i] - task.a[i]) + fabs(columns[i] - task.b[i]);
    for (size_t j = 0; j < BINS; j++)
      excess = fmax(excess, found.f[i] + found.g[j] - source->entry(source, i, j));
  }
  return monitor_converged(monitor) ? error + fabs(gap) + excess : HUGE_VAL;
}

/* An intercept, plain columns, and dummies, which are stored compressed. */
static double *covariates(Runtime *runtime) {
  double *x = uniforms(runtime, (size_t)ROWS * COLUMNS);
  for (size_t k = 0; k < (size_t)ROWS * COLUMNS; k++)
    x[k] = k < ROWS ? 1 : k / ROWS % 3 == 0 ? x[k] < 0.05 : x[k] - 0.5;
  return x;
}

/* Minimizes, and measures target - X' mean(X b), which is the gradient but for its sign. */
static double check_minimum(Oracle *oracle, const double *x, const double *target,
                            double (*mean)(double eta)) {
  Monitor *monitor = monitor_new(oracle->runtime, 1e3);
  monitor_watch(monitor, oracle, TOL);
  Point start = point_new(oracle);
  oracle_evaluate(oracle, &start);
  monitor_watch_values(monitor, &start);
  auto_minimize(monitor, &start, &(Settings){.holder = 1});
  solve_seconds = runtime_elapsed(oracle->runtime);
  double sums[COLUMNS] = {0}, error = 0;
  for (size_t i = 0; i < ROWS; i++) {
    double eta = 0;
    for (size_t j = 0; j < COLUMNS; j++) eta += x[i + j * ROWS] * monitor->best.x[j];
    const double value = mean(eta) / ROWS;
    for (size_t j = 0; j < COLUMNS; j++) sums[j] += x[i + j * ROWS] * value;
  }
  for (size_t j = 0; j < COLUMNS; j++) error = hypot(error, target[j] - sums[j]);
  return monitor_converged(monitor) ? error : HUGE_VAL;
}

static double *column_means(Runtime *runtime, const double *x, const double *y) {
  double *means = runtime_doubles(runtime, COLUMNS);
  for (size_t k = 0; k < (size_t)ROWS * COLUMNS; k++) means[k / ROWS] += x[k] * y[k % ROWS] / ROWS;
  return means;
}

static double logistic(double eta) { return 1 / (1 + exp(-eta)); }

static double check_regression(Runtime *runtime, const char *loss, double (*mean)(double eta)) {
  const double *x = covariates(runtime);
  double *y = uniforms(runtime, ROWS);
  for (size_t i = 0; i < ROWS; i++) y[i] = y[i] < logistic(3 * x[i + ROWS]);
  Regression regression = {.design = design_dense(runtime, ROWS, COLUMNS, x), .y = y};
  if (!family_make(loss, 0, 0, &regression.family)) return HUGE_VAL;
  return check_minimum(glm_oracle(runtime, &regression), x, column_means(runtime, x, y), mean);
}

static double check_logit(Runtime *runtime) { return check_regression(runtime, "logit", logistic); }

static double check_poisson(Runtime *runtime) { return check_regression(runtime, "poisson", exp); }

static double bounded_ratio(double eta) { return fmin(fmax(exp(-eta), 0.7), 1.3); }

static double check_raking(Runtime *runtime) {
  const double *x = covariates(runtime);
  double *ratios = runtime_doubles(runtime, ROWS), *prior = runtime_doubles(runtime, ROWS);
  for (size_t i = 0; i < ROWS; i++) {
    ratios[i] = bounded_ratio(x[i + ROWS]);
    prior[i] = 1.0 / ROWS;
  }
  const RakingData data = {.design = design_dense(runtime, ROWS, COLUMNS, x),
                           .prior = prior,
                           .totals = column_means(runtime, x, ratios),
                           .least = 0.7,
                           .most = 1.3};
  return check_minimum(raking_new(runtime, data), x, data.totals, bounded_ratio);
}

static void poll(Runtime *runtime) { (void)runtime; }

static void out_of_memory(double bytes) {
  printf("No room for %.0f bytes.\n", bytes);
  exit(1);
}

/* Runs `check` with the stack lowered by so many steps of 16 bytes, to meet each alignment. */
static double run_check(double (*check)(Runtime *runtime), int threads, size_t steps) {
  volatile char *lowered = __builtin_alloca(16 * (steps + 1));
  *lowered = 0;
  Runtime runtime;
  runtime_start(&runtime, threads, 0x1p30, 60);
  runtime.poll = poll;
  runtime.out_of_memory = out_of_memory;
  seed = 1;
  const double error = check(&runtime);
  runtime_finish(&runtime);
  return error;
}

/* Not every MinGW writes aligned moves, so this one is written out. It faults unless the macros of
 * mingw_stack.h have replaced it. */
static void move_misaligned(void) {
  static const double numbers[8] __attribute__((aligned(32)));
  __asm__ volatile("vmovapd 16(%0), %%ymm0\nvzeroupper" : : "r"(numbers) : "xmm0");
}

int main(void) {
  static const struct {
    const char *name;
    double (*run)(Runtime *runtime);
  } checks[] = {{"transport, matrix", check_matrix}, {"transport, plane", check_plane},
                {"transport, space", check_space},   {"transport, grid", check_grid},
                {"logistic", check_logit},           {"Poisson", check_poisson},
                {"bounded raking", check_raking},    {"exact transport", check_exact}};
  runtime_allow_threads();
  if (path_supported(PATH_AVX2)) move_misaligned();
  int failures = 0;
  printf("%-18s %-9s %9s %12s\n", "problem", "path", "error", "milliseconds");
  for (size_t k = 0; k < sizeof checks / sizeof *checks; k++)
    for (int path = 0; path < PATH_COUNT && path_supported((VectorPath)path); path++) {
      path_select((VectorPath)path);
      bool passed = run_check(checks[k].run, 2, 0) <= 2 * TOL;
      double error = 0, least = HUGE_VAL;
      for (size_t steps = 0; steps < 4; steps++) {
        error = run_check(checks[k].run, 1, steps);
        passed = passed && error <= 2 * TOL;
        least = fmin(least, solve_seconds);
      }
      failures += !passed;
      printf("%-18s %-9s %9.1e %12.1f%s\n", checks[k].name, path_name((VectorPath)path), error,
             1e3 * least, passed ? "" : "  FAILED");
    }
  return failures;
}
