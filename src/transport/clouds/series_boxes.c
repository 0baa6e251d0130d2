/* Halves both clouds until each pair of boxes is negligible, or small enough for a series. */
#include "transport/clouds/series_boxes.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* The largest 2 u . v / reg in a series, which loses exp(4) units in the last place to
 * cancellation; and the largest |u|^2 / reg, whose rounding enters the exponents. */
static const double MOST_COUPLING = 2;
static const double MOST_SIZE = 8;
/* Cycles, as measured with AVX2: for a point's exp, for each of its terms, for a term of a pair of
 * boxes, and for a call. */
static const double EXP_CYCLES = 8;
static const double POINT_TERM_CYCLES = 0.3;
static const double PAIR_TERM_CYCLES = 6;
static const double CALL_CYCLES = 80;
enum { PAIRS_PER_POLL = 1024 };

/* Sets the box of `count` points from `first` on, with its halves in `*spare`. Aligned runs of a
 * power of two are the cells of the k-d tree. */
static void enclose(Box *box, const PointBox *all, size_t first, size_t count, Box **spare) {
  const size_t dimension = all->dimension;
  *box = (Box){
      .points = {.points = all->points + first * dimension, .count = count, .dimension = dimension},
      .first = first};
  if (count > BLOCK) {
    size_t half = BLOCK;
    while (2 * half < count) half *= 2;
    box->halves = *spare;
    *spare += 2;
    enclose(box->halves, all, first, half, spare);
    enclose(box->halves + 1, all, first + half, count - half, spare);
  }
  for (size_t d = 0; d < dimension; d++) {
    double ends[4];
    for (size_t k = 0; box->halves && k < 4; k++)
      ends[k] =
          box->halves[k / 2].points.centre[d] + (k % 2 ? 1 : -1) * box->halves[k / 2].reach[d];
    const double *x = box->halves ? ends : box->points.points + d * BLOCK;
    const double low = vector_min(box->halves ? 4 : BLOCK, x);
    const double high = vector_max(box->halves ? 4 : BLOCK, x);
    const double centre = box->points.centre[d] = low / 2 + high / 2;
    const double rounding = box->halves ? DBL_EPSILON * fabs(centre) : 0;
    box->reach[d] = fmax(high - centre, centre - low) * (1 + BOUND_SLACK) + rounding + DBL_MIN;
    box->points.inverse_reach[d] = 1 / box->reach[d];
    box->size += box->reach[d] * box->reach[d];
  }
}

/* The padding repeats the last point, so that it widens no box. */
static Box box_of(Runtime *runtime, size_t count, size_t dimension, const double *points,
                  bool in_blocks) {
  const size_t blocks = (count - 1) / BLOCK + 1;
  double *copy = runtime_alloc_raw(runtime, blocks * BLOCK * dimension, sizeof(double));
  for (size_t slot = 0; slot < blocks * BLOCK; slot++) {
    const size_t i = slot < count ? slot : count - 1;
    for (size_t d = 0; d < dimension; d++)
      copy[(slot / BLOCK * dimension + d) * BLOCK + slot % BLOCK] =
          points[in_blocks ? (i / BLOCK * dimension + d) * BLOCK + i % BLOCK : i * dimension + d];
  }
  Box box;
  Box *spare = runtime_alloc_raw(runtime, 2 * blocks, sizeof(Box));
  enclose(&box, &(PointBox){.points = copy, .dimension = dimension}, 0, blocks * BLOCK, &spare);
  return box;
}

Series *series_new(Runtime *runtime, const PointTree *rows, size_t count, const double *columns) {
  Series *series = runtime_alloc(runtime, 1, sizeof(Series));
  *series = (Series){.runtime = runtime,
                     .rows = box_of(runtime, rows->count, rows->dimension, rows->points, true),
                     .columns = box_of(runtime, count, rows->dimension, columns, false),
                     .column_count = count,
                     .most_parts = runtime->threads,
                     .parts = runtime_alloc(runtime, (size_t)runtime->threads, sizeof(SeriesPart))};
  const size_t n = series->rows.points.count;
  const size_t m = series->columns.points.count;
  series->depth = runtime_doubles(runtime, m);
  series->weights = runtime_doubles(runtime, m);
  const size_t room = series_terms(rows->dimension, MOST_DEGREE) * BLOCK;
  for (SeriesPart *part = series->parts; part < series->parts + series->most_parts; part++) {
    part->amplitudes = runtime_alloc_raw(runtime, n > m ? n : m, sizeof(double));
    part->out = runtime_alloc_raw(runtime, n > m ? n : m, sizeof(double));
    for (int k = 0; k < 2; k++) part->moments[k] = runtime_alloc_raw(runtime, room, sizeof(double));
  }
  return series;
}

