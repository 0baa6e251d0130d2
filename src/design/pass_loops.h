/* Products with the `count` rows of a design from `first` on, in the layout's order of columns. A
 * template: see kernels/instantiate.h. */

/* block += the product with `width` dense columns. */
INLINE void NAME(add_columns)(const double *const *arrays, size_t width, const double *h,
                              size_t first, size_t count, double *restrict block) {
  size_t i = 0;
  for (; i + LANES <= count; i += LANES) {
    Doubles sum = load(block + i);
    UNROLL for (size_t k = 0; k < width; k++) sum += h[k] * load(arrays[k] + first + i);
    store(block + i, sum);
  }
  for (; i < count; i++)
    for (size_t k = 0; k < width; k++) block[i] += h[k] * arrays[k][first + i];
}

/* sums += the products of `width` dense columns, at most 8, with the block. It reads from the
 * cache, so it fetches the rows `ahead` meanwhile. */
INLINE void NAME(dot_columns)(const double *const *arrays, size_t width, const double *block,
                              size_t first, size_t count, size_t ahead, double *restrict sums) {
  Doubles partial[8] = {{0}};
  size_t i = 0;
  for (; i + LANES <= count; i += LANES) {
    const Doubles rows = load(block + i);
    UNROLL for (size_t k = 0; k < width; k++) {
      partial[k] += rows * load(arrays[k] + first + i);
      if (ahead > 0) __builtin_prefetch(arrays[k] + first + i + ahead, 0, 2);
    }
  }
  UNROLL for (size_t k = 0; k < width; k++) sums[k] += lane_sum(partial[k]);
  for (; i < count; i++)
    for (size_t k = 0; k < width; k++) sums[k] += block[i] * arrays[k][first + i];
}

INLINE void NAME(gather_rows)(const DesignLayout *layout, bool ones, const double *h, size_t first,
                              size_t count, double *restrict block) {
  const size_t skipped = first % DESIGN_BLOCK;
  const size_t end = layout->starts[first + count];
  for (size_t k = layout->starts[first]; k < end; k++)
    block[layout->places[k] - skipped] += (ones ? 1 : layout->values[k]) * h[layout->indices[k]];
}

INLINE void NAME(scatter_rows)(const DesignLayout *layout, bool ones, const double *block,
                               size_t first, size_t count, double *restrict sums) {
  const size_t skipped = first % DESIGN_BLOCK;
  const size_t end = layout->starts[first + count];
  for (size_t k = layout->starts[first]; k < end; k++)
    sums[layout->indices[k]] += (ones ? 1 : layout->values[k]) * block[layout->places[k] - skipped];
}

/* block += X h */
static TARGET void NAME(multiply_rows)(const DesignLayout *layout, size_t first, size_t count,
                                       double *block) {
  const double *h = layout->h;
  if (layout->values)
    NAME(gather_rows)(layout, false, h + layout->dense, first, count, block);
  else if (layout->sparse > 0)
    NAME(gather_rows)(layout, true, h + layout->dense, first, count, block);
  size_t j = 0;
  for (; j + 8 <= layout->used; j += 8)
    NAME(add_columns)(layout->used_arrays + j, 8, h + j, first, count, block);
  for (; j + 2 <= layout->used; j += 2)
    NAME(add_columns)(layout->used_arrays + j, 2, h + j, first, count, block);
  for (; j < layout->used; j++)
    NAME(add_columns)(layout->used_arrays + j, 1, h + j, first, count, block);
}

/* sums += X' block, while these rows are still in cache. */
static TARGET void NAME(accumulate_rows)(const DesignLayout *layout, const double *block,
                                         size_t first, size_t count, size_t ahead, double *sums) {
  size_t j = 0;
  for (; j + 8 <= layout->dense; j += 8)
    NAME(dot_columns)(layout->arrays + j, 8, block, first, count, ahead, sums + j);
  for (; j + 2 <= layout->dense; j += 2)
    NAME(dot_columns)(layout->arrays + j, 2, block, first, count, ahead, sums + j);
  for (; j < layout->dense; j++)
    NAME(dot_columns)(layout->arrays + j, 1, block, first, count, ahead, sums + j);
  if (layout->values)
    NAME(scatter_rows)(layout, false, block, first, count, sums + layout->dense);
  else if (layout->sparse > 0)
    NAME(scatter_rows)(layout, true, block, first, count, sums + layout->dense);
}
