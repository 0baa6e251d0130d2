/* Rows that the fit leaves with a residual cannot be separated, so the direction lies in their null
 * space. A small logistic regression there moves all the other rows the right way, which is a
 * proof, or leaves some stuck, and the space shrinks to the part that spares those too. */
#include "regression/fit/separation.h"

#include "kernels/vector.h"
#include "regression/fit/aliasing.h"
#include "regression/fit/likelihood.h"

#include <math.h>

/* The tolerance of a null space, which must be finer than the noise that is cleared from it. */
static const double NULL_TOL = 1e-11;
/* Rows that are apart by the share m of their moves leave an error of about sqrt(m) on the way, so
 * the search must go below that for the least m that is not noise. */
static const double PUSH_TOL = 1e-5, PUSH_AIM = 1e-11;
/* Attempts to do without some directions: many while they are cheap, which is below so many
 * operations for a pass over the moves. */
enum { CHEAP_ATTEMPTS = 40, DEAR_ATTEMPTS = 8, REMOTE_ATTEMPTS = 2 };
static const double CHEAP_PASS = 1e6;

static double count_rows(Rows *rows) {
  double survey[SURVEY_ENTRIES];
  rows_ask(rows, ASK_SURVEY, survey);
  return survey[SURVEY_ROWS];
}

static Rows *pinned_rows(Rows *rows, const double *at, double mean_weight) {
  return rows->view(
      rows,
      &(View){.kind = VIEW_PINNED, .columns = rows->columns, .at = at, .mean_weight = mean_weight});
}

static Directions null_space(Rows *rows) {
  const Aliasing aliasing = aliasing_find(rows, ASK_GRAM, NULL_TOL);
  return aliasing_directions(rows->runtime, &aliasing, true);
}

/* Scales each direction to a largest effect of 1, and clears its negligible entries. */
static void clear_noise(Directions directions, const double *norms) {
  for (size_t k = 0; k < directions.count; k++) {
    double *z = directions.matrix + k * directions.n;
    double largest = 0;
    for (size_t j = 0; j < directions.n; j++) largest = fmax(largest, fabs(z[j]) * norms[j]);
    for (size_t j = 0; j < directions.n; j++)
      z[j] = fabs(z[j]) * norms[j] > DIRECTION_NOISE * largest ? z[j] / largest : 0;
  }
}

/* Tries to make every row of `moves` times `amounts` positive. Returns the rows that stay stuck,
 * since they cannot move without moving another back, or NULL if none does. */
static Rows *push_apart(Rows *moves, double *amounts) {
  Likelihood *likelihood = likelihood_new(moves, NULL);
  Point point = point_new(&likelihood->oracle);
  oracle_evaluate(&likelihood->oracle, &point);
  const Goal goal = {.tol = PUSH_TOL, .aim = PUSH_AIM, .enough = CLEAR_RESIDUAL};
  likelihood_descend(likelihood, likelihood_aside(likelihood), goal, &point);
  vector_copy(moves->columns, point.x, amounts);
  /* A row's residual is below its deviance. */
  if (likelihood_deviance(likelihood, &point) <= CLEAR_RESIDUAL) return NULL;
  Rows *stuck = pinned_rows(moves, amounts, 1);
  return count_rows(stuck) > 0 ? stuck : NULL;
}

static bool separates_without(Rows *moves, const bool *dropped, size_t left) {
  Runtime *runtime = moves->runtime;
  const Allocation *mark = runtime_mark(runtime);
  const View view = {.kind = VIEW_BASIS,
                     .columns = left,
                     .matrix = aliasing_selection(runtime, moves->columns, dropped)};
  const bool separates = !push_apart(moves->view(moves, &view), runtime_doubles(runtime, left));
  runtime_release(runtime, mark);
  return separates;
}

/* The directions from the weakest to the strongest. The intercept alone comes last, or some column
 * far from zero would stand in for it. */
