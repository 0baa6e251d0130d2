/* The simplex runs on a few pairs for each bin, chosen by the potentials that it starts from. Then
 * one pass over all pairs either proves its plan optimal or finds the pairs that it lacks. A start
 * only saves rounds: the finish is right from any. */
#include "transport/exact/solve.h"

#include "kernels/vector.h"
#include "transport/exact/idle.h"
#include "transport/exact/start.h"
#include "transport/exact/support.h"

#include <math.h>

static const double MARGINAL_TOL = 1e-12;
/* The plan's slack, over the size of its potentials, that is only rounding. */
static const double SLACK_TOL = 64 * DBL_EPSILON;
/* Operations a second, on a slow machine. */
static const double SLOW_SPEED = 2e8;
/* A run that meets its time limit in the start ends in the time of so many plain passes. */
static const double LAST_PASSES = 3;

typedef struct {
  Monitor *monitor;
  const ExactTask *task;
  const Network *network;
  Pricing *pricing;
  double *potential; /* by node */
  double widest;     /* limits the first box. It is finite once a start has proved inflated */
  bool inflated;
  double scale; /* of the first gap */
  Vertex trial;
  ExactSolution solution;
} Run;

/* The network caps the masses of a partial problem. That leaves its optimum as it is, but narrows
 * the gap of any other plan. */
static void measure_uncapped(Run *run) {
  const Network *network = run->network;
  const size_t rows = network->source->rows;
  double *mass = runtime_doubles(network->runtime, rows + network->source->columns);
  for (uint32_t node = 0; node < network->count; node++) {
    const size_t bin = network->bin[node];
    if (bin == NO_BIN) continue;
    if (node < network->rows)
      mass[bin] = run->task->a[bin];
    else
      mass[rows + bin] = run->task->b[bin];
  }
  vertex_measure(&run->trial, network, mass, mass + rows);
  runtime_free(network->runtime, mass);
}

/* Both conditions as one error. Slack beyond rounding puts it above the tolerance, and then counts
 * against one scale throughout, so that the least error goes with the least gap. */
static double trial_error(Run *run) {
  const Vertex *trial = &run->trial;
  const double marginal_error = trial->marginal_error / fmin(run->network->total, 1);
  if (trial->slack <= SLACK_TOL * trial->size) return marginal_error;
  if (run->network->partial) measure_uncapped(run);
  if (run->scale == 0) run->scale = trial->size + trial->slack;
  return marginal_error + 2 * MARGINAL_TOL + trial->slack / run->scale;
}

/* Huge costs that no good plan uses can inflate a start, and its rounding then hides the costs that
 * matter. Potentials that come from the plan's own costs are sums of at most one for each node. */
static bool is_inflated(const Run *run) {
  const double needed = run->network->count * run->trial.largest_cost;
  return run->trial.size > needed && run->widest > needed;
}

/* Ends an iteration with the trial's plan and the run's potentials. Returns whether nothing more is
 * to be had from this start. */
static bool report(Run *run) {
  const Network *network = run->network;
  Monitor *monitor = run->monitor;
  Vertex *trial = &run->trial;
  network_scatter(network, run->potential, trial->f, trial->g);
  vertex_measure(trial, network, network->a, network->b);
  if (trial->largest_cost == 0 && network->source->summary.lowest >= 0) {
    /* A plan that costs nothing has the plainest proof. */
    vector_fill(network->source->rows, 0, trial->f);
    vector_fill(network->source->columns, 0, trial->g);
    vertex_measure(trial, network, network->a, network->b);
  }
  const double error = trial_error(run);
  run->inflated = error <= MARGINAL_TOL && is_inflated(run);
  if (run->inflated) {
    run->widest = trial->largest_cost;
    return true;
  }
  const Vertex shown = *trial;
  if (monitor_report(monitor, trial->f, error, 0)) {
    *trial = run->solution.vertex;
    run->solution.vertex = shown;
  }
  if (monitor->iterations >= monitor->max_iter || monitor->stop_requested) return true;
  monitor_note(monitor, "reg", 0);
  monitor_note(monitor, "marginal_error", shown.marginal_error);
  monitor_note(monitor, "gap", shown.cost - shown.bound);
  monitor_note(monitor, "pivots", run->solution.pivots);
  return monitor_record(monitor, shown.f, -shown.bound, NAN);
}

/* Rounding grows with the potentials, so a start should carry no constant. One that is not finite
 * is of no use. */
static void centre_rows(const Network *network, double *potential) {
  const double mean = vector_dot(network->rows, network->mass, potential);
  for (uint32_t row = 0; row < network->rows; row++) potential[row] -= mean;
  if (!vector_finite(network->rows, potential)) vector_fill(network->rows, 0, potential);
}

