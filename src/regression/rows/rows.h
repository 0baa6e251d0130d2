/* The rows of a regression, as its fit sees them: through questions whose answers are sums over the
 * rows. So the rows may be in memory (sample.h) or spread over machines, and the fit is the same.
 *
 * X is the design, W holds the prior weights, and n counts the columns. */
#ifndef TENSOROPT_ROWS_H
#define TENSOROPT_ROWS_H

#include "base/runtime.h"
#include "regression/family.h"

typedef enum {
  /* Of the data. */
  ASK_SURVEY, /* the numbers that SurveyEntry lists */
  ASK_GRAM,   /* X'W X */
  ASK_SIZES,  /* for each column, its rough size in the rows of positive weight */
  /* At each row's guess of its linear predictor, where scoring has the working weights V. */
  ASK_FIRST_INFORMATION, /* X'V X */
  ASK_FIRST_RESPONSE,    /* X'V (working response - offset) */
  ASK_GUESSES,           /* X'W (guess - offset) */
  ASK_CENTRES,           /* X'W (centre - offset) */
  /* At the coefficients `at`. */
  ASK_LOSS,        /* the gradient, and then the value */
  ASK_HESSIAN,     /* X'C X, for the rows' second derivatives C */
  ASK_MAGNITUDE,   /* X'|C| X */
  ASK_INFORMATION, /* X'V X */
  ASK_PINNED,      /* X'X over some of the rows that are pinned, as in VIEW_PINNED */
  ASK_EDGE,        /* the numbers that EdgeEntry lists */
  ASK_LINE,        /* the loss at the LINE_LENGTHS of a step `direction` that ends at `at` */
  ASK_PRODUCT      /* the Hessian times `direction`; not for remote rows */
} Ask;

typedef enum {
  SURVEY_ROWS,    /* of positive weight */
  SURVEY_FALLING, /* those of them whose loss falls for ever to one side */
  SURVEY_WEIGHT,
  SURVEY_CENTRE,    /* the weight times the linear predictor that fits the mean response */
  SURVEY_SPREAD,    /* the deviance about that mean */
  SURVEY_SIZE,      /* of the terms that a deviance is summed from, which sets its rounding */
  SURVEY_SATURATED, /* the loss where the deviance is 0 */
  SURVEY_MISMATCH,  /* positive if the family's deviance is not the integral of its score */
  SURVEY_ENTRIES
} SurveyEntry;

typedef enum {
  EDGE_GAP,  /* bounds the loss that the barrier keeps the rows from shedding */
  EDGE_ROWS, /* those that only the barrier holds inside the domain */
  EDGE_ENTRIES
} EdgeEntry;

enum { LINE_POINTS = 16 };
static const double LINE_LENGTHS[LINE_POINTS] = {0.004, 0.016, 0.06, 0.125, 0.25, 0.35, 0.5, 0.7,
                                                 1,     1.4,   2,    2.8,   4,    8,    16,  32};

/* Adds to each row's loss `strength` times its weight times phi(u), where u is its distance from an
 * edge of the domain over `reach`. Below 1, phi'(u) = -(1 - u)^2 / u; from there on phi is 0. */
typedef struct {
  double strength, reach;
} Barrier;

typedef struct {
  Ask ask;
  const double *at, *direction;
  Barrier barrier;
  const Family *band; /* if not NULL, this loss stands in for the family's */
  double mean_weight; /* as in a View */
} Question;

/* A row whose weighted residual is still above this at an optimum is not being separated. */
static const double CLEAR_RESIDUAL = 0.01;
/* Relative sizes below this are rounding errors of a direction. */
static const double DIRECTION_NOISE = 1e-9;

/* Rows made from other rows. For the last two kinds, a row is free if its loss falls for ever to
 * one side and the fit `at` leaves it no clear residual, or if that fit has stranded it at a limit
 * of the mean, where its loss no longer changes. Any other is pinned. */
typedef enum {
  VIEW_BASIS,  /* the same regression on the design X matrix */
  VIEW_PINNED, /* the pinned rows, each of weight 1 */
  VIEW_MOVES   /* the free rows that X matrix moves, as successes of a logistic regression: each
                * has the signs that lower its loss, and absolute values that sum to 1 */
} ViewKind;

typedef struct {
  ViewKind kind;
  size_t columns; /* of the view */
  const double *matrix;
  /* Optional: `matrix` is the square `whole` without its `dropped` columns. Remote rows then take
   * from their sums for that view what they can. */
  const double *whole;
  const bool *dropped;
  const double *at;
  double mean_weight; /* the unit of a residual's weight */
} View;

typedef struct Rows Rows;

struct Rows {
  Runtime *runtime;
  size_t columns;
  Family family;
  /* Whether each question is an exchange with other processes. A Hessian then comes with each
   * gradient, and it is the number of points that counts. */
  bool remote;
  double pass_cost, gram_cost; /* in the units of an oracle's costs */
  /* Writes rows_answer_size() numbers. Matrices have both triangles. */
  void (*answer)(Rows *rows, const Question *question, double *out);
  /* The view's arrays must outlive it. */
  Rows *(*view)(Rows *rows, const View *view);
};

static inline size_t rows_answer_size(Ask ask, size_t n) {
  switch (ask) {
  case ASK_SURVEY:
    return SURVEY_ENTRIES;
  case ASK_EDGE:
    return EDGE_ENTRIES;
  case ASK_LINE:
    return LINE_POINTS;
  case ASK_LOSS:
    return n + 1;
  case ASK_SIZES:
  case ASK_FIRST_RESPONSE:
  case ASK_GUESSES:
  case ASK_CENTRES:
  case ASK_PRODUCT:
    return n;
  default:
    return n * n;
  }
}

/* For a question that needs no coefficients. */
static inline void rows_ask(Rows *rows, Ask ask, double *out) {
  rows->answer(rows, &(Question){.ask = ask}, out);
}

/* The family of VIEW_MOVES. */
static inline Family rows_moves_family(void) {
  Family family;
  family_make("logit", 0, 0, &family);
  return family;
}

#endif
