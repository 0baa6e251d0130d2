/* Loops over the recalled tops of a line's blocks. A template: see kernels/instantiate.h. */

/* A float that is no less than top - risen. */
INLINE float NAME(kept_top)(double top, double risen) {
  const double own = top - risen;
  if (!(own > -FLT_MAX)) return -FLT_MAX;
  const double raised = own + FLT_EPSILON * fabs(own) + (BOUND_SLACK * fabs(risen) + FLT_MIN);
  return raised < FLT_MAX ? (float)raised : INFINITY;
}

static TARGET void NAME(note_tops)(const CostLine *line, BlockTops *tops) {
  double most = -INFINITY;
  tops->best = line->offsets[0];
  for (size_t b = 0; b < line->width / BLOCK; b++) {
    const double top = lane_max(load(line->work + b * LANES));
    tops->tops[b] = NAME(kept_top)(top, tops->risen[b]);
    if (top > most) most = top, tops->best = (uint32_t)(b * BLOCK);
  }
}

static TARGET void NAME(list_possible)(CostLine *line, const BlockTops *tops, double cutoff) {
  const double least = selection_level(line, cutoff);
  const size_t blocks = line->width / BLOCK;
  size_t count = 0;
  size_t b = 0;
  for (; b + LANES <= blocks; b += LANES) {
    const Doubles bounds = load_widened(tops->tops + b) + load(tops->risen + b);
    for (unsigned over = NAME(lanes_over)(bounds, least); over; over &= over - 1)
      line->offsets[count++] = (uint32_t)((b + (size_t)__builtin_ctz(over)) * BLOCK);
  }
  for (; b < blocks; b++)
    if (tops->tops[b] + tops->risen[b] > least) line->offsets[count++] = (uint32_t)(b * BLOCK);
  line->count = count;
}

static TARGET void NAME(select_among)(CostLine *line, BlockTops *tops, double cutoff) {
  CostLine own = *line;
  TreeSearch search = {.hint = tops->best};
  for (size_t b = 0; b < own.count; b++) {
    const size_t block = own.offsets[b] / BLOCK;
    own.work[b] = lane_max(NAME(scan_block)(&own, &search, 0, own.offsets[b]));
    tops->tops[block] = NAME(kept_top)(own.work[b], tops->risen[block]);
  }
  const double least = selection_level(&own, cutoff);
  line->count = 0;
  for (size_t b = 0; b < own.count; b++)
    if (own.work[b] > least) own.offsets[line->count++] = own.offsets[b];
  line->peak = own.peak;
  tops->best = (uint32_t)search.hint;
}
