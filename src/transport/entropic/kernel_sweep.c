/* Products with a kernel, and walks over its entries. */
#include "kernels/vector.h"
#include "transport/costs/recall.h"
#include "transport/entropic/kernel_parts.h"

#include <math.h>
#include <string.h>

typedef struct {
  Kernel *kernel;
  int layer;
  Sweep sweep;
  void (*loop)(const Sweep *sweep, const KernelLine *lines, size_t count);
} Pass;

static void sweep_singly(const Pass *pass, const Sweep *sweep, int part, size_t first, size_t end) {
  const KernelFactor *factor = &pass->kernel->factors[pass->layer];
  if (factor->complete) {
    pass->loop(sweep, factor->lines + first, end - first);
    return;
  }
  for (size_t l = first; l < end && !kernel_abandoned(pass->kernel); l++) {
    const KernelLine line = kernel_line(pass->kernel, pass->layer, l, part);
    pass->loop(sweep, &line, 1);
  }
}

static void sweep_band(const Pass *pass, const Sweep *sweep, int part, Band band) {
  const Cost *cost = pass->kernel->cost;
  const KernelFactor *factor = &pass->kernel->factors[pass->layer];
  const uint32_t *target = cost->layers[pass->layer].target + band.first;
  const double *scales = factor->scales + band.first;
  const SweepMode mode = sweep->mode;
  const bool gathers = mode != SWEEP_SCATTER && mode != SWEEP_SQUARES;
  BandTerms terms;
  double sums[BAND_LINES] = {0};
  double weights[BAND_LINES];
  band_open(cost, pass->layer, band, part, &factor->potentials, &terms);
  if (gathers) band_gather(&terms, sweep->x, sums);
  for (size_t v = 0; gathers && v < terms.lines; v++) sweep->sums[target[v]] = sums[v] *= scales[v];
  if (mode == SWEEP_GATHER) return;
  for (size_t v = 0; v < terms.lines; v++) {
    weights[v] = scales[v] > 0 ? sweep->weights[target[v]] * scales[v] : 0;
    if (mode == SWEEP_SQUARES) weights[v] *= scales[v];
    if (mode == SWEEP_MULTIPLY) weights[v] *= sums[v];
    if (mode == SWEEP_DIVIDE && scales[v] > 0) weights[v] /= sums[v];
  }
  band_scatter(&terms, mode == SWEEP_SQUARES, weights, sweep->out);
}

static void sweep_lines(void *data, int part, size_t first, size_t end) {
  const Pass *pass = data;
  const Layer *layer = &pass->kernel->cost->layers[pass->layer];
  const KernelFactor *factor = &pass->kernel->factors[pass->layer];
  Sweep sweep = pass->sweep;
  sweep.out = pass->kernel->parts[part].out;
  for (size_t l = first; factor->banded && l < end; l = band_end(layer, l)) {
    const Band band = factor->bands[band_number(layer, l)];
    if (kernel_abandoned(pass->kernel)) return;
    if (!band.high) continue;
    sweep_singly(pass, &sweep, part, first, band.first);
    sweep_band(pass, &sweep, part, band);
    first = band.end;
  }
  sweep_singly(pass, &sweep, part, first, end);
}

static void sweep_layer(Kernel *kernel, int layer, Precision precision, Sweep sweep) {
  const Cost *cost = kernel->cost;
  const TransportLoops *loops = transport_loops();
  const KernelFactor *factor = &kernel->factors[layer];
  const size_t inputs = cost->layers[layer].inputs;
  const bool single = precision == SINGLE_PRECISION && !factor->banded;
  const int worthwhile = runtime_threads(cost->runtime, factor->blocks * BLOCK);
  const int parts = factor->complete && worthwhile < cost->parts ? worthwhile : cost->parts;
  if (!factor->complete) recall_follow(cost->layers[layer].recall, &factor->potentials);
  if (single && sweep.x) {
    loops->to_floats(inputs, sweep.x, kernel->narrowed);
    sweep.x = kernel->narrowed;
  }
  for (int p = 0; sweep.out && p < parts; p++)
    memset(kernel->parts[p].out, 0, inputs * (single ? sizeof(float) : sizeof(double)));
  Pass pass = {kernel, layer, sweep, single ? loops->sweep_floats : loops->sweep_doubles};
  cost_each_line(cost, layer, parts, sweep_lines, &pass);
  const bool unfinished = (!factor->complete || factor->banded) && kernel_abandoned(kernel);
  if (unfinished && sweep.x) vector_fill(cost->layers[layer].outputs, NAN, sweep.sums);
  if (!sweep.out) return;
  vector_fill(inputs, unfinished ? NAN : 0, sweep.out);
  for (int p = 0; p < parts; p++) {
    if (single)
      loops->add_floats(inputs, kernel->parts[p].out, sweep.out);
    else
      vector_add(inputs, 1, kernel->parts[p].out, sweep.out);
  }
}

