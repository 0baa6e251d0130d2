/* A design matrix X, usually tall, and its products. None of them uses the BLAS.
 *
 * Each column is kept in the form that suits it, however it came: as a plain array, or, when it is
 * mostly zeros, among the compressed rows. Dense input is not copied, so it must outlive the
 * design. The products use the runtime's threads: never call them inside a parallel region. */
#ifndef TENSOROPT_DESIGN_H
#define TENSOROPT_DESIGN_H

#include "base/runtime.h"

typedef struct DesignLayout DesignLayout;

typedef struct {
  Runtime *runtime;
  size_t rows, columns;
  /* In the units of an oracle's costs. */
  double pass_cost; /* X h and X' r together */
  double gram_cost;
  DesignLayout *layout;
} Design;

/* From column-major `values`. */
Design *design_dense(Runtime *runtime, size_t rows, size_t columns, const double *values);

/* A number for each row. Without `values`, it is 1 where the row's code is `level`, and else 0. */
typedef struct {
  const double *values;
  const int *codes;
  int level;
} Column;

static inline double column_entry(Column column, size_t row) {
  return column.values ? column.values[row] : column.codes[row] == column.level;
}

Design *design_columns(Runtime *runtime, size_t rows, size_t count, const Column *columns);

/* From compressed columns: column j has the entries starts[j] to starts[j + 1] - 1, in the rows
 * that `indices` gives, rising and counted from 0. */
Design *design_sparse(Runtime *runtime, size_t rows, size_t columns, const int *starts,
                      const int *indices, const double *values);

/* Rewrites `block`, which belongs to the `count` rows from `first` on, and returns their share of
 * some sum. It runs inside a parallel region, on at most DESIGN_BLOCK rows at a time. */
typedef double RowMap(const void *data, size_t first, size_t count, double *block);
enum { DESIGN_BLOCK = 2048 };

/* out = X' map(X h), reading X once. Returns the sum of what `map` returned. With a NULL `h` the
 * blocks start as zeros; with a NULL `out` the second product is left out. */
double design_pass(const Design *design, const double *h, RowMap *map, const void *data,
                   double *out);

/* out = X h */
void design_multiply(const Design *design, const double *h, double *out);
/* out = X' r */
void design_transposed(const Design *design, const double *r, double *out);

/* Below, W = diag(weights), of any sign; NULL stands for the identity. */

/* out = X'W X h */
void design_gram_product(const Design *design, const double *weights, const double *h, double *out);
/* The diagonal of X'W X. */
void design_squares(const Design *design, const double *weights, double *out);
/* X'W X, both triangles. It polls the runtime, and leaves rows out once max_time has passed. */
void design_gram(const Design *design, const double *weights, double *out);
/* The same for the weights map(X h), reading X once. `h` may be NULL, as in design_pass(). */
void design_mapped_gram(const Design *design, const double *h, RowMap *map, const void *data,
                        double *out);
/* design_pass() with the data `pass_data` and design_mapped_gram() with `gram_data`, in one reading
 * of X. */
double design_pass_with_gram(const Design *design, const double *h, RowMap *map,
                             const void *pass_data, const void *gram_data, double *pass_out,
                             double *gram_out);
/* design_mapped_gram() over a sample of the rows: the first DESIGN_BLOCK, and a short run of each
 * later one. */
void design_sampled_gram(const Design *design, const double *h, RowMap *map, const void *data,
                         double *out);

#endif
