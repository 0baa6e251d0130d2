/* The loops behind gram.c. A template: see kernels/instantiate.h. */

/* Copies rows of `width` dense columns into a strip, and fetches the rows `ahead` meanwhile. */
INLINE void NAME(pack_columns)(const double *const *arrays, size_t width, size_t first,
                               size_t count, size_t ahead, double *restrict to) {
  enum { LINE = 8 };
  size_t i = 0;
  for (; i + LINE <= count; i += LINE) {
    UNROLL for (size_t k = 0; k < width; k++)
        __builtin_prefetch(arrays[k] + first + i + ahead, 0, 2);
    UNROLL for (size_t row = i; row < i + LINE; row++) {
      UNROLL for (size_t k = 0; k < width; k++) to[row * STRIP + k] = arrays[k][first + row];
    }
  }
  for (; i < count; i++)
    for (size_t k = 0; k < width; k++) to[i * STRIP + k] = arrays[k][first + i];
}

/* Adds a tile of 2 LANES by `width` sums, at most 8, which stay in registers meanwhile. */
INLINE void NAME(add_tile)(const double *down, const double *across, size_t width,
                           const double *weights, size_t count, double *sums, size_t height) {
  Doubles upper[8] = {{0}};
  Doubles lower[8] = {{0}};
  for (size_t i = 0; i < count; i++) {
    const Doubles top = weights[i] * load(down + i * STRIP);
    const Doubles bottom = weights[i] * load(down + i * STRIP + LANES);
    UNROLL for (size_t k = 0; k < width; k++) {
      upper[k] += across[i * STRIP + k] * top;
      lower[k] += across[i * STRIP + k] * bottom;
    }
  }
  UNROLL for (size_t k = 0; k < width; k++) {
    double *to = sums + k * height;
    store(to, load(to) + upper[k]);
    store(to + LANES, load(to + LANES) + lower[k]);
  }
}

INLINE void NAME(add_dense_pairs)(size_t dense, const double *panel, const double *weights,
                                  size_t count, double *sums, size_t height) {
  const size_t width = LANES == 8 ? 8 : 4; /* AVX-512 has twice the registers */
  for (size_t j = 0; j < dense; j += width) {
    const double *across = panel + panel_offset(j);
    for (size_t i = j - j % (2 * LANES); i < dense; i += 2 * LANES) {
      const double *down = panel + panel_offset(i);
      if (j + 4 < dense)
        NAME(add_tile)(down, across, width, weights, count, sums + i + j * height, height);
      else
        NAME(add_tile)(down, across, 4, weights, count, sums + i + j * height, height);
    }
  }
}

/* Adds the products of each sparse entry with its row's dense entries and earlier sparse ones. */
INLINE void NAME(add_sparse_pairs)(const DesignLayout *layout, bool ones, const double *panel,
                                   const double *weights, size_t first, size_t count,
                                   double *restrict sums, size_t height) {
  const size_t *starts = layout->starts + first;
  const size_t padded = padded_width(layout->dense);
  for (size_t i = 0; i < count; i++) {
    for (size_t k = starts[i]; k < starts[i + 1]; k++) {
      const double scale = ones ? weights[i] : weights[i] * layout->values[k];
      double *to = sums + (padded + layout->indices[k]) * height;
      for (size_t j = 0; j < padded; j += STRIP) {
        const double *from = panel + j * PANEL_ROWS + i * STRIP;
        UNROLL for (size_t l = 0; l < STRIP; l += LANES) {
          store(to + j + l, load(to + j + l) + scale * load(from + l));
        }
      }
      for (size_t l = starts[i]; l <= k; l++)
        to[padded + layout->indices[l]] += ones ? scale : scale * layout->values[l];
    }
  }
}

static TARGET void NAME(add_panel)(const DesignLayout *layout, const double *weights, size_t first,
                                   size_t count, size_t ahead, double *panel, double *sums,
                                   size_t height) {
  size_t j = 0;
  for (; j + 4 <= layout->dense; j += 4)
    NAME(pack_columns)(layout->arrays + j, 4, first, count, ahead, panel + panel_offset(j));
  for (; j < layout->dense; j++)
    NAME(pack_columns)(layout->arrays + j, 1, first, count, ahead, panel + panel_offset(j));
  NAME(add_dense_pairs)(layout->dense, panel, weights, count, sums, height);
  if (layout->values)
    NAME(add_sparse_pairs)(layout, false, panel, weights, first, count, sums, height);
  else if (layout->sparse > 0)
    NAME(add_sparse_pairs)(layout, true, panel, weights, first, count, sums, height);
}
