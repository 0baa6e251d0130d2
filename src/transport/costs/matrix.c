/* A stored cost. Its columns serve as lines in place, unless empty rows must be left out, or
 * the rows are better taken in another order. */
#include "transport/costs/cost.h"
#include "transport/costs/landmarks.h"

#include <math.h>

typedef struct {
  CostSource source;
  const double *values;
} MatrixSource;

static double entry(const CostSource *source, size_t row, size_t column) {
  return ((const MatrixSource *)source)->values[row + column * source->rows];
}

// NOLINTNEXTLINE(readability-non-const-parameter): other sources write to the buffer
static const double *column(const CostSource *source, size_t index, double *buffer) {
  (void)buffer;
  return ((const MatrixSource *)source)->values + index * source->rows;
}

/* `layout` has each slot's distance from the start of a line. The reads jump about, so the next
 * column is fetched on the way. */
static const double *gathered_line(const Cost *cost, int layer, size_t line, LineSpace *space) {
  (void)layer;
  enum { CACHE_LINE = 8 };
  const double *values = ((const MatrixSource *)cost->source)->values;
  const size_t *places = cost->layout;
  const size_t stride = cost->transposed ? 1 : cost->source->rows;
  const size_t next = cost_next_column(cost, line + 1);
  const double *own = values + cost->column_bin[line] * stride;
  const double *upcoming = next < cost->columns ? values + cost->column_bin[next] * stride : own;
  for (size_t first = 0; first < cost->slots; first += CACHE_LINE) {
    if (first < stride) __builtin_prefetch(upcoming + first);
    _Pragma("GCC unroll 8") for (size_t j = 0; j < CACHE_LINE; j++) space->cost[first + j] =
        own[places[first + j]];
  }
  return space->cost;
}

/* The padding of a column is the start of the next ones, except at the end of the matrix. */
static const double *line_in_place(const Cost *cost, int layer, size_t line, LineSpace *space) {
  const CostSource *source = cost->source;
  const size_t start = cost->column_bin[line] * source->rows;
  if (start + cost->slots > source->rows * source->columns)
    return gathered_line(cost, layer, line, space);
  return ((const MatrixSource *)source)->values + start;
}

static const double *blocks(const Cost *cost, size_t line, const uint32_t *offsets, size_t count,
                            LineSpace *space) {
  const CostSource *source = cost->source;
  const size_t start = cost->column_bin[line] * (cost->transposed ? 1 : source->rows);
  const double *own = ((const MatrixSource *)source)->values + start;
  if (cost->lines_in_place && start + cost->slots <= source->rows * source->columns) {
    for (size_t b = 0; b < count; b++) __builtin_prefetch(own + offsets[b] + BLOCK / 2);
    return own;
  }
  const size_t *places = cost->layout;
  /* Each read misses the cache, and the next column will want nearly the same blocks. */
  const size_t next = cost_next_column(cost, line + 1);
  const double *upcoming = own;
  if (next < cost->columns && !cost->transposed)
    upcoming = ((const MatrixSource *)source)->values + cost->column_bin[next] * source->rows;
  for (size_t b = 0; b < count; b++) {
    for (size_t j = offsets[b]; j < offsets[b] + BLOCK; j++) {
      __builtin_prefetch(upcoming + places[j], 0, 2);
      space->scattered[j] = own[places[j]];
    }
  }
  return space->scattered;
}

static void arrange(Cost *cost, const double *row_mass, const double *column_mass) {
  const CostSource *source = cost->source;
  const size_t all_rows = cost->transposed ? source->columns : source->rows;
  const size_t all_columns = cost->transposed ? source->rows : source->columns;
  size_t rows = 0;
  size_t columns = 0;
  cost->row_bin = occupied_bins(cost->runtime, all_rows, row_mass, &rows);
  cost->column_bin = occupied_bins(cost->runtime, all_columns, column_mass, &columns);
  const bool reordered =
      !cost->transposed && order_by_landmarks(cost->runtime, source, false, cost->row_bin, rows);
  if (reordered) order_by_landmarks(cost->runtime, source, true, cost->column_bin, columns);
  /* Gathering costs more than it saves while most rows have mass. */
  const bool in_place = !cost->transposed && !reordered && 4 * rows > 3 * all_rows;
  if (in_place) {
    rows = all_rows;
    for (size_t i = 0; i < rows; i++) cost->row_bin[i] = row_mass[i] > 0 ? i : NO_BIN;
  }
  size_t *places = runtime_alloc(cost->runtime, padded(rows), sizeof(size_t));
  for (size_t j = 0; j < rows; j++)
    if (cost->row_bin[j] != NO_BIN)
      places[j] = cost->row_bin[j] * (cost->transposed ? source->rows : 1);
  cost->layout = places;
  cost->lines_in_place = in_place;
  cost->blocks = blocks;
  cost->local = reordered;
  cost->line = in_place ? line_in_place : gathered_line;
  cost_single_layer(cost, rows, columns);
}

typedef struct {
  const double *values;
  size_t count, share;
  CostSummary *summaries; /* one for each part */
} Scan;

static void summarize_part(void *data, int part) {
  const Scan *scan = data;
  const size_t first = (size_t)part * scan->share;
  const size_t left = scan->count - first;
  scan->summaries[part] =
      transport_loops()->summarize(left < scan->share ? left : scan->share, scan->values + first);
}

static CostSummary summarize(Runtime *runtime, size_t count, const double *values) {
  const int parts = runtime_threads(runtime, (double)count);
  Scan scan = {values, count, count / (size_t)parts + 1,
               runtime_alloc(runtime, (size_t)parts, sizeof(CostSummary))};
  runtime_parallel(parts, summarize_part, &scan);
  CostSummary all = scan.summaries[0];
  for (const CostSummary *part = scan.summaries + 1; part < scan.summaries + parts; part++)
    all = (CostSummary){fmin(all.lowest, part->lowest), fmax(all.highest, part->highest),
                        all.has_infinity || part->has_infinity, all.invalid || part->invalid};
  return all;
}

CostSource *cost_matrix_unread(Runtime *runtime, size_t rows, size_t columns,
                               const double *values) {
  MatrixSource *matrix = runtime_alloc(runtime, 1, sizeof(MatrixSource));
  const CostSummary summary = {-INFINITY, INFINITY, true, false};
  *matrix = (MatrixSource){{rows, columns, summary, entry, column, arrange, true, NULL, 0}, values};
  return &matrix->source;
}

CostSource *cost_matrix(Runtime *runtime, size_t rows, size_t columns, const double *values) {
  CostSource *source = cost_matrix_unread(runtime, rows, columns, values);
  source->summary = summarize(runtime, rows * columns, values);
  return source;
}