double series_tilts(const Series *series, const BoxPair *pair, Tilt *rows, Tilt *columns) {
  *rows = (Tilt){.potential = series->matrix.weighted + pair->rows->first};
  *columns = (Tilt){.potential = series->depth + pair->columns->first};
  double square = 0;
  for (size_t d = 0; d < pair->rows->points.dimension; d++) {
    const double apart = pair->rows->points.centre[d] - pair->columns->points.centre[d];
    rows->slope[d] = 2 * apart;
    columns->slope[d] = -2 * apart;
    square += apart * apart;
  }
  return square;
}

/* `coupling` bounds 2 u . v. */
static bool is_negligible(const Series *series, const BoxPair *pair, double coupling) {
  Tilt rows;
  Tilt columns;
  const double square = series_tilts(series, pair, &rows, &columns);
  rows.potential = series->matrix.potential + pair->rows->first;
  const double top = transport_loops()->box_top(&pair->rows->points, &rows);
  const double depth = transport_loops()->box_top(&pair->columns->points, &columns);
  const double size = fabs(top) + fabs(depth) + square + pair->rows->size + pair->columns->size;
  return top == -INFINITY || depth == -INFINITY ||
         top + depth - square + coupling + BOUND_SLACK * size <
             -series->matrix.cutoff * series->matrix.reg;
}

/* For |t| <= bound, the rest of the series of exp(t) is at most exp(bound) bound^k / k! of it. */
static int degree_for(double bound, double accuracy) {
  int degree = 0;
  double rest = exp(bound) * bound;
  while (rest > accuracy) rest *= bound / (++degree + 1);
  return degree;
}

static bool keep(Series *series, BoxPair pair) {
  Tilt rows;
  Tilt columns;
  series_tilts(series, &pair, &rows, &columns);
  pair.top = transport_loops()->box_top(&pair.rows->points, &rows);
  series->pairs = runtime_reserve(series->runtime, series->pairs, &series->capacity,
                                  series->count + 1, sizeof(BoxPair));
  series->pairs[series->count++] = pair;
  series->cycles += pair.cycles;
  if (series->count % PAIRS_PER_POLL == 0 && runtime_expired(series->runtime) &&
      series->matrix.hasty)
    return false;
  /* The list may take as much as a dozen vectors do, or an eighth of the memory. */
  const double points = (double)(series->rows.points.count + series->columns.points.count);
  const double bytes = fmax(12 * sizeof(double) * points, series->runtime->memory / 8);
  return series->cycles <= series->most_cycles && (double)series->count * sizeof(BoxPair) <= bytes;
}

/* Returns false once the pairs are too many. */
static bool cover(Series *series, const Box *rows, const Box *columns) {
  const double reg = series->matrix.reg;
  const double n = (double)rows->points.count;
  const double m = (double)columns->points.count;
  BoxPair pair = {rows, columns, 0, (float)(m * (n * EXP_CYCLES + CALL_CYCLES)), TERM_BY_TERM};
  const double coupling = 2 * vector_dot(TREE_DIMENSIONS, rows->reach, columns->reach);
  if (is_negligible(series, &pair, coupling)) return true;
  if (coupling <= MOST_COUPLING * reg && fmax(rows->size, columns->size) <= MOST_SIZE * reg) {
    const int degree = degree_for(coupling / reg, series->matrix.accuracy);
    const double terms = (double)series_terms(rows->points.dimension, degree);
    const double cycles = (n + m) * (EXP_CYCLES + terms * POINT_TERM_CYCLES) +
                          terms * PAIR_TERM_CYCLES + 6 * CALL_CYCLES;
    if (cycles < pair.cycles) pair = (BoxPair){rows, columns, 0, (float)cycles, degree};
    return keep(series, pair);
  }
  if (rows->halves && (rows->size >= columns->size || !columns->halves))
    return cover(series, rows->halves, columns) && cover(series, rows->halves + 1, columns);
  if (columns->halves)
    return cover(series, rows, columns->halves) && cover(series, rows, columns->halves + 1);
  return keep(series, pair);
}

bool series_prepare(Series *series, const SeriesMatrix *matrix, double cycles) {
  series->matrix = *matrix;
  series->count = 0;
  series->cycles = 0;
  series->most_cycles = cycles;
  for (size_t j = 0; j < series->columns.points.count; j++)
    series->depth[j] =
        j < series->column_count && matrix->peak[j] > -INFINITY ? -matrix->peak[j] : -INFINITY;
  return cover(series, &series->rows, &series->columns);
}
