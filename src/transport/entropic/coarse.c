#include "transport/entropic/coarse.h"

#include "kernels/vector.h"
#include "transport/clouds/cells.h"
#include "transport/entropic/full_pass.h"
#include "transport/entropic/model.h"

#include <math.h>

/* Points a side in the first stage. Clouds with under LEAST_GAIN times the points that a stage
 * wants are solved as they are. */
static const double FIRST_POINTS = 256;
static const double LEAST_GAIN = 2;
/* The concentration that a stage aims at. Above it, cells are wider than the plan's blur, and the
 * potential is too rough a start for the next. */
static const double CONCENTRATION = 0.25;
/* A stage that needs more iterations gives a start all the same. */
static const double MOST_ITERATIONS = 1000;

/* The share of a stage's time that goes to its start and its exact pass, which no limit spares. */
static const double CLOSING_SHARE = 0.4;

/* A solved stage, whose columns give the rows' potential at any point. */
typedef struct {
  Coarsened columns;
  double *g;
  double reg;
} Level;

typedef struct {
  Runtime *runtime;
  Monitor *monitor;
  const TransportTask *task;
  Cells *rows, *columns;
  Level latest, earlier;        /* `reg` is 0 where there is none yet */
  double points, concentration; /* of the latest */
  double next_reg;
  double pace; /* the least seconds that a stage has taken for a point */
} Ladder;

static CostSource *between(const Ladder *ladder, const Cloud *x, const Cloud *y) {
  return cost_points(ladder->runtime, x->count, y->count, x->dimension, x->coordinates,
                     y->coordinates, ladder->task->source->clouds->power);
}

static void extend(const Ladder *ladder, const Level *level, const Cloud *x, const double *mass,
                   double *f) {
  softmin_at(ladder->runtime, between(ladder, x, &level->columns.centres), true,
             level->columns.mass, level->g, level->reg, MODEL_LEAST_CUTOFF, mass, f);
  vector_scale(x->count, 1 / (1 + level->reg / ladder->task->rho), f, f);
}

/* The potential on `x` at `reg`, extrapolated from the last two stages. */
static double *guess(const Ladder *ladder, const Cloud *x, const double *mass, double reg) {
  double *f = runtime_doubles(ladder->runtime, x->count);
  const Allocation *mark = runtime_mark(ladder->runtime);
  extend(ladder, &ladder->latest, x, mass, f);
  if (ladder->earlier.reg > 0 && !ladder->runtime->expired) {
    double *before = runtime_doubles(ladder->runtime, x->count);
    extend(ladder, &ladder->earlier, x, mass, before);
    const double ahead = (ladder->latest.reg - reg) / (ladder->earlier.reg - ladder->latest.reg);
    vector_combine(x->count, 1 + ahead, f, -ahead, before, f);
  }
  runtime_release(ladder->runtime, mark);
  return f;
}

/* A point meets about points * reg^(dimension / 2) others, and 1 / concentration counts them. */
static double points_wanted(const Ladder *ladder, double reg) {
  if (ladder->latest.reg == 0) return FIRST_POINTS;
  const double dimension = (double)ladder->task->source->clouds->x.dimension;
  const double growth = pow(ladder->latest.reg / reg, dimension / 2);
  return fmax(ladder->points * growth * ladder->concentration / CONCENTRATION, FIRST_POINTS);
}

// NOLINTNEXTLINE(readability-non-const-parameter): other stages write to the schedule's vector
static StageOutcome solve_level(void *data, const Stage *stage, double *unused) {
  (void)unused;
  Ladder *ladder = data;
  Runtime *runtime = ladder->runtime;
  const double wanted = points_wanted(ladder, stage->reg);
  const double all =
      fmax((double)cells_points(ladder->rows), (double)cells_points(ladder->columns));
  ladder->next_reg = stage->reg;
  if (stage->last || LEAST_GAIN * wanted > all || runtime_expired(runtime)) return STAGE_ENDED;

  const Coarsened rows = cells_coarsen(runtime, ladder->rows, wanted);
  Level level = {.columns = cells_coarsen(runtime, ladder->columns, wanted), .reg = stage->reg};
  const double started = runtime_elapsed(runtime);
  const double n = (double)rows.centres.count;
  const double m = (double)level.columns.centres.count;
  level.g = runtime_doubles(runtime, level.columns.centres.count);
  const Allocation *mark = runtime_mark(runtime);
  TransportTask task = *ladder->task;
  task.source = between(ladder, &rows.centres, &level.columns.centres);
  task.a = rows.mass;
  task.b = level.columns.mass;
  task.reg = task.start_reg = stage->reg;
  task.tol = stage->tol;
  task.cutoff = -log(MODEL_NEGLIGIBLE * stage->tol);
  task.start = ladder->latest.reg > 0 ? guess(ladder, &rows.centres, rows.mass, stage->reg)
                                      : runtime_doubles(runtime, rows.centres.count);
  TransportSolution solution = {.f = runtime_doubles(runtime, rows.centres.count), .g = level.g};
  transport_solve(monitor_new(runtime, MOST_ITERATIONS), &task, &solution);
  runtime_release(runtime, mark);

  ladder->earlier = ladder->latest;
  ladder->latest = level;
  ladder->points = fmax(n, m);
  /* Where rows outnumber columns, it is the rows that meet few. */
  ladder->concentration = fmin(solution.concentration * fmax(n / m, 1), 1);
  ladder->pace = fmin(ladder->pace, (runtime_elapsed(runtime) - started) / ladder->points);
  if (ladder->earlier.reg > 0)
    monitor_keep_time(ladder->monitor, CLOSING_SHARE * ladder->pace * all);
  return STAGE_SOLVED;
}

void coarse_start(Monitor *monitor, const TransportTask *task, const Cost *cost, Schedule *schedule,
                  double *start) {
  /* Below so many pairs, a stage on all of them takes a few milliseconds. */
  static const double LEAST_PAIRS = 4e6;
  Runtime *runtime = monitor->runtime;
  const CloudPair *clouds = task->source->clouds;
  if (!clouds || clouds->x.dimension > TREE_DIMENSIONS ||
      (double)cost->slots * (double)cost->columns < LEAST_PAIRS)
    return;
  const Allocation *mark = runtime_mark(runtime);
  Ladder ladder = {.runtime = runtime,
                   .monitor = monitor,
                   .pace = INFINITY,
                   .task = task,
                   .rows = cells_new(runtime, &clouds->x, task->a),
                   .columns = cells_new(runtime, &clouds->y, task->b)};
  Schedule coarse = *schedule;
  coarse.n = 0;
  coarse.solve = solve_level;
  coarse.data = &ladder;
  continuation_descend(runtime, &coarse, start);
  if (ladder.latest.reg > 0) {
    bins_gather(cost->slots, cost->row_bin, guess(&ladder, &clouds->x, task->a, ladder.next_reg),
                start);
    schedule->start_reg = ladder.latest.reg;
  }
  runtime_release(runtime, mark);
}
