/* Loops over points, and the search of their tree. A template: see kernels/instantiate.h. */

INLINE Doubles NAME(square_root)(Doubles x) {
#if VECTOR_BYTES == 64
  return _mm512_sqrt_pd(x);
#elif VECTOR_BYTES == 32
  return _mm256_sqrt_pd(x);
#else
  return (Doubles){sqrt(x[0]), sqrt(x[1])};
#endif
}

/* A bit for each lane. */
INLINE unsigned NAME(lanes_over)(Doubles x, double least) {
#if VECTOR_BYTES == 64
  return _mm512_cmp_pd_mask(x, splat(least), _CMP_GT_OQ);
#elif VECTOR_BYTES == 32
  return (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(x, splat(least), _CMP_GT_OQ));
#else
  return (unsigned)(x[0] > least) | (unsigned)(x[1] > least) << 1;
#endif
}

/* A distance to the `power`, from its square m 2^k. The whole part of k power / 2 is taken out
 * exactly, so that the relative error is the same in any units. */
INLINE Doubles NAME(raise)(Doubles square, double power) {
  if (power == 2) return square;
  if (power == 1) return NAME(square_root)(square);
  const double LN2 = 0x1.62e42fefa39efp-1;
  const double half = power / 2;
  const double leading = (float)half; /* its product with k is exact */
  const UnsignedLongs bits = (UnsignedLongs)square;
  const Doubles k = (Doubles)(bits >> 52 | (UnsignedLongs)splat(0x1p52)) - (0x1p52 + 1023);
  const Doubles m = (Doubles)((bits & 0xfffffffffffffULL) | (UnsignedLongs)splat(1));
  const Doubles rest = half * log_doubles(m) + (half - leading) * LN2 * k;
  const Doubles shifted = (leading * k + rest * (1 / LN2)) + 0x1.8p52;
  const Doubles whole = shifted - 0x1.8p52;
  const UnsignedLongs fraction = (UnsignedLongs)exp_doubles((leading * k - whole) * LN2 + rest);
  return choose((Longs)(square >= DBL_MIN) & (Longs)(whole > DBL_MIN_EXP),
                (Doubles)(fraction + ((UnsignedLongs)shifted << 52)), splat(0));
}

/* The costs from one block of points to `count` <= 2 others, whose lines are `width` apart. */
INLINE void NAME(block_distances)(const double *block, size_t dimension, double power,
                                  const double *const *y, size_t count, size_t width, double *out) {
  Doubles squares[2][BLOCK / LANES] = {{{0}}};
  for (size_t d = 0; d < dimension; d++) {
    EACH_VECTOR(k) {
      const Doubles x = load(block + d * BLOCK + k * LANES);
      UNROLL for (size_t t = 0; t < count; t++) squares[t][k] += (x - y[t][d]) * (x - y[t][d]);
    }
  }
  UNROLL for (size_t t = 0; t < count; t++) {
    EACH_VECTOR(k) store(out + t * width + k * LANES, squares[t][k]);
    for (size_t j = t * width; power != 2 && j < t * width + BLOCK; j += LANES)
      store(out + j, NAME(raise)(load(out + j), power));
  }
}

static TARGET void NAME(distances)(size_t width, size_t dimension, const double *x,
                                   const double *const *y, size_t count, double power,
                                   double *out) {
  for (size_t j = 0; j < width; j += BLOCK) {
    const double *block = x + j * dimension;
    size_t t = 0;
    for (; t + 2 <= count; t += 2)
      NAME(block_distances)(block, dimension, power, y + t, 2, width, out + t * width + j);
    if (t < count)
      NAME(block_distances)(block, dimension, power, y + t, 1, width, out + t * width + j);
  }
}

/* Sets `bounds` above potential - cost in each node of a group.
 *
 * A convex cost lies above its tangent at the centre, whose gradient is w. So in the node's own
 * coordinates z, potential - cost <= height - cost(centre) + z . (slope - shear' w). The slope and
 * the gradient are each steep, and nearly cancel just where the node matters. */
