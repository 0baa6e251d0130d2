/* Sorts the columns of a design into dense and sparse ones, and compresses the latter by rows. */
#include "design/layout.h"

#define LOOPS_FILE "design/scan_loops.h"
#include "kernels/instantiate.h"

/* Above this share of non-zeros, vector loops over a whole column beat indexed ones. */
static const double DENSE_SHARE = 0.25;
/* Numbers that fit in a second-level and in a third-level cache, with room to spare. Columns
 * shorter than the least block are read too slowly. */
enum { CACHED_NUMBERS = 32768, FAR_CACHED_NUMBERS = 1048576, LEAST_BLOCK = 256 };
/* Entries that looks_full() reads. Their spacing grows, so that no period hides the zeros. */
static const size_t PROBES = 32;
/* Costs beside the 4 operations that a dense entry takes in a pass: an indexed entry is slower,
 * and a dense Gram matrix, which works in registers, is faster. */
static const double SPARSE_ENTRY_COST = 12;
static const double SPARSE_PAIR_COST = 8;
static const double DENSE_PAIR_COST = 0.5;

static Design *allocate(Runtime *runtime, size_t rows, size_t columns) {
  Design *design = runtime_alloc(runtime, 1, sizeof(Design));
  DesignLayout *layout = runtime_alloc(runtime, 1, sizeof(DesignLayout));
  layout->order = runtime_alloc(runtime, columns, sizeof(size_t));
  layout->arrays = runtime_alloc(runtime, columns, sizeof(double *));
  *design = (Design){.runtime = runtime, .rows = rows, .columns = columns, .layout = layout};
  return design;
}

static size_t most_sparse_entries(size_t rows) { return (size_t)(DENSE_SHARE * (double)rows); }

/* arrays[j] is set for each dense column j. This orders the columns and closes the gaps. */
static void order_columns(Design *design) {
  DesignLayout *layout = design->layout;
  for (size_t j = 0; j < design->columns; j++)
    if (layout->arrays[j]) layout->order[layout->dense++] = j;
  for (size_t j = 0; j < design->columns; j++)
    if (!layout->arrays[j]) layout->order[layout->dense + layout->sparse++] = j;
  for (size_t k = 0; k < layout->dense; k++) layout->arrays[k] = layout->arrays[layout->order[k]];
  if (layout->sparse > 0)
    layout->starts = runtime_alloc(design->runtime, design->rows + 2, sizeof(size_t));
}

/* The length of row i is in starts[i + 2]. Afterwards starts[i + 1] is where its next entry goes,
 * so that placing all entries leaves the starts as they should be. */
static void reserve_entries(Design *design, bool ones) {
  DesignLayout *layout = design->layout;
  double pairs = 0;
  for (size_t i = 2; i < design->rows + 2; i++) {
    pairs += (double)(layout->starts[i] * (layout->starts[i] + 1)) / 2;
    layout->starts[i] += layout->starts[i - 1];
  }
  const size_t entries = layout->starts[design->rows + 1];
  layout->indices = runtime_alloc_raw(design->runtime, entries, sizeof(uint32_t));
  layout->places = runtime_alloc_raw(design->runtime, entries, sizeof(uint16_t));
  if (!ones) layout->values = runtime_alloc_raw(design->runtime, entries, sizeof(double));
  design->pass_cost = SPARSE_ENTRY_COST * (double)(entries + design->rows);
  design->gram_cost = design->pass_cost + SPARSE_PAIR_COST * pairs +
                      2 * DENSE_PAIR_COST * (double)entries * (double)layout->dense;
}

static Design *finish(Design *design) {
  DesignLayout *layout = design->layout;
  const double dense_entries = (double)design->rows * (double)layout->dense;
  design->pass_cost += 4 * dense_entries + (double)design->columns;
  design->gram_cost += (8 + DENSE_PAIR_COST * (double)layout->dense / 2) * dense_entries +
                       (double)design->columns * (double)design->columns;
  layout->block = DESIGN_BLOCK;
  layout->wide = LEAST_BLOCK * layout->dense > CACHED_NUMBERS;
  const size_t cached = layout->wide ? FAR_CACHED_NUMBERS : CACHED_NUMBERS;
  while (layout->block > LEAST_BLOCK && layout->block * layout->dense > cached) layout->block /= 2;
  layout->parts = runtime_threads(design->runtime, design->pass_cost);
  layout->stride = layout->block + (design->columns + 7) / 8 * 8;
  layout->h = runtime_doubles(design->runtime, design->columns);
  layout->used_arrays = runtime_alloc(design->runtime, layout->dense, sizeof(double *));
  layout->work = runtime_doubles(design->runtime, (size_t)layout->parts * layout->stride);
  layout->totals = runtime_doubles(design->runtime, (size_t)layout->parts);
  return design;
}

/* `marks` has a bit for each entry of the sparse columns. Going through them 64 rows at a time
 * keeps the rows that are being written in cache. */
static void compress_marked(Design *design, const Column *columns, const uint64_t *marks,
                            size_t words, bool ones) {
  DesignLayout *layout = design->layout;
  for (size_t word = 0; word < words; word++) {
    size_t *lengths = layout->starts + 64 * word + 2;
    for (size_t k = 0; k < layout->sparse; k++)
      for (uint64_t bits = marks[k * words + word]; bits; bits &= bits - 1)
        lengths[__builtin_ctzll(bits)]++;
  }
  reserve_entries(design, ones);
  for (size_t word = 0; word < words; word++) {
    size_t *next = layout->starts + 64 * word + 1;
    for (size_t k = 0; k < layout->sparse; k++) {
      const Column *from = columns + layout->order[layout->dense + k];
      for (uint64_t bits = marks[k * words + word]; bits; bits &= bits - 1) {
        const int row = __builtin_ctzll(bits);
        const size_t place = next[row]++;
        layout->indices[place] = (uint32_t)k;
        layout->places[place] = (uint16_t)((64 * word + (size_t)row) % DESIGN_BLOCK);
        if (!ones) layout->values[place] = column_entry(*from, 64 * word + (size_t)row);
      }
    }
  }
}

