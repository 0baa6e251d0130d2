/* A smooth convex function, as the methods see it.
 *
 * A problem is a struct that begins with an Oracle and fills one OracleTable. Methods call the
 * oracle_*() functions below, which count the calls and stand in for entries left NULL. */
#ifndef TENSOROPT_ORACLE_H
#define TENSOROPT_ORACLE_H

#include "base/metric.h"

/* A point with its value and gradient. `state` is whatever the oracle keeps for later derivatives
 * at this point (a linear predictor, a softmax), so several points can be alive at once. */
typedef struct {
  double *x;
  double *gradient;
  double *state;
  double value;          /* not finite where the function overflows or is undefined */
  double gradient_noise; /* the Euclidean error of the gradient, from differences or rounding */
} Point;

typedef struct {
  double value, gradient, hessian, hvp, third;
} Counts;

/* The derivative from which on finite differences stand in, if second derivatives are missing. */
typedef enum { DIFFERENCED_NOTHING, DIFFERENCED_HESSIAN, DIFFERENCED_GRADIENT } Differenced;

typedef struct Oracle Oracle;

typedef struct {
  /* Required. Fills the rest of `point` from point->x. */
  void (*evaluate)(Oracle *oracle, Point *point);
  /* The value alone, for a function that a user wrote; +Inf outside its domain. */
  double (*value)(Oracle *oracle, const double *x);
  /* Required. out = H h. */
  void (*hvp)(Oracle *oracle, const Point *at, const double *h, double *out);
  /* The Hessian, n x n and column-major; the lower triangle is enough. Default: n products. */
  void (*hessian)(Oracle *oracle, const Point *at, double *out);
  /* The vector D^k f[h, ..., h] with k - 1 copies of h, for 3 <= k <= max_order. */
  void (*directional)(Oracle *oracle, const Point *at, int k, const double *h, double *out);
  /* The Hessian's diagonal or a stand-in, to precondition conjugate gradients. Default: 0. */
  void (*diagonal)(Oracle *oracle, const Point *at, double *out);

  /* The quantity that `tol` bounds. Default: oracle_gradient_norm() plus the gradient's noise. */
  double (*error)(Oracle *oracle, const Point *at);
  /* A bound on the rounding in that error. Default: measured, by error() of differences of
   * gradients, which must then be a norm of at->gradient. */
  double (*rounding)(Oracle *oracle, const Point *at);
  /* Before a point is certified, or rounding is blamed: a sentence on why its small error proves
   * nothing, or NULL. */
  const char *(*refute)(Oracle *oracle, const Point *at);
  /* Writes the `user_size` numbers that the user knows the point as. Default: x itself. */
  void (*user_point)(Oracle *oracle, const double *x, double *out);

  /* Hints for the adaptive method. The printed algorithms use none of them. */

  /* A norm that suits the problem near `at`. The oracle owns it. Default: Euclidean. */
  const Metric *(*metric)(Oracle *oracle, const Point *at);
  /* Shortens a step that leaves the region in which evaluate() can be trusted. */
  void (*limit)(Oracle *oracle, const Point *at, double *h);
  /* A cheap move after each accepted step that leaves `point` evaluated. The oracle may rebuild
   * itself here, which makes the state of all other points stale. */
  void (*improve)(Oracle *oracle, Point *point);
  /* Prepares an approximate inverse of H + shift B that is better than the diagonal, or declines
   * with false. `products` is how many the last solve took. precondition() then applies it. */
  bool (*prepare_preconditioner)(Oracle *oracle, const Point *at, const Metric *metric,
                                 double shift, size_t products);
  void (*precondition)(Oracle *oracle, const double *residual, double *out);

  /* For the dual of: minimize f(x) subject to A x = b. Its gradient is b - A x(lambda). */

  /* x(lambda), `primal_size` numbers. */
  void (*primal)(Oracle *oracle, const Point *at, double *x);
  /* f(x) and b - A x, for any average of such points. */
  double (*primal_value)(Oracle *oracle, const double *x);
  void (*primal_residual)(Oracle *oracle, const double *x, double *out);
  /* Whether `direction` proves that no x is feasible (the dual falls for ever along it). */
  bool (*proves_infeasible)(Oracle *oracle, const double *direction);
  /* Optional. Moves a direction that nearly proves it closer to one that does. It leaves a
   * bounded variable at zero if it is there. */
  void (*sharpen_proof)(Oracle *oracle, double *direction);
  /* The size of each row of A x = b at this point, and the rounding of its residual. */
  void (*row_sizes)(Oracle *oracle, const Point *at, double *size, double *rounding);
  /* Optional. What an absolute tolerance on the residual is a share of. Default: 1. */
  double (*residual_unit)(Oracle *oracle, const Point *at);
  /* Optional. How far x(lambda) is seen to miss the Lagrangian's minimum; `slack` is harmless. */
  double (*primal_excess)(Oracle *oracle, const Point *at, double slack);

  /* For a problem with a reg. */

  /* The same problem at `factor` times its reg, as a function of (x - origin) / that reg, with an
   * error that has no units. Each call rewrites and returns the same oracle. */
  Oracle *(*smoother)(Oracle *oracle, double factor, const double *origin);
  /* The spread of its exponents at this point, in units of reg. */
  double (*sharpness)(Oracle *oracle, const Point *at);
} OracleTable;

