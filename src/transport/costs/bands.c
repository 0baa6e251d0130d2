/* As a line moves up the axis, a higher slot gains on a lower one, whatever the potential. So what
 * is negligible below the peak of the first line, or above that of the last, is so for all. */
#include "transport/costs/bands.h"

#include "kernels/vector.h"

#include <math.h>

/* Shorter lines are swept faster from a stored kernel. */
enum { LEAST_SLOTS = 3 * BAND_LINES };

size_t band_end(const Layer *layer, size_t line) {
  const size_t chunk_end = (line / BAND_LINES + 1) * BAND_LINES;
  const size_t fiber_end = (line / layer->lines_per_fiber + 1) * layer->lines_per_fiber;
  return chunk_end < fiber_end ? chunk_end : fiber_end;
}

size_t band_number(const Layer *layer, size_t line) {
  return line / BAND_LINES + line / layer->lines_per_fiber;
}

size_t band_count(const Layer *layer) { return band_number(layer, layer->lines); }

static bool in_range(const Layer *layer, double reg, size_t slots) {
  const double furthest = (double)(slots + BAND_LINES) / 2;
  return layer->squared_spacing * furthest * furthest <= BAND_SPAN * reg;
}

Band band_find(const Cost *cost, int layer, size_t first, int part, const Potentials *potentials,
               double cutoff) {
  const Layer *own = &cost->layers[layer];
  const Band none = {0};
  if (!potentials->bell || own->width < LEAST_SLOTS || !in_range(own, potentials->reg, LEAST_SLOTS))
    return none;
  size_t end = band_end(own, first);
  CostLine line = {0};
  for (; first < end; first++)
    if ((line = cost_select(cost, layer, first, part, potentials, cutoff)).count > 0) break;
  if (line.count == 0) return none;
  const uint32_t low = line.offsets[0];
  while ((line = cost_select(cost, layer, end - 1, part, potentials, cutoff)).count == 0) end--;
  const uint32_t high = line.offsets[line.count - 1] + BLOCK;
  if (high < low + LEAST_SLOTS || !in_range(own, potentials->reg, high - low)) return none;
  return (Band){(uint32_t)first, (uint32_t)end, low, high};
}

void band_open(const Cost *cost, int layer, Band band, int part, const Potentials *potentials,
               BandTerms *terms) {
  const Layer *own = &cost->layers[layer];
  const size_t slots = band.high - band.low;
  const size_t inset = (slots - BAND_LINES) / 2; /* the slot that the bell puts above line 0 */
  *terms = (BandTerms){.lines = band.end - band.first,
                       .slots = slots,
                       .input = layer_fiber(own, band.first) + band.low,
                       .shift = band.low - (double)(band.first % own->lines_per_fiber),
                       .spacing = own->squared_spacing,
                       .bell = potentials->bell + inset,
                       .mirrored = potentials->bell - inset,
                       .amplitude = cost->spaces[part].values,
                       .work = cost->spaces[part].cost};
  const double shift = terms->shift + (double)inset;
  const double slope = 2 * terms->spacing * shift;
  double *amplitude = terms->amplitude;
  vector_combine(slots, 1, potentials->weighted + terms->input, -slope, own->ramp - inset,
                 amplitude);
  const double top = vector_max(slots, amplitude);
  transport_loops()->shift(slots, amplitude, -top, amplitude);
  vector_scale(slots, 1 / potentials->reg, amplitude, amplitude);
  vector_exp(slots, amplitude, amplitude);
  for (size_t v = 0; v < BAND_LINES; v++) terms->level[v] = top + slope * ((double)v - shift / 2);
}

void band_gather(const BandTerms *terms, const double *x, double *sums) {
  if (x) vector_multiply(terms->slots, terms->amplitude, x + terms->input, terms->work);
  transport_loops()->convolve(terms->slots, x ? terms->work : terms->amplitude, terms->bell,
                              BAND_LINES, sums);
}

void band_costs(const BandTerms *terms, double *sums) {
  double *table = terms->work + terms->slots;
  for (ptrdiff_t t = 1 - (ptrdiff_t)terms->slots; t < BAND_LINES; t++) {
    const double distance = terms->shift - (double)t;
    table[t] = terms->bell[t] * (terms->spacing * distance * distance);
  }
  transport_loops()->convolve(terms->slots, terms->amplitude, table, BAND_LINES, sums);
}

void band_scatter(const BandTerms *terms, bool squares, const double *weights, double *out) {
  const size_t slots = terms->slots;
  const size_t whole = (slots + BAND_LINES - 1) / BAND_LINES * BAND_LINES;
  const double *table = terms->mirrored;
  if (squares) {
    double *squared = terms->work + whole;
    vector_multiply(whole + BAND_LINES, table - BAND_LINES, table - BAND_LINES, squared);
    table = squared + BAND_LINES;
  }
  transport_loops()->convolve(terms->lines, weights, table, whole, terms->work);
  for (int power = 0; power <= squares; power++)
    vector_multiply(slots, terms->amplitude, terms->work, terms->work);
  vector_add(slots, 1, terms->work, out + terms->input);
}
