#include "transport/entropic/kernel.h"

#include "kernels/vector.h"

#include <math.h>
#include <string.h>

/* An allocator keeps a freed block of this size for the next solve. It returns a larger one to the
 * system, and then every page has to be faulted in again. */
static const double REUSED_BYTES = 24 << 20;

/* Whole lines sweep faster, as tiles. So a line with this share of its blocks keeps them all. */
static const double NEARLY_WHOLE = 0.7;

struct KernelFactor {
  KernelLine *lines; /* `values` is NULL where the line is not stored */
  uint32_t *line_of; /* the inverse of the layer's `target`, made on demand */
  uint32_t *places;  /* room for one line's, made with it */
  Potentials potentials;
  double *passed; /* the layer's output on the way forward, its weights on the way back */
  double blocks;
  bool complete;
};

/* One thread's storage and work space. */
struct KernelPart {
  float *first_values, *later_values; /* the same indices; see `first_blocks` */
  uint32_t *offsets;
  size_t used, limit, kept;
  bool overflowed;
  float *spare_values[MOST_LAYERS]; /* for a line that is not stored */
  uint32_t *spare_offsets[MOST_LAYERS];
  void *out;
  char separation[64]; /* keeps the counters of two threads out of one cache line */
};

typedef struct {
  Kernel *kernel;
  int layer;
  Sweep sweep;
  void (*loop)(const Sweep *sweep, const KernelLine *lines, size_t count);
} Pass;

Kernel *kernel_new(Cost *cost, double bytes) {
  Runtime *runtime = cost->runtime;
  Kernel *kernel = runtime_alloc(runtime, 1, sizeof(Kernel));
  kernel->cost = cost;
  kernel->factors = runtime_alloc(runtime, (size_t)cost->depth, sizeof(KernelFactor));
  kernel->parts = runtime_alloc(runtime, (size_t)cost->parts, sizeof(KernelPart));
  double blocks = 0;
  size_t inputs = 0;
  for (int k = 0; k < cost->depth; k++) {
    const Layer *layer = &cost->layers[k];
    kernel->factors[k] =
        (KernelFactor){.lines = runtime_alloc_raw(runtime, layer->lines, sizeof(KernelLine)),
                       .potentials = potentials_new(cost, k),
                       .passed = runtime_doubles(runtime, layer->outputs)};
    blocks += (double)layer->width / BLOCK * (double)cost_lines_of_part(cost, k);
    if (layer->inputs > inputs) inputs = layer->inputs;
  }
  kernel->peak = runtime_doubles(runtime, cost->columns);
  kernel->narrowed = runtime_alloc_raw(runtime, inputs, sizeof(float));
  kernel->affordable = bytes / cost->parts / (BLOCK * sizeof(float) + sizeof(uint32_t));
  kernel->capacity = (size_t)fmin(blocks, kernel->affordable);
  const size_t block_bytes = BLOCK * sizeof(float);
  kernel->first_blocks =
      (size_t)fmin((double)kernel->capacity, REUSED_BYTES / cost->parts / (double)block_bytes);
  /* Pages that a sparse kernel never touches take no memory. */
  float *first_values = runtime_alloc_raw(
      runtime, (size_t)cost->parts * kernel->first_blocks + PREFETCH_BLOCKS, block_bytes);
  for (int p = 0; p < cost->parts; p++) {
    KernelPart *part = &kernel->parts[p];
    part->first_values = first_values + (size_t)p * kernel->first_blocks * BLOCK;
    if (kernel->capacity > kernel->first_blocks)
      part->later_values =
          runtime_alloc_raw(runtime, kernel->capacity + PREFETCH_BLOCKS, block_bytes);
    part->offsets = runtime_alloc_raw(runtime, kernel->capacity, sizeof(uint32_t));
    part->out = runtime_doubles(runtime, inputs);
    for (int k = 0; k < cost->depth; k++) {
      const size_t line_blocks = cost->layers[k].width / BLOCK;
      part->spare_values[k] =
          runtime_alloc_raw(runtime, line_blocks + PREFETCH_BLOCKS, block_bytes);
      part->spare_offsets[k] = runtime_alloc_raw(runtime, line_blocks, sizeof(uint32_t));
    }
  }
  return kernel;
}

static KernelLine write_line(const Layer *layer, size_t index, const CostLine *selected,
                             float *values, uint32_t *offsets) {
  transport_loops()->kernel_values(selected, values);
  const uint32_t fiber = (uint32_t)layer_fiber(layer, index);
  for (size_t b = 0; b < selected->count; b++) offsets[b] = fiber + selected->offsets[b];
  return (KernelLine){values, offsets, (uint32_t)selected->count, layer->target[index]};
}

static CostLine select_line(const Kernel *kernel, int layer, size_t index, int part) {
  const Potentials *potentials = &kernel->factors[layer].potentials;
  CostLine line = cost_select(kernel->cost, layer, index, part, potentials, kernel->cutoff);
  if (!line.has_gaps && (double)(line.count * BLOCK) >= NEARLY_WHOLE * (double)line.width) {
    line.count = line.width / BLOCK;
    for (size_t b = 0; b < line.count; b++) line.offsets[b] = (uint32_t)(b * BLOCK);
  }
  return line;
}

