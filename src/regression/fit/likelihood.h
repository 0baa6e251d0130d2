/* The loss of some rows as an oracle, and its descent by the adaptive method.
 *
 * The error of a point is the root of the deviance that a Newton step would remove, over that of
 * the deviance itself. It depends on no units, of the columns or of the response. */
#ifndef TENSOROPT_LIKELIHOOD_H
#define TENSOROPT_LIKELIHOOD_H

#include "regression/rows/rows.h"
#include "run/monitor.h"

typedef struct {
  Oracle oracle;
  Rows *rows;
  double survey[SURVEY_ENTRIES];
  Barrier barrier;    /* a caller may change it, and then evaluates its points again */
  const Family *band; /* as in a Question */
  Metric *metric;     /* from the last call of likelihood_measure() or likelihood_factor() */
  bool has_metric;
  double mean_weight; /* as in a Question; 0 where no row can be separated */
  size_t refusals;    /* evaluations that were outside the domain */

  double *answer;
  double *hessian, *hessian_at;
  bool has_hessian;
  double *gram; /* once it was needed */
  bool *flat;
} Likelihood;

/* `metric` is a Cholesky factor to begin with, or NULL. */
Likelihood *likelihood_new(Rows *rows, Metric *metric);

/* The loss `band` of the same rows, which is a squared distance of the rough `size`. */
Likelihood *likelihood_of_band(const Likelihood *likelihood, const Family *band, double size);

/* A question at `at`, on the loss as it stands. */
void likelihood_ask(const Likelihood *likelihood, Ask ask, const double *at, double *out);

/* The same for ASK_LINE. */
void likelihood_ask_line(const Likelihood *likelihood, const double *at, const double *step,
                         double *values);

/* Makes the answer to `ask`, a positive semidefinite matrix, the metric. */
void likelihood_factor(Likelihood *likelihood, Ask ask, const double *at);

double likelihood_deviance(const Likelihood *likelihood, const Point *point);

/* What a change of deviance is compared with: the deviance, and a little more, as in glm.fit(). */
double likelihood_scale(const Likelihood *likelihood, const Point *point);

/* The part of a point's error that may be rounding. */
double likelihood_rounding(const Likelihood *likelihood, const Point *point);

/* The error of an evaluated point, from its own Hessian, which also becomes the metric. */
double likelihood_measure(Likelihood *likelihood, const Point *point);

/* The expected information at `point`, if the Hessian at hand is that. Else NULL. */
const double *likelihood_known_information(const Likelihood *likelihood, const Point *point);

/* In descent.c. */

typedef struct {
  double tol;    /* the error to reach */
  double aim;    /* a smaller one, to go on to for as long as the steps converge fast */
  double enough; /* a deviance that ends the descent whatever the error */
  /* If not 0, it gives up once an edge of the domain has blocked so many iterations. */
  int most_blocked;
} Goal;

/* Moves the evaluated `point` down, and returns its error. Each Hessian is one iteration of
 * `monitor`, which limits them and gets no verdict. The metric is left at the last point. */
double likelihood_descend(Likelihood *likelihood, Monitor *monitor, Goal goal, Point *point);

/* A monitor for a descent that is only a means, and is no part of the user's count or trace. */
Monitor *likelihood_aside(const Likelihood *likelihood);

#endif
