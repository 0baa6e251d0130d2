/* Neighbouring lines of a grid, summed as one convolution.
 *
 * The cost s (i - j)^2 depends on i - j alone. With i = u + middle and j = v + middle - shift,
 *
 *   share exp((potential - cost) / reg) = amplitude[u] bell[u - v] exp(level[v] / reg),
 *
 * where bell[t] = exp(-s t^2 / reg) is one table for the whole layer. So a term takes a
 * multiplication in place of an exp, and none needs to be stored. */
#ifndef TENSOROPT_BANDS_H
#define TENSOROPT_BANDS_H

#include "transport/costs/cost.h"

/* No band reads the bell below exp(-BAND_SPAN), so its factors and their squares stay in range.
 * That is also how many units in the last place a term can lose. */
#define BAND_SPAN 250.0

/* Lines `first` to `end` of a layer, and the slots of their fiber that matter to any of them. */
typedef struct {
  uint32_t first, end, low, high;
} Band;

/* Where the run of lines from `line` on ends that may form a band. Runs never cross the ranges of
 * cost_each_line(). They are numbered below band_count(). */
size_t band_end(const Layer *layer, size_t line);
size_t band_number(const Layer *layer, size_t line);
size_t band_count(const Layer *layer);

/* The band of the run that starts at `first`. What it leaves out is as small as in cost_select().
 * `high` is 0 where the lines are better taken one by one. */
Band band_find(const Cost *cost, int layer, size_t first, int part, const Potentials *potentials,
               double cutoff);

/* The factors of a band, in one part's work space. Arrays by line have BAND_LINES numbers, and
 * those by slot start at the layer's input. */
typedef struct {
  size_t lines, slots, input; /* `input` is the place of the first slot */
  double shift, spacing;      /* the first slot less the first line, and s */
  const double *bell;         /* for line v and slot u, at [v - u] */
  const double *mirrored;     /* the same, at [u - v] */
  double *amplitude, *work;
  double level[BAND_LINES];
} BandTerms;

void band_open(const Cost *cost, int layer, Band band, int part, const Potentials *potentials,
               BandTerms *terms);

/* The next three leave out exp(level / reg). Each line's sum of terms, times `x` unless NULL. */
void band_gather(const BandTerms *terms, const double *x, double *sums);
/* Each line's sum of terms times costs. */
void band_costs(const BandTerms *terms, double *sums);
/* Adds the weighted lines to `out`, or their squares. */
void band_scatter(const BandTerms *terms, bool squares, const double *weights, double *out);

#endif
