#include "transport/entropic/kernel_parts.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* An allocator keeps a freed block of this size for the next solve. It returns a larger one to the
 * system, and then every page has to be faulted in again. */
static const double REUSED_BYTES = 24 << 20;

/* Whole lines sweep faster, as tiles. So a line with this share of its blocks keeps them all. */
static const double NEARLY_WHOLE = 0.7;

/* The rest of a solve allocates after its kernel, and can need twice as much. */
static const double SHARE_OF_ROOM = 1.0 / 3;

typedef struct {
  Kernel *kernel;
  int layer;
  double *peaks;
} Build;

Kernel *kernel_new(Cost *cost, double bytes) {
  Runtime *runtime = cost->runtime;
  Kernel *kernel = runtime_alloc(runtime, 1, sizeof(Kernel));
  kernel->cost = cost;
  kernel->series = dense_series(cost);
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
    if (layer->ramp) {
      kernel->factors[k].bands = runtime_alloc_raw(runtime, band_count(layer), sizeof(Band));
      kernel->factors[k].scales = runtime_alloc_raw(runtime, layer->lines, sizeof(double));
    }
    blocks += (double)layer->width / BLOCK * (double)cost_lines_of_part(cost, k);
    if (layer->inputs > inputs) inputs = layer->inputs;
  }
  kernel->peak = runtime_doubles(runtime, cost->columns);
  kernel->narrowed = runtime_alloc_raw(runtime, inputs, sizeof(float));
  const double block_of_each = (double)cost->parts * (BLOCK * sizeof(float) + sizeof(uint32_t));
  const double most = fmin(bytes, blocks * block_of_each);
  if (most > REUSED_BYTES) {
    const double room = runtime_obtainable(most / SHARE_OF_ROOM);
    if (room < most / SHARE_OF_ROOM) bytes = SHARE_OF_ROOM * room;
  }
  kernel->capacity = (size_t)fmin(blocks, bytes / block_of_each);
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

static void build_line(const Build *build, int p, size_t l) {
  const Kernel *kernel = build->kernel;
  const Layer *layer = &kernel->cost->layers[build->layer];
  KernelPart *part = &kernel->parts[p];
  KernelLine *line = &kernel->factors[build->layer].lines[l];
  const CostLine selected = select_line(kernel, build->layer, l, p);
  build->peaks[layer->target[l]] = selected.peak;
  part->kept += selected.count;
  if (part->used + selected.count > kernel->capacity) {
    *line = (KernelLine){0};
    part->overflowed = true;
    return;
  }
  const bool early = part->used + selected.count <= kernel->first_blocks;
  float *values = early ? part->first_values : part->later_values;
  *line = write_line(layer, l, &selected, values + part->used * BLOCK, part->offsets + part->used);
  part->used += selected.count;
}

static void build_band(const Build *build, int p, Band band) {
  const Kernel *kernel = build->kernel;
  const Cost *cost = kernel->cost;
  const KernelFactor *factor = &kernel->factors[build->layer];
  double *scales = factor->scales + band.first;
  BandTerms terms;
  band_open(cost, build->layer, band, p, &factor->potentials, &terms);
  for (size_t v = 0; v < terms.lines; v++) {
    const size_t l = band.first + v;
    const double peak = cost_peak(cost, build->layer, l, p, &factor->potentials);
    build->peaks[cost->layers[build->layer].target[l]] = peak;
    factor->lines[l] = (KernelLine){0};
    scales[v] = peak > -INFINITY ? (terms.level[v] - peak) / kernel->reg : -INFINITY;
  }
  vector_exp(terms.lines, scales, scales);
  kernel->parts[p].kept += terms.lines * terms.slots / BLOCK;
  kernel->parts[p].banded = true;
}

