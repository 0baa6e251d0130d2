/* X'W X, a panel of rows at a time.
 *
 * A panel holds the dense columns in strips, each stored by rows, so that a row is a few vectors.
 * The sums form a square matrix over the dense columns, padded to whole strips, and then the sparse
 * ones. A pair of dense columns is summed below its diagonal, any other pair above. */
#include "kernels/vector.h"
#include "design/layout.h"

/* Two strips of a panel fit in a first-level cache. */
enum { STRIP = 16, PANEL_ROWS = 128 };
/* Operations between two polls of the runtime: well under a second's worth. */
static const double ROUND_COST = 2e8;

static size_t padded_width(size_t columns) { return (columns + STRIP - 1) / STRIP * STRIP; }

static size_t panel_offset(size_t column) {
  return column / STRIP * STRIP * PANEL_ROWS + column % STRIP;
}

#define LOOPS_FILE "design/gram_loops.h"
#include "kernels/instantiate.h"

typedef struct {
  RowSource weights;
  bool sampled;
  const void *pass_data; /* if not NULL, the same map also makes a pass with this */
  size_t parts, height;
  size_t stride; /* of `work`, which holds each part's sums, its panel and its pass */
  double *work;
  size_t first_panel, panels; /* of this round */
} Gram;

/* One for each column, and then the map's total. They end the `work` of a part. */
static double *pass_sums(const Gram *gram, double *work) {
  return work + gram->stride - (gram->weights.design->columns + 1);
}

static void gram_part(void *data, int part) {
  const Gram *gram = data;
  const Design *design = gram->weights.design;
  double *sums = gram->work + (size_t)part * gram->stride;
  double *panel = sums + gram->height * gram->height;
  double *pass = pass_sums(gram, sums);
  const size_t end = gram->panels * (size_t)(part + 1) / gram->parts;
  for (size_t k = gram->panels * (size_t)part / gram->parts; k < end; k++) {
    const size_t first = (gram->first_panel + k) * PANEL_ROWS;
    if (gram->sampled && first >= DESIGN_BLOCK && first % DESIGN_BLOCK != 0) continue;
    const size_t count = design->rows - first < PANEL_ROWS ? design->rows - first : PANEL_ROWS;
    const size_t ahead = first + 2 * count <= design->rows ? count : 0;
    double weights[PANEL_ROWS];
    design_source_product(&gram->weights, first, count, weights);
    if (gram->pass_data) {
      double block[PANEL_ROWS];
      vector_copy(count, weights, block);
      pass[design->columns] += gram->weights.map(gram->pass_data, first, count, block);
      design_accumulate(design, block, first, count, pass);
    }
    gram->weights.map(gram->weights.data, first, count, weights);
    if (vector_norm1(count, weights) == 0) continue;
    CURRENT(add_panel)(design->layout, weights, first, count, ahead, panel, sums, gram->height);
  }
}

static void write_sums(const Gram *gram, double *out) {
  const DesignLayout *layout = gram->weights.design->layout;
  const size_t n = gram->weights.design->columns;
  const size_t padding = padded_width(layout->dense) - layout->dense;
  for (size_t j = 0; j < n; j++) {
    const bool dense = j < layout->dense;
    const double *sums = gram->work + (dense ? j : j + padding) * gram->height;
    for (size_t i = dense ? j : 0; i < (dense ? layout->dense : j + 1); i++) {
      const double sum = sums[i < layout->dense ? i : i + padding];
      out[layout->order[i] + layout->order[j] * n] = sum;
      out[layout->order[j] + layout->order[i] * n] = sum;
    }
  }
}

/* Returns the total of the pass, if there is one. */
static double sum_panels(Gram gram, double *out, double *pass_out) {
  const Design *design = gram.weights.design;
  Runtime *runtime = design->runtime;
  const size_t padded = padded_width(design->layout->dense);
  /* An odd number of cache lines keeps the columns of the sums in different cache sets. */
  gram.height = padded_width(padded + design->layout->sparse) + 8;
  const size_t square = gram.height * gram.height;
  gram.stride = square + padded * PANEL_ROWS + padded_width(design->columns + 1);
  gram.parts = (size_t)runtime_threads(runtime, design->gram_cost - 8 * (double)square);
  while (gram.parts > 1 && (double)(gram.parts * gram.stride * sizeof(double)) > runtime->memory)
    gram.parts--;
  gram.work = runtime_doubles(runtime, gram.parts * gram.stride);

  const size_t panels = (design->rows + PANEL_ROWS - 1) / PANEL_ROWS;
  const size_t round = gram.parts * (size_t)ceil((double)panels * ROUND_COST / design->gram_cost);
  do {
    gram.panels = panels - gram.first_panel < round ? panels - gram.first_panel : round;
    runtime_parallel((int)gram.parts, gram_part, &gram);
    gram.first_panel += gram.panels;
  } while (gram.first_panel < panels && !runtime_expired(runtime));

  for (size_t part = 1; part < gram.parts; part++)
    vector_add(gram.stride, 1, gram.work + part * gram.stride, gram.work);
  write_sums(&gram, out);
  const double *pass = pass_sums(&gram, gram.work);
  for (size_t k = 0; pass_out && k < design->columns; k++)
    pass_out[design->layout->order[k]] = pass[k];
  const double total = pass[design->columns];
  runtime_free(runtime, gram.work);
  return total;
}

void design_mapped_gram(const Design *design, const double *h, RowMap *map, const void *data,
                        double *out) {
  sum_panels((Gram){.weights = design_source(design, h, map, data)}, out, NULL);
}

double design_pass_with_gram(const Design *design, const double *h, RowMap *map,
                             const void *pass_data, const void *gram_data, double *pass_out,
                             double *gram_out) {
  const Gram gram = {.weights = design_source(design, h, map, gram_data), .pass_data = pass_data};
  return sum_panels(gram, gram_out, pass_out);
}

void design_sampled_gram(const Design *design, const double *h, RowMap *map, const void *data,
                         double *out) {
  sum_panels((Gram){.weights = design_source(design, h, map, data), .sampled = true}, out, NULL);
}
