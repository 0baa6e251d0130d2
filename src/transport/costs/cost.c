#include "transport/costs/cost.h"

#include "kernels/vector.h"
#include "transport/clouds/tree.h"
#include "transport/costs/masses.h"
#include "transport/costs/recall.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* Sparse lines take far less than BATCH_WORK. Batches of under so many seconds grow, lest threads
 * mostly wait. */
static const double BRIEF_BATCH = 0.005;

size_t padded(size_t count) { return (count + BLOCK - 1) / BLOCK * BLOCK; }

size_t *occupied_bins(Runtime *runtime, size_t bins, const double *mass, size_t *count) {
  size_t *list = runtime_alloc_raw(runtime, padded(bins), sizeof(size_t));
  *count = 0;
  for (size_t bin = 0; bin < bins; bin++)
    if (mass[bin] > 0) list[(*count)++] = bin;
  for (size_t k = *count; k < padded(bins); k++) list[k] = NO_BIN;
  return list;
}

void cost_single_layer(Cost *cost, size_t rows, size_t columns) {
  uint32_t *target = runtime_alloc_raw(cost->runtime, columns, sizeof(uint32_t));
  for (size_t line = 0; line < columns; line++) target[line] = (uint32_t)line;
  cost->depth = 1;
  cost->layers[0] = (Layer){.inputs = padded(rows),
                            .outputs = columns,
                            .width = padded(rows),
                            .lines = columns,
                            .lines_per_fiber = columns,
                            .target = target};
}

Cost *cost_new(Runtime *runtime, const CostSource *source, const double *row_mass,
               const double *column_mass, bool transposed) {
  Cost *cost = runtime_alloc(runtime, 1, sizeof(Cost));
  *cost = (Cost){.runtime = runtime, .source = source, .transposed = transposed, .entry_work = 1};
  source->arrange(cost, row_mass, column_mass);
  cost->slots = cost->layers[0].inputs;
  cost->columns = cost->layers[cost->depth - 1].outputs;
  size_t width = 0;
  size_t room = 0;
  for (int k = 0; k < cost->depth; k++) {
    Layer *layer = &cost->layers[k];
    layer->share = runtime_doubles(runtime, layer->inputs);
    layer->log_share = runtime_doubles(runtime, layer->inputs);
    if (layer->width > width) width = layer->width;
    if (layer->ramp && 2 * layer_reach(layer) > room) room = 2 * layer_reach(layer);
  }
  cost->parts = runtime_threads(runtime, (double)width * (double)cost->layers[0].lines);
  cost->spaces = runtime_alloc(runtime, (size_t)cost->parts, sizeof(LineSpace));
  if (room == 0) room = (cost->holds_lines ? HELD_LINES : 1) * width;
  for (int part = 0; part < cost->parts; part++)
    cost->spaces[part] = (LineSpace){.cost = runtime_doubles(runtime, room),
                                     .values = runtime_doubles(runtime, width),
                                     .offsets = runtime_alloc(runtime, width, sizeof(uint32_t))};
  bins_gather(cost->slots, cost->row_bin, row_mass, cost->layers[0].share);
  cost_set_shares(cost, cost->layers[0].share);
  return cost;
}

void cost_set_shares(Cost *cost, const double *slot_mass) {
  vector_copy(cost->slots, slot_mass, cost->layers[0].share);
  for (int k = 0; k < cost->depth; k++) {
    Layer *layer = &cost->layers[k];
    for (size_t line = 0; line < layer->lines; line += layer->lines_per_fiber) {
      double *fiber = layer->share + layer_fiber(layer, line);
      const double total = vector_sum(layer->width, fiber);
      if (total > 0) vector_scale(layer->width, 1 / total, fiber, fiber);
      for (size_t l = line; k + 1 < cost->depth && l < line + layer->lines_per_fiber; l++)
        cost->layers[k + 1].share[layer->target[l]] = total;
    }
    vector_log(layer->inputs, layer->share, layer->log_share);
    layer->top_log_share = vector_max(layer->inputs, layer->log_share);
  }
}

void bins_gather(size_t count, const size_t *bins, const double *by_bin, double *by_place) {
  for (size_t k = 0; k < count; k++) by_place[k] = bins[k] == NO_BIN ? 0 : by_bin[bins[k]];
}

