/* Each answer is one pass over the design, in which a row's linear predictor becomes its term. */
#include "regression/rows/sample.h"

#include "kernels/vector.h"
#include "regression/rows/barrier.h"

#include <math.h>
#include <string.h>

typedef struct {
  const Sample *sample;
  Question question;
  double *copy; /* if not NULL, it gets the terms of all the rows */
} Terms;

/* Derivatives of order k as family_derivative() has them, of the question's loss. For k = 1 it
 * returns the loss. */
static double loss_terms(const Terms *terms, int k, size_t first, size_t count, const double *eta,
                         double *out) {
  const Regression *regression = &terms->sample->regression;
  const Family *family = terms->question.band ? terms->question.band : &regression->family;
  const double *y = regression->y + first;
  const double *weights = regression->weights + first;
  if (family->loss == LOSS_OWN) {
    const OwnFamily *own = terms->sample->own;
    const double *from = k == 1   ? own->terms.slope
                         : k == 2 ? own->curvature
                                  : own->terms.information;
    vector_copy(count, from + first, out);
    return first == 0 ? own->terms.total : 0;
  }
  if (k == 1) return family_evaluate(family, count, eta, y, weights, out);
  family_derivative(family, k, count, eta, y, weights, out);
  return 0;
}

static void pinned_terms(const Terms *terms, size_t first, size_t count, const double *eta,
                         double *pinned) {
  loss_terms(terms, 1, first, count, eta, pinned);
  for (size_t i = 0; i < count; i++) {
    const double residual = pinned[i] / terms->question.mean_weight;
    pinned[i] = terms->sample->regression.weights[first + i] > 0 &&
                sample_free_side(terms->sample, first + i, eta[i], residual) == 0;
  }
}

/* The terms of a question at the rows' guesses. */
static double guess_terms(const Terms *terms, size_t first, size_t count, double *out) {
  const Sample *sample = terms->sample;
  const Regression *regression = &sample->regression;
  const Ask ask = terms->question.ask;
  const double *guess = sample->guess + first;
  if (ask == ASK_FIRST_INFORMATION)
    return loss_terms(terms, FAMILY_INFORMATION, first, count, guess, out);
  if (ask == ASK_CENTRES)
    vector_fill(count, sample->centre, out);
  else
    vector_copy(count, guess, out);
  if (regression->offset) vector_add(count, -1, regression->offset + first, out);
  if (ask != ASK_FIRST_RESPONSE) {
    vector_multiply(count, regression->weights + first, out, out);
    return 0;
  }
  double part[DESIGN_BLOCK];
  loss_terms(terms, FAMILY_INFORMATION, first, count, guess, part);
  vector_multiply(count, part, out, out);
  loss_terms(terms, 1, first, count, guess, part);
  vector_add(count, -1, part, out);
  return 0;
}

static double row_terms(const void *data, size_t first, size_t count, double *block) {
  const Terms *terms = data;
  const Ask ask = terms->question.ask;
  if (!terms->question.at) return guess_terms(terms, first, count, block);
  const Regression *regression = &terms->sample->regression;
  const double *offset = regression->offset;
  double eta[DESIGN_BLOCK];
  vector_copy(count, block, eta);
  if (offset) vector_add(count, 1, offset + first, eta);
  double total = 0;
  if (ask == ASK_EDGE) {
    loss_terms(terms, FAMILY_INFORMATION, first, count, eta, block);
    total = barrier_mark_held(terms->question.barrier, regression, first, count, eta, block);
  } else if (ask == ASK_PINNED) {
    pinned_terms(terms, first, count, eta, block);
  } else {
    const int k = ask == ASK_LOSS ? 1 : ask == ASK_INFORMATION ? FAMILY_INFORMATION : 2;
    total = loss_terms(terms, k, first, count, eta, block);
    for (size_t i = 0; ask == ASK_MAGNITUDE && i < count; i++) block[i] = fabs(block[i]);
    total +=
        barrier_add(terms->question.barrier, regression, k == 1 ? 1 : 2, first, count, eta, block);
  }
  if (terms->copy) vector_copy(count, block, terms->copy + first);
  return total;
}

void sample_predictor(const Sample *sample, const double *at, double *eta) {
  const Regression *regression = &sample->regression;
  design_multiply(regression->design, at, eta);
  if (regression->offset) vector_add(regression->design->rows, 1, regression->offset, eta);
}