/* Whether a few entries from all over a column are non-zero, which spares a scan. To hold a sparse
 * column as dense costs only time. */
static bool looks_full(size_t rows, const double *column) {
  for (size_t k = 0; k < PROBES; k++)
    if (column[(rows - 1) * (k * k) / (PROBES * PROBES)] == 0) return false;
  return true;
}

/* Takes the columns from `first` on that are successive levels of one factor, in two passes over
 * its codes. A common level gets an array, and any other the next `words` of `marks`. Returns their
 * number. */
static size_t mark_levels(Design *design, const Column *columns, size_t first, size_t words,
                          uint64_t **marks) {
  const int *codes = columns[first].codes;
  const size_t least = (size_t)columns[first].level;
  size_t count = 1;
  while (first + count < design->columns && columns[first + count].codes == codes &&
         (size_t)columns[first + count].level == least + count)
    count++;
  /* Every other code counts as one more level. */
  size_t *tallies = runtime_alloc(design->runtime, count + 1, sizeof(size_t));
  uint64_t *bits = runtime_alloc(design->runtime, (count + 1) * words, sizeof(uint64_t));
  for (size_t i = 0; i < design->rows; i++) {
    const size_t k = (size_t)codes[i] - least < count ? (size_t)codes[i] - least : count;
    tallies[k]++;
    bits[k * words + i / 64] |= (uint64_t)1 << i % 64;
  }
  for (size_t k = 0; k < count; k++) {
    if (tallies[k] <= most_sparse_entries(design->rows)) {
      memcpy(*marks, bits + k * words, words * sizeof(uint64_t));
      *marks += words;
      continue;
    }
    double *array = runtime_alloc_raw(design->runtime, design->rows, sizeof(double));
    for (size_t i = 0; i < design->rows; i++) array[i] = (size_t)codes[i] == least + k;
    design->layout->arrays[first + k] = array;
  }
  runtime_free(design->runtime, bits);
  runtime_free(design->runtime, tallies);
  return count;
}

Design *design_columns(Runtime *runtime, size_t rows, size_t count, const Column *columns) {
  Design *design = allocate(runtime, rows, count);
  const size_t words = (rows + 63) / 64;
  uint64_t *marks = runtime_alloc_raw(runtime, words * count, sizeof(uint64_t));
  uint64_t *next = marks;
  bool ones = true;
  for (size_t j = 0; j < count; j++) {
    const double *values = columns[j].values;
    if (!values)
      j += mark_levels(design, columns, j, words, &next) - 1;
    else if (!looks_full(rows, values) &&
             CURRENT(mark_nonzeros)(rows, values, most_sparse_entries(rows), next, &ones))
      next += words;
    else
      design->layout->arrays[j] = values;
    runtime_expired(runtime);
  }
  order_columns(design);
  if (design->layout->sparse > 0) compress_marked(design, columns, marks, words, ones);
  runtime_free(runtime, marks);
  return finish(design);
}

Design *design_dense(Runtime *runtime, size_t rows, size_t columns, const double *values) {
  Column *each = runtime_alloc(runtime, columns, sizeof(Column));
  for (size_t j = 0; j < columns; j++) each[j].values = values + j * rows;
  return design_columns(runtime, rows, columns, each);
}

static void compress_columns(Design *design, const int *starts, const int *indices,
                             const double *values) {
  DesignLayout *layout = design->layout;
  const size_t *columns = layout->order + layout->dense;
  bool ones = true;
  for (size_t k = 0; k < layout->sparse; k++) {
    for (int entry = starts[columns[k]]; entry < starts[columns[k] + 1]; entry++) {
      layout->starts[(size_t)indices[entry] + 2]++;
      ones &= values[entry] == 1;
    }
  }
  reserve_entries(design, ones);
  for (size_t k = 0; k < layout->sparse; k++) {
    for (int entry = starts[columns[k]]; entry < starts[columns[k] + 1]; entry++) {
      const size_t place = layout->starts[(size_t)indices[entry] + 1]++;
      layout->indices[place] = (uint32_t)k;
      layout->places[place] = (uint16_t)(indices[entry] % DESIGN_BLOCK);
      if (!ones) layout->values[place] = values[entry];
    }
    runtime_expired(design->runtime);
  }
}

Design *design_sparse(Runtime *runtime, size_t rows, size_t columns, const int *starts,
                      const int *indices, const double *values) {
  Design *design = allocate(runtime, rows, columns);
  for (size_t j = 0; j < columns; j++) {
    if ((size_t)(starts[j + 1] - starts[j]) <= most_sparse_entries(rows)) continue;
    double *array = runtime_doubles(runtime, rows);
    for (int entry = starts[j]; entry < starts[j + 1]; entry++)
      array[indices[entry]] = values[entry];
    design->layout->arrays[j] = array;
  }
  order_columns(design);
  if (design->layout->sparse > 0) compress_columns(design, starts, indices, values);
  return finish(design);
}
