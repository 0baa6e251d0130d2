#include "transport/entropic/aggregates.h"

#include "transport/entropic/model.h"

#include <math.h>
#include <string.h>

static const uint32_t NONE = UINT32_MAX;
/* A row joins a column through an entry that is at least this share of the row's heaviest. */
static const double CLOSE = 0.5;
/* Entries below this share of their column's heaviest are not looked at. */
static const double LEAST_ENTRY = 0.02;
/* A sample keeps about so many of the columns that supply a row. */
static const double COLUMNS_PER_ROW = 4;

typedef struct {
  const ScaledKernel *plan;
  size_t first_column; /* the columns' place among the bins */
  double *heaviest;    /* entry of each bin, */
  uint32_t *partner;   /* and the bin at its other end */
  uint32_t *vertex;
  uint32_t vertices;
  size_t seed; /* the column that began the last vertex */
} Aggregation;

/* A column's chance is in proportion to the largest share that it supplies of a row. The draws are
 * evenly spaced, as neighbouring columns are alike. */
void aggregate_sample(const ScaledKernel *plan, double *work, double *column_scale,
                      double *column_sums) {
  const Cost *cost = plan->kernel->cost;
  for (size_t j = 0; j < cost->slots; j++)
    work[j] = plan->row_sums[j] > MODEL_GHOST_MASS ? plan->row_scale[j] / plan->row_sums[j] : 0;
  kernel_sweep(plan->kernel, SWEEP_GATHER, DOUBLE_PRECISION, work, NULL, column_scale, NULL);
  double due = 0.5;
  for (size_t l = 0; l < cost->columns; l++) {
    const double supplied = column_scale[l] * plan->column_scale[l] / plan->spread[l];
    const double chance = fmin(COLUMNS_PER_ROW * supplied, 1);
    due += chance;
    const double weight = due >= 1 ? 1 / chance : 0;
    column_scale[l] = weight * plan->column_scale[l];
    column_sums[l] = weight * plan->column_sums[l];
    due -= due >= 1;
  }
}

static void note_heaviest(void *data, size_t slot, size_t column, double value) {
  Aggregation *own = data;
  const double weight = value * own->plan->row_scale[slot] * own->plan->column_scale[column];
  const size_t ends[] = {slot, own->first_column + column};
  for (int end = 0; end < 2; end++) {
    if (!(weight > own->heaviest[ends[end]])) continue;
    own->heaviest[ends[end]] = weight;
    own->partner[ends[end]] = (uint32_t)ends[1 - end];
  }
}

/* A column whose heaviest row is still free begins a vertex, and takes the free rows close to it.
 */
static void gather_rows(void *data, size_t slot, size_t column, double value) {
  Aggregation *own = data;
  const size_t bin = own->first_column + column;
  if (own->partner[bin] == NONE) return;
  if (own->vertex[own->partner[bin]] == NONE) {
    own->vertex[own->partner[bin]] = own->vertices++;
    own->seed = bin;
  }
  if (own->seed != bin || own->vertex[slot] != NONE) return;
  const double weight = value * own->plan->row_scale[slot] * own->plan->column_scale[column];
  if (weight >= CLOSE * own->heaviest[slot]) own->vertex[slot] = own->vertices - 1;
}

size_t aggregate_bins(Runtime *runtime, const ScaledKernel *plan, uint32_t *vertex) {
  const Cost *cost = plan->kernel->cost;
  const size_t bins = cost->slots + cost->columns;
  Aggregation own = {.plan = plan,
                     .first_column = cost->slots,
                     .heaviest = runtime_doubles(runtime, bins),
                     .partner = runtime_alloc_raw(runtime, bins, sizeof(uint32_t)),
                     .vertex = vertex};
  memset(own.partner, 0xff, bins * sizeof(uint32_t));
  memset(vertex, 0xff, bins * sizeof(uint32_t));
  kernel_each_entry(plan->kernel, LEAST_ENTRY, plan->column_scale, note_heaviest, &own);
  kernel_each_entry(plan->kernel, LEAST_ENTRY, plan->column_scale, gather_rows, &own);
  /* The others follow their heaviest entry: the columns first, and then the rows. Columns without
   * entries share one vertex. */
  const uint32_t idle = own.vertices++;
  for (size_t bin = bins; bin-- > 0;) {
    if (bin >= cost->slots && own.partner[bin] == NONE) vertex[bin] = idle;
    if (vertex[bin] != NONE) continue;
    const uint32_t joined = own.partner[bin] == NONE ? NONE : vertex[own.partner[bin]];
    vertex[bin] = joined == NONE ? own.vertices++ : joined;
  }
  runtime_free(runtime, own.heaviest);
  runtime_free(runtime, own.partner);
  return own.vertices;
}