static void build_lines(void *data, int p, size_t first, size_t end) {
  const Pass *pass = data;
  const Kernel *kernel = pass->kernel;
  const Layer *layer = &kernel->cost->layers[pass->layer];
  KernelPart *part = &kernel->parts[p];
  KernelLine *lines = kernel->factors[pass->layer].lines;
  if (kernel->hasty && kernel->cost->runtime->expired) return;
  for (size_t l = first; l < end; l++) {
    const CostLine selected = select_line(kernel, pass->layer, l, p);
    pass->sweep.sums[layer->target[l]] = selected.peak;
    part->kept += selected.count;
    if (part->used + selected.count > part->limit) {
      lines[l] = (KernelLine){0};
      part->overflowed = true;
      continue;
    }
    const bool early = part->used + selected.count <= kernel->first_blocks;
    float *values = early ? part->first_values : part->later_values;
    lines[l] =
        write_line(layer, l, &selected, values + part->used * BLOCK, part->offsets + part->used);
    part->used += selected.count;
  }
}

void kernel_build(Kernel *kernel, const double *potential, double reg, double cutoff,
                  double fraction) {
  Cost *cost = kernel->cost;
  kernel->reg = reg;
  kernel->cutoff = cutoff;
  kernel->entries = 0;
  for (int p = 0; p < cost->parts; p++) {
    kernel->parts[p].used = 0;
    kernel->parts[p].limit = (size_t)fmin((double)kernel->capacity, fraction * kernel->affordable);
  }
  vector_copy(cost->slots, potential, kernel->factors[0].potentials.potential);
  for (int k = 0; k < cost->depth; k++) {
    KernelFactor *factor = &kernel->factors[k];
    factor->potentials.reg = reg;
    layer_weigh(&cost->layers[k], &factor->potentials);
    /* One layer's peaks are the next one's potentials. */
    Pass pass = {
        kernel, k, {.sums = k + 1 < cost->depth ? factor[1].potentials.potential : kernel->peak}, NULL};
    cost_each_line(cost, k, cost->parts, build_lines, &pass);
    factor->blocks = 0;
    factor->complete = true;
    for (KernelPart *part = kernel->parts; part < kernel->parts + cost->parts; part++) {
      factor->blocks += (double)part->kept;
      factor->complete &= !part->overflowed;
      part->kept = 0;
      part->overflowed = false;
    }
    kernel->entries += factor->blocks * BLOCK;
  }
}

/* The stored line, or its recomputation in the part's spare room. */
static KernelLine fetch_line(const Kernel *kernel, int layer, size_t index, int p) {
  const KernelLine stored = kernel->factors[layer].lines[index];
  if (stored.values) return stored;
  const CostLine selected = select_line(kernel, layer, index, p);
  return write_line(&kernel->cost->layers[layer], index, &selected,
                    kernel->parts[p].spare_values[layer], kernel->parts[p].spare_offsets[layer]);
}

static void sweep_lines(void *data, int part, size_t first, size_t end) {
  const Pass *pass = data;
  const KernelFactor *factor = &pass->kernel->factors[pass->layer];
  Sweep sweep = pass->sweep;
  sweep.out = pass->kernel->parts[part].out;
  if (factor->complete) {
    pass->loop(&sweep, factor->lines + first, end - first);
    return;
  }
  for (size_t l = first; l < end; l++) {
    const KernelLine line = fetch_line(pass->kernel, pass->layer, l, part);
    pass->loop(&sweep, &line, 1);
  }
}

static void sweep_layer(Kernel *kernel, int layer, Precision precision, Sweep sweep) {
  const Cost *cost = kernel->cost;
  const TransportLoops *loops = transport_loops();
  const KernelFactor *factor = &kernel->factors[layer];
  const size_t inputs = cost->layers[layer].inputs;
  const bool single = precision == SINGLE_PRECISION;
  const int worthwhile = runtime_threads(cost->runtime, factor->blocks * BLOCK);
  const int parts = factor->complete && worthwhile < cost->parts ? worthwhile : cost->parts;
  if (single && sweep.x) {
    loops->to_floats(inputs, sweep.x, kernel->narrowed);
    sweep.x = kernel->narrowed;
  }
  for (int p = 0; sweep.out && p < parts; p++)
    memset(kernel->parts[p].out, 0, inputs * (single ? sizeof(float) : sizeof(double)));
  Pass pass = {kernel, layer, sweep, single ? loops->sweep_floats : loops->sweep_doubles};
  cost_each_line(cost, layer, parts, sweep_lines, &pass);
  if (!sweep.out) return;
  memset(sweep.out, 0, inputs * sizeof(double));
  for (int p = 0; p < parts; p++) {
    if (single)
      loops->add_floats(inputs, kernel->parts[p].out, sweep.out);
    else
      vector_add(inputs, 1, kernel->parts[p].out, sweep.out);
  }
}

void kernel_sweep(Kernel *kernel, SweepMode mode, Precision precision, const double *x,
                  const double *weights, double *sums, double *out) {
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
  const KernelLine line = fetch_line(walk->kernel, layer, factor->line_of[output], 0);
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

void kernel_each_entry(Kernel *kernel, double least, EntryVisitor *visit, void *data) {
  const Cost *cost = kernel->cost;
  for (int k = 0; k < cost->depth && !kernel->factors[k].line_of; k++) {
    const Layer *layer = &cost->layers[k];
    kernel->factors[k].line_of = layer_lines_by_output(cost->runtime, layer);
    kernel->factors[k].places = runtime_alloc_raw(cost->runtime, layer->width, sizeof(uint32_t));
  }
  enum { COLUMNS_PER_POLL = 64 };
  for (Walk walk = {kernel, least, visit, data, 0}; walk.column < cost->columns; walk.column++) {
    if (walk.column % COLUMNS_PER_POLL == 0) runtime_expired(cost->runtime);
    walk_back(&walk, cost->depth - 1, walk.column, 1);
  }
}
