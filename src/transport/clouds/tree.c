#include "transport/clouds/tree.h"

#include <float.h>
#include <math.h>

/* One lane of a group, and the points below it. */
typedef struct {
  const PointTree *tree;
  size_t group, lane, first, end;
} Node;

/* Node `index` of the whole tree. Those that only fill a group have no points. */
static Node node_at(const PointTree *tree, size_t index) {
  int level = 0;
  size_t size = BLOCK;
  for (; level + 1 < tree->levels && index / BLOCK >= tree->first_group[level + 1]; level++)
    size *= BLOCK;
  const size_t first = (index - tree->first_group[level] * BLOCK) * size;
  const size_t end = first + size < tree->count ? first + size : tree->count;
  return (Node){tree, index / BLOCK, index % BLOCK, first, end};
}

/* Sets z to point i in the node's coordinates, and returns its squared distance from the centre. */
static inline double locate(const Node *node, size_t i, double *z) {
  const size_t dimension = node->tree->dimension;
  const NodeShapes *shapes = node->tree->shapes + node->group;
  const double *point = node->tree->points + i / BLOCK * BLOCK * dimension + i % BLOCK;
  double square = 0;
  for (size_t e = 0; e < dimension; e++) {
    z[e] = point[e * BLOCK] - shapes->centre[e][node->lane];
    square += z[e] * z[e];
    for (size_t d = 0; d < e; d++) z[e] -= shapes->shear[d + e - 1][node->lane] * z[d];
  }
  return square;
}

/* Gram-Schmidt: each coordinate loses its regression on the earlier ones. So a box in these
 * coordinates is thin around points on a curve or a surface, however that lies. */
static void shape_node(const Node *node, NodeShapes *shapes) {
  const size_t dimension = node->tree->dimension;
  const size_t lane = node->lane;
  double z[TREE_DIMENSIONS] = {0};
  double mean[TREE_DIMENSIONS] = {0};
  for (size_t i = node->first; i < node->end; i++) {
    locate(node, i, z);
    for (size_t d = 0; d < dimension; d++)
      mean[d] += (z[d] - mean[d]) / (double)(i - node->first + 1);
  }
  for (size_t d = 0; d < dimension; d++) shapes->centre[d][lane] = mean[d];
  double widest = 0;
  for (size_t d = 0; d < dimension; d++) {
    double products[TREE_DIMENSIONS] = {0};
    double reach = 0;
    for (size_t i = node->first; i < node->end; i++) {
      const double square = locate(node, i, z);
      widest = square > widest ? square : widest;
      reach = fabs(z[d]) > reach ? fabs(z[d]) : reach;
      for (size_t e = d; e < dimension; e++) products[e] += z[d] * z[e];
    }
    shapes->reach[d][lane] = reach * (1 + BOUND_SLACK);
    for (size_t e = d + 1; e < dimension && isnormal(products[d]); e++)
      shapes->shear[d + e - 1][lane] = isfinite(products[e]) ? products[e] / products[d] : 0;
  }
  shapes->radius[lane] = sqrt(widest) * (1 + BOUND_SLACK);
}

PointTree *tree_new(Runtime *runtime, size_t count, size_t dimension, const double *points,
                    double power, double scale) {
  PointTree *tree = runtime_alloc(runtime, 1, sizeof(PointTree));
  *tree = (PointTree){
      .count = count, .dimension = dimension, .power = power, .scale = scale, .points = points};
  size_t groups = (count - 1) / BLOCK + 1;
  do {
    groups = (groups - 1) / BLOCK + 1;
    tree->first_group[tree->levels++] = tree->groups;
    tree->groups += groups;
  } while (groups > 1);
  tree->shapes = runtime_alloc(runtime, tree->groups, sizeof(NodeShapes));
  for (size_t index = 0; index < tree->groups * BLOCK; index++) {
    const Node node = node_at(tree, index);
    shape_node(&node, tree->shapes + node.group);
  }
  return tree;
}

/* Least squares, coordinate by coordinate, since they are uncorrelated. Any slopes give a true
 * bound, so one that overflows is left at 0. */
static void fit_slopes(const Node *node, const double *potential, double bend, double *slope) {
  const size_t dimension = node->tree->dimension;
  double z[TREE_DIMENSIONS] = {0};
  double sums[TREE_DIMENSIONS] = {0};
  double squares[TREE_DIMENSIONS] = {0};
  double products[TREE_DIMENSIONS] = {0};
  double count = 0;
  double total = 0;
  double origin = 0;
  for (size_t i = node->first; i < node->end; i++) {
    if (potential[i] == -INFINITY) continue;
    if (count++ == 0) origin = potential[i];
    const double value = potential[i] - origin - bend * locate(node, i, z);
    total += value;
    for (size_t d = 0; d < dimension; d++) {
      sums[d] += z[d];
      squares[d] += z[d] * z[d];
      products[d] += z[d] * value;
    }
  }
  for (size_t d = 0; d < dimension && count > 1; d++) {
    /* The ridge keeps the slope modest where the points that count coincide. */
    static const double RIDGE = 1e-6;
    const double fitted = (products[d] - sums[d] * total / count) /
                          (squares[d] * (1 + RIDGE) - sums[d] * sums[d] / count);
    if (isfinite(fitted)) slope[d] = fitted;
  }
}

static void cover_node(const Node *node, const double *potential, NodeCeilings *ceilings) {
  const PointTree *tree = node->tree;
  const NodeShapes *shapes = tree->shapes + node->group;
  /* A squared distance exceeds its tangent by just |x - centre|^2, whatever the line. */
  const double bend = tree->power == 2 ? tree->scale : 0;
  double slope[TREE_DIMENSIONS] = {0};
  if (tree->power >= 1) fit_slopes(node, potential, bend, slope);
  double z[TREE_DIMENSIONS] = {0};
  double height = -INFINITY;
  for (size_t i = node->first; i < node->end; i++) {
    double value = potential[i] - bend * locate(node, i, z);
    for (size_t d = 0; d < tree->dimension; d++) value -= slope[d] * z[d];
    height = value > height ? value : height;
  }
  if (height > -INFINITY) {
    double size =
        fabs(height) + tree->power * tree->scale * pow(shapes->radius[node->lane], tree->power);
    for (size_t d = 0; d < tree->dimension; d++)
      size += fabs(slope[d]) * shapes->reach[d][node->lane];
    height += BOUND_SLACK * size + DBL_MIN;
  }
  ceilings->height[node->lane] = height;
  for (size_t d = 0; d < tree->dimension; d++) ceilings->slope[d][node->lane] = slope[d];
}

void tree_cover(const PointTree *tree, const double *potential, NodeCeilings *ceilings) {
  for (size_t index = 0; index < tree->groups * BLOCK; index++) {
    const Node node = node_at(tree, index);
    cover_node(&node, potential, ceilings + node.group);
  }
}
