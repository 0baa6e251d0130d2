/* Rows that are in memory. */
#ifndef TENSOROPT_SAMPLE_H
#define TENSOROPT_SAMPLE_H

#include "regression/rows/own_family.h"
#include "regression/rows/rows.h"

typedef struct {
  Rows rows;
  const Column *columns; /* of the design */
  Regression regression; /* its weights are never NULL, and its ridge is 0 */
  OwnFamily *own;        /* for LOSS_OWN */
  const double *guess;   /* a linear predictor for each row; NULL in the views for separation */
  double centre, spread, size; /* as in SurveyEntry */
  bool mismatch;
  /* A response between the two numbers of falls[0] has a loss that falls for ever as eta does, and
   * one between those of falls[1] as eta rises. */
  double falls[2][2];

  /* The sample's own. */
  double *eta;
  double *gram;
  bool has_gram;
  double *curvature, *curvature_at; /* kept for products */
  Barrier curvature_barrier;
  const Family *curvature_band;
} Sample;

/* A sample of `count` rows, with all that `given` has but its design. The arrays are not copied. */
Sample *sample_new(Runtime *runtime, size_t count, size_t columns, const Sample *given);

/* The same on a design that exists. */
Sample *sample_on(const Design *design, const Sample *given);

/* A copy of `guess`, with the centre in place of whatever is outside the domain. */
const double *sample_valid_guess(const Sample *sample, const double *guess);

/* X at + offset, for all the rows. */
void sample_predictor(const Sample *sample, const double *at, double *eta);

/* The weighted derivative of each row's loss. */
void sample_slopes(Sample *sample, const double *at, double *slopes);

/* The answers to ASK_LOSS and then to ASK_HESSIAN, from one pass. */
void sample_loss_and_hessian(Sample *sample, const Question *question, double *out);

/* The side to which the loss of the response y falls for ever: 1, -1, or 0 for neither. */
static inline int sample_side(const Sample *sample, double y) {
  return ((y >= sample->falls[1][0]) & (y <= sample->falls[1][1])) -
         ((y >= sample->falls[0][0]) & (y <= sample->falls[0][1]));
}

/* In views.c. */

/* The side to which a row is free to move, or 0. `residual` is its slope over the mean weight. */
int sample_free_side(const Sample *sample, size_t row, double eta, double residual);

Rows *sample_view(Rows *rows, const View *view);

#endif
