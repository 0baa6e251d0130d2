/* Transport costs, and their arrangement for vector loops.
 *
 * A CostSource is the user's cost. A Cost lays out the part of it between bins that have mass: rows
 * sit in slots, padded to whole blocks, and each column is a line over those slots. A grid's cost
 * is a sum over its axes, so it has one layer of short lines for each axis, and a soft minimum over
 * the rows is a soft minimum through each layer in turn. Other costs have one layer. */
#ifndef TENSOROPT_COST_H
#define TENSOROPT_COST_H

#include "base/runtime.h"
#include "kernels/transport.h"
#include "transport/clouds/order.h"

enum { MOST_LAYERS = 3 };
#define NO_BIN ((size_t)-1)
/* Between two polls: so many operations, a few hundredths of a second, or lines of a walk. */
#define BATCH_WORK 3e7
enum { LINES_PER_POLL = 64 };

typedef struct Cost Cost;
typedef struct CostSource CostSource;
typedef struct Recall Recall;

typedef struct {
  Cloud x, y;
  double power;
} CloudPair;

struct CostSource {
  size_t rows, columns;
  CostSummary summary; /* for points and grids, bounds */
  /* One cost, by the user's indices. */
  double (*entry)(const CostSource *source, size_t row, size_t column);
  /* All those of a column, in `buffer` or elsewhere. The buffer has room for padded(rows). */
  const double *(*column)(const CostSource *source, size_t column, double *buffer);
  /* Sets the Cost's bins, layers and `line` for the bins of positive mass. */
  void (*arrange)(Cost *cost, const double *row_mass, const double *column_mass);
  bool stored;             /* a matrix */
  const CloudPair *clouds; /* NULL unless the cost is one between points */
  double deviation;        /* no cost is further than this from the user's own */
};

/* The sources keep the pointers that they are given. Matrices are column-major. */
CostSource *cost_matrix(Runtime *runtime, size_t rows, size_t columns, const double *values);
/* The same without the pass that gives the summary, which therefore rules nothing out. */
CostSource *cost_matrix_unread(Runtime *runtime, size_t rows, size_t columns, const double *values);
/* |x_i - y_j|^power for the rows of x and y. */
CostSource *cost_points(Runtime *runtime, size_t rows, size_t columns, size_t dimension,
                        const double *x, const double *y, double power);
/* Squared distances on a grid with 1 to MOST_LAYERS axes, the first running fastest. */
CostSource *cost_grid(Runtime *runtime, size_t axes, const int *sides, const double *spacing);
/* The grid whose costs a square matrix holds, or NULL if there is none or it would be no faster.
 * With the rounding of its sums, it is within `allowed` of every entry. */
CostSource *cost_grid_in_matrix(Runtime *runtime, size_t cells, const double *values,
                                double allowed);

/* A layer maps `inputs` numbers to `outputs`. Its input is a run of fibers of `width` slots, and
 * line l reads fiber l / lines_per_fiber. The last layer's outputs are the columns. */
typedef struct {
  size_t inputs, outputs, width, lines, lines_per_fiber;
  uint32_t *target; /* each line's place in the output */
  /* The rows' mass, as shares of each fiber's total. */
  double *share, *log_share;
  double top_log_share;
  Recall *recall; /* see recall.h; may be NULL */
  /* If not NULL, a tree over the slots of a fiber, and the point of each of the fiber's lines. */
  const PointTree *tree;
  const double *line_points;
  /* On a grid, the cost between neighbours, and ramp[k] = k for |k| up to layer_reach(). */
  double squared_spacing;
  const double *ramp;
} Layer;

/* Potentials on a layer's input, as in CostLine. */
typedef struct {
  double *potential, *weighted;
  double reg;
  NodeCeilings *ceilings; /* over `potential`, for each fiber's tree */
  double *bell;           /* on a grid, exp(-cost / reg) by the difference of places, like `ramp` */
} Potentials;

/* Points in many dimensions are read once for so many lines. */
enum { HELD_LINES = 8 };

/* One thread's work space: `width` numbers each, and in `cost` for each line that is held, or two
 * reaches. */
typedef struct {
  double *cost, *values;
  double *scattered; /* for the costs of single blocks, where passes are recalled */
  uint32_t *offsets;
  size_t held[HELD_LINES], held_count; /* the lines in `cost`, for a source that holds several */
  size_t hint;                         /* as in TreeSearch */
  char separation[64];                 /* keeps two threads' hints out of one cache line */
} LineSpace;

