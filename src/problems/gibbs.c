#include "problems/gibbs.h"

#include "kernels/vector.h"

#include <math.h>
#include <string.h>

/* The scalings may shrink an entry by exp(-MOST_SPREAD) at most, and entries below exp(-CUTOFF) of
 * the largest may be dropped. What is lost is then below exp(-80) of the total. */
static const double MOST_SPREAD = 40, CUTOFF = 120;

struct GibbsKernel {
  Runtime *runtime;
  int parts;
  bool built;
  double *entries;     /* exp(-(C + anchor - least) / reg), valid only inside each span */
  size_t *first, *end; /* of each column's span of entries that matter */
  double least;
  double *anchor, *current, *scalings;
  double *column_least;
  size_t count;    /* vectors in the running sweep */
  double *scaled;  /* its input times the scalings */
  double *partial; /* its output, for each part */
};

Gibbs *gibbs_new(Runtime *runtime, size_t rows, size_t columns, const double *cost, double reg) {
  const size_t n = rows + columns;
  const int parts = runtime_threads(runtime, (double)rows * (double)columns);
  GibbsKernel *kernel = runtime_alloc(runtime, 1, sizeof(GibbsKernel));
  *kernel =
      (GibbsKernel){.runtime = runtime,
                    .parts = parts,
                    .entries = runtime_alloc_raw(runtime, rows * columns, sizeof(double)),
                    .first = runtime_alloc(runtime, columns, sizeof(size_t)),
                    .end = runtime_alloc(runtime, columns, sizeof(size_t)),
                    .anchor = runtime_doubles(runtime, n),
                    .current = runtime_doubles(runtime, n),
                    .scalings = runtime_doubles(runtime, n),
                    .column_least = runtime_doubles(runtime, columns),
                    .scaled = runtime_doubles(runtime, GIBBS_MAX_PRODUCTS * n),
                    .partial = runtime_doubles(runtime, (size_t)parts * GIBBS_MAX_PRODUCTS * n)};
  Gibbs *gibbs = runtime_alloc(runtime, 1, sizeof(Gibbs));
  *gibbs = (Gibbs){rows, columns, cost, reg, NAN, runtime_doubles(runtime, n), kernel};
  return gibbs;
}

static size_t part_start(const Gibbs *gibbs, int part) {
  return gibbs->columns * (size_t)part / (size_t)gibbs->kernel->parts;
}

static void add_anchor(void *data, int part) {
  const Gibbs *gibbs = data;
  const GibbsKernel *kernel = gibbs->kernel;
  const size_t rows = gibbs->rows;
  for (size_t j = part_start(gibbs, part); j < part_start(gibbs, part + 1); j++) {
    double *column = kernel->entries + j * rows;
    vector_combine(rows, 1, gibbs->cost + j * rows, 1, kernel->anchor, column);
    kernel->column_least[j] = vector_min(rows, column) + kernel->anchor[rows + j];
  }
}

static void exponentiate(void *data, int part) {
  const Gibbs *gibbs = data;
  const GibbsKernel *kernel = gibbs->kernel;
  const size_t rows = gibbs->rows;
  const double most = CUTOFF * gibbs->reg, scale = -1 / gibbs->reg;
  for (size_t j = part_start(gibbs, part); j < part_start(gibbs, part + 1); j++) {
    double *column = kernel->entries + j * rows;
    const double anchor = kernel->anchor[rows + j], least = kernel->least;
    size_t first = 0, end = kernel->column_least[j] - least <= most ? rows : 0;
    while (first < end && !(column[first] + anchor - least <= most)) first++;
    while (first < end && !(column[end - 1] + anchor - least <= most)) end--;
    /* In the order of add_anchor(), so that no exponent rounds to a positive number. */
    for (size_t i = first; i < end; i++) column[i] = scale * (column[i] + anchor - least);
    vector_exp(end - first, column + first, column + first);
    kernel->first[j] = first;
    kernel->end[j] = end;
  }
}

static void build(Gibbs *gibbs, const double *x) {
  GibbsKernel *kernel = gibbs->kernel;
  vector_copy(gibbs->rows + gibbs->columns, x, kernel->anchor);
  runtime_parallel(kernel->parts, add_anchor, gibbs);
  kernel->least = vector_min(gibbs->columns, kernel->column_least);
  runtime_expired(kernel->runtime);
  runtime_parallel(kernel->parts, exponentiate, gibbs);
  kernel->built = true;
}

