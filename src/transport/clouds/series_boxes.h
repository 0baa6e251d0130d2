/* What series_boxes.c prepares, and series.c sums over. */
#ifndef TENSOROPT_SERIES_BOXES_H
#define TENSOROPT_SERIES_BOXES_H

#include "transport/clouds/series.h"

/* No series is longer, even with the two degrees that its cost needs. */
enum { MOST_DEGREE = 30 };
enum { TERM_BY_TERM = -1 };

typedef struct Box {
  PointBox points;
  size_t first;
  double reach[TREE_DIMENSIONS], size; /* half of each side, and the sum of their squares */
  struct Box *halves;                  /* two, or NULL for a block */
} Box;

typedef struct {
  const Box *rows, *columns;
  double top; /* of the rows' tilted potential */
  float cycles;
  int degree; /* or TERM_BY_TERM */
} BoxPair;

/* One thread's work space. */
typedef struct {
  double *amplitudes, *out, *moments[2];
  double total;
  char separation[64]; /* keeps the totals of two threads out of one cache line */
} SeriesPart;

struct Series {
  Runtime *runtime;
  Box rows, columns;
  size_t column_count; /* without the padding */
  SeriesMatrix matrix;
  double *depth, *weights; /* -peak, and the weights of a product, with padding */
  BoxPair *pairs;
  size_t count, capacity;
  double cycles, most_cycles;
  int most_parts;
  SeriesPart *parts;
};

/* The tilts that leave only the rows' top, the distance of the centres and u . v in an exponent.
 * Returns that distance, squared. */
double series_tilts(const Series *series, const BoxPair *pair, Tilt *rows, Tilt *columns);

#endif
