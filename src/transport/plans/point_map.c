#include "transport/plans/point_map.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

typedef struct {
  const PointMap *map;
  const Cost *cost; /* transposed: a line for each x, a slot for each y */
  Potentials potentials;
  const double *y; /* by slot, one coordinate after the other */
  bool slope;
  double *out;
} MeanTask;

/* The cost's gradient in x is (y - x) times -power cost^(1 - 2 / power). */
static void weigh_by_slope(const CostLine *line, double power, double *values) {
  for (size_t b = 0; b < line->count; b++) {
    const double *cost = line->cost + line->offsets[b];
    double factor[BLOCK];
    vector_log(BLOCK, cost, factor);
    for (size_t k = 0; k < BLOCK; k++)
      factor[k] = cost[k] >= DBL_MIN ? (1 - 2 / power) * factor[k] : -INFINITY;
    vector_exp(BLOCK, factor, factor);
    vector_multiply(BLOCK, factor, values + b * BLOCK, values + b * BLOCK);
  }
}

static double weighted_offset(const CostLine *line, const double *values, const double *y,
                              double x) {
  double sums[BLOCK] = {0};
  for (size_t b = 0; b < line->count; b++)
    for (size_t k = 0; k < BLOCK; k++)
      sums[k] += values[b * BLOCK + k] * (y[line->offsets[b] + k] - x);
  return vector_sum(BLOCK, sums);
}

static void mean_lines(void *data, int part, size_t first, size_t end) {
  const MeanTask *means = data;
  const PointMap *map = means->map;
  const Cost *cost = means->cost;
  double *values = cost->spaces[part].values;
  for (size_t l = first; l < end; l++) {
    const CostLine line = cost_select(cost, 0, l, part, &means->potentials, -log(DBL_EPSILON));
    double cost_sum = 0;
    const double total = transport_loops()->exact_values(&line, -line.peak, values, &cost_sum);
    if (means->slope && map->power != 2) weigh_by_slope(&line, map->power, values);
    for (size_t d = 0; d < map->dimension; d++) {
      const size_t at = cost->column_bin[l] + d * map->source->rows;
      const double mean =
          weighted_offset(&line, values, means->y + d * cost->slots, map->x[at]) / total;
      means->out[at] = means->slope ? -map->power * mean : mean;
    }
  }
}

void point_map_means(Runtime *runtime, const PointMap *map, bool slope, double *out) {
  const CostSource *source = map->source;
  vector_fill(source->rows, 1, out);
  const Cost *cost = cost_new(runtime, source, map->b, out, true);
  const size_t slots = cost->slots;
  double *y = runtime_doubles(runtime, slots * map->dimension);
  for (size_t d = 0; d < map->dimension; d++)
    bins_gather(slots, cost->row_bin, map->y + d * source->columns, y + d * slots);
  Potentials potentials = potentials_new(cost, 0);
  potentials.reg = map->reg;
  bins_gather(slots, cost->row_bin, map->g, potentials.potential);
  layer_weigh(&cost->layers[0], &potentials);
  cost_each_line(cost, 0, cost->parts, mean_lines,
                 &(MeanTask){map, cost, potentials, y, slope, out});
}
