/* Loops over lines of costs. A template: see kernels/instantiate.h. */

/* Selecting waits for memory, and exponentiating does not. So the loops that exponentiate a block
 * fetch the same block of the upcoming line. */
INLINE void NAME(prefetch_block)(const double *block) {
  __builtin_prefetch(block);
  __builtin_prefetch(block + BLOCK / 2);
}

static TARGET void NAME(select)(CostLine *line, double cutoff) {
  const CostLine own = *line;
  const size_t lead = own.width < SELECT_LEAD ? own.width : SELECT_LEAD;
  Doubles peaks[BLOCK / LANES];
  EACH_VECTOR(k) peaks[k] = splat(-INFINITY);
  for (size_t j = 0, b = 0; j < own.width; j += BLOCK, b++) {
    const size_t ahead = j + lead;
    NAME(prefetch_block)(ahead < own.width ? own.cost + ahead : own.upcoming + (ahead - own.width));
    Doubles top = splat(-INFINITY);
    EACH_VECTOR(k) {
      const Doubles cost = load(own.cost + j + k * LANES);
      const Doubles massless = load(own.potential + j + k * LANES) - cost;
      peaks[k] = larger(load(own.weighted + j + k * LANES) - cost, peaks[k]);
      top = k == 0 ? massless : larger(massless, top);
    }
    store(own.work + b * LANES, top);
  }
  EACH_VECTOR(k) peaks[0] = larger(peaks[k], peaks[0]);
  line->peak = lane_max(peaks[0]);

  const Doubles bound = splat(selection_level(line, cutoff));
  size_t count = 0;
  const size_t blocks = own.width / BLOCK;
  for (size_t first = 0; first < blocks; first += 64) {
    /* A bit for each block keeps stores, which the loads would wait for, out of this loop. */
    uint64_t selected = 0;
    for (size_t b = first + 64 < blocks ? first + 64 : blocks; b-- > first;)
      selected = 2 * selected + (uint64_t)any_above(load(own.work + b * LANES), bound);
    for (; selected; selected &= selected - 1)
      own.offsets[count++] = (uint32_t)((first + (size_t)__builtin_ctzll(selected)) * BLOCK);
  }
  line->count = count;
}

/* 2^z in single precision, from two vectors of doubles. The split into a whole number and a
 * fraction is made in double precision, so the result is as good as a rounded double. Values that
 * would be denormal become 0. */
INLINE Floats NAME(power_of_two)(Doubles low, Doubles high) {
  const Doubles rounder = splat(0x1.8p52);
  const Doubles low_whole = (low + rounder) - rounder;
  const Doubles high_whole = (high + rounder) - rounder;
  const Floats whole = narrow(low_whole, high_whole);
  const Floats r = narrow(low - low_whole, high - high_whole);
  const Floats square = r * r;
  const Floats upper =
      (r * 1.5252734e-5F + 1.5403530e-4F) * square + (r * 1.3333558e-3F + 9.6181291e-3F);
  const Floats middle = upper * square + (r * 5.5504109e-2F + 2.4022651e-1F);
  const Floats fraction = (middle * r + 6.9314718e-1F) * r + 1;
  const UnsignedInts exponent = (UnsignedInts)(whole + 0x1.8p23F) << 23;
  return (Floats)(((UnsignedInts)fraction + exponent) & (UnsignedInts)(whole > -120));
}

static TARGET void NAME(kernel_values)(const CostLine *line, float *values) {
  const CostLine own = *line;
  const double scale = 0x1.71547652b82fep0 / own.reg; /* log2(e) / reg */
  for (size_t b = 0; b < own.count; b++) {
    NAME(prefetch_block)(own.upcoming + own.offsets[b]);
    Doubles z[BLOCK / LANES];
    EACH_VECTOR(k) {
      const size_t at = own.offsets[b] + k * LANES;
      z[k] = (load(own.weighted + at) - load(own.cost + at) - own.peak) * scale;
    }
    EACH_FLOAT_VECTOR(k) {
      store_floats(values + b * BLOCK + k * FLOAT_LANES,
                   NAME(power_of_two)(z[2 * k], z[2 * k + 1]));
    }
  }
}

static TARGET double NAME(exact_values)(const CostLine *line, double offset, double *values,
                                        double *cost_sum) {
  const CostLine own = *line;
  const double inverse = 1 / own.reg;
  Doubles sum = {0};
  Doubles costs = {0};
  for (size_t b = 0; b < own.count; b++) {
    const size_t j = own.offsets[b];
    NAME(prefetch_block)(own.upcoming + j);
    EACH_VECTOR(k) {
      const size_t at = j + k * LANES;
      const Doubles cost = load(own.cost + at);
      const Doubles z = (load(own.potential + at) + offset - cost) * inverse;
      const Doubles term = load(own.share + at) * exp_doubles(smaller(splat(700), z));
      store(values + b * BLOCK + k * LANES, term);
      sum += term;
      costs += term * smaller(cost, splat(DBL_MAX));
    }
  }
  *cost_sum = lane_sum(costs);
  return lane_sum(sum);
}