static size_t *order_by_share(Rows *moves, Directions directions, const double *amounts,
                              size_t intercept) {
  const size_t count = directions.count;
  double *gram = runtime_doubles(moves->runtime, count * count);
  double *shares = runtime_doubles(moves->runtime, count);
  size_t *order = runtime_alloc(moves->runtime, count, sizeof(size_t));
  rows_ask(moves, ASK_GRAM, gram);
  for (size_t k = 0; k < count; k++) {
    shares[k] = INFINITY;
    for (size_t j = 0; j < directions.n; j++)
      if (j != intercept && directions.matrix[j + k * directions.n] != 0)
        shares[k] = fabs(amounts[k]) * sqrt(gram[k + k * count]);
    size_t place = k;
    for (; place > 0 && shares[order[place - 1]] > shares[k]; place--)
      order[place] = order[place - 1];
    order[place] = k;
  }
  return order;
}

/* Marks directions without which all the rows are still separated, so that a warning names the
 * culprits and not every term. It drops the weakest, in ever smaller batches. */
static bool *drop_directions(Rows *moves, const size_t *order) {
  const size_t count = moves->columns;
  bool *dropped = runtime_alloc(moves->runtime, count, sizeof(bool));
  int attempts = moves->pass_cost < CHEAP_PASS ? CHEAP_ATTEMPTS : DEAR_ATTEMPTS;
  if (moves->remote) attempts = REMOTE_ATTEMPTS;
  size_t left = count;
  size_t batch = count;
  for (size_t next = 0; next < count && left > 1 && attempts > 0; attempts--) {
    if (batch > (count - next) / 2) batch = (count - next) / 2;
    if (batch == 0) batch = 1;
    for (size_t k = next; k < next + batch; k++) dropped[order[k]] = true;
    if (separates_without(moves, dropped, left - batch)) {
      left -= batch;
      next += batch;
      continue;
    }
    for (size_t k = next; k < next + batch; k++) dropped[order[k]] = false;
    next += batch == 1;
    batch /= 2;
  }
  return dropped;
}

static void blame(Directions directions, const bool *dropped, size_t intercept, bool *culprits) {
  bool others = false;
  for (size_t j = 0; j < directions.n; j++) {
    for (size_t k = 0; k < directions.count; k++)
      culprits[j] |= !dropped[k] && directions.matrix[j + k * directions.n] != 0;
    others |= culprits[j] && j != intercept;
  }
  if (others && intercept < directions.n) culprits[intercept] = false;
}

Separation separation_find(Rows *rows, const double *norms, const double *at, double mean_weight,
                           size_t intercept) {
  Runtime *runtime = rows->runtime;
  bool *culprits = runtime_alloc(runtime, rows->columns, sizeof(bool));
  Directions directions = null_space(pinned_rows(rows, at, mean_weight));
  while (directions.count > 0 && !runtime_expired(runtime)) {
    clear_noise(directions, norms);
    const View view = {.kind = VIEW_MOVES,
                       .columns = directions.count,
                       .matrix = directions.matrix,
                       .at = at,
                       .mean_weight = mean_weight};
    Rows *moves = rows->view(rows, &view);
    const double moved = count_rows(moves);
    if (moved == 0) break;
    double *amounts = runtime_doubles(runtime, directions.count);
    Rows *stuck = push_apart(moves, amounts);
    if (!stuck) {
      const size_t *order = order_by_share(moves, directions, amounts, intercept);
      blame(directions, drop_directions(moves, order), intercept, culprits);
      const Directions sum = {directions.count, 1, amounts};
      return (Separation){moved, directions_combine(runtime, directions, sum).matrix, culprits};
    }
    const Directions sparing = null_space(stuck);
    if (sparing.count == directions.count) break;
    directions = directions_combine(runtime, directions, sparing);
  }
  return (Separation){0, NULL, culprits};
}
