/* The largest potential - cost passes through a grid's layers as a soft minimum does. The pairs of
 * a line are then found by walking back, through the inputs that still leave them above its bar. */
#include "transport/costs/pairs.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

struct PairFinder {
  Cost *cost;
  bool across; /* the bars belong to the slots, since a stored matrix is slow to read by rows */
  Potentials potentials[MOST_LAYERS];
  uint32_t *line_of[MOST_LAYERS];
  uint32_t *offsets[MOST_LAYERS]; /* of the line that the walk is at in each layer */
  const PairSearch *search;
  int layer;        /* on the way forward */
  size_t bin;       /* on the way back: the line's own, */
  double potential; /* and its potential */
};

PairFinder *pair_finder_new(Runtime *runtime, const CostSource *source, const double *a,
                            const double *b, bool by_rows) {
  PairFinder *finder = runtime_alloc(runtime, 1, sizeof(PairFinder));
  finder->across = by_rows && source->stored;
  const bool transposed = by_rows && !finder->across;
  Cost *cost = cost_new(runtime, source, transposed ? b : a, transposed ? a : b, transposed);
  finder->cost = cost;
  for (int k = 0; k < cost->depth; k++) {
    finder->potentials[k] = potentials_new(cost, k);
    finder->potentials[k].reg = 1;
    finder->line_of[k] = layer_lines_by_output(runtime, &cost->layers[k]);
    finder->offsets[k] = runtime_alloc(runtime, cost->layers[k].width / BLOCK, sizeof(uint32_t));
    vector_fill(cost->layers[k].inputs, -INFINITY, finder->potentials[k].potential);
  }
  return finder;
}

/* The masses play no part. */
static void cover(const PairFinder *finder, int layer) {
  const Layer *own = &finder->cost->layers[layer];
  const Potentials *potentials = &finder->potentials[layer];
  vector_copy(own->inputs, potentials->potential, potentials->weighted);
  layer_cover(own, potentials);
}

static void carry_peaks(void *data, int part, size_t first, size_t end) {
  const PairFinder *finder = data;
  const int layer = finder->layer;
  for (size_t l = first; l < end; l++)
    finder->potentials[layer + 1].potential[finder->cost->layers[layer].target[l]] =
        cost_select(finder->cost, layer, l, part, &finder->potentials[layer], 0).peak;
}

/* What potential - cost must exceed in a layer, when the later ones add `spent` to the cost. */
static double floor_after(const PairFinder *finder, double spent) {
  return finder->search->bar[finder->bin] - finder->potential + spent;
}

static void walk_back(const PairFinder *finder, int layer, size_t index, double spent);

static void walk_block(const PairFinder *finder, int layer, size_t fiber, const CostLine *line,
                       size_t offset, double spent) {
  const PairSearch *search = finder->search;
  for (size_t j = offset; j < offset + BLOCK; j++) {
    const double value = line->potential[j] - line->cost[j];
    if (!(value > floor_after(finder, spent))) continue;
    if (layer > 0) {
      walk_back(finder, layer - 1, finder->line_of[layer - 1][fiber + j], spent + line->cost[j]);
      continue;
    }
    const size_t bin = finder->cost->row_bin[fiber + j];
    const bool transposed = finder->cost->transposed;
    search->visit(search->data, transposed ? finder->bin : bin, transposed ? bin : finder->bin,
                  value - spent + finder->potential);
  }
}

/* The peak's block goes first, so that the bar has risen when the others are selected. */
static void walk_back(const PairFinder *finder, int layer, size_t index, double spent) {
  const Cost *cost = finder->cost;
  const Potentials *potentials = &finder->potentials[layer];
  const size_t fiber = layer_fiber(&cost->layers[layer], index);
  CostLine line =
      cost_select_above(cost, layer, index, 0, potentials, 0, floor_after(finder, spent));
  if (line.count == 0) return;
  const size_t first = line.offsets[0];
  walk_block(finder, layer, fiber, &line, first, spent);
  line = cost_select_above(cost, layer, index, 0, potentials, INFINITY, floor_after(finder, spent));
  uint32_t *offsets = finder->offsets[layer];
  for (size_t b = 0; b < line.count; b++) offsets[b] = line.offsets[b];
  for (size_t b = 0; b < line.count; b++)
    if (offsets[b] != first) walk_block(finder, layer, fiber, &line, offsets[b], spent);
}