struct Cost {
  Runtime *runtime;
  const CostSource *source;
  bool transposed; /* the rows here are the source's columns */
  size_t slots, columns;
  size_t *row_bin, *column_bin; /* the user's index at each place, or NO_BIN */
  const double *column_weight;  /* if not NULL, passes skip the columns where it is 0 */
  int depth;
  Layer layers[MOST_LAYERS];
  /* The `width` costs of a line, in `space` or elsewhere; padding is neither NaN nor -Inf. It may
   * be called in a parallel region. NULL if the costs come from the tree's points. */
  const double *(*line)(const Cost *cost, int layer, size_t line, LineSpace *space);
  /* The same for the blocks at `count` offsets alone, always in the same place. May be NULL. */
  const double *(*blocks)(const Cost *cost, size_t line, const uint32_t *offsets, size_t count,
                          LineSpace *space);
  bool local;          /* the slots of a block are near each other, in a space of few dimensions */
  bool holds_lines;    /* `line` computes HELD_LINES at a time */
  bool lines_in_place; /* `line` points into a stored matrix, wherever it can */
  double last_places;  /* by which a computed cost may differ from the user's own computation */
  double entry_work;   /* operations for one cost */
  void *layout;        /* the source's own */
  int parts;           /* most threads */
  LineSpace *spaces;
};

/* The masses are indexed by the user's bins and each has a positive entry. They are the rows' and
 * the columns' after any transposition. The shares start as those of `row_mass`. */
Cost *cost_new(Runtime *runtime, const CostSource *source, const double *row_mass,
               const double *column_mass, bool transposed);

/* Sets the shares from a mass in each slot, which is 0 exactly where there is no bin. */
void cost_set_shares(Cost *cost, const double *slot_mass);

/* Between the user's bins and `count` places with these `bins`. Places without a bin get 0. */
void bins_gather(size_t count, const size_t *bins, const double *by_bin, double *by_place);
void bins_scatter(size_t count, const size_t *bins, const double *by_place, double *by_bin);

/* The spread of typical costs, from a sample, so that a few huge ones do not set it. */
double cost_scale(const Cost *cost);
/* The same, or the costs of a far outlier if those are larger. Its mass cannot avoid them. */
double cost_reach(const Cost *cost, double scale);

/* Passes over the lines. */

/* Room for potentials on a layer's input. */
Potentials potentials_new(const Cost *cost, int layer);

/* Once `potential` and `reg` are set: sets the padding of `potential`, and all the rest. */
void layer_weigh(const Layer *layer, const Potentials *potentials);
/* Sets `ceilings` only. */
void layer_cover(const Layer *layer, const Potentials *potentials);

/* A line with its blocks selected, in the work space of `part`. The second also takes a floor. */
CostLine cost_select(const Cost *cost, int layer, size_t line, int part,
                     const Potentials *potentials, double cutoff);
CostLine cost_select_above(const Cost *cost, int layer, size_t line, int part,
                           const Potentials *potentials, double cutoff, double floor);

/* Its peak alone. */
double cost_peak(const Cost *cost, int layer, size_t line, int part, const Potentials *potentials);

/* Whether a line is that of a column which passes skip. */
bool cost_skips_line(const Cost *cost, int layer, size_t line);

/* The first column from `column` on that passes do not skip, or the number of columns. */
size_t cost_next_column(const Cost *cost, size_t column);

/* The inverse of the layer's `target`, in a new array. */
uint32_t *layer_lines_by_output(Runtime *runtime, const Layer *layer);

/* Places in a band are never further apart than this. */
size_t layer_reach(const Layer *layer);

/* Where a line's fiber starts in the layer's input. */
size_t layer_fiber(const Layer *layer, size_t line);

/* Calls `task` on ranges of lines that together cover them all, from up to `parts` threads, and
 * polls between batches. The same lines go to the same part each time. */
typedef void LineTask(void *data, int part, size_t first, size_t end);
void cost_each_line(const Cost *cost, int layer, int parts, LineTask *task, void *data);

/* The most lines of a layer that one of the cost's parts gets. */
size_t cost_lines_of_part(const Cost *cost, int layer);

/* For sources: rounds up to whole blocks; lists the bins of positive mass, followed by NO_BIN up to
 * whole blocks; makes the single layer of `rows` by `columns` such bins. */
size_t padded(size_t count);
size_t *occupied_bins(Runtime *runtime, size_t bins, const double *mass, size_t *count);
void cost_single_layer(Cost *cost, size_t rows, size_t columns);

#endif
