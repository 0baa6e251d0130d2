#include "transport/costs/recall.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const uint32_t UNKNOWN = UINT32_MAX;
/* Operations for a line, below which reading it whole is as fast. */
static const double LEAST_LINE_WORK = 2000;
/* So it is with more than this share of its blocks. */
static const double MOST_SHARE = 0.4;

struct Recall {
  size_t lines, blocks;  /* later lines are not recalled */
  const double *current; /* the potential that is followed, */
  double *latest;        /* and its values */
  double *risen;         /* for each block, the sum of its largest rises */
  float *tops;           /* for each line and block, less `risen` at that time, rounded up */
  uint32_t *best;        /* for each line, the offset of its peak, or UNKNOWN */
};

double cost_recall_passes(Cost *cost, double bytes) {
  Runtime *runtime = cost->runtime;
  const size_t blocks = cost->slots / BLOCK;
  const double line_bytes = (double)blocks * sizeof(float);
  const size_t lines = (size_t)fmin((double)cost->columns, bytes / line_bytes);
  if (!cost->blocks || lines == 0 || (double)cost->slots * cost->entry_work < LEAST_LINE_WORK)
    return 0;
  Recall *recall = runtime_alloc(runtime, 1, sizeof(Recall));
  *recall = (Recall){.lines = lines,
                     .blocks = blocks,
                     .latest = runtime_doubles(runtime, cost->slots),
                     .risen = runtime_doubles(runtime, blocks),
                     .tops = runtime_alloc_raw(runtime, lines * blocks, sizeof(float)),
                     .best = runtime_alloc_raw(runtime, lines, sizeof(uint32_t))};
  memset(recall->best, 0xff, lines * sizeof(uint32_t));
  for (int part = 0; part < cost->parts; part++)
    cost->spaces[part].scattered = runtime_doubles(runtime, cost->slots);
  cost->layers[0].recall = recall;
  return (double)lines * line_bytes;
}

void recall_follow(Recall *recall, const Potentials *potentials) {
  if (!recall) return;
  const double *now = recall->current = potentials->potential;
  for (size_t b = 0; b < recall->blocks; b++) {
    double rise = -INFINITY;
    for (size_t j = b * BLOCK; j < (b + 1) * BLOCK; j++) {
      if (now[j] == -INFINITY) continue;
      const double rounding = BOUND_SLACK * (fabs(now[j]) + fabs(recall->latest[j]));
      const double own = now[j] - recall->latest[j] + rounding;
      rise = own <= rise ? rise : isnan(own) ? INFINITY : own;
    }
    if (rise > -INFINITY) recall->risen[b] += rise + BOUND_SLACK * fabs(recall->risen[b]);
  }
  vector_copy(recall->blocks * BLOCK, now, recall->latest);
  if (vector_finite(recall->blocks, recall->risen)) return;
  vector_fill(recall->blocks, 0, recall->risen);
  memset(recall->best, 0xff, recall->lines * sizeof(uint32_t));
}

static BlockTops tops_of(const Recall *recall, size_t index) {
  return (BlockTops){recall->tops + index * recall->blocks, recall->risen, recall->best[index]};
}

bool recall_select(const Cost *cost, size_t index, LineSpace *space, double cutoff,
                   CostLine *line) {
  const Recall *recall = cost->layers[0].recall;
  if (!recall || index >= recall->lines || recall->best[index] == UNKNOWN ||
      line->potential != recall->current)
    return false;
  const TransportLoops *loops = transport_loops();
  BlockTops tops = tops_of(recall, index);
  line->offsets[0] = tops.best;
  line->count = 1;
  line->upcoming = line->cost = cost->blocks(cost, index, line->offsets, 1, space);
  loops->select_among(line, &tops, cutoff);
  loops->list_possible(line, &tops, cutoff);
  if ((double)line->count > MOST_SHARE * (double)recall->blocks) return false;
  cost->blocks(cost, index, line->offsets, line->count, space);
  loops->select_among(line, &tops, cutoff);
  recall->best[index] = tops.best;
  line->has_gaps = true;
  return true;
}

void recall_line(Recall *recall, size_t index, const CostLine *line) {
  if (!recall || index >= recall->lines || line->potential != recall->current) return;
  recall->best[index] = UNKNOWN;
  if (line->count == 0 || (double)line->count > 2 * MOST_SHARE * (double)recall->blocks) return;
  BlockTops tops = tops_of(recall, index);
  transport_loops()->note_tops(line, &tops);
  recall->best[index] = tops.best;
}
