/* Squared distances on a regular grid, one layer for each axis. A layer sums out the fastest axis
 * of its input and appends the new coordinate as the slowest, so after all layers the order is the
 * user's again. */
#include "kernels/vector.h"
#include "transport/costs/cost.h"
#include "transport/clouds/tree.h"

#include <float.h>
#include <math.h>

/* A shorter line is read as fast as its tree is searched. */
enum { LEAST_TREE_SIDE = 300 };
/* An entry of a grid's short lines takes about so many times as long as one of a matrix. */
enum { SHORT_LINE_PRICE = 4 };

typedef struct {
  CostSource source;
  int axes;
  size_t sides[MOST_LAYERS];
  /* (spacing * (k - side + 1))^2, so that each line is a window of this table. */
  double *squares[MOST_LAYERS];
} GridSource;

static const double *window(const GridSource *grid, int axis, size_t index) {
  return grid->squares[axis] +
         (grid->sides[axis] - 1 - (uint32_t)index % (uint32_t)grid->sides[axis]);
}

static double entry(const CostSource *source, size_t row, size_t column) {
  const GridSource *grid = (const GridSource *)source;
  double sum = 0;
  for (int axis = 0; axis < grid->axes; axis++) {
    sum += window(grid, axis, column)[row % grid->sides[axis]];
    row /= grid->sides[axis];
    column /= grid->sides[axis];
  }
  return sum;
}

/* Each axis repeats what the earlier ones have made, once for each of its own places. */
static const double *column(const CostSource *source, size_t index, double *buffer) {
  const GridSource *grid = (const GridSource *)source;
  size_t made = grid->sides[0];
  vector_copy(made, window(grid, 0, index), buffer);
  for (int axis = 1; axis < grid->axes; made *= grid->sides[axis++]) {
    const double *squares = window(grid, axis, index / made);
    for (size_t k = grid->sides[axis]; k-- > 0;)
      transport_loops()->shift(made, buffer, squares[k], buffer + k * made);
  }
  return buffer;
}

static const double *line(const Cost *cost, int layer, size_t index, LineSpace *space) {
  (void)space;
  return window((const GridSource *)cost->source, layer, index);
}

static size_t slot_of(size_t index, size_t side) {
  return index % side + index / side * padded(side);
}

/* What a layer needs to skip slots, and to take its lines in bands. */
static void measure_axis(Runtime *runtime, const GridSource *grid, int axis, Layer *layer) {
  const size_t side = grid->sides[axis];
  if (side == 1) return;
  const size_t reach = layer_reach(layer);
  double *places = runtime_doubles(runtime, 2 * reach + 1);
  for (size_t k = 0; k <= 2 * reach; k++) places[k] = (double)k - (double)reach;
  layer->ramp = layer->line_points = places + reach;
  layer->squared_spacing = window(grid, axis, 0)[1];
  if (side >= LEAST_TREE_SIDE)
    layer->tree = tree_new(runtime, side, 1, layer->ramp, 2, layer->squared_spacing);
}

static void arrange(Cost *cost, const double *row_mass, const double *column_mass) {
  Runtime *runtime = cost->runtime;
  const GridSource *grid = (const GridSource *)cost->source;
  const size_t cells = grid->source.rows;
  cost->depth = grid->axes;
  cost->line = line;
  for (int axis = grid->axes - 1; axis >= 0; axis--) {
    const size_t side = grid->sides[axis];
    const size_t fibers = cells / side;
    const bool last = axis + 1 == grid->axes;
    uint32_t *target = runtime_alloc_raw(runtime, cells, sizeof(uint32_t));
    for (size_t l = 0; l < cells; l++) {
      const size_t index = l / side + l % side * fibers;
      target[l] = (uint32_t)(last ? index : slot_of(index, grid->sides[axis + 1]));
    }
    cost->layers[axis] = (Layer){.inputs = fibers * padded(side),
                                 .outputs = last ? cells : cost->layers[axis + 1].inputs,
                                 .width = padded(side),
                                 .lines = cells,
                                 .lines_per_fiber = side,
                                 .target = target};
    measure_axis(runtime, grid, axis, &cost->layers[axis]);
  }
  cost->row_bin = runtime_alloc_raw(runtime, cost->layers[0].inputs, sizeof(size_t));
  cost->column_bin = runtime_alloc_raw(runtime, cells, sizeof(size_t));
  for (size_t slot = 0; slot < cost->layers[0].inputs; slot++) cost->row_bin[slot] = NO_BIN;
  for (size_t cell = 0; cell < cells; cell++) {
    if (row_mass[cell] > 0) cost->row_bin[slot_of(cell, grid->sides[0])] = cell;
    cost->column_bin[cell] = column_mass[cell] > 0 ? cell : NO_BIN;
  }
}

