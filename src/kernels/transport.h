/* The vector loops of entropic transport. They work on lines of a cost or of a kernel, in blocks
 * of BLOCK neighbouring entries: one cache line of floats. */
#ifndef TENSOROPT_KERNELS_TRANSPORT_H
#define TENSOROPT_KERNELS_TRANSPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { BLOCK = 16 };
/* A sweep prefetches this far ahead, so stored values end with as many spare blocks. */
enum { PREFETCH_BLOCKS = 48 };

/* A convolution makes this many sums at a time. */
enum { BAND_LINES = 32 };

/* A line of costs with the potentials and masses of its entries. Its terms are
 * share * exp((potential - cost) / reg), and weighted = potential + reg log(share). Padding has
 * share 0 and -Inf for the two others. */
typedef struct {
  const double *cost, *potential, *weighted, *share;
  size_t width; /* a multiple of BLOCK */
  double reg;
  const double *upcoming; /* `width` costs worth prefetching */
  double *work;           /* room for `width` numbers */
  uint32_t *offsets;      /* of the selected blocks */
  size_t count;
  double peak;   /* max(weighted - cost); if that is not above `floor`, it may be too low */
  double floor;  /* no block is selected for a potential - cost that is not above this */
  bool has_gaps; /* `cost` is only set in the selected blocks */
} CostLine;

/* A tree over points in up to TREE_DIMENSIONS. Node k of the lowest level is block k, and node k of
 * any other holds group k of the level below. A group is BLOCK nodes, stored lane by lane. */
enum { TREE_DIMENSIONS = 3, TREE_LEVELS = 7 };
/* A node's bound is raised by this share of its terms, which is far more than their rounding. */
#define BOUND_SLACK 1e-12

/* A node's points are centre + L z with |z[d]| <= reach[d], and lie within `radius` of the centre.
 * L is unit lower triangular, with L[e, d] in shear[d + e - 1]. */
typedef struct {
  double centre[TREE_DIMENSIONS][BLOCK], shear[TREE_DIMENSIONS][BLOCK];
  double reach[TREE_DIMENSIONS][BLOCK], radius[BLOCK];
} NodeShapes;

/* On a node's points, potential <= height + slope . z, plus scale |x - centre|^2 if power is 2. */
typedef struct {
  double slope[TREE_DIMENSIONS][BLOCK], height[BLOCK];
} NodeCeilings;

typedef struct {
  size_t count, dimension;
  double power, scale;  /* the cost is scale |x - y|^power */
  const double *points; /* in the layout of distances() */
  int levels;
  size_t groups, first_group[TREE_LEVELS];
  NodeShapes *shapes;
} PointTree;

typedef struct {
  const PointTree *tree;
  const NodeCeilings *ceilings;
  const double *y; /* the line's point */
  double *costs;   /* the line's `cost`, to be computed where needed; NULL if it is all there */
  size_t hint;     /* the offset of a block that may be near the peak; becomes the peak's own */
} TreeSearch;

/* For each block of a line, tops + risen is at least its largest potential - cost. */
typedef struct {
  float *tops;
  const double *risen;
  uint32_t best; /* the offset of a block that may hold the peak */
} BlockTops;

/* Whole blocks of points, in the layout of distances(). With u = x - centre, their coordinates
 * z = u * inverse_reach lie between -1 and 1. */
typedef struct {
  const double *points;
  size_t count, dimension;
  double centre[TREE_DIMENSIONS], inverse_reach[TREE_DIMENSIONS];
} PointBox;

/* The tilted potential of a box's points is potential - slope . u - |u|^2. */
typedef struct {
  const double *potential;
  double slope[TREE_DIMENSIONS];
} Tilt;

/* How many powers z^k have at most this degree. They are listed with k[0] running fastest. */
static inline size_t series_terms(size_t dimension, int degree) {
  const size_t k = (size_t)degree + 1;
  return dimension == 1 ? k : dimension == 2 ? k * (k + 1) / 2 : k * (k + 1) * (k + 2) / 6;
}

/* The kept blocks of one line of a kernel. */
typedef struct {
  const float *values;
  const uint32_t *offsets; /* of each block in the swept vector */
  uint32_t count;
  uint32_t target; /* the line's place in `sums` and `weights` */
} KernelLine;

/* For each line K: */
typedef enum {
  SWEEP_GATHER,  /* sum = K x */
  SWEEP_SCATTER, /* out += weight K */
  SWEEP_SQUARES, /* out += weight K^2 */
  SWEEP_DIVIDE,  /* sum = K x, then out += (weight / sum) K */
  SWEEP_MULTIPLY /* sum = K x, then out += weight sum K */
} SweepMode;

