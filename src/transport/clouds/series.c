/* With z and z' the points in units of their boxes' reach, and t = 2 reach reach' / reg,
 *
 *   exp(2 u . v / reg) = the sum over powers k of (t^k / k!) z^k z'^k.
 *
 * So the moments of one box, times t^k / k!, are the coefficients of a polynomial on the other. */
#include "kernels/vector.h"
#include "transport/clouds/series_boxes.h"

#include <math.h>

/* Between two polls: about a hundredth of a second. */
static const double BATCH_CYCLES = 3e7;

typedef enum { GATHER, SCATTER, COST } Product;

typedef struct {
  Series *series;
  Product product;
  const double *x;
  size_t first, end;
  int parts;
} Batch;

/* The factors in u or in v of a pair's terms, times `weights` unless NULL. */
static double *amplitudes(const Series *series, const BoxPair *pair, bool of_rows,
                          const double *weights, double *out) {
  Tilt rows;
  Tilt columns;
  const double square = series_tilts(series, pair, &rows, &columns);
  const Box *box = of_rows ? pair->rows : pair->columns;
  transport_loops()->box_amplitudes(&box->points, of_rows ? &rows : &columns,
                                    of_rows ? -pair->top : pair->top - square, series->matrix.reg,
                                    out);
  if (weights) vector_multiply(box->points.count, weights + box->first, out, out);
  return out;
}

/* factors[d][k] = t[d]^k / k! */
static void taylor_factors(const Series *series, const BoxPair *pair,
                           double factors[][MOST_DEGREE + 1]) {
  for (size_t d = 0; d < TREE_DIMENSIONS; d++) {
    const double t = 2 * pair->rows->reach[d] * pair->columns->reach[d] / series->matrix.reg;
    factors[d][0] = 1;
    for (int k = 1; d < pair->rows->points.dimension && k <= pair->degree; k++)
      factors[d][k] = factors[d][k - 1] * (t / k);
  }
}

static void multiply_pair(const Batch *batch, const BoxPair *pair, SeriesPart *part) {
  const Series *series = batch->series;
  const bool gathers = batch->product == GATHER;
  const Box *from = gathers ? pair->rows : pair->columns;
  const Box *to = gathers ? pair->columns : pair->rows;
  const size_t dimension = from->points.dimension;
  const int degree = pair->degree;
  double *moments = part->moments[0];
  amplitudes(series, pair, gathers, gathers ? batch->x : series->weights, part->amplitudes);
  transport_loops()->box_moments(&from->points, degree, part->amplitudes, moments);
  double factors[TREE_DIMENSIONS][MOST_DEGREE + 1] = {{0}};
  taylor_factors(series, pair, factors);
  double *next = moments;
  for (int a = 0; a <= (dimension > 2 ? degree : 0); a++)
    for (int b = 0; b <= (dimension > 1 ? degree - a : 0); b++)
      for (int c = 0; c <= degree - a - b; c++)
        *next++ *= factors[2][a] * factors[1][b] * factors[0][c];
  amplitudes(series, pair, !gathers, NULL, part->amplitudes);
  transport_loops()->box_polynomial(&to->points, degree, moments, part->amplitudes,
                                    part->out + to->first);
}

/* The place of the moment with these powers, among those up to `degree`. */
static size_t moment_place(size_t dimension, int degree, const int *power) {
  size_t place = (size_t)power[0];
  for (size_t d = dimension; d > 1; degree -= power[--d])
    place += series_terms(d, degree) - series_terms(d, degree - power[d - 1]);
  return place;
}

/* One power's term of the sum of (apart + u - v)^2, over all coordinates. */
static double cost_term(const BoxPair *pair, const SeriesPart *part, int *power) {
  const size_t dimension = pair->rows->points.dimension;
  double sum = 0;
  for (size_t d = 0; d < dimension; d++) {
    double u[3];
    double v[3];
    for (int k = 0; k < 3; k++, power[d]++) {
      const size_t place = moment_place(dimension, pair->degree + 2, power);
      u[k] = part->moments[0][place];
      v[k] = part->moments[1][place];
    }
    power[d] -= 3;
    const double apart = pair->rows->points.centre[d] - pair->columns->points.centre[d];
    const double r = pair->rows->reach[d];
    const double s = pair->columns->reach[d];
    sum += apart * (apart * u[0] * v[0] + 2 * (r * u[1] * v[0] - s * u[0] * v[1])) +
           r * r * u[2] * v[0] - 2 * r * s * u[1] * v[1] + s * s * u[0] * v[2];
  }
  return sum;
}

