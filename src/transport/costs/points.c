/* Costs between two clouds, computed line by line. The points are put in k-d tree order, so that
 * the points of a block are neighbours and the blocks that the kernel keeps are nearly full. */
#include "kernels/vector.h"
#include "transport/costs/cost.h"

#include <math.h>

typedef struct {
  size_t count, dimension;
  const double *coordinates; /* count x dimension */
} Cloud;

typedef struct {
  CostSource source;
  Cloud x, y;
  double power;
} PointsSource;

typedef struct {
  double *rows;    /* in the layout of the distance loop */
  double *columns; /* point by point */
} PointsLayout;

static double entry(const CostSource *source, size_t row, size_t column) {
  const PointsSource *points = (const PointsSource *)source;
  double square = 0;
  for (size_t d = 0; d < points->x.dimension; d++) {
    const double difference = points->x.coordinates[row + d * source->rows] -
                              points->y.coordinates[column + d * source->columns];
    square += difference * difference;
  }
  return points->power == 2 ? square : pow(square, points->power / 2);
}

static const double *widest_coordinate(const Cloud *cloud, const size_t *bins, size_t count) {
  const double *widest = cloud->coordinates;
  double most = 0;
  for (size_t d = 0; d < cloud->dimension; d++) {
    const double *coordinate = cloud->coordinates + d * cloud->count;
    double sum = 0;
    double squares = 0;
    for (size_t k = 0; k < count; k++) {
      const double centred = coordinate[bins[k]] - coordinate[bins[0]];
      sum += centred;
      squares += centred * centred;
    }
    const double spread = squares - sum * sum / (double)count;
    if (spread > most) {
      most = spread;
      widest = coordinate;
    }
  }
  return widest;
}

/* Quickselect: moves the `split` bins with the smallest keys to the front. */
static void partition(const double *key, size_t *bins, ptrdiff_t count, ptrdiff_t split) {
  for (ptrdiff_t low = 0, high = count - 1; low < high;) {
    const double pivot = key[bins[split]];
    ptrdiff_t i = low;
    ptrdiff_t j = high;
    while (i <= j) {
      while (key[bins[i]] < pivot) i++;
      while (key[bins[j]] > pivot) j--;
      if (i > j) break;
      const size_t kept = bins[i];
      bins[i++] = bins[j];
      bins[j--] = kept;
    }
    if (j < split) low = i;
    if (split < i) high = j;
  }
}

static void order_by_tree(const Cloud *cloud, size_t *bins, size_t count) {
  if (count <= BLOCK) return;
  const size_t split = padded(count / 2);
  partition(widest_coordinate(cloud, bins, count), bins, (ptrdiff_t)count, (ptrdiff_t)split);
  order_by_tree(cloud, bins, split);
  order_by_tree(cloud, bins + split, count - split);
}

static const double *line(const Cost *cost, int layer, size_t index, double *buffer) {
  (void)layer;
  const PointsSource *points = (const PointsSource *)cost->source;
  const PointsLayout *layout = cost->layout;
  const size_t dimension = points->x.dimension;
  transport_loops()->distances(cost->slots, dimension, layout->rows,
                               layout->columns + index * dimension, points->power, buffer);
  return buffer;
}

static void arrange(Cost *cost, const double *row_mass, const double *column_mass) {
  Runtime *runtime = cost->runtime;
  const PointsSource *points = (const PointsSource *)cost->source;
  const Cloud *x = cost->transposed ? &points->y : &points->x;
  const Cloud *y = cost->transposed ? &points->x : &points->y;
  const size_t dimension = x->dimension;
  size_t rows = 0;
  size_t columns = 0;
  cost->row_bin = occupied_bins(runtime, x->count, row_mass, &rows);
  cost->column_bin = occupied_bins(runtime, y->count, column_mass, &columns);
  order_by_tree(x, cost->row_bin, rows);
  order_by_tree(y, cost->column_bin, columns);

  PointsLayout *layout = runtime_alloc(runtime, 1, sizeof(PointsLayout));
  layout->rows = runtime_doubles(runtime, padded(rows) * dimension);
  layout->columns = runtime_doubles(runtime, columns * dimension);
  for (size_t d = 0; d < dimension; d++) {
    for (size_t i = 0; i < padded(rows); i++)
      layout->rows[(i / BLOCK * dimension + d) * BLOCK + i % BLOCK] =
          x->coordinates[cost->row_bin[i < rows ? i : 0] + d * x->count];
    for (size_t j = 0; j < columns; j++)
      layout->columns[j * dimension + d] = y->coordinates[cost->column_bin[j] + d * y->count];
  }
  cost->layout = layout;
  cost->line = line;
  cost->rounded = true;
  cost->through_logs = points->power != 1 && points->power != 2;
  cost->entry_work = (double)dimension;
  cost_single_layer(cost, rows, columns);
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
  *points = (PointsSource){{rows, columns, summary, entry, arrange},
                           {rows, dimension, x},
                           {columns, dimension, y},
                           power};
  return &points->source;
}
