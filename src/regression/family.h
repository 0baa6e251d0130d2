/* The losses of generalized linear models: the negative log-likelihood l(eta; y) of one row, as a
 * function of its linear predictor, without the terms that do not depend on it. */
#ifndef TENSOROPT_FAMILY_H
#define TENSOROPT_FAMILY_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
  /* Losses that include their link. */
  LOSS_LOGIT,    /* -y log(mu) - (1 - y) log(1 - mu), with mu = 1 / (1 + exp(-eta)) */
  LOSS_PROBIT,   /* the same with mu = Phi(eta) */
  LOSS_CLOGLOG,  /* the same with mu = 1 - exp(-exp(eta)) */
  LOSS_CAUCHIT,  /* the same with mu = 1 / 2 + atan(eta) / pi */
  LOSS_GAUSSIAN, /* (eta - y)^2 / 2 */
  /* Losses of mu = exp(eta), or of mu = eta^power. */
  LOSS_BINOMIAL,          /* -y log(mu) - (1 - y) log(1 - mu) */
  LOSS_POISSON,           /* mu - y log(mu) */
  LOSS_GAMMA,             /* y / mu + log(mu) */
  LOSS_NORMAL,            /* (mu - y)^2 / 2 */
  LOSS_INVERSE_GAUSSIAN,  /* y / (2 mu^2) - 1 / mu */
  LOSS_NEGATIVE_BINOMIAL, /* (y + theta) log(1 + mu / theta) - y log(mu) */
  /* Half the squared distance of eta from the band between `lower` and `upper`. */
  LOSS_BAND,
  /* Known only through the family's own functions: see own_family.h. */
  LOSS_OWN
} Loss;

typedef struct {
  Loss loss;
  double power; /* 0 for the log link */
  double theta;
  double lower, upper; /* the domain: the loss is infinite unless eta lies strictly between them */
} Family;

enum { FAMILY_INFORMATION = 0, FAMILY_MAX_ORDER = 5 };
/* Operations for the loss of one row, in the units of a design's costs. */
enum { FAMILY_ROW_COST = 30 };

/* A built-in family, by the name of its loss in lower case. False if there is none. */
bool family_make(const char *name, double power, double theta, Family *family);

/* Whether the loss is known to be convex in eta, whatever y is. */
bool family_is_convex(const Family *family);

/* Whether the second derivative does not depend on y, and so is the expected information. */
bool family_is_canonical(const Family *family);

/* Whether the loss may stay finite as the mean goes to a limit that is far from y. */
static inline bool family_can_strand(const Family *family) {
  return family->loss == LOSS_NORMAL || family->loss == LOSS_OWN;
}

/* Whether an optimum may lie on an edge of the domain: there is one, and the loss need not rise
 * towards it with an infinite slope. */
bool family_can_hold(const Family *family);
/* Whether the loss is finite at the edge, but infinitely steep. */
bool family_has_cusp(const Family *family);

/* The distance from eta to the nearer edge of the domain, which is infinite if there is none. */
double family_room(const Family *family, double eta);

/* The k-th of ever wider bands within the domain, of which the first is the point `centre`. False
 * after the last. Coefficients that bring the rows near a band are inside the domain. */
bool family_band(const Family *family, double centre, int k, Family *band);

/* The functions below work on `count` rows of a built-in family, and are safe inside a parallel
 * region. `weights` may be NULL for ones. A row of weight 0 adds nothing, even outside the domain.
 * The output may be `eta`. */

/* Returns the weighted sum of the losses, and writes the weighted first derivatives. */
double family_evaluate(const Family *family, size_t count, const double *eta, const double *y,
                       const double *weights, double *slopes);

/* The weighted derivatives of order k, from 2 to FAMILY_MAX_ORDER. FAMILY_INFORMATION asks for the
 * second as it is on average over y, which is the working weight of Fisher scoring. */
void family_derivative(const Family *family, int k, size_t count, const double *eta,
                       const double *y, const double *weights, double *out);

/* The weighted sum of the losses at mu = y. The deviance is twice the excess over it. */
double family_saturated(const Family *family, size_t count, const double *y, const double *weights);

#endif
