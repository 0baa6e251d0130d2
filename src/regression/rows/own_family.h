/* A family that is known only through its own functions. They are called on all the rows at once,
 * since they may hold a parameter for each, and never inside a parallel region. */
#ifndef TENSOROPT_OWN_FAMILY_H
#define TENSOROPT_OWN_FAMILY_H

#include "regression/glm.h"

/* For each row: mu, its derivative in eta, the variance at mu, and the weighted deviance. */
typedef struct {
  double *mu, *mu_slope, *variance, *deviance;
} Means;

/* Fills `means` for the linear predictors `eta`, or returns false if those are not valid. */
typedef bool MeansFunction(void *data, size_t rows, const double *eta, const Means *means);

/* The weighted terms of the rows at one set of linear predictors. The slope is the score of
 * glm.fit(), (mu - y) mu' / variance, whatever the deviance does. */
typedef struct {
  double *eta, *mu;
  double *loss, *slope, *information;
  double total; /* half the deviance; infinite where `eta` is not valid, and the rest is then 0 */
} OwnTerms;

typedef struct {
  Runtime *runtime;
  const Regression *regression; /* its design is not used */
  MeansFunction *function;
  void *data;
  const double *guess; /* valid linear predictors, which rows of weight 0 always take */
  double *variance;
  OwnTerms terms, nearby;
  bool has_terms, has_curvature;
  double *curvature;
} OwnFamily;

OwnFamily *own_family_new(Runtime *runtime, const Regression *regression, const double *guess,
                          MeansFunction *function, void *data);

/* Sets `terms`, unless they belong to `eta` already. It overwrites `eta` where the weight is 0. */
void own_family_move(OwnFamily *own, double *eta);

/* Sets `curvature` for the present terms, from a difference of slopes. */
void own_family_differentiate(OwnFamily *own);

#endif
