/* The views of rows that are in memory. */
#include "kernels/vector.h"
#include "regression/rows/sample.h"

#include <math.h>

/* A mean is at its limit when it is this much nearer to it than the response is. */
static const double STRANDED = 1e-6;

/* The column of X that `weights` picks as it stands, or NULL if they make a new one. */
static const Column *picked_column(const Sample *sample, const double *weights) {
  const size_t n = sample->rows.columns;
  if (vector_norm1(n, weights) != 1) return NULL;
  size_t entries = 0;
  size_t last = 0;
  for (size_t j = 0; j < n; j++) {
    entries += weights[j] != 0;
    if (weights[j] != 0) last = j;
  }
  return entries == 1 && weights[last] == 1 ? &sample->columns[last] : NULL;
}

static Rows *basis_view(const Sample *sample, const View *view) {
  Runtime *runtime = sample->rows.runtime;
  const Design *design = sample->regression.design;
  Column *columns = runtime_alloc(runtime, view->columns, sizeof(Column));
  for (size_t k = 0; k < view->columns; k++) {
    const double *weights = view->matrix + k * design->columns;
    const Column *picked = picked_column(sample, weights);
    if (picked) {
      columns[k] = *picked;
      continue;
    }
    double *column = runtime_alloc_raw(runtime, design->rows, sizeof(double));
    design_multiply(design, weights, column);
    /* A row of weight 0 may hold anything, and must not overflow a sum. */
    for (size_t i = 0; i < design->rows; i++)
      if (sample->regression.weights[i] == 0) column[i] = 0;
    columns[k].values = column;
    runtime_expired(runtime);
  }
  Sample given = *sample;
  given.columns = columns;
  return &sample_new(runtime, design->rows, view->columns, &given)->rows;
}

/* The side of the limit at which a row's mean lies, or 0. Only a loss that is bounded there lets a
 * fit do that to a row whose response is elsewhere. */
static int stranded_side(const Sample *sample, size_t row, double eta) {
  const double power = sample->regression.family.power;
  const double mu = sample->own  ? sample->own->terms.mu[row]
                    : power == 0 ? exp(eta)
                                 : pow(eta, power);
  const int side = eta > sample->centre;
  const double *falls = sample->falls[side];
  const double limit = isfinite(falls[0]) ? falls[0] : falls[1];
  const bool stranded =
      falls[0] <= falls[1] && fabs(mu - limit) < STRANDED * fabs(sample->regression.y[row] - limit);
  return stranded ? 2 * side - 1 : 0;
}

/* Where the mean has one limit only, as with counts, a residual has no natural size and pins no
 * row. */
int sample_free_side(const Sample *sample, size_t row, double eta, double residual) {
  const Regression *regression = &sample->regression;
  if (regression->weights[row] == 0) return 0;
  const int stranded = family_can_strand(&regression->family) ? stranded_side(sample, row, eta) : 0;
  if (stranded != 0) return stranded;
  const bool pins =
      sample->falls[0][0] <= sample->falls[0][1] && sample->falls[1][0] <= sample->falls[1][1];
  return pins && !(fabs(residual) < CLEAR_RESIDUAL) ? 0 : sample_side(sample, regression->y[row]);
}

static double *free_sides(Sample *sample, const View *view) {
  const size_t count = sample->regression.design->rows;
  double *sides = runtime_alloc_raw(sample->rows.runtime, count, sizeof(double));
  sample_slopes(sample, view->at, sides);
  sample_predictor(sample, view->at, sample->eta);
  for (size_t i = 0; i < count; i++)
    sides[i] = sample_free_side(sample, i, sample->eta[i], sides[i] / view->mean_weight);
  return sides;
}

static Rows *pinned_view(Sample *sample, const View *view) {
  const Design *design = sample->regression.design;
  double *pinned = free_sides(sample, view);
  for (size_t i = 0; i < design->rows; i++)
    pinned[i] = pinned[i] == 0 && sample->regression.weights[i] > 0;
  Sample given = *sample;
  given.regression.weights = pinned;
  given.guess = NULL;
  given.own = NULL;
  return &sample_on(design, &given)->rows;
}

/* moves = X direction on the rows `chosen`, with 0 for what is lost in the rounding of its terms.
 */
static void move_rows(const Sample *sample, const double *direction, const size_t *chosen,
                      size_t count, double *sizes, double *moves) {
  vector_fill(count, 0, sizes);
  for (size_t j = 0; j < sample->rows.columns; j++) {
    for (size_t i = 0; direction[j] != 0 && i < count; i++) {
      const double term = direction[j] * column_entry(sample->columns[j], chosen[i]);
      moves[i] += term;
      sizes[i] += fabs(term);
    }
  }
  for (size_t i = 0; i < count; i++)
    if (fabs(moves[i]) <= DIRECTION_NOISE * sizes[i]) moves[i] = 0;
}

static Rows *moves_view(Sample *sample, const View *view) {
  Runtime *runtime = sample->rows.runtime;
  const size_t all = sample->regression.design->rows;
  const double *sides = free_sides(sample, view);
  size_t *chosen = runtime_alloc_raw(runtime, all, sizeof(size_t));
  size_t count = 0;
  for (size_t i = 0; i < all; i++)
    if (sides[i] != 0) chosen[count++] = i;

  /* A design needs a row, so there is a spare one of weight 0. */
  const size_t height = count + 1;
  double *moves = runtime_doubles(runtime, height * view->columns);
  double *work = runtime_doubles(runtime, height);
  double *lengths = runtime_doubles(runtime, height);
  for (size_t k = 0; k < view->columns; k++) {
    double *column = moves + k * height;
    move_rows(sample, view->matrix + k * sample->rows.columns, chosen, count, work, column);
    for (size_t i = 0; i < count; i++) lengths[i] += fabs(column[i]);
    runtime_expired(runtime);
  }
  Column *columns = runtime_alloc(runtime, view->columns, sizeof(Column));
  size_t moved = 0;
  for (size_t k = 0; k < view->columns; k++) {
    double *column = moves + k * height;
    moved = 0;
    for (size_t i = 0; i < count; i++)
      if (lengths[i] > 0) column[moved++] = column[i] * sides[chosen[i]] / lengths[i];
    column[moved] = 0;
    columns[k].values = column;
  }
  vector_fill(moved, 1, work);
  work[moved] = 0;
  const Sample given = {.columns = columns,
                        .regression = {.family = rows_moves_family(), .y = work, .weights = work},
                        .spread = (double)moved,
                        .size = (double)moved,
                        .falls = {{0, 0}, {1, 1}}};
  return &sample_new(runtime, moved + 1, view->columns, &given)->rows;
}

Rows *sample_view(Rows *rows, const View *view) {
  Sample *sample = (Sample *)rows;
  if (view->kind == VIEW_BASIS) return basis_view(sample, view);
  return view->kind == VIEW_PINNED ? pinned_view(sample, view) : moves_view(sample, view);
}
