/* The losses of generalized linear models: the negative log-likelihood l(eta; y) of one row, as a
 * function of its linear predictor, without the terms that do not depend on it. All are convex. */
#ifndef TENSOROPT_FAMILY_H
#define TENSOROPT_FAMILY_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
  LOSS_LOGIT,   /* -y log(p) - (1 - y) log(1 - p), with p = 1 / (1 + exp(-eta)) */
  LOSS_PROBIT,  /* the same with p = Phi(eta) */
  LOSS_CLOGLOG, /* the same with p = 1 - exp(-exp(eta)) */
  LOSS_POISSON, /* exp(eta) - y eta */
  LOSS_GAMMA,   /* y exp(-eta) + eta */
  LOSS_GAUSSIAN /* (eta - y)^2 / 2 */
} Loss;

enum { FAMILY_MAX_ORDER = 5 };

/* By its name in lower case. False if there is none. */
bool family_find(const char *name, Loss *loss);

/* Both functions work on `count` rows and are safe inside a parallel region. `weights` may be NULL
 * for ones. A row of weight 0 adds nothing, even where its loss overflows. The output may be `eta`.
 */

/* Returns the weighted sum of the losses, and writes the weighted first derivatives. */
double family_evaluate(Loss loss, size_t count, const double *eta, const double *y,
                       const double *weights, double *slopes);

/* The weighted derivatives of order k, from 2 to FAMILY_MAX_ORDER. */
void family_derivative(Loss loss, int k, size_t count, const double *eta, const double *y,
                       const double *weights, double *out);

#endif
