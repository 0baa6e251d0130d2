/* Products of a design with vectors. Each thread takes a run of row blocks. */
#include "kernels/vector.h"
#include "design/layout.h"

#define LOOPS_FILE "design/pass_loops.h"
#include "kernels/instantiate.h"

typedef struct {
  RowSource source;
  bool accumulates;
} Pass;

RowSource design_source(const Design *design, const double *h, RowMap *map, const void *data) {
  DesignLayout *layout = design->layout;
  layout->used = 0;
  for (size_t k = 0; h && k < layout->dense; k++) {
    layout->used_arrays[layout->used] = layout->arrays[k];
    layout->h[layout->used] = h[layout->order[k]];
    layout->used += layout->h[layout->used] != 0;
  }
  for (size_t k = layout->dense; h && k < design->columns; k++) layout->h[k] = h[layout->order[k]];
  return (RowSource){design, h != NULL, map, data};
}

void design_source_product(const RowSource *source, size_t first, size_t count, double *block) {
  memset(block, 0, count * sizeof(double));
  if (source->multiplies) CURRENT(multiply_rows)(source->design->layout, first, count, block);
}

double design_source_rows(const RowSource *source, size_t first, size_t count, double *block) {
  design_source_product(source, first, count, block);
  return source->map(source->data, first, count, block);
}

void design_accumulate(const Design *design, const double *block, size_t first, size_t count,
                       double *sums) {
  CURRENT(accumulate_rows)(design->layout, block, first, count, 0, sums);
}

static size_t block_rows(const Design *design, size_t first) {
  const size_t left = design->rows - first;
  return left < design->layout->block ? left : design->layout->block;
}

static void pass_part(void *data, int part) {
  const Pass *pass = data;
  const Design *design = pass->source.design;
  const DesignLayout *layout = design->layout;
  double *block = layout->work + (size_t)part * layout->stride;
  double *sums = block + layout->block;
  const size_t blocks = (design->rows + layout->block - 1) / layout->block;
  const size_t end = blocks * (size_t)(part + 1) / (size_t)layout->parts;
  double total = 0;
  vector_fill(design->columns, 0, sums);
  for (size_t b = blocks * (size_t)part / (size_t)layout->parts; b < end; b++) {
    const size_t first = b * layout->block;
    const size_t count = block_rows(design, first);
    total += design_source_rows(&pass->source, first, count, block);
    const size_t ahead = !layout->wide && first + 2 * count <= design->rows ? count : 0;
    if (pass->accumulates) CURRENT(accumulate_rows)(layout, block, first, count, ahead, sums);
  }
  layout->totals[part] = total;
}

double design_pass(const Design *design, const double *h, RowMap *map, const void *data,
                   double *out) {
  const DesignLayout *layout = design->layout;
  Pass pass = {design_source(design, h, map, data), .accumulates = out != NULL};
  runtime_parallel(layout->parts, pass_part, &pass);
  if (out) {
    double *sums = layout->work + layout->block;
    for (size_t part = 1; part < (size_t)layout->parts; part++)
      vector_add(design->columns, 1, sums + part * layout->stride, sums);
    for (size_t k = 0; k < design->columns; k++) out[layout->order[k]] = sums[k];
  }
  return vector_sum((size_t)layout->parts, layout->totals);
}

static double write_rows(const void *data, size_t first, size_t count, double *block) {
  double *const *out = data;
  vector_copy(count, block, *out + first);
  return 0;
}

static double read_rows(const void *data, size_t first, size_t count, double *block) {
  if (data)
    vector_copy(count, (const double *)data + first, block);
  else
    vector_fill(count, 1, block);
  return 0;
}

static double weigh_rows(const void *data, size_t first, size_t count, double *block) {
  if (data) vector_multiply(count, (const double *)data + first, block, block);
  return 0;
}

void design_multiply(const Design *design, const double *h, double *out) {
  design_pass(design, h, write_rows, &out, NULL);
}

void design_transposed(const Design *design, const double *r, double *out) {
  design_pass(design, NULL, read_rows, r, out);
}

void design_gram_product(const Design *design, const double *weights, const double *h,
                         double *out) {
  design_pass(design, h, weigh_rows, weights, out);
}

void design_gram(const Design *design, const double *weights, double *out) {
  design_mapped_gram(design, NULL, read_rows, weights, out);
}

void design_squares(const Design *design, const double *weights, double *out) {
  const DesignLayout *layout = design->layout;
  double *block = layout->work;
  vector_fill(design->columns, 0, out);
  for (size_t j = 0; j < layout->dense; j++) {
    for (size_t first = 0; first < design->rows; first += layout->block) {
      const size_t count = block_rows(design, first);
      vector_copy(count, layout->arrays[j] + first, block);
      weigh_rows(weights, first, count, block);
      out[layout->order[j]] += vector_dot(count, layout->arrays[j] + first, block);
    }
  }
  for (size_t i = 0; layout->sparse > 0 && i < design->rows; i++) {
    const double weight = weights ? weights[i] : 1;
    for (size_t k = layout->starts[i]; k < layout->starts[i + 1]; k++) {
      const double value = layout->values ? layout->values[k] : 1;
      out[layout->order[layout->dense + layout->indices[k]]] += weight * value * value;
    }
  }
}
