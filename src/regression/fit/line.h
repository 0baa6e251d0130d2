/* Steps for remote rows where Newton's own is of the wrong length: down an exponential tail, or
 * towards an edge. Each trial would take an exchange, so one exchange brings the loss at many
 * lengths, together with the derivatives at the likeliest. */
#ifndef TENSOROPT_LINE_H
#define TENSOROPT_LINE_H

#include "regression/fit/likelihood.h"

typedef struct Line Line;

Line *line_new(Likelihood *likelihood);

/* Moves the measured `point` down, and returns whether it did. It goes no further than to gain the
 * last `slack` of the loss. */
bool line_step(Line *line, double slack, Point *point);

#endif
