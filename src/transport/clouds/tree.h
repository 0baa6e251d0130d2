/* The tree that lets a line skip the rows that cannot matter: see PointTree for its layout. */
#ifndef TENSOROPT_TREE_H
#define TENSOROPT_TREE_H

#include "base/runtime.h"
#include "kernels/transport.h"

/* A tree over `count` points in the layout of the distance loop, which it keeps. Any order gives
 * true bounds, and that of order_by_tree() tight ones. The cost is scale |x - y|^power. */
PointTree *tree_new(Runtime *runtime, size_t count, size_t dimension, const double *points,
                    double power, double scale);

/* Sets the tree's `groups` ceilings over a potential, which is -Inf at points that do not count. */
void tree_cover(const PointTree *tree, const double *potential, NodeCeilings *ceilings);

#endif
