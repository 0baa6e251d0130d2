#include "transport/costs/dense.h"

#include "transport/costs/masses.h"

#include <math.h>

/* With fewer entries in a line, boxes hold too few points. */
enum { LEAST_LINE = 1500, SAMPLED_LINES = 32 };

Series *dense_series(const Cost *cost) {
  const Layer *layer = cost->layers;
  if (!cost->source->clouds || !layer->tree || layer->tree->power != 2 ||
      layer->width < LEAST_LINE || layer->lines < LEAST_LINE)
    return NULL;
  return series_new(cost->runtime, layer->tree, layer->lines, layer->line_points);
}

double dense_entries(const Cost *cost, const Potentials *potentials, double cutoff) {
  double blocks = 0;
  for (int k = 1; k <= SAMPLED_LINES; k++) {
    const size_t line = golden_place((size_t)k, cost->columns);
    blocks += (double)cost_select(cost, 0, line, 0, potentials, cutoff).count;
  }
  const double length = blocks * BLOCK / SAMPLED_LINES;
  return length >= LEAST_LINE ? length * (double)cost->columns : 0;
}

typedef struct {
  const Cost *cost;
  const Potentials *potentials;
  bool hasty;
  double *peak;
} Peaks;

static void find_peaks(void *data, int part, size_t first, size_t end) {
  const Peaks *own = data;
  for (size_t l = first; l < end && !(own->hasty && own->cost->runtime->expired); l++)
    own->peak[l] = cost_peak(own->cost, 0, l, part, own->potentials);
}

// NOLINTNEXTLINE(readability-non-const-parameter): the tasks write to it
void dense_peaks(const Cost *cost, const Potentials *potentials, bool hasty, double *peak) {
  cost_each_line(cost, 0, cost->parts, find_peaks, &(Peaks){cost, potentials, hasty, peak});
}