static void search_along(PairFinder *finder) {
  const Cost *cost = finder->cost;
  const int last = cost->depth - 1;
  const double *own = cost->transposed ? finder->search->f : finder->search->g;
  const double *other = cost->transposed ? finder->search->g : finder->search->f;
  for (size_t j = 0; j < cost->slots; j++)
    if (cost->row_bin[j] != NO_BIN) finder->potentials[0].potential[j] = other[cost->row_bin[j]];
  for (finder->layer = 0; finder->layer <= last; finder->layer++) {
    cover(finder, finder->layer);
    if (finder->layer < last) cost_each_line(cost, finder->layer, cost->parts, carry_peaks, finder);
  }
  for (size_t column = 0; column < cost->columns; column++) {
    if (column % LINES_PER_POLL == 0) runtime_expired(cost->runtime);
    finder->bin = cost->column_bin[column];
    if (finder->bin == NO_BIN || own[finder->bin] == -INFINITY) continue;
    finder->potential = own[finder->bin];
    walk_back(finder, last, finder->line_of[last][column], 0);
  }
}

/* f - bar, kept below infinity so that a forbidden pair still loses. */
static double lead_of(const PairSearch *search, size_t row) {
  if (row == NO_BIN || search->f[row] == -INFINITY) return -INFINITY;
  return fmin(search->f[row] - search->bar[row], DBL_MAX);
}

static void search_column(const PairFinder *finder, size_t column) {
  const Cost *cost = finder->cost;
  const PairSearch *search = finder->search;
  const size_t bin = cost->column_bin[column];
  const double floor = -search->g[bin];
  const CostLine line =
      cost_select_above(cost, 0, column, 0, &finder->potentials[0], INFINITY, floor);
  for (size_t b = 0; b < line.count; b++) {
    for (size_t j = line.offsets[b]; j < line.offsets[b] + BLOCK; j++) {
      if (!(line.potential[j] - line.cost[j] > floor)) continue;
      const size_t row = cost->row_bin[j];
      search->visit(search->data, row, bin, search->f[row] - line.cost[j] - floor);
      finder->potentials[0].potential[j] = lead_of(search, row);
    }
  }
}

/* Columns come coarse to fine. In their own order, each could beat the one before for most rows. */
static void search_across(const PairFinder *finder) {
  const Cost *cost = finder->cost;
  for (size_t j = 0; j < cost->slots; j++)
    finder->potentials[0].potential[j] = lead_of(finder->search, cost->row_bin[j]);
  size_t step = 1;
  while (2 * step <= cost->columns) step *= 2;
  for (size_t done = 0; step > 0; step /= 2) {
    for (size_t column = step - 1; column < cost->columns; column += 2 * step) {
      if (done++ % LINES_PER_POLL == 0) runtime_expired(cost->runtime);
      search_column(finder, column);
    }
  }
}

/* A line of one block has nothing to select. */
static void search_plainly(const PairFinder *finder) {
  const Cost *cost = finder->cost;
  const PairSearch *search = finder->search;
  size_t slots = cost->slots;
  while (cost->row_bin[slots - 1] == NO_BIN) slots--;
  for (size_t column = 0; column < cost->columns; column++) {
    if (column % (LINES_PER_POLL * LINES_PER_POLL) == 0) runtime_expired(cost->runtime);
    const size_t bin = cost->column_bin[column];
    const double *costs = cost->source->column(cost->source, bin, NULL);
    for (size_t j = 0; j < slots; j++) {
      const size_t row = cost->row_bin[j];
      if (row == NO_BIN) continue;
      const double excess = search->f[row] - costs[row] + search->g[bin];
      if (excess > search->bar[finder->across ? row : bin])
        search->visit(search->data, row, bin, excess);
    }
  }
}

void pair_finder_search(PairFinder *finder, const PairSearch *search) {
  finder->search = search;
  if (finder->cost->source->stored && finder->cost->slots == BLOCK)
    search_plainly(finder);
  else if (finder->across)
    search_across(finder);
  else
    search_along(finder);
}
