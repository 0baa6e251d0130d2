/* How a design is stored. Only the design's own files include this. */
#ifndef TENSOROPT_DESIGN_LAYOUT_H
#define TENSOROPT_DESIGN_LAYOUT_H

#include "design/design.h"

#include <stdint.h>

struct DesignLayout {
  size_t dense, sparse;  /* columns of each kind */
  size_t *order;         /* the columns of X, dense ones first. The loops work in this order */
  const double **arrays; /* of the dense columns */
  /* The sparse columns by rows: row i has the entries starts[i] to starts[i + 1] - 1. */
  size_t *starts;
  uint32_t *indices; /* among the sparse columns, rising within a row */
  uint16_t *places;  /* the row, modulo DESIGN_BLOCK: a pass needs no branch at the end of a row */
  double *values;    /* NULL when all are 1, as with dummy variables */

  size_t block; /* rows whose dense columns stay in cache between the two products of a pass */
  bool wide;    /* that cache is the third level, and the next block must not be fetched ahead */
  int parts;    /* threads of a pass */
  double *h;    /* the argument of a pass, reordered */
  /* The dense columns that it does not multiply by zero, whose factors come first in `h`. */
  const double **used_arrays;
  size_t used;
  double *work; /* for each part: `stride` numbers, a block and then a sum for each column */
  size_t stride;
  double *totals; /* for each part */
};

/* The blocks map(X h) that a pass or a Gram matrix works on. */
typedef struct {
  const Design *design;
  bool multiplies;
  RowMap *map;
  const void *data;
} RowSource;

/* Takes in `h`, so a design has one source at a time. */
RowSource design_source(const Design *design, const double *h, RowMap *map, const void *data);

/* Fills a block that crosses no multiple of DESIGN_BLOCK, and returns what the map does. */
double design_source_rows(const RowSource *source, size_t first, size_t count, double *block);

/* Its first half: block = X h. */
void design_source_product(const RowSource *source, size_t first, size_t count, double *block);

/* sums += X' block for such a block, in the layout's order of columns. */
void design_accumulate(const Design *design, const double *block, size_t first, size_t count,
                       double *sums);

#endif