static void build_lines(void *data, int p, size_t first, size_t end) {
  const Build *build = data;
  const Kernel *kernel = build->kernel;
  const Layer *layer = &kernel->cost->layers[build->layer];
  const KernelFactor *factor = &kernel->factors[build->layer];
  for (size_t l = first; l < end && !kernel_abandoned(kernel);) {
    const Band band =
        band_find(kernel->cost, build->layer, l, p, &factor->potentials, kernel->cutoff);
    if (factor->bands) factor->bands[band_number(layer, l)] = band;
    if (band.high) build_band(build, p, band);
    for (const size_t stop = band_end(layer, l); l < stop; l++)
      if (l < band.first || l >= band.end) build_line(build, p, l);
  }
}

/* Lets the series stand for K, if its sweeps are the faster. */
static bool expand(Kernel *kernel) {
  /* Cycles for an entry in each half of a sweep, with its share of the build. */
  static const double STORED_CYCLES = 0.6;
  static const double RECOMPUTED_CYCLES = 3;
  const Cost *cost = kernel->cost;
  KernelFactor *factor = kernel->factors;
  const Potentials *potentials = &factor->potentials;
  const double entries = dense_entries(cost, potentials, kernel->cutoff);
  if (entries == 0) return false;
  dense_peaks(cost, potentials, kernel->hasty, kernel->peak);
  const double stored = fmin(entries, (double)kernel->capacity * cost->parts * BLOCK);
  const SeriesMatrix matrix = {potentials->potential, potentials->weighted, kernel->peak,
                               kernel->reg,           kernel->cutoff,       FLT_EPSILON / 2,
                               kernel->hasty};
  if (kernel_abandoned(kernel) ||
      !series_prepare(kernel->series, &matrix,
                      STORED_CYCLES * stored + RECOMPUTED_CYCLES * (entries - stored)))
    return false;
  for (size_t l = 0; l < cost->columns; l++) factor->lines[l] = (KernelLine){0};
  factor->blocks = entries / BLOCK;
  factor->complete = false;
  kernel->entries = entries;
  return true;
}

void kernel_build(Kernel *kernel, const double *potential, double reg, double cutoff) {
  Cost *cost = kernel->cost;
  kernel->reg = reg;
  kernel->cutoff = cutoff;
  kernel->entries = 0;
  for (int p = 0; p < cost->parts; p++) kernel->parts[p].used = 0;
  vector_copy(cost->slots, potential, kernel->factors[0].potentials.potential);
  for (int k = 0; k < cost->depth && !kernel_abandoned(kernel); k++) {
    KernelFactor *factor = &kernel->factors[k];
    factor->potentials.reg = reg;
    layer_weigh(&cost->layers[k], &factor->potentials);
    kernel->expanded = kernel->series && expand(kernel);
    if (kernel->expanded) return;
    /* One layer's peaks are the next one's potentials. */
    Build build = {kernel, k, k + 1 < cost->depth ? factor[1].potentials.potential : kernel->peak};
    cost_each_line(cost, k, cost->parts, build_lines, &build);
    factor->blocks = 0;
    factor->complete = true;
    factor->banded = false;
    for (KernelPart *part = kernel->parts; part < kernel->parts + cost->parts; part++) {
      factor->blocks += (double)part->kept;
      factor->complete &= !part->overflowed;
      part->kept = 0;
      factor->banded |= part->banded;
      part->overflowed = part->banded = false;
    }
    kernel->entries += factor->blocks * BLOCK;
  }
}

bool kernel_abandoned(const Kernel *kernel) {
  return kernel->hasty && kernel->cost->runtime->expired;
}

KernelLine kernel_line(const Kernel *kernel, int layer, size_t index, int part) {
  const KernelLine stored = kernel->factors[layer].lines[index];
  if (stored.values) return stored;
  const CostLine selected = select_line(kernel, layer, index, part);
  return write_line(&kernel->cost->layers[layer], index, &selected,
                    kernel->parts[part].spare_values[layer],
                    kernel->parts[part].spare_offsets[layer]);
}