static void sweep(void *data, int part) {
  const Gibbs *gibbs = data;
  const GibbsKernel *kernel = gibbs->kernel;
  const size_t rows = gibbs->rows, n = rows + gibbs->columns;
  double *sums = kernel->partial + (size_t)part * GIBBS_MAX_PRODUCTS * n;
  vector_fill(kernel->count * n, 0, sums);
  for (size_t j = part_start(gibbs, part); j < part_start(gibbs, part + 1); j++) {
    const size_t first = kernel->first[j], length = kernel->end[j] - first;
    const double *column = kernel->entries + j * rows + first;
    for (size_t k = 0; k < kernel->count; k++) {
      const double *in = kernel->scaled + k * n;
      sums[k * n + rows + j] = vector_dot(length, column, in + first);
      vector_add(length, in[rows + j], column, sums + k * n + first);
    }
  }
}

void gibbs_products(Gibbs *gibbs, size_t count, const double *in, double *out) {
  GibbsKernel *kernel = gibbs->kernel;
  const size_t n = gibbs->rows + gibbs->columns;
  for (size_t k = 0; k < count; k++)
    vector_multiply(n, kernel->scalings, in + k * n, kernel->scaled + k * n);
  kernel->count = count;
  runtime_parallel(kernel->parts, sweep, gibbs);
  for (size_t part = 1; part < (size_t)kernel->parts; part++)
    vector_add(count * n, 1, kernel->partial + part * GIBBS_MAX_PRODUCTS * n, kernel->partial);
  for (size_t k = 0; k < count; k++)
    vector_multiply(n, kernel->scalings, kernel->partial + k * n, out + k * n);
}

/* Turns one side's moves from the anchor into scalings of at most 1, and returns the least move. */
static double scale_side(size_t count, double reg, double *moves) {
  const double least = vector_min(count, moves);
  for (size_t i = 0; i < count; i++) moves[i] = (least - moves[i]) / reg;
  vector_exp(count, moves, moves);
  return least;
}

static double range(size_t count, const double *x) {
  return vector_max(count, x) - vector_min(count, x);
}

void gibbs_forget(Gibbs *gibbs) { gibbs->kernel->built = false; }

void gibbs_move(Gibbs *gibbs, const double *x) {
  GibbsKernel *kernel = gibbs->kernel;
  const size_t rows = gibbs->rows, columns = gibbs->columns, n = rows + columns;
  if (kernel->built && memcmp(kernel->current, x, n * sizeof(double)) == 0) return;
  double *moves = kernel->scalings;
  vector_combine(n, 1, x, -1, kernel->anchor, moves);
  const double spread = range(rows, moves) + range(columns, moves + rows);
  /* A common move changes no scaling, but an anchor far away would cost the value its digits. */
  const double distance = fabs(moves[0]) + fabs(moves[rows]);
  if (!kernel->built || !(spread + distance <= MOST_SPREAD * gibbs->reg)) {
    build(gibbs, x);
    vector_fill(n, 0, moves);
  }
  const double least = kernel->least + scale_side(rows, gibbs->reg, moves) +
                       scale_side(columns, gibbs->reg, moves + rows);
  vector_fill(n, 1, gibbs->marginals);
  gibbs_products(gibbs, 1, gibbs->marginals, gibbs->marginals);
  const double total = vector_sum(rows, gibbs->marginals);
  vector_scale(n, 1 / total, gibbs->marginals, gibbs->marginals);
  vector_scale(rows, 1 / total, kernel->scalings, kernel->scalings);
  gibbs->smax = total > 0 ? gibbs->reg * log(total) - least : NAN;
  vector_copy(n, x, kernel->current);
}

void gibbs_column(const Gibbs *gibbs, size_t j, double *out) {
  const GibbsKernel *kernel = gibbs->kernel;
  const size_t rows = gibbs->rows, first = kernel->first[j], end = kernel->end[j];
  vector_fill(first, 0, out);
  vector_scale(end - first, kernel->scalings[rows + j], kernel->entries + j * rows + first,
               out + first);
  vector_multiply(end - first, kernel->scalings + first, out + first, out + first);
  vector_fill(rows - end, 0, out + end);
}
