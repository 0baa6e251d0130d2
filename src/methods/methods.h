/* The solvers. Each runs on the oracle that `monitor` watches, from the evaluated point `start`,
 * until the monitor ends the run. The answer is then monitor->best. */
#ifndef TENSOROPT_METHODS_H
#define TENSOROPT_METHODS_H

#include "run/monitor.h"

/* As `inexact`: the paper's 1 / (2p). */
enum { DEFAULT_INEXACT = -1 };

/* A constant that is 0 is adapted. */
typedef struct {
  int order;               /* p; 0 lets the default method choose */
  const Metric *metric;    /* NULL: the oracle's own for the default method, else Euclidean */
  double holder;           /* nu: the p-th derivative is Hoelder continuous with this exponent */
  double lipschitz;        /* M_p */
  double inexact;          /* a step may stop at |grad model| <= inexact |grad f|; 0 is exact */
  double residual;         /* Delta_0 >= f(start) - min f */
  double distance;         /* R >= |start - minimizer| */
  double strong_convexity; /* mu of f itself; 0 regularizes */
  double restart_every;    /* iterations; 0 leaves restarts to the schedule */
  double M;                /* of Algorithm 4's step; 0 takes p M_p */
  bool tight;              /* Algorithm 4's schedule */
} Settings;

typedef void Method(Monitor *monitor, const Point *start, const Settings *settings);

/* Adaptive steps with an accelerated safeguard. It reads only `order` and `metric`. */
Method auto_minimize;

/* The same, after a descent in reg if the oracle has a smoother() and needs it. */
Method smoothed_minimize;

/* Algorithms 1, 2, 3 and 4 of Dvurechensky, Ostroukhov, Gasnikov, Uribe and Ivanova. Algorithms 1
 * and 4 average primal points if the monitor admits averages. */
Method atd_minimize, residual_minimize, distance_minimize, nesterov_minimize;

#endif
