/* Costs between two clouds, computed line by line. The points are put in k-d tree order, so that
 * the points of a block are neighbours and the blocks that the kernel keeps are nearly full. In
 * few dimensions a line searches that tree, and computes only the blocks that it may keep. */
#include "kernels/vector.h"
#include "transport/costs/cost.h"
#include "transport/clouds/order.h"
#include "transport/clouds/tree.h"

#include <math.h>

typedef struct {
  double *rows;    /* in the layout of the distance loop */
  double *columns; /* point by point */
} PointsLayout;

typedef struct {
  CostSource source;
  CloudPair clouds;
  PointsLayout given; /* in the user's order */
} PointsSource;

/* Without a list of bins, a cloud keeps its order. */
static PointsLayout lay_out(Runtime *runtime, const Cloud *x, const size_t *row_bin, size_t rows,
                            const Cloud *y, const size_t *column_bin, size_t columns) {
  const size_t dimension = x->dimension;
  const PointsLayout layout = {runtime_doubles(runtime, padded(rows) * dimension),
                               runtime_doubles(runtime, columns * dimension)};
  for (size_t d = 0; d < dimension; d++) {
    for (size_t slot = 0; slot < padded(rows); slot++) {
      const size_t i = slot < rows ? slot : 0;
      layout.rows[(slot / BLOCK * dimension + d) * BLOCK + slot % BLOCK] =
          x->coordinates[(row_bin ? row_bin[i] : i) + d * x->count];
    }
    for (size_t j = 0; j < columns; j++)
      layout.columns[j * dimension + d] =
          y->coordinates[(column_bin ? column_bin[j] : j) + d * y->count];
  }
  return layout;
}

static double entry(const CostSource *source, size_t row, size_t column) {
  const CloudPair *points = source->clouds;
  double square = 0;
  for (size_t d = 0; d < points->x.dimension; d++) {
    const double difference = points->x.coordinates[row + d * source->rows] -
                              points->y.coordinates[column + d * source->columns];
    square += difference * difference;
  }
  return points->power == 2 ? square : pow(square, points->power / 2);
}

static const double *column(const CostSource *source, size_t index, double *buffer) {
  const PointsSource *points = (const PointsSource *)source;
  const size_t dimension = points->clouds.x.dimension;
  const double *y = points->given.columns + index * dimension;
  transport_loops()->distances(padded(source->rows), dimension, points->given.rows, &y, 1,
                               points->clouds.power, buffer);
  return buffer;
}

/* Reading the rows takes longer than the arithmetic, so the next few lines are computed too. */
static const double *line(const Cost *cost, int layer, size_t index, LineSpace *space) {
  (void)layer;
  for (size_t t = 0; t < space->held_count; t++)
    if (space->held[t] == index) return space->cost + t * cost->slots;
  const CloudPair *points = cost->source->clouds;
  const PointsLayout *layout = cost->layout;
  const size_t dimension = points->x.dimension;
  const double *y[HELD_LINES];
  size_t count = 0;
  for (size_t l = index; l < cost->columns && count < HELD_LINES;
       l = cost_next_column(cost, l + 1)) {
    y[count] = layout->columns + l * dimension;
    space->held[count++] = l;
  }
  space->held_count = count;
  transport_loops()->distances(cost->slots, dimension, layout->rows, y, count, points->power,
                               space->cost);
  return space->cost;
}

static const double *blocks(const Cost *cost, size_t index, const uint32_t *offsets, size_t count,
                            LineSpace *space) {
  const CloudPair *points = cost->source->clouds;
  const PointsLayout *layout = cost->layout;
  const size_t dimension = points->x.dimension;
  const double *y = layout->columns + index * dimension;
  for (size_t b = 0, run = 1; b < count; b += run) {
    for (run = 1; b + run < count && offsets[b + run] == offsets[b] + run * BLOCK;) run++;
    transport_loops()->distances(run * BLOCK, dimension, layout->rows + offsets[b] * dimension, &y,
                                 1, points->power, space->scattered + offsets[b]);
  }
  return space->scattered;
}

static void arrange(Cost *cost, const double *row_mass, const double *column_mass) {
  Runtime *runtime = cost->runtime;
  const CloudPair *points = cost->source->clouds;
  const Cloud *x = cost->transposed ? &points->y : &points->x;
  const Cloud *y = cost->transposed ? &points->x : &points->y;
  const size_t dimension = x->dimension;
  size_t rows = 0;
  size_t columns = 0;
  cost->row_bin = occupied_bins(runtime, x->count, row_mass, &rows);
  cost->column_bin = occupied_bins(runtime, y->count, column_mass, &columns);
  order_by_tree(runtime, x, cost->row_bin, rows);
  order_by_tree(runtime, y, cost->column_bin, columns);

  PointsLayout *layout = runtime_alloc(runtime, 1, sizeof(PointsLayout));
  *layout = lay_out(runtime, x, cost->row_bin, rows, y, cost->column_bin, columns);
  cost->layout = layout;
  cost->last_places = points->power == 1 || points->power == 2 ? 2 : 2 + points->power;
  cost->entry_work = (double)dimension;
  cost_single_layer(cost, rows, columns);
  if (dimension > TREE_DIMENSIONS) {
    cost->line = line;
    cost->blocks = blocks;
    cost->holds_lines = true;
  } else {
    cost->local = true;
    cost->layers[0].tree = tree_new(runtime, rows, dimension, layout->rows, points->power, 1);
    cost->layers[0].line_points = layout->columns;
  }
}

CostSource *cost_points(Runtime *runtime, size_t rows, size_t columns, size_t dimension,
                        const double *x, const double *y, double power) {
  double square = 0;
  for (size_t d = 0; d < dimension; d++) {
    const double side = fmax(vector_max(rows, x + d * rows) - vector_min(columns, y + d * columns),
                             vector_max(columns, y + d * columns) - vector_min(rows, x + d * rows));
    square += side * side;
  }
  CostSummary summary = {.highest = pow(square, power / 2)};
  summary.invalid = !isfinite(summary.highest) || !vector_finite(rows * dimension, x) ||
                    !vector_finite(columns * dimension, y);
  PointsSource *points = runtime_alloc(runtime, 1, sizeof(PointsSource));
  const CloudPair clouds = {{rows, dimension, x}, {columns, dimension, y}, power};
  *points =
      (PointsSource){{rows, columns, summary, entry, column, arrange, false, &points->clouds, 0},
                     clouds,
                     lay_out(runtime, &clouds.x, NULL, rows, &clouds.y, NULL, columns)};
  return &points->source;
}