CostSource *cost_grid(Runtime *runtime, size_t axes, const int *sides, const double *spacing) {
  GridSource *grid = runtime_alloc(runtime, 1, sizeof(GridSource));
  size_t cells = 1;
  CostSummary summary = {0};
  for (size_t axis = 0; axis < axes; axis++) {
    const size_t side = (size_t)sides[axis];
    if (side == 1 && (grid->axes > 0 || axis + 1 < axes)) continue;
    double *squares = runtime_doubles(runtime, side + padded(side));
    for (size_t k = 0; k < 2 * side - 1; k++)
      squares[k] = pow(spacing[axis] * ((double)k - (double)(side - 1)), 2);
    grid->sides[grid->axes] = side;
    grid->squares[grid->axes++] = squares;
    cells *= side;
    summary.highest += squares[0];
  }
  summary.invalid = !isfinite(summary.highest);
  grid->source = (CostSource){cells, cells, summary, entry, column, arrange, false, NULL, 0};
  return &grid->source;
}

/* How many of the `most` costs at multiples of `stride` grow as squares. */
static size_t count_squares(const double *costs, size_t stride, size_t most) {
  size_t side = 2;
  /* Nearer to this square than to the one before. All the entries are compared later. */
  while (side < most && fabs(costs[side * stride] / costs[stride] - (double)(side * side)) < 0.5)
    side++;
  return side;
}

static double column_deviation(const GridSource *grid, size_t index, const double *costs) {
  const size_t plane = grid->sides[0] * grid->sides[1];
  double largest = 0;
  for (size_t k = 0; k * plane < grid->source.rows; k++) {
    const SumTable table = {{window(grid, 0, index), window(grid, 1, index / grid->sides[0])},
                            {grid->sides[0], grid->sides[1]},
                            grid->axes > 2 ? window(grid, 2, index / plane)[k] : 0};
    largest = fmax(largest, transport_loops()->table_deviation(&table, costs + k * plane));
  }
  return largest;
}

CostSource *cost_grid_in_matrix(Runtime *runtime, size_t cells, const double *values,
                                double allowed) {
  int sides[MOST_LAYERS];
  double spacing[MOST_LAYERS];
  size_t axes = 0;
  for (size_t stride = 1; stride < cells; stride *= (size_t)sides[axes++]) {
    if (axes == MOST_LAYERS || !(values[stride] > 0)) return NULL;
    const size_t side = count_squares(values, stride, cells / stride);
    if (cells % (stride * side) != 0) return NULL;
    sides[axes] = (int)side;
    spacing[axes] = sqrt(values[(side - 1) * stride]) / (double)(side - 1);
  }
  size_t line_entries = 0;
  for (size_t axis = 0; axis < axes; axis++) line_entries += padded((size_t)sides[axis]);
  if (axes < 2 || SHORT_LINE_PRICE * line_entries > cells) return NULL;
  CostSource *source = cost_grid(runtime, axes, sides, spacing);
  const double rounding = (double)axes * DBL_EPSILON * source->summary.highest;
  source->deviation = rounding;
  for (size_t j = 0; j < cells && source->deviation <= allowed; j++) {
    const double found = column_deviation((const GridSource *)source, j, values + j * cells);
    source->deviation = fmax(source->deviation, rounding + found);
  }
  return source->deviation <= allowed && !source->summary.invalid ? source : NULL;
}