struct Oracle {
  const OracleTable *table;
  Runtime *runtime;
  size_t n;
  size_t state_size;  /* doubles in a point's state */
  size_t user_size;   /* read only with user_point() */
  size_t primal_size; /* 0 unless this is a dual */
  int max_order;      /* highest derivative on offer, at least 2 */
  /* The box that x must keep to, n numbers each; both are NULL without one. Only the default method
   * takes a box. */
  const double *lower, *upper;
  const double *sizes; /* the typical size of each variable; NULL means 1 */
  Differenced differenced;
  /* Set by a method: a differenced gradient may be cheap. Its noise is then infinite, and no other
   * derivative may be asked for at that point. */
  bool rough;
  /* Set by a method: the noise that it can bear in an accurate gradient. 0 asks for the least. */
  double tolerated_noise;
  bool counts_calls; /* the oracle keeps `counts` itself, of the calls that it really makes */
  /* The size of the terms that a value near 0 was summed from, where known; 0 stands for 1. */
  double value_unit;
  double reg; /* read only with smoother() */
  /* Rough operation counts, by which solvers and orders are chosen. An infinite `hessian_cost`
   * rules dense factors out, and 0 says that each evaluation brings its Hessian along. */
  double product_cost; /* one gradient, hvp or directional derivative */
  double hessian_cost;
  /* Whether conjugate gradients should reuse directions between solves: products are far dearer
   * than vector operations, and the Hessian changes slowly. */
  bool recycles_directions;
  /* Whether the function is known to be convex, with right derivatives, and bounded below unless
   * proves_infeasible() accepts some direction. A deep fall is then no sign of divergence. */
  bool trusted;
  /* The adaptive method's least damping, for a Hessian with flat directions that are not worth
   * resolving. */
  double least_damping;
  Counts counts;
};

/* A point at x = 0, not yet evaluated. */
Point point_new(const Oracle *oracle);
void point_copy(const Oracle *oracle, const Point *from, Point *to);
void point_swap(Point *a, Point *b);

/* Returns whether the value and the gradient are finite. If not, the value is set to +Inf, unless
 * it is -Inf. */
bool oracle_evaluate(Oracle *oracle, Point *point);
void oracle_hvp(Oracle *oracle, const Point *at, const double *h, double *out);
/* Fills both triangles. */
void oracle_hessian(Oracle *oracle, const Point *at, double *out);
void oracle_directional(Oracle *oracle, const Point *at, int k, const double *h, double *out);
void oracle_diagonal(Oracle *oracle, const Point *at, double *out);
/* Whether this is a user's own function to minimize, which may fail far from where it has been. */
bool oracle_is_fragile(const Oracle *oracle);
/* The larger of |x| and the typical size of variable j. */
double oracle_size(const Oracle *oracle, size_t j, double x);
/* Whether x is finite and within the box. */
bool oracle_admits(const Oracle *oracle, const double *x);
/* out = x + h, stopped at the box. A step that reaches a bound ends exactly on it. */
void oracle_move(const Oracle *oracle, const double *x, const double *h, double *out);
/* x for coordinate j, moved into the box. */
double oracle_clamp(const Oracle *oracle, size_t j, double x);
/* Whether coordinate j rests on a bound that this slope pushes it against. */
bool oracle_is_held(const Oracle *oracle, size_t j, double x, double slope);
/* The Euclidean norm of the gradient, without the coordinates that are held. */
double oracle_gradient_norm(const Oracle *oracle, const Point *at);
/* Whether that norm has less than a digit above the gradient's own noise. */
bool oracle_is_blind(const Oracle *oracle, const Point *at);
double oracle_error(Oracle *oracle, const Point *at);
size_t oracle_user_size(const Oracle *oracle);
void oracle_user_point(Oracle *oracle, const double *x, double *out);

/* Whether so many n x n matrices fit in the memory budget. */
bool oracle_has_room(const Oracle *oracle, double matrices);
/* Whether they do, and a dense factor at each step is also cheaper than solving with products. */
bool oracle_favours_factor(const Oracle *oracle, double matrices);

#endif
