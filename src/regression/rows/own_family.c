#include "regression/rows/own_family.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The step of a difference, as a share of the size of eta. It leaves a curvature about six digits,
 * which is more than a Newton step needs. */
static const double STEP = 1e-6;
/* Near an edge it is at most this share of the distance to that. */
static const double EDGE_STEP = 1e-3;
/* A mean that moves by less than this share is at its limit, where a family clamps it or rounding
 * swamps the difference. Its loss is taken to have an exponential tail, whose curvature is its
 * slope. */
static const double LEAST_MOVE = 1e-13;

static OwnTerms terms_new(Runtime *runtime, size_t rows) {
  double *all = runtime_alloc_raw(runtime, 5 * rows, sizeof(double));
  return (OwnTerms){all, all + rows, all + 2 * rows, all + 3 * rows, all + 4 * rows, 0};
}

OwnFamily *own_family_new(Runtime *runtime, const Regression *regression, const double *guess,
                          MeansFunction *function, void *data) {
  const size_t rows = regression->design->rows;
  OwnFamily *own = runtime_alloc(runtime, 1, sizeof(OwnFamily));
  *own = (OwnFamily){.runtime = runtime,
                     .regression = regression,
                     .function = function,
                     .data = data,
                     .guess = guess,
                     .variance = runtime_alloc_raw(runtime, rows, sizeof(double)),
                     .terms = terms_new(runtime, rows),
                     .nearby = terms_new(runtime, rows),
                     .curvature = runtime_alloc_raw(runtime, rows, sizeof(double))};
  return own;
}

/* R's links never let the mean's slope fall below DBL_EPSILON. For a row that has come that near to
 * a response at the limit, the score would promise a gain that no step can bring. */
static bool is_at_rest(double mu, double mu_slope, double y) {
  return mu_slope == DBL_EPSILON && y == (mu > 0.5);
}

/* Two of the results arrive in the arrays of the terms that are made from them. */
static bool compute(const OwnFamily *own, OwnTerms *terms) {
  const Regression *regression = own->regression;
  const size_t rows = regression->design->rows;
  const Family *family = &regression->family;
  const Means means = {terms->mu, terms->information, own->variance, terms->loss};
  if (!vector_finite(rows, terms->eta) || !(vector_min(rows, terms->eta) > family->lower) ||
      !(vector_max(rows, terms->eta) < family->upper) ||
      !own->function(own->data, rows, terms->eta, &means))
    return false;
  bool valid = true;
  for (size_t i = 0; i < rows; i++) {
    const double weight = regression->weights[i];
    const double ratio = weight == 0 ? 0 : weight * means.mu_slope[i] / means.variance[i];
    valid &= weight == 0 || means.variance[i] > 0;
    terms->loss[i] = weight == 0 ? 0 : means.deviance[i] / 2;
    const bool rests = is_at_rest(means.mu[i], means.mu_slope[i], regression->y[i]);
    terms->slope[i] = rests ? 0 : ratio * (means.mu[i] - regression->y[i]);
    terms->information[i] = ratio * means.mu_slope[i];
  }
  terms->total = vector_sum(rows, terms->loss);
  return valid && isfinite(terms->total) && vector_finite(rows, terms->slope);
}

void own_family_move(OwnFamily *own, double *eta) {
  const size_t rows = own->regression->design->rows;
  OwnTerms *terms = &own->terms;
  for (size_t i = 0; i < rows; i++)
    if (own->regression->weights[i] == 0) eta[i] = own->guess[i];
  if (own->has_terms && memcmp(eta, terms->eta, rows * sizeof(double)) == 0) return;
  vector_copy(rows, eta, terms->eta);
  own->has_terms = true;
  own->has_curvature = false;
  if (compute(own, terms)) return;
  terms->total = INFINITY;
  vector_fill(rows, 0, terms->slope);
  vector_fill(rows, 0, terms->information);
}

/* Each row steps away from its nearer edge. */
static void place_nearby(OwnFamily *own) {
  const size_t rows = own->regression->design->rows;
  const Family *family = &own->regression->family;
  const double mean_guess = vector_norm1(rows, own->guess) / (double)rows;
  const double typical = mean_guess > 0 ? mean_guess : 1;
  for (size_t i = 0; i < rows; i++) {
    const double eta = own->terms.eta[i];
    const double below = eta - family->lower;
    const double above = family->upper - eta;
    const double room = below < above ? below : above;
    const double size = fabs(eta) + typical;
    own->nearby.eta[i] =
        eta + (below <= above ? 1 : -1) *
                  (EDGE_STEP * room < STEP * size ? EDGE_STEP * room : STEP * size);
  }
}

void own_family_differentiate(OwnFamily *own) {
  if (own->has_curvature) return;
  own->has_curvature = true;
  const size_t rows = own->regression->design->rows;
  const OwnTerms *here = &own->terms;
  const OwnTerms *there = &own->nearby;
  vector_copy(rows, here->information, own->curvature);
  place_nearby(own);
  if (!isfinite(here->total) || !compute(own, &own->nearby)) return;
  for (size_t i = 0; i < rows; i++) {
    if (fabs(there->mu[i] - here->mu[i]) > LEAST_MOVE * fabs(here->mu[i]))
      own->curvature[i] = (there->slope[i] - here->slope[i]) / (there->eta[i] - here->eta[i]);
    else if (family_room(&own->regression->family, here->eta[i]) < 1)
      own->curvature[i] = fabs(here->slope[i]); /* the information is all but infinite there */
    else
      own->curvature[i] = fmax(here->information[i], fabs(here->slope[i]));
  }
}