static void sweep_series(const Kernel *kernel, Sweep sweep) {
  const size_t m = kernel->cost->columns;
  double *scaled = kernel->factors->passed;
  if (sweep.mode != SWEEP_SCATTER) series_gather(kernel->series, sweep.x, sweep.sums);
  if (sweep.mode == SWEEP_GATHER) return;
  if (sweep.mode == SWEEP_DIVIDE) vector_divide(m, sweep.weights, sweep.sums, scaled);
  if (sweep.mode == SWEEP_MULTIPLY) vector_multiply(m, sweep.weights, sweep.sums, scaled);
  series_scatter(kernel->series, sweep.mode == SWEEP_SCATTER ? sweep.weights : scaled, sweep.out);
}

void kernel_sweep(Kernel *kernel, SweepMode mode, Precision precision, const double *x,
                  const double *weights, double *sums, double *out) {
  if (kernel->expanded && mode != SWEEP_SQUARES) {
    sweep_series(kernel, (Sweep){mode, x, weights, sums, out});
    return;
  }
  const int last = kernel->cost->depth - 1;
  const bool gathers = mode != SWEEP_SCATTER && mode != SWEEP_SQUARES;
  for (int k = 0; gathers && k < last; k++) {
    double *passed = kernel->factors[k].passed;
    sweep_layer(kernel, k, precision, (Sweep){SWEEP_GATHER, x, NULL, passed, NULL});
    x = passed;
  }
  if (mode == SWEEP_GATHER) {
    sweep_layer(kernel, last, precision, (Sweep){mode, x, NULL, sums, NULL});
    return;
  }
  for (int k = last; k >= 0; k--) {
    double *into = k > 0 ? kernel->factors[k - 1].passed : out;
    sweep_layer(kernel, k, precision,
                (Sweep){mode, gathers && k == last ? x : NULL, weights, sums, into});
    weights = into;
    if (gathers) mode = SWEEP_SCATTER;
  }
}

typedef struct {
  const Kernel *kernel;
  double least;
  EntryVisitor *visit;
  void *data;
  size_t column;
} Walk;

/* Follows one output of a layer back to the slots. Every value is at most 1, so a product that has
 * fallen to `least` can be dropped. */
static void walk_back(const Walk *walk, int layer, size_t output, double product) {
  const KernelFactor *factor = &walk->kernel->factors[layer];
  const KernelLine line = kernel_line(walk->kernel, layer, factor->line_of[output], 0);
  uint32_t *places = factor->places;
  const size_t count = transport_loops()->list_above(&line, (float)(walk->least / product), places);
  for (size_t k = 0; k < count; k++) {
    const size_t input = line.offsets[places[k] / BLOCK] + places[k] % BLOCK;
    if (layer == 0)
      walk->visit(walk->data, input, walk->column, product * line.values[places[k]]);
    else
      walk_back(walk, layer - 1, input, product * line.values[places[k]]);
  }
}

void kernel_each_entry(Kernel *kernel, double least, const double *wanted, EntryVisitor *visit,
                       void *data) {
  const Cost *cost = kernel->cost;
  for (int k = 0; k < cost->depth && !kernel->factors[k].line_of; k++) {
    const Layer *layer = &cost->layers[k];
    kernel->factors[k].line_of = layer_lines_by_output(cost->runtime, layer);
    kernel->factors[k].places = runtime_alloc_raw(cost->runtime, layer->width, sizeof(uint32_t));
  }
  if (!kernel->factors->complete) recall_follow(cost->layers->recall, &kernel->factors->potentials);
  for (Walk walk = {kernel, least, visit, data, 0}; walk.column < cost->columns; walk.column++) {
    if (walk.column % LINES_PER_POLL == 0) runtime_expired(cost->runtime);
    if (kernel_abandoned(kernel)) return;
    if (!wanted || wanted[walk.column] > 0) walk_back(&walk, cost->depth - 1, walk.column, 1);
  }
}
