#include "regression/fit/line.h"

#include "kernels/vector.h"
#include "run/decrease.h"

#include <math.h>

/* A trial is taken if it gains this share of what the best length does. */
static const double FAIR_SHARE = 0.5;

struct Line {
  Likelihood *likelihood;
  Point trial;
  double *step;
  double length; /* of the next trial, in Newton's steps */
  double *best;  /* the best point of the last line */
  double best_value;
};

Line *line_new(Likelihood *likelihood) {
  Oracle *oracle = &likelihood->oracle;
  Line *line = runtime_alloc(oracle->runtime, 1, sizeof(Line));
  *line = (Line){.likelihood = likelihood,
                 .trial = point_new(oracle),
                 .step = runtime_doubles(oracle->runtime, oracle->n),
                 .length = 1,
                 .best = runtime_doubles(oracle->runtime, oracle->n),
                 .best_value = INFINITY};
  return line;
}

/* Places the trial one step from `point`, and finds the best point of that line. Returns its
 * multiple of the step. */
static double survey_line(Line *line, double slack, const Point *point) {
  const size_t n = line->likelihood->oracle.n;
  double values[LINE_POINTS];
  vector_combine(n, 1, point->x, 1, line->step, line->trial.x);
  likelihood_ask_line(line->likelihood, line->trial.x, line->step, values);
  size_t best = 0;
  for (size_t k = 0; k < LINE_POINTS; k++) {
    if (!isfinite(values[k])) values[k] = INFINITY;
    if (values[k] < values[best] - (LINE_LENGTHS[k] > 1 ? slack : 0)) best = k;
  }
  vector_combine(n, 1, point->x, LINE_LENGTHS[best], line->step, line->best);
  line->best_value = values[best];
  return LINE_LENGTHS[best];
}

bool line_step(Line *line, double slack, Point *point) {
  Oracle *oracle = &line->likelihood->oracle;
  const size_t n = oracle->n;
  const double doubt = value_rounding(oracle, point->value);
  metric_solve(line->likelihood->metric, point->gradient, line->step);
  const double promise = vector_dot(n, point->gradient, line->step) / 2;
  if (!(promise > doubt && isfinite(promise))) return false;

  /* The rest of the last line is a sure gain, which may beat Newton's promise. */
  const bool goes_on = point->value - line->best_value > promise;
  if (goes_on)
    vector_combine(n, 1, line->best, -1, point->x, line->step);
  else
    vector_scale(n, -line->length, line->step, line->step);
  const double multiple = survey_line(line, slack, point);
  line->length = goes_on ? 1 : fmin(multiple * line->length, 1);
  const double gain = point->value - line->best_value;
  if (!(gain > doubt)) return false;
  if (!oracle_evaluate(oracle, &line->trial) ||
      point->value - line->trial.value < FAIR_SHARE * gain) {
    vector_copy(n, line->best, line->trial.x);
    if (!oracle_evaluate(oracle, &line->trial)) return false;
  }
  point_copy(oracle, &line->trial, point);
  return true;
}
