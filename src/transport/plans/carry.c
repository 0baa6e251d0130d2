/* A mean goes through the layers of the cost as a soft minimum does: each line passes on its soft
 * minimum as a potential, and the mean of its values with it. */
#include "transport/plans/carry.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* What a layer reads or writes: a potential and the values' columns, for each of `size` places. */
typedef struct {
  size_t size;
  Potentials potentials;
  double *values;
} Load;

typedef struct {
  const Cost *cost;
  int layer;
  size_t count;
  Load in, out;
} Pass;

/* The input of a layer, or after the last one its output. */
static Load load_new(const Cost *cost, int layer, size_t count, double reg) {
  Runtime *runtime = cost->runtime;
  const bool input = layer < cost->depth;
  const size_t size = input ? cost->layers[layer].inputs : cost->columns;
  Load load = {size,
               input ? potentials_new(cost, layer)
                     : (Potentials){.potential = runtime_doubles(runtime, size)},
               runtime_alloc(runtime, size, count * sizeof(double))};
  load.potentials.reg = reg;
  return load;
}

static double selected_dot(const CostLine *line, const double *weights, const double *values) {
  double sums[BLOCK] = {0};
  for (size_t b = 0; b < line->count; b++)
    for (size_t k = 0; k < BLOCK; k++)
      sums[k] += weights[b * BLOCK + k] * values[line->offsets[b] + k];
  return vector_sum(BLOCK, sums);
}

static void carry_lines(void *data, int part, size_t first, size_t end) {
  const Pass *pass = data;
  const Cost *cost = pass->cost;
  const Layer *layer = &cost->layers[pass->layer];
  double *weights = cost->spaces[part].values;
  for (size_t l = first; l < end; l++) {
    const CostLine line =
        cost_select(cost, pass->layer, l, part, &pass->in.potentials, -log(DBL_EPSILON));
    double cost_sum = 0;
    const double total = transport_loops()->exact_values(&line, -line.peak, weights, &cost_sum);
    const size_t target = layer->target[l];
    pass->out.potentials.potential[target] = line.peak + line.reg * log(total);
    if (!(total > 0)) continue;
    vector_scale(line.count * BLOCK, 1 / total, weights, weights);
    const double *values = pass->in.values + layer_fiber(layer, l);
    for (size_t k = 0; k < pass->count; k++)
      pass->out.values[k * pass->out.size + target] =
          selected_dot(&line, weights, values + k * pass->in.size);
  }
}

void plan_carry(Runtime *runtime, const Plan *plan, bool to_rows, size_t count,
                const double *values, double *means) {
  const CostSource *source = plan->source;
  const size_t senders = to_rows ? source->columns : source->rows;
  const size_t receivers = to_rows ? source->rows : source->columns;
  const Cost *cost =
      cost_new(runtime, source, to_rows ? plan->b : plan->a, to_rows ? plan->a : plan->b, to_rows);
  Load load = load_new(cost, 0, count, plan->reg);
  bins_gather(cost->slots, cost->row_bin, to_rows ? plan->g : plan->f, load.potentials.potential);
  for (size_t k = 0; k < count; k++)
    bins_gather(cost->slots, cost->row_bin, values + k * senders, load.values + k * load.size);
  for (int layer = 0; layer < cost->depth; layer++) {
    layer_weigh(&cost->layers[layer], &load.potentials);
    Pass pass = {cost, layer, count, load, load_new(cost, layer + 1, count, plan->reg)};
    cost_each_line(cost, layer, cost->parts, carry_lines, &pass);
    load = pass.out;
  }
  vector_fill(receivers * count, NAN, means);
  for (size_t place = 0; place < load.size; place++) {
    const size_t bin = cost->column_bin[place];
    if (bin == NO_BIN || !isfinite(load.potentials.potential[place])) continue;
    for (size_t k = 0; k < count; k++)
      means[k * receivers + bin] = load.values[k * load.size + place];
  }
}
