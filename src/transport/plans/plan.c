#include "transport/plans/plan.h"

#include "kernels/vector.h"
#include "transport/costs/masses.h"
#include "transport/entropic/kernel.h"

#include <math.h>

/* The share of a column's mass that a sparse plan may lose: about the rounding of its sum. */
static const double NEGLIGIBLE_SHARE = 1e-14;
/* Operations for one entry. */
static const double ENTRY_WORK = 20;
/* So many columns estimate the size of a sparse plan well within this factor. */
enum { SAMPLED_COLUMNS = 256 };
static const double SAMPLING_ERROR = 1.5;

typedef struct {
  const Plan *plan;
  const size_t *columns;
  PlanEntries entries; /* without `start` for whole columns */
  size_t first, end;
  int parts;
  double *work;  /* for each part, three columns */
  bool *spoiled; /* for each part */
} Fill;

/* The entries of column j in these rows, or in all if `rows` is NULL. Returns as plan_columns(). */
static bool column_entries(const Plan *plan, size_t j, const int *rows, size_t count, double *work,
                           double *out) {
  const CostSource *source = plan->source;
  if (plan->b[j] == 0) {
    vector_fill(count, 0, out);
    return true;
  }
  PlanColumn column = {plan->a, plan->f, work, plan->b[j], plan->g[j], plan->reg};
  if (rows) {
    column.a = work + count;
    column.f = work + 2 * count;
    for (size_t k = 0; k < count; k++) {
      work[k] = source->entry(source, (size_t)rows[k], j);
      work[count + k] = plan->a[rows[k]];
      work[2 * count + k] = plan->f[rows[k]];
    }
  } else {
    column.cost = source->column(source, j, work);
  }
  return transport_loops()->plan_entries(count, &column, out);
}

static void fill_part(void *data, int part) {
  const Fill *fill = data;
  const PlanEntries *entries = &fill->entries;
  const size_t rows = fill->plan->source->rows;
  const size_t count = fill->end - fill->first;
  const size_t end = fill->first + count * (size_t)(part + 1) / (size_t)fill->parts;
  for (size_t k = fill->first + count * (size_t)part / (size_t)fill->parts; k < end; k++) {
    const size_t start = entries->row ? entries->start[k] : k * rows;
    const bool sound =
        column_entries(fill->plan, fill->columns ? fill->columns[k] : k,
                       entries->row ? entries->row + start : NULL,
                       entries->row ? entries->start[k + 1] - start : rows,
                       fill->work + (size_t)part * 3 * padded(rows), entries->mass + start);
    if (!sound) fill->spoiled[part] = true;
  }
}

/* An unbalanced plan can raise a tiny mass by more than the largest double. So a factor of that
 * growth moves from the potential to the mass, in copies of the two. */
static void lift_tiny(Runtime *runtime, size_t count, double reg, const double **mass,
                      const double **potential) {
  static const double LIFT = 1e100;
  double *masses = runtime_doubles(runtime, count);
  double *potentials = runtime_doubles(runtime, count);
  const double drop = reg * log(LIFT);
  for (size_t k = 0; k < count; k++) {
    const bool tiny = (*mass)[k] * LIFT * LIFT < 1;
    masses[k] = (*mass)[k] * (tiny ? LIFT : 1);
    potentials[k] = (*potential)[k] - (tiny ? drop : 0);
  }
  *mass = masses;
  *potential = potentials;
}

static bool fill_columns(Runtime *runtime, Fill fill, size_t count, size_t entries) {
  if (count == 0) return true;
  const Allocation *mark = runtime_mark(runtime);
  Plan lifted = *fill.plan;
  lift_tiny(runtime, lifted.source->rows, lifted.reg, &lifted.a, &lifted.f);
  lift_tiny(runtime, lifted.source->columns, lifted.reg, &lifted.b, &lifted.g);
  fill.plan = &lifted;
  fill.parts = runtime_threads(runtime, ENTRY_WORK * (double)entries);
  fill.work = runtime_alloc_raw(runtime, (size_t)fill.parts * 3 * padded(fill.plan->source->rows),
                                sizeof(double));
  fill.spoiled = runtime_alloc(runtime, (size_t)fill.parts, sizeof(bool));
  const size_t batch =
      (size_t)(BATCH_WORK / ENTRY_WORK) / (entries / count + 1) + (size_t)fill.parts;
  for (fill.first = 0; fill.first < count; fill.first = fill.end) {
    fill.end = fill.first + batch < count ? fill.first + batch : count;
    runtime_parallel(fill.parts, fill_part, &fill);
    runtime_expired(runtime);
  }
  bool sound = true;
  for (int part = 0; part < fill.parts; part++) sound &= !fill.spoiled[part];
  runtime_release(runtime, mark);
  return sound;
}