/* `x` and `out` hold doubles, or floats for a single-precision sweep. */
typedef struct {
  SweepMode mode;
  const void *x;
  const double *weights;
  double *sums;
  void *out;
} Sweep;

/* One column of a plan: P[i] = a[i] b exp((f[i] + g - cost[i]) / reg). */
typedef struct {
  const double *a, *f, *cost;
  double b, g, reg;
} PlanColumn;

/* Entry (i, j) is terms[0][i] + terms[1][j] + constant, and i runs fastest. */
typedef struct {
  const double *terms[2];
  size_t sides[2];
  double constant;
} SumTable;

typedef struct {
  double lowest, highest; /* among the finite entries */
  bool has_infinity;      /* +Inf */
  bool invalid;           /* NaN or -Inf */
} CostSummary;

typedef struct {
  /* Sets `peak`, and selects the blocks in which some potential - cost exceeds peak - cutoff reg.
   * The terms left out sum to at most exp(-cutoff) times the largest. */
  void (*select)(CostLine *line, double cutoff);
  /* The same, without a look at the nodes whose bound rules them out. */
  void (*select_in_tree)(CostLine *line, TreeSearch *search, double cutoff);
  /* Sets all of `tops`, right after select(). */
  void (*note_tops)(const CostLine *line, BlockTops *tops);
  /* Lists the blocks that `tops` cannot rule out, at the line's present peak. */
  void (*list_possible)(CostLine *line, const BlockTops *tops, double cutoff);
  /* Raises the peak, selects among the listed blocks, and notes their tops. */
  void (*select_among)(CostLine *line, BlockTops *tops, double cutoff);
  /* The selected terms over the largest one, in single precision. */
  void (*kernel_values)(const CostLine *line, float *values);
  /* The selected terms share * exp((potential + offset - cost) / reg). Returns their sum, and sets
   * the sum of their products with the cost. */
  double (*exact_values)(const CostLine *line, double offset, double *values, double *cost_sum);
  /* out += weight * values, over the selected blocks. */
  void (*exact_scatter)(const CostLine *line, const double *values, double weight, double *out);
  void (*sweep_doubles)(const Sweep *sweep, const KernelLine *lines, size_t count);
  void (*sweep_floats)(const Sweep *sweep, const KernelLine *lines, size_t count);
  /* Lists the places of a kernel line's values above `least`, and returns how many there are. */
  size_t (*list_above)(const KernelLine *line, float least, uint32_t *places);
  /* Conversions of `n` numbers, a multiple of BLOCK. The second adds to `out`. */
  void (*to_floats)(size_t n, const double *x, float *out);
  void (*add_floats)(size_t n, const float *x, double *out);
  /* The `count` lines |x_i - y[t]|^power, one after another. The `width` points x are stored block
   * by block, with a run of BLOCK numbers for each of the `dimension` coordinates. */
  void (*distances)(size_t width, size_t dimension, const double *x, const double *const *y,
                    size_t count, double power, double *out);
  /* out[k] = the sum over t < n of x[t] table[k - t], for k below a multiple of BAND_LINES. */
  void (*convolve)(size_t n, const double *x, const double *table, size_t count, double *out);
  /* The largest tilted potential, and exp((tilted potential + offset) / reg). */
  double (*box_top)(const PointBox *box, const Tilt *tilt);
  void (*box_amplitudes)(const PointBox *box, const Tilt *tilt, double offset, double reg,
                         double *out);
  /* The sums of weights z^k. `moments` has room for BLOCK times as many. */
  void (*box_moments)(const PointBox *box, int degree, const double *weights, double *moments);
  /* out += weights times the polynomial in z. */
  void (*box_polynomial)(const PointBox *box, int degree, const double *coefficients,
                         const double *weights, double *out);
  CostSummary (*summarize)(size_t n, const double *cost);
  /* The largest difference between a table and `costs`. It is Inf if one of them is NaN. */
  double (*table_deviation)(const SumTable *table, const double *costs);
  /* For any `n`, like the next: out = x + constant. */
  void (*shift)(size_t n, const double *x, double constant, double *out);
  /* Returns false if an exponent is NaN or +Inf. */
  bool (*plan_entries)(size_t n, const PlanColumn *column, double *out);
} TransportLoops;

/* The loops of the current vector path. */
const TransportLoops *transport_loops(void);

#endif
