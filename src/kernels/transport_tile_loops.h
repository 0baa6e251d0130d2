/* Sweeps over a tile: TILE neighbouring lines that keep the same unbroken run of blocks. They share
 * each load of `x` and each store to `out`. A template: see kernels/instantiate.h. */

INLINE bool NAME(is_tile)(const KernelLine *lines) {
  const size_t count = lines->count;
  if (count < LEAST_TILE_BLOCKS) return false;
  const size_t first = lines->offsets[0];
  IN_TILE(t) {
    if (lines[t].count != count || lines[t].values != lines->values + t * count * BLOCK ||
        lines[t].offsets[0] != first || lines[t].offsets[count - 1] != first + (count - 1) * BLOCK)
      return false;
  }
  return true;
}

/* `values` holds the lines one after another, each of `length` numbers. */
INLINE void NAME(gather_tile)(bool single, const float *values, size_t length, const void *x,
                              double *sums) {
  Doubles wide[TILE] = {{0}};
  Floats narrow_sums[TILE] = {{0}};
  for (size_t j = 0; j < length; j += BLOCK) {
    if (single) {
      EACH_FLOAT_VECTOR(k) {
        const size_t at = j + k * FLOAT_LANES;
        const Floats term = load_floats((const float *)x + at);
        IN_TILE(t) narrow_sums[t] += load_floats(values + t * length + at) * term;
      }
    } else {
      EACH_VECTOR(k) {
        const size_t at = j + k * LANES;
        const Doubles term = load((const double *)x + at);
        IN_TILE(t) wide[t] += load_widened(values + t * length + at) * term;
      }
    }
  }
  IN_TILE(t) sums[t] = single ? lane_sum_floats(narrow_sums[t]) : lane_sum(wide[t]);
}

INLINE void NAME(scatter_tile)(bool single, const float *values, size_t length,
                               const double *weights, void *out, const float *upcoming) {
  for (size_t j = 0; j < length; j += BLOCK) {
    if (single) {
      EACH_FLOAT_VECTOR(k) {
        const size_t at = j + k * FLOAT_LANES;
        Floats sum = load_floats((float *)out + at);
        IN_TILE(t) sum += (float)weights[t] * load_floats(values + t * length + at);
        store_floats((float *)out + at, sum);
      }
    } else {
      EACH_VECTOR(k) {
        const size_t at = j + k * LANES;
        Doubles sum = load((double *)out + at);
        IN_TILE(t) sum += weights[t] * load_widened(values + t * length + at);
        store((double *)out + at, sum);
      }
    }
    IN_TILE(t) __builtin_prefetch(upcoming + TILE * j + t * BLOCK, 0, 2);
  }
}

/* The lines of a band share their loads in the same way. Eight sums hide the latency of one. */
static TARGET void NAME(convolve)(size_t n, const double *x, const double *table, size_t count,
                                  double *out) {
  enum { SUMS = BAND_LINES / LANES < 8 ? BAND_LINES / LANES : 8 };
  const unsigned rounding = flush_denormals();
  for (size_t first = 0; first < count; first += SUMS * LANES) {
    Doubles sums[SUMS] = {{0}};
    for (size_t t = 0; t < n; t++) {
      UNROLL for (size_t k = 0; k < SUMS; k++) sums[k] +=
          x[t] * load(table + first + k * LANES - t);
    }
    UNROLL for (size_t k = 0; k < SUMS; k++) store(out + first + k * LANES, sums[k]);
  }
  restore_denormals(rounding);
}

/* For the two modes that gather and then scatter. `more` says that a tile as long follows. */
INLINE void NAME(sweep_tile)(bool single, Sweep sweep, const KernelLine *lines, bool more) {
  const size_t length = (size_t)lines->count * BLOCK;
  const size_t skip = lines->offsets[0] * (single ? sizeof(float) : sizeof(double));
  double sums[TILE];
  double weights[TILE];
  NAME(gather_tile)(single, lines->values, length, (const char *)sweep.x + skip, sums);
  IN_TILE(t) weights[t] = fused_weight(&sweep, lines[t].target, sums[t]);
  NAME(scatter_tile)
  (single, lines->values, length, weights, (char *)sweep.out + skip, lines[more ? TILE : 0].values);
}
