/* A run from start to end: its clock and limits, its best point, its trace, and its status.
 *
 * Methods and stages report facts: a point, an iteration, that they are stuck. Only verdict.c turns
 * them into a status. A run takes its points in one of three ways:
 *
 *   monitor_watch() and monitor_offer()   points of the user's own oracle;
 *   monitor_watch() and monitor_judge()   the same, with an error that the caller measured;
 *   monitor_expect() and monitor_report() plain vectors, where the oracles are only stand-ins. */
#ifndef TENSOROPT_MONITOR_H
#define TENSOROPT_MONITOR_H

#include "problems/oracle.h"
#include "run/trace.h"

typedef enum {
  STATUS_RUNNING,
  STATUS_CONVERGED, /* the tolerance holds at the best point */
  STATUS_MAX_ITER,
  STATUS_MAX_TIME,
  STATUS_PRECISION_LIMIT, /* stuck, with an error within ten times `rounding` */
  STATUS_UNBOUNDED,
  STATUS_STOPPED,    /* by the callback */
  STATUS_NO_PROGRESS /* stuck above that */
} Status;

typedef struct PrimalWatch PrimalWatch;

typedef struct Monitor {
  Runtime *runtime;
  struct Monitor *run; /* the run that this is a stage of, or else itself */
  Oracle *oracle;      /* of a run: the user's own problem, never a regularized one */
  double tol;          /* bound on the error */
  double max_iter;
  double iterations; /* a run's include those of its stages */

  const char *cause; /* a static sentence on why the run ended, or NULL */
  const char *hint;  /* another, on what the method saw go wrong on its way */

  /* The certified point. Else the lowest so far, after monitor_watch_values(), or else the one with
   * the least error. A reported answer has only its `x`. */
  Point best;
  double best_error;
  double rounding;     /* bounds the part of that error which is rounding, where known; else 0 */
  double least_error;  /* of any point so far */
  double latest_error; /* of the last point of the run or a stage, to show progress */
  size_t answer_size;  /* of a reported answer */

  Point start; /* these three serve monitor_watch_values() */
  double least_value;
  double *step;

  PrimalWatch *primal; /* NULL unless the oracle is a dual: see primal.h */

  Trace trace; /* a run's; its first columns are iteration, value, gradient_norm and time */
  /* Sees each new row of the trace with the point of `stage`, and stops the run with false. */
  bool (*report)(const struct Monitor *stage, const double *x);

  Status status;
  bool stop_requested;
  bool by_value;      /* after monitor_watch_values() */
  bool descends;      /* the method never climbs, so only a lowest point can be certified */
  bool full_schedule; /* meeting the tolerance does not end the run */
} Monitor;

Monitor *monitor_new(Runtime *runtime, double max_iter);

/* A monitor for the stages of `run`, each of which begins with monitor_watch(). A stage counts its
 * iterations, writes its trace and meets its limits as the run. Its tolerance, its best point and
 * its being stuck are its own, and never the run's. */
Monitor *monitor_stage(Monitor *run);

/* Starts to watch `oracle` for an oracle_error() of at most `tol`. */
void monitor_watch(Monitor *monitor, Oracle *oracle, double tol);

/* For a minimization from the evaluated `start`, after monitor_watch(). The best point is then the
 * lowest, and the error decides among values that are equal to rounding. No point above the start
 * is certified. */
void monitor_watch_values(Monitor *monitor, const Point *start);

/* Tests the stopping rule at an evaluated point of the watched oracle. Like the other functions
 * that return a bool, it says whether the run or the stage is over. */
bool monitor_offer(Monitor *monitor, const Point *point);

/* The same for an `error` and its `rounding` that the caller measured. */
bool monitor_judge(Monitor *monitor, const Point *point, double error, double rounding);

/* Starts a run whose answers are vectors of `size` numbers, such as a potential. */
void monitor_expect(Monitor *monitor, size_t size, double tol);

/* An answer with its true `error` on the user's own problem, and the `rounding` within that. The
 * first one and any with less error become `best.x`, and then this returns true. An error within
 * the tolerance makes the run converged, even after a limit was met. */
bool monitor_report(Monitor *monitor, const double *answer, double error, double rounding);

/* Ends an iteration at `point`: offers it, adds a row to the trace and checks the limits. */
bool monitor_iteration(Monitor *monitor, const Point *point);

/* The same for a method that averages primal points. `average` may be NULL. */
bool monitor_iteration_averaged(Monitor *monitor, const Point *point, const double *average);

/* Ends an iteration that has no Point. The callback sees `x`, which is a point of the watched
 * oracle, or an answer. */
bool monitor_record(Monitor *monitor, const double *x, double value, double gradient_norm);

/* Sets one of the method's own columns, for this row and later ones. `name` is static. Earlier rows
 * hold NaN. */
void monitor_note(Monitor *monitor, const char *name, double value);

/* Brings the time limit forward, so that a last pass of so many seconds still ends within it. */
void monitor_keep_time(Monitor *monitor, double seconds);

/* The verdict, in verdict.c. */

/* Whether the run or the stage is over, the limits included. For inner loops. */
bool monitor_done(Monitor *monitor);

bool monitor_converged(const Monitor *monitor);

/* The method can get no further. Unless the run has ended already, its status then depends on how
 * the best error compares with rounding. `cause`, which may be NULL, is kept if rounding is not to
 * blame. For a point from monitor_offer(), the rounding is measured here. */
void monitor_stuck(Monitor *monitor, const char *cause);

/* The value falls without end. This overrides being stuck and the iteration limit. */
void monitor_unbounded(Monitor *monitor, const char *cause);

/* The tolerance can be met, but would prove nothing, for this reason. */
void monitor_refute(Monitor *monitor, const char *cause);

/* Ends a run that only measured another's answer. If that one's `status` names a limit, this has
 * met it too. Otherwise it is stuck. */
void monitor_end_as(Monitor *monitor, const char *status);

/* Ends the run for the reason that ended `stage`, which was stuck or unbounded on the run's oracle.
 */
void monitor_end_with(Monitor *monitor, const Monitor *stage);

/* Lets a stage go on, with its best point, to another tolerance. */
void monitor_aim(Monitor *monitor, double tol);

/* Ends a full schedule. If `point` meets the tolerance it becomes the answer, else any earlier
 * point that did. */
bool monitor_conclude(Monitor *monitor, const Point *point);

/* The best point has met the tolerance. For this folder alone. */
void monitor_certify(Monitor *monitor);

void monitor_end(Monitor *monitor, Status status, const char *cause);

const char *status_name(Status status);

#endif