void bins_scatter(size_t count, const size_t *bins, const double *by_place, double *by_bin) {
  for (size_t k = 0; k < count; k++)
    if (bins[k] != NO_BIN) by_bin[bins[k]] = by_place[k];
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The k-th place of a golden-ratio sequence, moved on to the next one with a bin. */
static size_t sample_bin(size_t count, const size_t *bins, size_t k, double step) {
  size_t place = (size_t)(fmod((double)k * step, 1) * (double)count);
  while (bins[place] == NO_BIN) place = (place + 1) % count;
  return bins[place];
}

static double entry_of(const Cost *cost, size_t row, size_t column) {
  const CostSource *source = cost->source;
  return cost->transposed ? source->entry(source, column, row) : source->entry(source, row, column);
}

double cost_scale(const Cost *cost) {
  enum { SAMPLE = 160, TRIMMED = 32 };
  /* For squared distances in a square, the range is about twice the trimmed spread. */
  static const double RANGE_OVER_SPREAD = 2;
  const CostSource *source = cost->source;
  double sample[SAMPLE];
  size_t count = 0;
  for (size_t k = 1; k <= SAMPLE; k++) {
    const size_t i = sample_bin(cost->slots, cost->row_bin, k, 0.7548776662466927);
    const size_t j = sample_bin(cost->columns, cost->column_bin, k, 0.5698402909980532);
    sample[count] = entry_of(cost, i, j);
    count += isfinite(sample[count]) != 0;
  }
  qsort(sample, count, sizeof(double), ascending);
  const double range = source->summary.highest - source->summary.lowest;
  const double spread = count ? sample[count - 1 - count / TRIMMED] - sample[count / TRIMMED] : 0;
  return fmin(range, RANGE_OVER_SPREAD * spread);
}

/* The most that some row, or else some column, must pay to reach any of a few others. */
static double most_remote(const Cost *cost, bool rows, double known) {
  enum { OTHERS = 4 };
  const size_t counts[] = {cost->columns, cost->slots};
  const size_t *const bins[] = {cost->column_bin, cost->row_bin};
  size_t others[OTHERS];
  for (size_t k = 0; k < OTHERS; k++)
    others[k] = sample_bin(counts[!rows], bins[!rows], k + 1, GOLDEN_STEP);
  for (const size_t *bin = bins[rows]; bin < bins[rows] + counts[rows]; bin++) {
    double least = INFINITY;
    for (size_t k = 0; k < OTHERS && *bin != NO_BIN && least > known; k++)
      least = fmin(least, rows ? entry_of(cost, *bin, others[k]) : entry_of(cost, others[k], *bin));
    if (isfinite(least)) known = fmax(known, least);
  }
  return known;
}

double cost_reach(const Cost *cost, double scale) {
  const CostSummary *summary = &cost->source->summary;
  if (summary->highest - summary->lowest <= 2 * scale) return scale;
  const double remote = most_remote(cost, true, summary->lowest + scale);
  return fmax(scale, most_remote(cost, false, remote) - summary->lowest);
}

Potentials potentials_new(const Cost *cost, int layer) {
  const Layer *own = &cost->layers[layer];
  const size_t groups = own->tree ? own->inputs / own->width * own->tree->groups : 0;
  double *bell = own->ramp ? runtime_doubles(cost->runtime, 2 * layer_reach(own) + 1) : NULL;
  return (Potentials){.bell = bell ? bell + layer_reach(own) : NULL,
                      .potential = runtime_doubles(cost->runtime, own->inputs),
                      .weighted = runtime_doubles(cost->runtime, own->inputs),
                      .ceilings = runtime_alloc_raw(cost->runtime, groups, sizeof(NodeCeilings))};
}

void layer_cover(const Layer *layer, const Potentials *potentials) {
  for (size_t fiber = 0; layer->tree && fiber < layer->inputs / layer->width; fiber++)
    tree_cover(layer->tree, potentials->potential + fiber * layer->width,
               potentials->ceilings + fiber * layer->tree->groups);
}

void layer_weigh(const Layer *layer, const Potentials *potentials) {
  for (size_t j = 0; j < layer->inputs; j++)
    if (layer->share[j] < DBL_MIN) potentials->potential[j] = -INFINITY;
  vector_combine(layer->inputs, 1, potentials->potential, potentials->reg, layer->log_share,
                 potentials->weighted);
  layer_cover(layer, potentials);
  recall_follow(layer->recall, potentials);
  if (!potentials->bell) return;
  const size_t count = 2 * layer_reach(layer) + 1;
  const double *places = layer->ramp - layer_reach(layer);
  double *bell = potentials->bell - layer_reach(layer);
  vector_multiply(count, places, places, bell);
  vector_scale(count, -layer->squared_spacing / potentials->reg, bell, bell);
  vector_exp(count, bell, bell);
}

size_t layer_reach(const Layer *layer) { return layer->width + 2 * (size_t)BAND_LINES; }

size_t layer_fiber(const Layer *layer, size_t line) {
  return (uint32_t)line / (uint32_t)layer->lines_per_fiber * layer->width;
}

uint32_t *layer_lines_by_output(Runtime *runtime, const Layer *layer) {
  uint32_t *line_of = runtime_alloc(runtime, layer->outputs, sizeof(uint32_t));
  for (size_t l = 0; l < layer->lines; l++) line_of[layer->target[l]] = (uint32_t)l;
  return line_of;
}

static bool column_wanted(const Cost *cost, size_t column) {
  return cost->column_weight ? cost->column_weight[column] > 0 : cost->column_bin[column] != NO_BIN;
}

bool cost_skips_line(const Cost *cost, int layer, size_t line) {
  return layer + 1 == cost->depth && !column_wanted(cost, cost->layers[layer].target[line]);
}

size_t cost_next_column(const Cost *cost, size_t column) {
  while (column < cost->columns && !column_wanted(cost, column)) column++;
  return column;
}

CostLine cost_select_above(const Cost *cost, int layer, size_t line, int part,
                           const Potentials *potentials, double cutoff, double floor) {
  const Layer *own = &cost->layers[layer];
  LineSpace *space = &cost->spaces[part];
  const size_t fiber = (uint32_t)line / (uint32_t)own->lines_per_fiber; /* the faster division */
  CostLine selected = {.potential = potentials->potential + fiber * own->width,
                       .weighted = potentials->weighted + fiber * own->width,
                       .share = own->share + fiber * own->width,
                       .width = own->width,
                       .reg = potentials->reg,
                       .work = space->values,
                       .offsets = space->offsets,
                       .peak = -INFINITY,
                       .floor = floor};
  if (cost_skips_line(cost, layer, line)) return selected;
  if (own->recall && recall_select(cost, line, space, cutoff, &selected)) return selected;
  selected.cost = cost->line ? cost->line(cost, layer, line, space) : space->cost;
  selected.upcoming = selected.cost;
  if (own->tree) {
    TreeSearch search = {.tree = own->tree,
                         .ceilings = potentials->ceilings + fiber * own->tree->groups,
                         .y = own->line_points +
                              (line - fiber * own->lines_per_fiber) * own->tree->dimension,
                         .costs = cost->line ? NULL : space->cost,
                         .hint = space->hint < own->width ? space->hint : 0};
    transport_loops()->select_in_tree(&selected, &search, cutoff);
    space->hint = search.hint;
    return selected;
  }
  if (cost->lines_in_place && selected.cost != space->cost) {
    const size_t next = cost_next_column(cost, line + 1);
    if (next < own->lines)
      selected.upcoming += (cost->column_bin[next] - cost->column_bin[line]) * cost->source->rows;
  }
  transport_loops()->select(&selected, cutoff);
  recall_line(own->recall, line, &selected);
  return selected;
}

CostLine cost_select(const Cost *cost, int layer, size_t line, int part,
                     const Potentials *potentials, double cutoff) {
  return cost_select_above(cost, layer, line, part, potentials, cutoff, -INFINITY);
}

/* Weighting lowers every term, so only the blocks that lead by that much can hold the peak. */
double cost_peak(const Cost *cost, int layer, size_t line, int part, const Potentials *potentials) {
  return cost_select(cost, layer, line, part, potentials, cost->layers[layer].top_log_share).peak;
}

typedef struct {
  LineTask *task;
  void *data;
  size_t first, end;
  int parts;
} Batch;

/* Threads take turns at a band of lines, which evens out dense and sparse regions. */
static void run_batch(void *data, int part) {
  const Batch *batch = data;
  if (batch->parts == 1) {
    batch->task(batch->data, 0, batch->first, batch->end);
    return;
  }
  const size_t stride = (size_t)batch->parts * BAND_LINES;
  for (size_t l = batch->first + (size_t)part * BAND_LINES; l < batch->end; l += stride)
    batch->task(batch->data, part, l, l + BAND_LINES < batch->end ? l + BAND_LINES : batch->end);
}

size_t cost_lines_of_part(const Cost *cost, int layer) {
  const size_t lines = cost->layers[layer].lines;
  return cost->parts == 1 ? lines : lines / (size_t)cost->parts + BAND_LINES;
}

void cost_each_line(const Cost *cost, int layer, int parts, LineTask *task, void *data) {
  const Layer *own = &cost->layers[layer];
  const size_t stride = (size_t)parts * BAND_LINES;
  const double stride_work = (double)(stride * own->width) * cost->entry_work;
  size_t length = stride * (size_t)ceil(BATCH_WORK / stride_work);
  for (Batch batch = {task, data, 0, 0, parts}; batch.end < own->lines; batch.first = batch.end) {
    const double started = runtime_elapsed(cost->runtime);
    batch.end = batch.first + length < own->lines ? batch.first + length : own->lines;
    runtime_parallel(parts, run_batch, &batch);
    runtime_expired(cost->runtime);
    /* Threads get the same chunks however they are batched, so the clock changes no result. */
    const bool brief = runtime_elapsed(cost->runtime) - started < BRIEF_BATCH;
    if (parts > 1 && brief) length *= 2;
  }
}
