/* The primal side of a run on the dual of: minimize f(x) subject to A x = b. */
#ifndef TENSOROPT_PRIMAL_H
#define TENSOROPT_PRIMAL_H

#include "run/monitor.h"

/* A primal point x, measured against a dual point. */
typedef struct {
  double *x;
  double value;         /* f(x) */
  double gap;           /* f(x) + phi(lambda), with its sign */
  double infeasibility; /* |b - A x| */
} Primal;

struct PrimalWatch {
  double tol_gap;
  bool last_counts, average_counts; /* which primal points may certify the run */
  bool best_is_average;
  Primal best; /* the partner of the monitor's best point: see monitor_primal() */
  Primal scratch;
  double *residual;
  double *infeasible_along; /* the direction that proved the problem infeasible, or NULL */
};

/* After monitor_watch(): the run also needs |gap| <= tol_gap, which may be infinite. `last` admits
 * x(lambda) of any offered point, and `average` a method's averaged point. */
void monitor_watch_primal(Monitor *monitor, double tol_gap, bool last, bool average);

/* The primal point that goes with the best point, measured on the user's own problem. */
const Primal *monitor_primal(Monitor *monitor);

/* For any monitor: infinite and false unless it watches a dual. */
double monitor_tol_gap(const Monitor *monitor);
bool monitor_takes_averages(const Monitor *monitor);

/* The rest is for this folder. An error joins both tolerances, in the units of `tol`. */

/* The error of x(lambda), and of an average. */
double primal_point_error(Monitor *monitor, const Point *dual);
double primal_average_error(Monitor *monitor, const Point *dual, const double *average);

/* The average that was just measured is the best primal point. */
void primal_keep_average(Monitor *monitor, const double *average);

/* Traces x(lambda), or that average if it counts and is better. */
void primal_note(Monitor *monitor, const Point *dual, bool averaged);

/* The rounding of the best point's error, from that of its residual. */
double primal_rounding(const Monitor *monitor, double residual_rounding);

#endif