static void cost_pair(const Series *series, const BoxPair *pair, SeriesPart *part) {
  const size_t dimension = pair->rows->points.dimension;
  const int degree = pair->degree;
  amplitudes(series, pair, true, NULL, part->amplitudes);
  transport_loops()->box_moments(&pair->rows->points, degree + 2, part->amplitudes,
                                 part->moments[0]);
  amplitudes(series, pair, false, series->weights, part->amplitudes);
  transport_loops()->box_moments(&pair->columns->points, degree + 2, part->amplitudes,
                                 part->moments[1]);
  double factors[TREE_DIMENSIONS][MOST_DEGREE + 1] = {{0}};
  taylor_factors(series, pair, factors);
  double sum = 0;
  for (int a = 0; a <= (dimension > 2 ? degree : 0); a++)
    for (int b = 0; b <= (dimension > 1 ? degree - a : 0); b++)
      for (int c = 0; c <= degree - a - b; c++)
        sum +=
            factors[2][a] * factors[1][b] * factors[0][c] * cost_term(pair, part, (int[]){c, b, a});
  part->total += sum;
}

/* Column j of a pair that has no series. */
static void sum_terms(const Batch *batch, const Box *box, size_t j, SeriesPart *part) {
  const Series *series = batch->series;
  const TransportLoops *loops = transport_loops();
  PointBox rows = box->points;
  const double *y = series->columns.points.points + j / BLOCK * BLOCK * rows.dimension + j % BLOCK;
  for (size_t d = 0; d < rows.dimension; d++) rows.centre[d] = y[d * BLOCK];
  double *terms = part->amplitudes;
  loops->box_amplitudes(&rows, &(Tilt){.potential = series->matrix.weighted + box->first},
                        series->depth[j], series->matrix.reg, terms);
  if (batch->product == SCATTER) {
    vector_add(rows.count, series->weights[j], terms, part->out + box->first);
  } else if (batch->product == GATHER) {
    part->out[j] += batch->x ? vector_dot(rows.count, terms, batch->x + box->first)
                             : vector_sum(rows.count, terms);
  } else {
    const double *centre = rows.centre;
    loops->distances(rows.count, rows.dimension, rows.points, &centre, 1, 2, part->out);
    part->total += series->weights[j] * vector_dot(rows.count, terms, part->out);
  }
}

static void run_batch(void *data, int p) {
  const Batch *batch = data;
  const Series *series = batch->series;
  SeriesPart *part = &series->parts[p];
  for (size_t k = batch->first + (size_t)p; k < batch->end; k += (size_t)batch->parts) {
    const BoxPair *pair = &series->pairs[k];
    const Box *columns = pair->columns;
    if (pair->degree == TERM_BY_TERM)
      for (size_t j = columns->first; j < columns->first + columns->points.count; j++)
        sum_terms(batch, pair->rows, j, part);
    else if (batch->product == COST)
      cost_pair(series, pair, part);
    else
      multiply_pair(batch, pair, part);
  }
}

/* Sets the `count` numbers of `out`, and returns the parts' total. */
static double run(Batch batch, size_t count, double *out) {
  Series *series = batch.series;
  const size_t whole = (count + BLOCK - 1) / BLOCK * BLOCK;
  batch.parts = runtime_threads(series->runtime, series->cycles);
  for (int p = 0; p < batch.parts; p++) {
    vector_fill(whole, 0, series->parts[p].out);
    series->parts[p].total = 0;
  }
  for (; batch.end < series->count; batch.first = batch.end) {
    if (runtime_expired(series->runtime) && series->matrix.hasty) break;
    for (double cycles = 0; batch.end < series->count && cycles < BATCH_CYCLES * batch.parts;)
      cycles += series->pairs[batch.end++].cycles;
    runtime_parallel(batch.parts, run_batch, &batch);
  }
  double total = batch.end < series->count ? NAN : 0;
  vector_fill(count, total, out);
  for (int p = 0; p < batch.parts; p++) {
    vector_add(count, 1, series->parts[p].out, out);
    total += series->parts[p].total;
  }
  return total;
}

static void take_weights(Series *series, const double *weights) {
  for (size_t j = 0; j < series->column_count; j++)
    series->weights[j] = series->depth[j] > -INFINITY ? weights[j] : 0;
}

void series_gather(Series *series, const double *x, double *sums) {
  run((Batch){.series = series, .product = GATHER, .x = x}, series->column_count, sums);
}

void series_scatter(Series *series, const double *weights, double *out) {
  take_weights(series, weights);
  run((Batch){.series = series, .product = SCATTER}, series->rows.points.count, out);
}

double series_cost(Series *series, const double *weights) {
  take_weights(series, weights);
  double unused = 0;
  return run((Batch){.series = series, .product = COST}, 0, &unused);
}