static Lineup line_up(Runtime *runtime, size_t count, const size_t *order, const double *mass) {
  size_t *bins = runtime_alloc_raw(runtime, count, sizeof(size_t));
  Lineup lineup = {0, bins, mass};
  for (size_t k = 0; k < count; k++)
    if (mass[order[k]] > 0) bins[lineup.count++] = order[k];
  return lineup;
}

/* On a line the monotone plan is optimal, and only the proof is left to do. */
static void try_staircase(Run *run) {
  const Network *network = run->network;
  const CostSource *source = network->source;
  Runtime *runtime = network->runtime;
  const size_t count = network->count - 1;
  Transfer *steps = runtime_alloc_raw(runtime, count, sizeof(Transfer));
  staircase_steps(line_up(runtime, source->rows, run->task->row_order, network->a),
                  line_up(runtime, source->columns, run->task->column_order, network->b), steps);
  if (!staircase_potentials(source, steps, count, run->trial.f, run->trial.g)) return;
  bins_gather(network->rows, network->bin, run->trial.f, run->potential);
  centre_rows(network, run->potential);
  pricing_transform(run->pricing, run->potential);
  vertex_from_steps(&run->trial, steps, count);
  report(run);
}

/* Where passes could overrun the time limit by more than a second plus a tenth, one at the start
 * tells how long they take. It also gives an answer, in case there is no time for another. */
static void keep_time(Run *run) {
  const Network *network = run->network;
  Runtime *runtime = network->runtime;
  const double pairs = (double)network->rows * (network->count - network->rows);
  const double work = LAST_PASSES * pairs * network->cost->entry_work;
  if (work / SLOW_SPEED < 1 + runtime->max_time / 10) return;
  const double before = runtime_elapsed(runtime);
  vector_fill(network->count, 0, run->potential);
  pricing_transform(run->pricing, run->potential);
  const double seconds = runtime_elapsed(runtime) - before;
  const Basis bare = basis_greedy(runtime, network->rows, network->count, network->units, NULL, 0);
  vertex_from_basis(&run->trial, network, &bare);
  monitor_keep_time(run->monitor, fmax(runtime->kept_time, LAST_PASSES * seconds));
  report(run);
}

/* Rounds of pivots and pricing, from the rows' potentials. Out of time, the last plan goes with the
 * last potentials that were feasible, which saves a pass. */
static void finish(Run *run, double blur) {
  const Network *network = run->network;
  Support *support = support_new(network, run->pricing, run->potential, blur, run->widest);
  for (const double earlier = run->solution.pivots;;) {
    bool extended = false;
    if (!monitor_done(run->monitor)) support_optimize(support);
    if (!monitor_done(run->monitor)) extended = support_extend(support, run->potential);
    run->solution.pivots = earlier + support->basis.pivots;
    vertex_from_basis(&run->trial, network, &support->basis);
    if (report(run) || !(extended || support_move_box(support, run->potential))) return;
  }
}

/* A run that was stopped early must still find an answer. */
static bool is_over(const Run *run) { return run->monitor->best.x && monitor_done(run->monitor); }

ExactSolution exact_solve(Monitor *monitor, const ExactTask *task) {
  Runtime *runtime = monitor->runtime;
  const Network *network = network_new(runtime, task->source, task->a, task->b, task->moved);
  Run run = {.monitor = monitor,
             .task = task,
             .network = network,
             .pricing = pricing_new(network),
             .potential = runtime_doubles(runtime, network->count),
             .widest = INFINITY,
             .trial = vertex_new(network),
             .solution.vertex = vertex_new(network)};
  monitor_expect(monitor, task->source->rows, MARGINAL_TOL);
  if (!network->partial) try_staircase(&run);
  if (!is_over(&run)) keep_time(&run);
  if (!run.inflated && !is_over(&run) && exact_start_pays(network)) {
    const double blur = exact_start(monitor, network, task, run.potential);
    centre_rows(network, run.potential);
    finish(&run, blur);
  }
  for (bool again = true; again && !is_over(&run); again = run.inflated) {
    vector_fill(network->count, 0, run.potential);
    /* At first, no price tempts any mass out of a reserve. */
    if (network->partial) run.potential[network->rows - 1] = INFINITY;
    finish(&run, 0);
  }
  monitor_stuck(monitor, NULL);
  run.solution.passes = pricing_passes(run.pricing);
  idle_bins_settle(&run.solution.vertex, network, task->a, task->b);
  vertex_measure(&run.solution.vertex, network, task->a, task->b);
  return run.solution;
}
