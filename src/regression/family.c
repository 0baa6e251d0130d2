#include "regression/family.h"

#include "regression/scalar_links.h"

static const double PI = 3.14159265358979323846;

#define LOOPS_FILE "regression/family_loops.h"
#include "kernels/instantiate.h"

/* Each band leaves this share of the last one's margin to the edges, and there are so many. */
static const double BAND_NARROWING = 0.1;
enum { BANDS = 9 };

bool family_make(const char *name, double power, double theta, Family *family) {
  static const char *const names[] = {"logit",    "probit",           "cloglog",          "cauchit",
                                      "gaussian", "binomial",         "poisson",          "gamma",
                                      "normal",   "inverse_gaussian", "negative_binomial"};
  size_t k = 0;
  while (k < LOSS_BAND && strcmp(name, names[k]) != 0) k++;
  if (k == LOSS_BAND || !isfinite(power) || (k < LOSS_BINOMIAL && power != 0)) return false;
  *family = (Family){(Loss)k, power, theta, -INFINITY, INFINITY};
  /* A normal mean of 1 / eta may be negative, as in glm.fit(). */
  if (power != 0 && !(k == LOSS_NORMAL && power == -1)) family->lower = 0;
  if (k == LOSS_BINOMIAL && power >= 0) family->upper = power > 0;
  if (k == LOSS_BINOMIAL && power < 0) family->lower = 1;
  return k != LOSS_NEGATIVE_BINOMIAL || (isfinite(theta) && theta > 0);
}

bool family_is_convex(const Family *family) {
  const double power = family->power;
  switch (family->loss) {
  case LOSS_BINOMIAL:
  case LOSS_POISSON:
    return power == 0 || power >= 1;
  case LOSS_GAMMA:
    return power == 0 || power <= -1;
  case LOSS_INVERSE_GAUSSIAN:
    return power >= -1 && power <= -0.5;
  case LOSS_NEGATIVE_BINOMIAL:
    return power == 0;
  case LOSS_CAUCHIT:
  case LOSS_NORMAL:
  case LOSS_OWN:
    return false;
  default:
    return true;
  }
}

bool family_is_canonical(const Family *family) {
  const Loss loss = family->loss;
  return loss == LOSS_LOGIT || loss == LOSS_GAUSSIAN ||
         (loss == LOSS_POISSON && family->power == 0) ||
         (loss == LOSS_GAMMA && family->power == -1) ||
         (loss == LOSS_INVERSE_GAUSSIAN && family->power == -0.5);
}

bool family_can_hold(const Family *family) {
  if (family->loss == LOSS_GAMMA && family->power < 0) return false;
  if (family->loss == LOSS_INVERSE_GAUSSIAN && family->power > -1) return false;
  return isfinite(family->lower) || isfinite(family->upper);
}

bool family_has_cusp(const Family *family) {
  return family->loss == LOSS_INVERSE_GAUSSIAN && family->power > -1 && family->power < 0;
}

double family_room(const Family *family, double eta) {
  return fmin(eta - family->lower, family->upper - eta);
}

bool family_band(const Family *family, double centre, int k, Family *band) {
  const double room = family_room(family, centre);
  const double margin = room * pow(BAND_NARROWING, k);
  *band = (Family){.loss = LOSS_BAND,
                   .lower = k == 0 ? centre : family->lower + margin,
                   .upper = k == 0 ? centre : family->upper - margin};
  return k == 0 || (k < BANDS && isfinite(room));
}

static double any_rows(const Family *family, int k, size_t count, const double *eta,
                       const double *y, const double *weights, double *out) {
  if (family->loss == LOSS_PROBIT || family->loss == LOSS_CLOGLOG)
    return scalar_links_rows(family->loss, k, count, eta, y, weights, out);
  return CURRENT(vector_rows)(family, k, count, eta, y, weights, out);
}

double family_evaluate(const Family *family, size_t count, const double *eta, const double *y,
                       const double *weights, double *slopes) {
  return any_rows(family, 1, count, eta, y, weights, slopes);
}

void family_derivative(const Family *family, int k, size_t count, const double *eta,
                       const double *y, const double *weights, double *out) {
  any_rows(family, k, count, eta, y, weights, out);
}

static double times_log(double y) { return y > 0 && y != 1 ? y * log(y) : 0; }

static double saturated_loss(const Family *family, double y) {
  switch (family->loss) {
  case LOSS_GAUSSIAN:
  case LOSS_NORMAL:
    return 0;
  case LOSS_POISSON:
    return y - times_log(y);
  case LOSS_GAMMA:
    return y > 0 ? 1 + log(y) : 0;
  case LOSS_INVERSE_GAUSSIAN:
    return y > 0 ? -0.5 / y : 0;
  case LOSS_NEGATIVE_BINOMIAL:
    return (y + family->theta) * log1p(y / family->theta) - times_log(y);
  default:
    return -times_log(y) - times_log(1 - y);
  }
}

double family_saturated(const Family *family, size_t count, const double *y,
                        const double *weights) {
  double total = 0;
  for (size_t i = 0; i < count; i++)
    if (!weights || weights[i] != 0)
      total += (weights ? weights[i] : 1) * saturated_loss(family, y[i]);
  return total;
}
