/* An order of points in which neighbours follow each other. */
#ifndef TENSOROPT_ORDER_H
#define TENSOROPT_ORDER_H

#include "base/runtime.h"

typedef struct {
  size_t count, dimension;
  const double *coordinates; /* count x dimension, column-major */
} Cloud;

/* Sorts `count` indices of the cloud's points as a k-d tree does. For every k, each aligned run of
 * BLOCK^k of them is one cell of that tree. */
void order_by_tree(Runtime *runtime, const Cloud *cloud, size_t *bins, size_t count);

#endif
