/* Each stage starts from the solutions before it, extrapolated in reg.
 *
 * Early stages are solved roughly. That can overlook a small mass which must cross a large cost,
 * and at a small reg the point is then thousands of steps from its place. So a slow stage retreats
 * to a larger reg, further each time, and descends again with every stage solved tightly. */
#include "methods/continuation.h"

#include "kernels/vector.h"

#include <math.h>

/* The first stage's reg over the scale, and the factor from one stage's reg to the next. */
static const double FIRST_REG = 0.01;
static const double STAGE_FACTOR = 3.5;
/* The first stage's tolerance. Later ones fall in proportion to reg. */
static const double FIRST_TOL = 0.03;
/* A retreat goes back three stages. */
static const double RETREAT_FACTOR = 40;

typedef struct {
  const Schedule *schedule;
  Stage stage; /* the latest */
  double *solved, *solved_before;
} Progress;

static double rough_tol(const Schedule *schedule, double reg) {
  const double fall = reg / (FIRST_REG * fmin(schedule->scale, 1e300));
  const double tol = FIRST_TOL * exp(-schedule->caution) * fall;
  return schedule_has_outlier(schedule) ? fmin(tol, schedule->outlier_mass / 2) : tol;
}

static StageOutcome descend(Progress *progress, double first_reg, double *x) {
  const Schedule *schedule = progress->schedule;
  Stage *stage = &progress->stage;
  const double span = fmax(log(first_reg) - log(schedule->reg), 0);
  const int early = (int)lround(span / log(STAGE_FACTOR));
  const double ratio = early > 0 ? exp(-span / early) : 1;
  for (int k = 0;; k++) {
    stage->last = k == early;
    stage->reg = stage->last ? schedule->reg : first_reg * pow(ratio, k);
    const bool tight = stage->last || stage->careful;
    stage->tol = fmax(tight ? 0 : rough_tol(schedule, stage->reg), schedule->tol);
    const StageOutcome outcome = schedule->solve(schedule->data, stage, x);
    if (stage->last || outcome == STAGE_SLOW || outcome == STAGE_ENDED) return outcome;
    const double ahead = k > 0 ? ratio : 0;
    vector_copy(schedule->n, x, progress->solved);
    vector_combine(schedule->n, 1 + ahead, progress->solved, -ahead, progress->solved_before, x);
    vector_copy(schedule->n, progress->solved, progress->solved_before);
  }
}

StageOutcome continuation_descend(Runtime *runtime, const Schedule *schedule, double *x) {
  Progress progress = {.schedule = schedule,
                       .stage = {.may_retreat = true},
                       .solved = runtime_doubles(runtime, schedule->n),
                       .solved_before = runtime_doubles(runtime, schedule->n)};
  /* From here, no two terms are more than one step apart. */
  const double highest_reg = fmin(schedule->range, 1e300) / 10;
  const double cold_reg = FIRST_REG * fmin(fmax(schedule->scale, schedule->reach), 1e300);
  double first_reg =
      schedule->start_reg > 0 ? fmin(cold_reg, schedule->start_reg / STAGE_FACTOR) : cold_reg;
  StageOutcome outcome = descend(&progress, first_reg, x);
  progress.stage.careful = true;
  for (first_reg = 0; outcome == STAGE_SLOW; outcome = descend(&progress, first_reg, x)) {
    first_reg = fmin(fmax(first_reg, progress.stage.reg) * RETREAT_FACTOR, highest_reg);
    progress.stage.may_retreat = first_reg < highest_reg;
    if (first_reg >= cold_reg) vector_fill(schedule->n, 0, x);
  }
  return outcome;
}
