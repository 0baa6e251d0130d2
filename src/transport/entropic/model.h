/* A dual of entropic transport on truncated kernels. It is a model of the user's problem, valid
 * near the potential that the kernels were built at. Only an exact pass speaks for the problem.
 *
 * The model errs in two ways. Its kernels leave out small entries, which grow as the point moves,
 * so they are built again when those could matter. And they are rounded to single precision, so an
 * exact pass leaves its difference from the model's gradient in the model, as in iterative
 * refinement. */
#ifndef TENSOROPT_MODEL_H
#define TENSOROPT_MODEL_H

#include "problems/oracle.h"
#include "transport/costs/cost.h"

typedef struct Model Model;

/* For model.c, which keeps the fields of the Model up to date. */
typedef struct {
  /* Builds the kernels at `origin`, which it may shift, and evaluates `point`, whose x is 0. Out of
   * time, it may leave both unfinished. */
  void (*build)(Model *model, Point *point);
  /* Moves x by one Sinkhorn update. Returns false if the kernels cannot follow. */
  bool (*sinkhorn)(Model *model, Point *point);
  /* The log of a bound on the mass that the kernels leave out, over exp(-cutoff). */
  double (*growth)(Model *model, const Point *point);
  /* The dual's value in the units of the cost. */
  double (*value)(Model *model, const Point *point);
  /* Makes the exact pass, sets `rounding`, and returns the true error with it. Unless the model is
   * `stale`, it corrects the model and the point's gradient. */
  double (*measure)(Model *model, Point *point);
} ModelTable;

/* An oracle in x. The potential is origin + reg * x. */
struct Model {
  Oracle oracle;
  const ModelTable *table;
  double *origin;
  double pass_work; /* operations of one pass over the whole cost, at most */

  /* Set before model_begin(). */
  double reg;
  double tol;   /* masses far below this need not find their places */
  bool careful; /* kernels get a margin, and steps resolve directions with almost no curvature */
  bool rough;   /* a few percent of error is fine, so columns may be merged */

  double cutoff;        /* of the kernels */
  double passes;        /* over the whole cost, so far */
  double concentration; /* the mean share of a column's largest entry: near 1 on a forest */
  double longest_solve; /* in products */
  bool stale;           /* the kernels are unfinished, or not those of `origin` and `reg` */
  bool corrected;       /* by an exact pass, since the kernels were built */
  double true_error;    /* at the point; NaN if it has moved since the last exact pass */
  double rounding;      /* the part of the last true error that is rounding */
  double resolution; /* what a last place of the potential moves that error by, if that is more */
};

/* No step moves a potential further than this, in units of reg. */
#define MODEL_REACH 14.0
/* A narrower kernel loses too much of a row to steer it. */
#define MODEL_LEAST_CUTOFF 8.0
/* Kernels are built again beyond this growth. */
#define MODEL_GROWTH 12.0
/* The least damping. A step then moves no potential by much more than its inverse. With less, the
 * flat directions of light bins swamp the step, and clipping it leaves nothing of use. */
#define MODEL_DAMPING 0.02
/* Iterations that do not halve the error, before a solve gives up. */
#define MODEL_PATIENCE 100
/* An error of this share of the tolerance is not worth any work. */
#define MODEL_NEGLIGIBLE 0.02

/* A mass too small to matter, whose products with a kernel are still normal numbers. */
#define MODEL_GHOST_MASS 1e-250

/* What single precision can add to the error of a model that no exact pass has corrected. */
#define MODEL_NOISE 1e-7

/* Builds the model at `potential`, and sets `point` to x = 0, evaluated unless time runs out. */
void model_begin(Model *model, const double *potential, Point *point);

/* The same at the point's own potential. */
void model_rebuild(Model *model, Point *point);

/* Evaluates a point that has been moved, and then does as model_refresh(). */
void model_settle(Model *model, Point *point);

/* Builds the model again if the evaluated `point` has outgrown it. */
void model_refresh(Model *model, Point *point);

/* One Sinkhorn update, which leaves `point` settled. */
void model_update(Model *model, Point *point);

/* The true error at `point`, by an exact pass unless the last one was made there. */
double model_measure(Model *model, Point *point);

/* Puts `point` at `potential` and `reg` without building. Only model_measure() may follow. */
void model_jump(Model *model, const double *potential, double reg, Point *point);

void model_potential(const Model *model, const double *x, double *potential);

/* How to solve for the next step, given the `products` that the last solve took. */
typedef struct {
  bool slow;  /* single precision may be what holds it back */
  bool graph; /* the support graph's factor pays, as against a diagonal preconditioner */
} SolveAdvice;
SolveAdvice model_advise(Model *model, size_t products, size_t plans);

/* The `pass_work` of one cost. */
double model_pass_work(const Cost *cost);

#endif