bool plan_columns(Runtime *runtime, const Plan *plan, const size_t *columns, size_t count,
                  double *out) {
  Fill fill = {.plan = plan, .columns = columns};
  fill.entries.mass = out;
  runtime_prefer_huge_pages(out, count * plan->source->rows * sizeof(double));
  return fill_columns(runtime, fill, count, count * plan->source->rows);
}

/* The truncated kernel finds the entries that matter. Half of the negligible share goes to the
 * blocks that it leaves out, and half to the entries below `least`. */
typedef struct {
  Kernel *kernel;
  double least;
  size_t *next; /* for each column, its count of entries, or the place of its next one */
  int *row;
} KeptPairs;

static void record(void *data, size_t slot, size_t column, double value) {
  (void)value;
  const KeptPairs *support = data;
  const Cost *cost = support->kernel->cost;
  const size_t place = support->next[cost->column_bin[column]]++;
  if (support->row) support->row[place] = (int)cost->row_bin[slot];
}

/* Counts the entries of the columns with `wanted` > 0. */
static KeptPairs count_support(Runtime *runtime, const Plan *plan, const double *wanted) {
  Cost *cost = cost_new(runtime, plan->source, plan->a, wanted, false);
  double *potential = runtime_doubles(runtime, cost->slots);
  bins_gather(cost->slots, cost->row_bin, plan->f, potential);
  KeptPairs support = {.kernel = kernel_new(cost, runtime->memory / 2),
                       .least = NEGLIGIBLE_SHARE / 2 / (double)plan->source->rows,
                       .next = runtime_alloc(runtime, plan->source->columns, sizeof(size_t))};
  kernel_build(support.kernel, potential, plan->reg, log(2 * cost->depth / NEGLIGIBLE_SHARE));
  kernel_each_entry(support.kernel, support.least, NULL, record, &support);
  return support;
}

static double estimate_size(Runtime *runtime, const Plan *plan) {
  const Allocation *mark = runtime_mark(runtime);
  size_t count = 0;
  const size_t *occupied = occupied_bins(runtime, plan->source->columns, plan->b, &count);
  double *wanted = runtime_doubles(runtime, plan->source->columns);
  for (size_t k = 0; k < SAMPLED_COLUMNS; k++) wanted[occupied[golden_place(k, count)]]++;
  const KeptPairs support = count_support(runtime, plan, wanted);
  double entries = 0;
  for (size_t j = 0; j < plan->source->columns; j++) entries += wanted[j] * (double)support.next[j];
  runtime_release(runtime, mark);
  return entries * (double)count / SAMPLED_COLUMNS;
}

/* Sorts distinct rows through `marks`, a bit for each row, and `used`, a bit for each word of
 * those. It leaves both clear. */
static void sort_rows(int *rows, size_t count, uint64_t *marks, uint64_t *used) {
  for (size_t k = 0; k < count; k++) {
    marks[rows[k] / 64] |= (uint64_t)1 << rows[k] % 64;
    used[rows[k] / 4096] |= (uint64_t)1 << rows[k] / 64 % 64;
  }
  for (int group = 0; count > 0; group++) {
    for (; used[group]; used[group] &= used[group] - 1) {
      const int word = group * 64 + __builtin_ctzll(used[group]);
      for (; marks[word]; marks[word] &= marks[word] - 1, count--)
        *rows++ = word * 64 + __builtin_ctzll(marks[word]);
    }
  }
}

double plan_sparse(Runtime *runtime, const Plan *plan, double most, PlanEntries *entries) {
  const size_t rows = plan->source->rows;
  const size_t columns = plan->source->columns;
  if ((double)rows * (double)columns > most) {
    const double estimate = estimate_size(runtime, plan);
    if (estimate > SAMPLING_ERROR * most) return estimate;
  }
  KeptPairs support = count_support(runtime, plan, plan->b);
  size_t *start = runtime_alloc(runtime, columns + 1, sizeof(size_t));
  for (size_t j = 0; j < columns; j++) {
    start[j + 1] = start[j] + support.next[j];
    support.next[j] = start[j];
  }
  const size_t count = start[columns];
  if ((double)count > most) return (double)count;

  *entries = (PlanEntries){start, runtime_alloc_raw(runtime, count, sizeof(int)),
                           runtime_alloc_raw(runtime, count, sizeof(double))};
  support.row = entries->row;
  kernel_each_entry(support.kernel, support.least, NULL, record, &support);
  uint64_t *marks = runtime_alloc(runtime, rows / 64 + 1, sizeof(uint64_t));
  uint64_t *used = runtime_alloc(runtime, rows / 4096 + 1, sizeof(uint64_t));
  for (size_t j = 0; j < columns; j++) {
    sort_rows(entries->row + start[j], start[j + 1] - start[j], marks, used);
    runtime_expired(runtime);
  }
  fill_columns(runtime, (Fill){.plan = plan, .entries = *entries}, columns, count);
  return (double)count;
}
