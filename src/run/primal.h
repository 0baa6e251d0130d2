/* The primal side of a run on the dual of: minimize f(x) subject to A x = b. A row whose multiplier
 * the oracle's box keeps at or above zero is an inequality A x <= b, and the other way round. */
#ifndef TENSOROPT_PRIMAL_H
#define TENSOROPT_PRIMAL_H

#include "run/monitor.h"

/* A primal point x, measured against a dual point. */
typedef struct {
  double *x;
  double value;         /* f(x) */
  double gap;           /* f(x) + phi(lambda), with its sign */
  double infeasibility; /* the Euclidean norm of what A x - b violates */
  double error;         /* both tolerances joined, in the units of the monitor's */
} Primal;

/* What certifies a run, beside the monitor's `tol` on the infeasibility. */
typedef struct {
  double tol_gap; /* may be infinite */
  /* Tolerances that the user left to us. That of a row then follows the row's size, so that its
   * units do not matter, and both give way to rounding. */
  bool relative_rows, relative_gap;
  bool last_counts;    /* x(lambda) of any offered point */
  bool average_counts; /* a primal point that the method made itself */
} Certificate;

struct PrimalWatch {
  Certificate wanted;
  bool best_is_average;
  Primal best; /* the partner of the monitor's best point: see monitor_primal() */
  Primal scratch;
  double *residual, *work;
  /* At the last dual point: the oracle's row_sizes(), and the tolerances over `tol`. */
  double *sizes, *rounding, *units, gap_unit;
  double room;              /* a relative tolerance is at least this multiple of `rounding` */
  bool stuck;               /* the steps can get no further */
  double *infeasible_along; /* the direction that proved the problem infeasible, or NULL */
};

/* After monitor_watch(). */
void monitor_watch_primal(Monitor *monitor, Certificate wanted);

/* The primal point that goes with the best point, measured on the user's own problem. */
const Primal *monitor_primal(Monitor *monitor);

/* After the run: by how much x(lambda) is seen to miss the Lagrangian's minimum at the best point,
 * if that is enough to void the gap. Otherwise 0. */
double monitor_primal_excess(Monitor *monitor);

/* For any monitor: infinite and false unless it watches a dual. */
double monitor_tol_gap(const Monitor *monitor);
bool monitor_takes_averages(const Monitor *monitor);

/* The rest is for this folder. */

/* The error of x(lambda), and of an average. */
double primal_point_error(Monitor *monitor, const Point *dual);
double primal_average_error(Monitor *monitor, const Point *dual, const double *average);

/* The average that was just measured is the best primal point. */
void primal_keep_average(Monitor *monitor, const double *average);

/* Traces x(lambda), or that average if it counts and is better. */
void primal_note(Monitor *monitor, const Point *dual, bool averaged);

/* The rounding of the best point's error, from the Euclidean one that was measured of its residual.
 * Relative tolerances give way to it, which may lower the monitor's best error. */
double primal_rounding(Monitor *monitor, double residual_rounding);

#endif
