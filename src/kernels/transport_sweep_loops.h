/* Loops over the lines of a truncated kernel. A template: see kernels/instantiate.h.
 *
 * A fused sweep gathers one line while it scatters the one before, which is still in the nearest
 * cache. So the kernel streams from memory once, and without pauses. */

INLINE void NAME(gather_block)(bool single, const float *values, const void *x, size_t offset,
                               Doubles *sums) {
  if (single) {
    EACH_FLOAT_VECTOR(k) {
      const Floats term = load_floats((const float *)x + offset + k * FLOAT_LANES);
      sums[k] = (Doubles)((Floats)sums[k] + load_floats(values + k * FLOAT_LANES) * term);
    }
  } else {
    EACH_VECTOR(k) {
      sums[k] += load_widened(values + k * LANES) * load((const double *)x + offset + k * LANES);
    }
  }
}

INLINE void NAME(scatter_block)(bool single, bool squares, const float *values, double weight,
                                void *out, size_t offset) {
  if (single) {
    EACH_FLOAT_VECTOR(k) {
      float *to = (float *)out + offset + k * FLOAT_LANES;
      const Floats value = load_floats(values + k * FLOAT_LANES);
      store_floats(to, load_floats(to) + (float)weight * (squares ? value * value : value));
    }
  } else {
    EACH_VECTOR(k) {
      double *to = (double *)out + offset + k * LANES;
      const Doubles value = load_widened(values + k * LANES);
      store(to, load(to) + weight * (squares ? value * value : value));
    }
  }
}

/* All the offsets are read first. Where the processor may not let a load pass an earlier store,
 * each would otherwise wait for the one before it. */
INLINE void NAME(scatter_group)(bool single, bool squares, KernelLine line, size_t b, double weight,
                                void *out) {
  size_t offsets[GROUP];
  IN_GROUP(k) offsets[k] = line.offsets[b + k];
  IN_GROUP(k)
  NAME(scatter_block)(single, squares, line.values + (b + k) * BLOCK, weight, out, offsets[k]);
}

INLINE void NAME(scatter_line)(bool single, bool squares, KernelLine line, size_t b, double weight,
                               void *out) {
  for (; b + GROUP <= line.count; b += GROUP)
    NAME(scatter_group)(single, squares, line, b, weight, out);
  for (; b < line.count; b++)
    NAME(scatter_block)(single, squares, line.values + b * BLOCK, weight, out, line.offsets[b]);
}

/* Returns line . x, and adds weight * earlier to `out` on the way. */
INLINE double NAME(gather_line)(bool single, KernelLine line, const void *x, KernelLine earlier,
                                double weight, void *out) {
  Doubles even[BLOCK / LANES] = {{0}};
  Doubles odd[BLOCK / LANES] = {{0}};
  size_t b = 0;
  size_t scattered = 0;
  for (; b + GROUP <= line.count; b += GROUP) {
    IN_GROUP(k) {
      __builtin_prefetch(line.values + (b + k + PREFETCH_BLOCKS) * BLOCK);
      NAME(gather_block)
      (single, line.values + (b + k) * BLOCK, x, line.offsets[b + k], k % 2 ? odd : even);
    }
    if (b + GROUP > earlier.count) continue;
    NAME(scatter_group)(single, false, earlier, b, weight, out);
    scattered = b + GROUP;
  }
  for (; b < line.count; b++)
    NAME(gather_block)(single, line.values + b * BLOCK, x, line.offsets[b], even);
  NAME(scatter_line)(single, false, earlier, scattered, weight, out);
  if (single) {
    Floats sum = {0};
    EACH_FLOAT_VECTOR(k) sum += (Floats)even[k] + (Floats)odd[k];
    return lane_sum_floats(sum);
  }
  Doubles sum = {0};
  EACH_VECTOR(k) sum += even[k] + odd[k];
  return lane_sum(sum);
}

INLINE void NAME(sweep)(bool single, Sweep sweep, const KernelLine *lines, size_t count) {
  const KernelLine none = {0};
  if (sweep.mode == SWEEP_GATHER) {
    for (size_t l = 0; l < count; l++)
      sweep.sums[lines[l].target] = NAME(gather_line)(single, lines[l], sweep.x, none, 0, NULL);
  } else if (sweep.mode == SWEEP_SCATTER) {
    for (size_t l = 0; l < count; l++)
      NAME(scatter_line)(single, false, lines[l], 0, sweep.weights[lines[l].target], sweep.out);
  } else if (sweep.mode == SWEEP_SQUARES) {
    for (size_t l = 0; l < count; l++)
      NAME(scatter_line)(single, true, lines[l], 0, sweep.weights[lines[l].target], sweep.out);
  } else {
    KernelLine earlier = none;
    double weight = 0;
    for (size_t l = 0; l < count;) {
      if (l + TILE <= count && NAME(is_tile)(lines + l)) {
        const KernelLine *tile = lines + l;
        l += TILE;
        NAME(sweep_tile)(single, sweep, tile, l + TILE <= count && tile[TILE].count == tile->count);
        continue;
      }
      const double sum = NAME(gather_line)(single, lines[l], sweep.x, earlier, weight, sweep.out);
      earlier = lines[l++];
      weight = fused_weight(&sweep, earlier.target, sum);
    }
    NAME(scatter_line)(single, false, earlier, 0, weight, sweep.out);
  }
}

static TARGET void NAME(sweep_doubles)(const Sweep *sweep, const KernelLine *lines, size_t count) {
  NAME(sweep)(false, *sweep, lines, count);
}

static TARGET void NAME(sweep_floats)(const Sweep *sweep, const KernelLine *lines, size_t count) {
  const unsigned rounding = flush_denormals();
  NAME(sweep)(true, *sweep, lines, count);
  restore_denormals(rounding);
}

/* A bit for each lane. */
INLINE uint64_t NAME(lanes_above)(Floats x, float least) {
#if VECTOR_BYTES == 64
  return _mm512_cmp_ps_mask(x, _mm512_set1_ps(least), _CMP_GT_OQ);
#elif VECTOR_BYTES == 32
  return (uint64_t)_mm256_movemask_ps(_mm256_cmp_ps(x, _mm256_set1_ps(least), _CMP_GT_OQ));
#else
  const Ints bits = (x > least) & (Ints){1, 2, 4, 8};
  return (uint64_t)(bits[0] | bits[1] | bits[2] | bits[3]);
#endif
}

static TARGET size_t NAME(list_above)(const KernelLine *line, float least, uint32_t *places) {
  size_t count = 0;
  for (size_t first = 0; first < (size_t)line->count * BLOCK; first += 64) {
    uint64_t above = 0;
    for (size_t k = 0; k < 64 && first + k < (size_t)line->count * BLOCK; k += FLOAT_LANES)
      above |= NAME(lanes_above)(load_floats(line->values + first + k), least) << k;
    for (; above; above &= above - 1)
      places[count++] = (uint32_t)first + (uint32_t)__builtin_ctzll(above);
  }
  return count;
}

static TARGET void NAME(to_floats)(size_t n, const double *x, float *out) {
  for (size_t i = 0; i < n; i += FLOAT_LANES)
    store_floats(out + i, narrow(load(x + i), load(x + i + LANES)));
}

static TARGET void NAME(add_floats)(size_t n, const float *x, double *out) {
  for (size_t i = 0; i < n; i += LANES) store(out + i, load(out + i) + load_widened(x + i));
}