INLINE void NAME(node_bounds)(const PointTree *tree, size_t dimension, const NodeShapes *shapes,
                              const NodeCeilings *ceilings, const double *y, double *bounds) {
  const double power = tree->power;
  const double scale = tree->scale * (1 - BOUND_SLACK * (1 + power));
  for (size_t at = 0; at < BLOCK; at += LANES) {
    Doubles w[TREE_DIMENSIONS] = {{0}};
    Doubles square = {0};
    UNROLL for (size_t d = 0; d < dimension; d++) {
      w[d] = load(shapes->centre[d] + at) - y[d];
      square += w[d] * w[d];
    }
    Doubles bound = load(ceilings->height + at);
    if (power < 1) {
      const Doubles gap = larger(
          NAME(square_root)(square) * (1 - BOUND_SLACK) - load(shapes->radius + at), splat(0));
      store(bounds + at, bound - scale * NAME(raise)(gap * gap, power));
      continue;
    }
    const Doubles cost = NAME(raise)(square, power);
    Doubles steepness = splat(power * tree->scale);
    if (power != 2) steepness *= cost / larger(square, splat(DBL_MIN));
    UNROLL for (size_t d = 0; d < dimension; d++) {
      Doubles along = w[d];
      UNROLL for (size_t e = d + 1; e < dimension; e++) {
        along += load(shapes->shear[d + e - 1] + at) * w[e];
      }
      const Doubles mismatch = load(ceilings->slope[d] + at) - steepness * along;
      bound += load(shapes->reach[d] + at) * larger(mismatch, -mismatch);
    }
    store(bounds + at, bound - scale * cost);
  }
}

/* Returns the block's largest potential - cost, lane by lane, and raises the line's peak. */
INLINE Doubles NAME(scan_block)(CostLine *line, TreeSearch *search, size_t dimension, size_t j) {
  const PointTree *tree = search->tree;
  if (search->costs) {
    NAME(block_distances)
    (tree->points + j * dimension, dimension, tree->power, &search->y, 1, 0, search->costs + j);
  }
  Doubles top = splat(-INFINITY);
  Doubles peak = splat(-INFINITY);
  EACH_VECTOR(k) {
    const Doubles cost = load(line->cost + j + k * LANES);
    peak = larger(load(line->weighted + j + k * LANES) - cost, peak);
    top = larger(load(line->potential + j + k * LANES) - cost, top);
  }
  if (any_above(peak, splat(line->peak))) {
    line->peak = lane_max(peak);
    search->hint = j;
  }
  return top;
}

/* Depth first, so the blocks come in order. The level that a node must exceed only rises. */
INLINE void NAME(search)(CostLine *line, TreeSearch *search, size_t dimension, double cutoff) {
  const PointTree *tree = search->tree;
  CostLine own = *line;
  own.peak = -INFINITY;
  NAME(scan_block)(&own, search, dimension, search->hint);
  double bounds[TREE_LEVELS][BLOCK];
  unsigned pending[TREE_LEVELS];
  size_t scanned = 0;
  size_t group = 0;
  int level = tree->levels - 1;
  for (bool entering = true; level < tree->levels;) {
    if (entering) {
      const size_t place = tree->first_group[level] + group;
      NAME(node_bounds)
      (tree, dimension, tree->shapes + place, search->ceilings + place, search->y, bounds[level]);
      const double least = selection_level(&own, cutoff);
      pending[level] = 0;
      EACH_VECTOR(k) {
        pending[level] |= NAME(lanes_over)(load(bounds[level] + k * LANES), least) << k * LANES;
      }
    }
    for (; level == 0 && pending[0]; pending[0] &= pending[0] - 1) {
      const size_t j = (group * BLOCK + (size_t)__builtin_ctz(pending[0])) * BLOCK;
      store(own.work + scanned * LANES, NAME(scan_block)(&own, search, dimension, j));
      own.offsets[scanned++] = (uint32_t)j;
    }
    entering = false;
    if (!pending[level]) {
      level++;
      group /= BLOCK;
      continue;
    }
    const size_t node = (size_t)__builtin_ctz(pending[level]);
    pending[level] &= pending[level] - 1;
    if (!(bounds[level][node] > selection_level(&own, cutoff))) continue;
    entering = true;
    level--;
    group = group * BLOCK + node;
  }
  const Doubles least = splat(selection_level(&own, cutoff));
  size_t count = 0;
  for (size_t b = 0; b < scanned; b++) {
    own.offsets[count] = own.offsets[b];
    count += (size_t)any_above(load(own.work + b * LANES), least);
  }
  line->peak = own.peak;
  line->count = count;
  line->has_gaps = search->costs && scanned * BLOCK < own.width;
}

static TARGET void NAME(select_in_tree)(CostLine *line, TreeSearch *search, double cutoff) {
  if (search->tree->dimension == 1)
    NAME(search)(line, search, 1, cutoff);
  else if (search->tree->dimension == 2)
    NAME(search)(line, search, 2, cutoff);
  else
    NAME(search)(line, search, TREE_DIMENSIONS, cutoff);
}
