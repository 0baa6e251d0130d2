/* A stored cost. Its columns serve as lines in place, unless empty rows must be left out. */
#include "transport/costs/cost.h"

#include <math.h>

typedef struct {
  CostSource source;
  const double *values;
} MatrixSource;

static double entry(const CostSource *source, size_t row, size_t column) {
  return ((const MatrixSource *)source)->values[row + column * source->rows];
}

static const double *gathered_line(const Cost *cost, int layer, size_t line, LineSpace *space) {
  (void)layer;
  double *buffer = space->cost;
  const size_t rows = cost->source->rows;
  const double *first = ((const MatrixSource *)cost->source)->values +
                        cost->column_bin[line] * (cost->transposed ? 1 : rows);
  const size_t stride = cost->transposed ? rows : 1;
  for (size_t j = 0; j < cost->slots; j++)
    buffer[j] = cost->row_bin[j] == NO_BIN ? 0 : first[cost->row_bin[j] * stride];
  return buffer;
}

/* The padding of a column is the start of the next ones, except at the end of the matrix. */
static const double *line_in_place(const Cost *cost, int layer, size_t line, LineSpace *space) {
  const CostSource *source = cost->source;
  const size_t start = cost->column_bin[line] * source->rows;
  if (start + cost->slots > source->rows * source->columns)
    return gathered_line(cost, layer, line, space);
  return ((const MatrixSource *)source)->values + start;
}

static void arrange(Cost *cost, const double *row_mass, const double *column_mass) {
  const CostSource *source = cost->source;
  const size_t all_rows = cost->transposed ? source->columns : source->rows;
  const size_t all_columns = cost->transposed ? source->rows : source->columns;
  size_t rows = 0;
  size_t columns = 0;
  cost->row_bin = occupied_bins(cost->runtime, all_rows, row_mass, &rows);
  cost->column_bin = occupied_bins(cost->runtime, all_columns, column_mass, &columns);
  /* Gathering costs more than it saves while most rows have mass. */
  const bool in_place = !cost->transposed && 4 * rows > 3 * all_rows;
  if (in_place) {
    rows = all_rows;
    for (size_t i = 0; i < rows; i++) cost->row_bin[i] = row_mass[i] > 0 ? i : NO_BIN;
  }
  cost->lines_in_place = in_place;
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

CostSource *cost_matrix(Runtime *runtime, size_t rows, size_t columns, const double *values) {
  MatrixSource *matrix = runtime_alloc(runtime, 1, sizeof(MatrixSource));
  const CostSummary summary = summarize(runtime, rows * columns, values);
  *matrix = (MatrixSource){{rows, columns, summary, entry, arrange, true}, values};
  return &matrix->source;
}
