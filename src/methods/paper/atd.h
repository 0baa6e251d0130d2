/* Algorithm 1, Accelerated Taylor Descent, one iteration a call: Algorithms 2 and 3 restart it. */
#ifndef TENSOROPT_ATD_H
#define TENSOROPT_ATD_H

#include "methods/stepper.h"

typedef struct {
  Stepper *stepper;
  Estimate *estimate; /* holds A_k; its minimizer is x_k */
  Point point;        /* y_k, a point of f_mu */
  double lambda;      /* the last one, moved to the middle of its window */
  double trend;       /* the factor by which the next is expected to differ */
} Atd;

Atd *atd_new(Monitor *monitor, const Point *start, const Settings *settings);

/* A_0 = 0, and x_0 = y_0 = `point`. */
void atd_restart(Atd *atd);

/* Returns whether the run is over. */
bool atd_iterate(Atd *atd);

#endif