/* Calls the family's own functions where the question needs them. */
static void prepare(Sample *sample, const Question *question) {
  const Ask ask = question->ask;
  if (!sample->own || question->band || ask == ASK_GUESSES || ask == ASK_CENTRES) return;
  if (question->at)
    sample_predictor(sample, question->at, sample->eta);
  else
    vector_copy(sample->regression.design->rows, sample->guess, sample->eta);
  own_family_move(sample->own, sample->eta);
  if (ask == ASK_HESSIAN || ask == ASK_MAGNITUDE || ask == ASK_PRODUCT)
    own_family_differentiate(sample->own);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the pass writes to `out` */
static double terms_of_rows(Sample *sample, const Question *question, double *out) {
  prepare(sample, question);
  const Terms terms = {sample, *question, out};
  return design_pass(sample->regression.design, question->at, row_terms, &terms, NULL);
}

void sample_slopes(Sample *sample, const double *at, double *slopes) {
  terms_of_rows(sample, &(Question){.ask = ASK_LOSS, .at = at}, slopes);
}

/* Two products with the design serve all the lengths. */
static void line_losses(Sample *sample, const Question *question, double *out) {
  const Regression *regression = &sample->regression;
  const size_t rows = regression->design->rows;
  const Terms terms = {sample, *question, NULL};
  double *end = runtime_alloc_raw(sample->rows.runtime, 2 * rows, sizeof(double));
  double *step = end + rows;
  sample_predictor(sample, question->at, end);
  design_multiply(regression->design, question->direction, step);
  for (size_t k = 0; k < LINE_POINTS; k++) {
    vector_combine(rows, 1, end, LINE_LENGTHS[k] - 1, step, sample->eta);
    if (regression->family.loss == LOSS_OWN && !question->band)
      own_family_move(sample->own, sample->eta);
    out[k] = 0;
    for (size_t first = 0; first < rows && isfinite(out[k]); first += DESIGN_BLOCK) {
      const size_t count = rows - first < DESIGN_BLOCK ? rows - first : DESIGN_BLOCK;
      const double *eta = sample->eta + first;
      double slopes[DESIGN_BLOCK];
      out[k] += loss_terms(&terms, 1, first, count, eta, slopes);
      out[k] += barrier_add(question->barrier, regression, 1, first, count, eta, slopes);
    }
    runtime_expired(sample->rows.runtime);
  }
  runtime_free(sample->rows.runtime, end);
}

static void survey(const Sample *sample, double *out) {
  const Regression *regression = &sample->regression;
  const size_t count = regression->design->rows;
  size_t used = 0;
  size_t falling = 0;
  for (size_t i = 0; i < count; i++) {
    used += regression->weights[i] > 0;
    falling += regression->weights[i] > 0 && sample_side(sample, regression->y[i]) != 0;
  }
  vector_fill(SURVEY_ENTRIES, 0, out);
  out[SURVEY_ROWS] = (double)used;
  out[SURVEY_FALLING] = (double)falling;
  out[SURVEY_WEIGHT] = vector_sum(count, regression->weights);
  out[SURVEY_CENTRE] = out[SURVEY_WEIGHT] * sample->centre;
  out[SURVEY_SPREAD] = sample->spread;
  out[SURVEY_MISMATCH] = sample->mismatch;
  out[SURVEY_SIZE] = sample->size;
  if (sample->guess && !sample->own)
    out[SURVEY_SATURATED] =
        family_saturated(&regression->family, count, regression->y, regression->weights);
}

/* The Gram matrix tells them, unless it has overflowed or underflowed. */
static void column_sizes(const Sample *sample, double *out) {
  const Regression *regression = &sample->regression;
  for (size_t j = 0; j < sample->rows.columns; j++) {
    const double square = sample->has_gram ? sample->gram[j + j * sample->rows.columns] : 0;
    double size = isnormal(square) ? sqrt(square) : 0;
    for (size_t i = 0; !isnormal(square) && i < regression->design->rows; i++) {
      const double entry =
          regression->weights[i] > 0 ? fabs(column_entry(sample->columns[j], i)) : 0;
      size = entry > size ? entry : size;
    }
    out[j] = size;
  }
}

static void product(Sample *sample, const Question *question, double *out) {
  const size_t n = sample->rows.columns;
  if (memcmp(sample->curvature_at, question->at, n * sizeof(double)) != 0 ||
      sample->curvature_barrier.strength != question->barrier.strength || question->band ||
      sample->curvature_band) {
    terms_of_rows(sample, question, sample->curvature);
    vector_copy(n, question->at, sample->curvature_at);
    sample->curvature_barrier = question->barrier;
    sample->curvature_band = question->band;
  }
  design_gram_product(sample->regression.design, sample->curvature, question->direction, out);
}

/* A vector or a matrix of sums of the rows' terms. */
static void sum_terms(Sample *sample, const Question *question, double *out) {
  const Design *design = sample->regression.design;
  const Ask ask = question->ask;
  if (!question->at && !sample->guess) {
    vector_fill(rows_answer_size(ask, design->columns), 0, out);
    return;
  }
  prepare(sample, question);
  const Terms terms = {sample, *question, NULL};
  if (ask == ASK_LOSS)
    out[design->columns] = design_pass(design, question->at, row_terms, &terms, out);
  else if (ask == ASK_FIRST_RESPONSE || ask == ASK_GUESSES || ask == ASK_CENTRES)
    design_pass(design, NULL, row_terms, &terms, out);
  else if (ask == ASK_PINNED)
    design_sampled_gram(design, question->at, row_terms, &terms, out);
  else
    design_mapped_gram(design, question->at, row_terms, &terms, out);
}

void sample_loss_and_hessian(Sample *sample, const Question *question, double *out) {
  const size_t n = sample->rows.columns;
  Terms loss = {sample, *question, NULL};
  Terms hessian = loss;
  loss.question.ask = ASK_LOSS;
  hessian.question.ask = ASK_HESSIAN;
  prepare(sample, &hessian.question);
  out[n] = design_pass_with_gram(sample->regression.design, question->at, row_terms, &loss,
                                 &hessian, out, out + n + 1);
}

static void scaled_gram(Sample *sample, double scale, double *out) {
  const size_t n = sample->rows.columns;
  if (!sample->has_gram)
    design_gram(sample->regression.design, sample->regression.weights, sample->gram);
  sample->has_gram = true;
  vector_scale(n * n, scale, sample->gram, out);
}

/* Succeeds if all the rows have the same information for a unit of weight. */
static bool first_information_from_gram(Sample *sample, double *out) {
  const Regression *regression = &sample->regression;
  const Family *family = &regression->family;
  const size_t count = regression->design->rows;
  if (!sample->guess || sample->own) return false;
  const bool constant =
      family->loss == LOSS_GAUSSIAN || (family->loss == LOSS_GAMMA && family->power == 0);
  if (!constant && vector_min(count, sample->guess) != vector_max(count, sample->guess))
    return false;
  double information = 0;
  family_derivative(family, FAMILY_INFORMATION, 1, sample->guess, regression->y, NULL,
                    &information);
  scaled_gram(sample, information, out);
  return true;
}

static void answer(Rows *rows, const Question *question, double *out) {
  Sample *sample = (Sample *)rows;
  const Regression *regression = &sample->regression;
  switch (question->ask) {
  case ASK_SURVEY:
    survey(sample, out);
    break;
  case ASK_GRAM:
    scaled_gram(sample, 1, out);
    break;
  case ASK_FIRST_INFORMATION:
    if (!first_information_from_gram(sample, out)) sum_terms(sample, question, out);
    break;
  case ASK_SIZES:
    column_sizes(sample, out);
    break;
  case ASK_PRODUCT:
    product(sample, question, out);
    break;
  case ASK_LINE:
    line_losses(sample, question, out);
    break;
  case ASK_EDGE:
    out[EDGE_GAP] = terms_of_rows(sample, question, sample->eta);
    out[EDGE_ROWS] = vector_sum(regression->design->rows, sample->eta);
    break;
  default:
    sum_terms(sample, question, out);
  }
}

Sample *sample_on(const Design *design, const Sample *given) {
  Runtime *runtime = design->runtime;
  const double loss_cost = FAMILY_ROW_COST * (double)design->rows;
  Sample *sample = runtime_alloc(runtime, 1, sizeof(Sample));
  *sample = *given;
  sample->rows = (Rows){.runtime = runtime,
                        .columns = design->columns,
                        .family = given->regression.family,
                        .pass_cost = design->pass_cost + loss_cost,
                        .gram_cost = design->gram_cost + loss_cost,
                        .answer = answer,
                        .view = sample_view};
  sample->regression.design = design;
  sample->eta = runtime_alloc_raw(runtime, design->rows, sizeof(double));
  sample->curvature = runtime_alloc_raw(runtime, design->rows, sizeof(double));
  sample->curvature_at = runtime_doubles(runtime, design->columns);
  sample->curvature_barrier.strength = NAN;
  sample->gram = runtime_alloc_raw(runtime, design->columns * design->columns, sizeof(double));
  sample->has_gram = false;
  return sample;
}

Sample *sample_new(Runtime *runtime, size_t count, size_t columns, const Sample *given) {
  return sample_on(design_columns(runtime, count, columns, given->columns), given);
}

const double *sample_valid_guess(const Sample *sample, const double *guess) {
  const Regression *regression = &sample->regression;
  const Family *family = &regression->family;
  double *valid = runtime_alloc_raw(sample->rows.runtime, regression->design->rows, sizeof(double));
  for (size_t i = 0; i < regression->design->rows; i++) {
    const bool inside = guess[i] > family->lower && guess[i] < family->upper;
    valid[i] = inside && regression->weights[i] > 0 ? guess[i] : sample->centre;
  }
  return valid;
}
