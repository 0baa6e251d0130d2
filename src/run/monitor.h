/* The one place that decides when a run ends, keeps its best point and records its trace. */
#ifndef TENSOROPT_MONITOR_H
#define TENSOROPT_MONITOR_H

#include "run/trace.h"
#include "problems/oracle.h"

typedef enum {
  STATUS_RUNNING,
  STATUS_CONVERGED,
  STATUS_MAX_ITER,
  STATUS_MAX_TIME,
  STATUS_PRECISION_LIMIT,
  STATUS_UNBOUNDED,
  STATUS_STOPPED,
  STATUS_NO_PROGRESS
} Status;

/* A primal point x of a constrained problem, measured against a dual point. */
typedef struct {
  double *x;
  double value;         /* f(x) */
  double gap;           /* f(x) + phi(lambda), with its sign */
  double infeasibility; /* |b - A x| */
} Primal;

typedef struct Monitor {
  Runtime *runtime;
  Oracle *oracle; /* the user's own problem, never a regularized one */
  double tol;     /* bound on oracle_error() */
  double max_iter;
  double iterations;
  Status status;
  const char *cause; /* a static sentence on why the run ended, or NULL */
  const char *hint;  /* another, on what the method saw go wrong on its way */
  Point best;        /* the certified point, or the one with the least error so far */
  double best_error;
  Trace trace; /* its first columns are iteration, value, gradient_norm and time */
  /* Sees each new row of the trace with its point, and stops the run with false. May be NULL. */
  bool (*report)(struct Monitor *monitor, const double *x);
  bool stop_requested; /* outlasts monitor_watch() */
  bool full_schedule;  /* meeting the tolerance does not end the run */

  /* Set by monitor_watch_primal(). */
  double tol_gap;                   /* else infinite */
  bool last_counts, average_counts; /* which primal points may certify the run */
  bool best_is_average;
  Primal primal; /* the partner of `best`: see monitor_primal() */
  Primal scratch;
  double *residual;
  double *infeasible_along; /* the direction that proved the problem infeasible, or NULL */
} Monitor;

Monitor *monitor_new(Runtime *runtime, double max_iter);

/* Starts to watch `oracle` for an error of at most `tol`, and forgets the best point. The trace and
 * the iteration count go on, so that a continuation reads as one run. */
void monitor_watch(Monitor *monitor, Oracle *oracle, double tol);

/* For a dual, after monitor_watch(): the run also needs |gap| <= tol_gap, which may be infinite.
 * `last` admits x(lambda) of any offered point, and `average` a method's averaged point. */
void monitor_watch_primal(Monitor *monitor, double tol_gap, bool last, bool average);

/* Tests the stopping rule at an evaluated point of the watched oracle. Like the functions below, it
 * returns whether the run is over. */
bool monitor_offer(Monitor *monitor, const Point *point);

/* Ends an iteration at `point`: offers it, adds a row to the trace and checks the limits. */
bool monitor_iteration(Monitor *monitor, const Point *point);

/* The same for a method that averages primal points. `average` may be NULL. */
bool monitor_iteration_averaged(Monitor *monitor, const Point *point, const double *average);

/* The primal point that goes with `best`, measured on the user's own problem. */
const Primal *monitor_primal(Monitor *monitor);

/* Whether the run is over, the time limit included. For inner loops. */
bool monitor_done(Monitor *monitor);

/* Sets one of the method's own columns, for this row and later ones. `name` is static. Earlier rows
 * hold NaN. */
void monitor_note(Monitor *monitor, const char *name, double value);

/* Ends patience. If `point` meets the tolerance it becomes the answer, else any earlier point that
 * did. Returns whether the run is over. */
bool monitor_conclude(Monitor *monitor, const Point *point);

/* Ends the run, unless it has ended already. A run on its full schedule that met its tolerance has
 * converged. */
void monitor_end(Monitor *monitor, Status status, const char *cause);

const char *status_name(Status status);

#endif