static TARGET void NAME(exact_scatter)(const CostLine *line, const double *values, double weight,
                                       double *out) {
  const CostLine own = *line;
  for (size_t b = 0, next = own.offsets[0]; b < own.count; b++) {
    double *to = out + next;
    next = own.offsets[b + 1];
    EACH_VECTOR(k) {
      store(to + k * LANES, load(to + k * LANES) + weight * load(values + b * BLOCK + k * LANES));
    }
  }
}

static TARGET CostSummary NAME(summarize)(size_t n, const double *cost) {
  Doubles lowest[BLOCK / LANES];
  Doubles highest[BLOCK / LANES];
  Doubles spoiled[BLOCK / LANES] = {{0}}; /* NaN once an entry is not finite */
  EACH_VECTOR(k) highest[k] = -(lowest[k] = splat(INFINITY));
  size_t i = 0;
  for (; i + BLOCK <= n; i += BLOCK) {
    EACH_VECTOR(k) {
      const Doubles x = load(cost + i + k * LANES);
      lowest[k] = smaller(x, lowest[k]);
      highest[k] = larger(x, highest[k]);
      spoiled[k] += x * 0;
    }
  }
  CostSummary summary = {.lowest = INFINITY, .highest = -INFINITY};
  EACH_VECTOR(k) {
    summary.lowest = fmin(summary.lowest, -lane_max(-lowest[k]));
    summary.highest = fmax(summary.highest, lane_max(highest[k]));
    if (isnan(lane_sum(spoiled[k]))) i = 0;
  }
  /* Entry by entry: the last few, or all of them if some are not finite. */
  if (i == 0) summary.highest = -INFINITY;
  for (; i < n; i++) {
    const double x = cost[i];
    summary.invalid |= !(x > -INFINITY);
    summary.has_infinity |= x == INFINITY;
    summary.lowest = x < summary.lowest ? x : summary.lowest;
    summary.highest = x > summary.highest && x < INFINITY ? x : summary.highest;
  }
  return summary;
}

static TARGET double NAME(table_deviation)(const SumTable *table, const double *costs) {
  const SumTable own = *table;
  const size_t side = own.sides[0];
  Doubles largest = {0};
  Doubles total = {0}; /* keeps a NaN, which a maximum drops */
  for (size_t j = 0; j < own.sides[1]; j++, costs += side) {
    const double outer = own.terms[1][j] + own.constant;
    Doubles above = {0};
    Doubles below = {0};
    Doubles sum = {0};
    for (size_t i = 0; i < side; i += LANES) {
      __builtin_prefetch(costs + i + SELECT_LEAD);
      Doubles gap = {0};
      if (side >= LANES) {
        const size_t at = i + LANES <= side ? i : side - LANES;
        gap = load(own.terms[0] + at) + outer - load(costs + at);
      } else {
        for (size_t k = 0; k < side; k++) gap[k] = own.terms[0][k] + outer - costs[k];
      }
      above = larger(gap, above);
      below = smaller(gap, below);
      sum += gap;
    }
    largest = larger(larger(above, -below), largest);
    total += sum;
  }
  return isnan(lane_sum(total)) ? INFINITY : lane_max(largest);
}

static TARGET void NAME(shift)(size_t n, const double *x, double constant, double *out) {
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) store(out + i, load(x + i) + constant);
  for (; i < n; i++) out[i] = x[i] + constant;
}

/* A block that underflows as a whole takes no exp. Returns the sum of the exponents that are NaN or
 * positive. */
INLINE Doubles NAME(plan_block)(PlanColumn column, double inverse, size_t first, double *out) {
  Doubles z[BLOCK / LANES];
  Doubles top = splat(-INFINITY);
  Doubles positive = {0};
  EACH_VECTOR(k) {
    const size_t at = first + k * LANES;
    z[k] = (load(column.f + at) + column.g - load(column.cost + at)) * inverse;
    top = larger(z[k], top);
    positive += larger(splat(0), z[k]);
  }
  if (!any_above(top, splat(-600))) {
    EACH_VECTOR(k) store(out + k * LANES, splat(0));
    return positive;
  }
  EACH_VECTOR(k) {
    const Doubles a = load(column.a + first + k * LANES);
    store(out + k * LANES, exp_doubles(smaller(splat(709), z[k])) * a * column.b);
  }
  return positive;
}

static TARGET bool NAME(plan_entries)(size_t n, const PlanColumn *column, double *out) {
  PlanColumn own = *column;
  const double inverse = 1 / own.reg;
  Doubles positive = {0};
  size_t i = 0;
  for (; i + BLOCK <= n; i += BLOCK) {
    NAME(prefetch_block)(own.cost + i + SELECT_LEAD);
    NAME(prefetch_block)(out + i + SELECT_LEAD);
    positive += NAME(plan_block)(own, inverse, i, out + i);
  }
  if (i == n) return isfinite(lane_sum(positive));
  double rest[4][BLOCK] = {{0}};
  const size_t bytes = (n - i) * sizeof(double);
  own.a = memcpy(rest[0], own.a + i, bytes);
  own.f = memcpy(rest[1], own.f + i, bytes);
  own.cost = memcpy(rest[2], own.cost + i, bytes);
  positive += NAME(plan_block)(own, inverse, 0, rest[3]);
  memcpy(out + i, rest[3], bytes);
  return isfinite(lane_sum(positive));
}
