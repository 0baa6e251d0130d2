/* Continuation in reg, for any problem that gets harder as its reg falls. This is the schedule
 * alone: the caller solves the stages. */
#ifndef TENSOROPT_CONTINUATION_H
#define TENSOROPT_CONTINUATION_H

#include "base/runtime.h"

typedef struct {
  double reg, tol;
  bool last;        /* `reg` and `tol` are the schedule's own */
  bool careful;     /* a stage has been slow, so short cuts are not to be trusted */
  bool may_retreat; /* if not, the stage must not end as STAGE_SLOW */
} Stage;

typedef enum {
  STAGE_SOLVED,
  STAGE_STALLED, /* it came as near as it can */
  STAGE_SLOW,    /* its start was too far off, and a larger reg would be the shorter way */
  STAGE_ENDED    /* no other stage is to follow */
} StageOutcome;

typedef struct {
  double reg, tol;
  /* The typical and the largest difference between the numbers that reg divides. */
  double scale, range;
  /* An outlier is a term of about this mass that cannot avoid a difference of `reach`, if that is
   * above `scale`. The stages then start higher, and none is rough enough to overlook it. */
  double reach, outlier_mass;
  double start_reg; /* the reg that the start solves, or 0 if there is none */
  double caution;   /* early stages are solved exp(caution) times as tightly as by default */
  size_t n;
  /* Moves `x`, a guess of `n` numbers, to the stage's solution or as far as it comes. Solutions are
   * extrapolated in reg, so `x` must be in units that do not change with reg. */
  StageOutcome (*solve)(void *data, const Stage *stage, double *x);
  void *data;
} Schedule;

static inline bool schedule_has_outlier(const Schedule *schedule) {
  return schedule->reach > schedule->scale;
}

/* Runs the stages from `x`, until the last one is over or another has ended the run. Returns that
 * stage's outcome, which is never STAGE_SLOW, and leaves its point in `x`. */
StageOutcome continuation_descend(Runtime *runtime, const Schedule *schedule, double *x);

#endif
