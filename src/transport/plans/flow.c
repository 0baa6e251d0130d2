/* Dinic's algorithm, with a sender's arcs as a row of bits, so that a phase on a dense pattern
 * takes one operation for 64 pairs. Each path empties a supply, a demand or a shipment exactly, so
 * the usual bound on the phases holds in floating point, whatever the range of the masses. */
#include "transport/plans/flow.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { WORD = 64 };
#define NONE ((size_t)-1)

/* Masses that differ by this share are the same number, rounded along two routes. */
static const double MASS_ROUNDING = 1e-12;

static size_t words_for(size_t count) { return (count + WORD - 1) / WORD; }

/* Senders are padded to whole words too, for the transposition. */
static Pattern pattern_new(Runtime *runtime, size_t senders, size_t receivers) {
  const size_t words = words_for(receivers);
  return (Pattern){senders, receivers, words,
                   runtime_alloc(runtime, words_for(senders) * WORD * words, sizeof(uint64_t))};
}

Pattern pattern_of_cost(Runtime *runtime, const CostSource *source, double ceiling) {
  const Pattern pattern = pattern_new(runtime, source->columns, source->rows);
  for (size_t j = 0; j < source->columns; j++) {
    for (size_t first = 0; first < source->rows; first += WORD) {
      uint64_t word = 0;
      for (size_t i = first; i < first + WORD && i < source->rows; i++)
        word |= (uint64_t)(source->entry(source, i, j) <= ceiling) << (i - first);
      pattern.bits[j * pattern.words + first / WORD] = word;
    }
    runtime_expired(runtime);
  }
  return pattern;
}

/* Swaps the off-diagonal quarters of the square, then those of each quarter, and so on. */
static void transpose_square(uint64_t *square) {
  uint64_t low = UINT32_MAX;
  for (size_t half = WORD / 2; half > 0; half /= 2, low ^= low << half) {
    for (size_t k = 0; k < WORD; k++) {
      if (k & half) continue;
      const uint64_t change = (square[k] >> half ^ square[k + half]) & low;
      square[k] ^= change << half;
      square[k + half] ^= change;
    }
  }
}

static Pattern pattern_transposed(Runtime *runtime, const Pattern *pattern) {
  const Pattern other = pattern_new(runtime, pattern->receivers, pattern->senders);
  uint64_t square[WORD];
  for (size_t s = 0; s < other.words; s++) {
    for (size_t r = 0; r < pattern->words; r++) {
      for (size_t k = 0; k < WORD; k++)
        square[k] = pattern->bits[(s * WORD + k) * pattern->words + r];
      transpose_square(square);
      for (size_t k = 0; k < WORD; k++) other.bits[(r * WORD + k) * other.words + s] = square[k];
    }
  }
  return other;
}

Flow flow_new(Runtime *runtime, size_t receivers, double *supply, double *demand) {
  size_t *newest = runtime_alloc_raw(runtime, receivers, sizeof(size_t));
  for (size_t r = 0; r < receivers; r++) newest[r] = NONE;
  return (Flow){.runtime = runtime,
                .supply = supply,
                .demand = demand,
                .newest = newest,
                .shipments = runtime_alloc_raw(runtime, receivers, sizeof(Shipment)),
                .capacity = receivers};
}

void flow_add(Flow *flow, size_t sender, size_t receiver, double amount) {
  flow->shipments = runtime_reserve(flow->runtime, flow->shipments, &flow->capacity,
                                    flow->count + 1, sizeof(Shipment));
  flow->shipments[flow->count] =
      (Shipment){(uint32_t)sender, (uint32_t)receiver, amount, flow->newest[receiver]};
  flow->newest[receiver] = flow->count++;
}

typedef struct {
  size_t level; /* NONE if not reached, or a dead end */
  size_t word;  /* where the search for a receiver goes on */
  size_t made;  /* its latest shipment, or NONE */
} Sender;

typedef struct {
  Flow *flow;
  const Pattern *pattern;
  Sender *senders;
  size_t *arc;      /* for each receiver, the shipment where the search goes on */
  uint64_t *seen;   /* receivers of any level */
  uint64_t *levels; /* for each level, its receivers that are no dead ends */
  size_t *queue;
  size_t *path; /* the shipment that leads on from each level */
} Search;

/* Labels the senders that ship to `receiver`, and returns the queue's new end. */
static size_t label_senders(Search *search, size_t receiver, size_t level, size_t end) {
  const Flow *flow = search->flow;
  search->arc[receiver] = flow->newest[receiver];
  for (size_t k = flow->newest[receiver]; k != NONE; k = flow->shipments[k].next) {
    const Shipment *shipment = &flow->shipments[k];
    if (shipment->amount == 0 || search->senders[shipment->sender].level != NONE) continue;
    search->senders[shipment->sender].level = level;
    search->queue[end++] = shipment->sender;
  }
  return end;
}

/* Breadth-first search from all the supply. Returns whether it reached any demand. */
static bool label_levels(Search *search) {
  const Pattern *pattern = search->pattern;
  const size_t words = pattern->words;
  size_t end = 0;
  for (size_t s = 0; s < pattern->senders; s++) {
    search->senders[s] = (Sender){search->flow->supply[s] > 0 ? 0 : NONE, 0, NONE};
    if (search->senders[s].level == 0) search->queue[end++] = s;
  }
  memset(search->seen, 0, words * sizeof(uint64_t));
  bool found = false;
  for (size_t level = 0, next = 0; next < end; level++) {
    uint64_t *reached = memset(search->levels + level * words, 0, words * sizeof(uint64_t));
    for (; next < end; next++)
      for (size_t w = 0; w < words; w++)
        reached[w] |= pattern->bits[search->queue[next] * words + w];
    for (size_t w = 0; w < words; w++) {
      reached[w] &= ~search->seen[w];
      search->seen[w] |= reached[w];
      for (uint64_t rest = reached[w]; rest; rest &= rest - 1) {
        const size_t receiver = w * WORD + (size_t)__builtin_ctzll(rest);
        found |= search->flow->demand[receiver] > 0;
        end = label_senders(search, receiver, level + 1, end);
      }
    }
  }
  return found;
}

static size_t next_receiver(const Search *search, size_t sender) {
  const size_t words = search->pattern->words;
  Sender *own = &search->senders[sender];
  for (; own->word < words; own->word++) {
    const uint64_t open = search->pattern->bits[sender * words + own->word] &
                          search->levels[own->level * words + own->word];
    if (open) return own->word * WORD + (size_t)__builtin_ctzll(open);
  }
  return NONE;
}

/* A shipment to `receiver` from a sender of this level. */
static size_t next_shipment(const Search *search, size_t receiver, size_t level) {
  const Shipment *shipments = search->flow->shipments;
  size_t k = search->arc[receiver];
  while (k != NONE &&
         (shipments[k].amount == 0 || search->senders[shipments[k].sender].level != level))
    k = shipments[k].next;
  return search->arc[receiver] = k;
}

static void ship(const Search *search, size_t sender, size_t receiver, double amount) {
  Flow *flow = search->flow;
  size_t *made = &search->senders[sender].made;
  if (*made != NONE && flow->shipments[*made].receiver == receiver) {
    flow->shipments[*made].amount += amount;
    return;
  }
  *made = flow->count;
  flow_add(flow, sender, receiver, amount);
}

/* Each sender on the path takes over a part of the next one's shipment. */
static void augment(const Search *search, size_t sender, size_t length, size_t receiver) {
  Flow *flow = search->flow;
  double amount = fmin(flow->supply[sender], flow->demand[receiver]);
  for (size_t k = 0; k < length; k++)
    amount = fmin(amount, flow->shipments[search->path[k]].amount);
  flow->supply[sender] -= amount;
  flow->demand[receiver] -= amount;
  for (size_t k = 0; k < length; k++) {
    ship(search, sender, flow->shipments[search->path[k]].receiver, amount);
    flow->shipments[search->path[k]].amount -= amount;
    sender = flow->shipments[search->path[k]].sender;
  }
  ship(search, sender, receiver, amount);
}

/* Depth-first search through the levels, until `origin` is empty or a dead end. */
static void drain(const Search *search, size_t origin) {
  const Flow *flow = search->flow;
  for (size_t level = 0; flow->supply[origin] > 0;) {
    const size_t sender = level == 0 ? origin : flow->shipments[search->path[level - 1]].sender;
    const size_t receiver = next_receiver(search, sender);
    if (receiver == NONE) {
      search->senders[sender].level = NONE;
      if (level-- == 0) return;
    } else if (flow->demand[receiver] > 0) {
      augment(search, origin, level, receiver);
      level = 0;
    } else if (next_shipment(search, receiver, level + 1) != NONE) {
      search->path[level++] = search->arc[receiver];
    } else {
      search->levels[level * search->pattern->words + receiver / WORD] ^= (uint64_t)1
                                                                          << receiver % WORD;
    }
  }
}

void flow_maximize(Flow *flow, const Pattern *pattern, double *side) {
  Runtime *runtime = flow->runtime;
  const size_t senders = pattern->senders;
  Search search = {.flow = flow,
                   .pattern = pattern,
                   .senders = runtime_alloc_raw(runtime, senders, sizeof(Sender)),
                   .arc = runtime_alloc_raw(runtime, pattern->receivers, sizeof(size_t)),
                   .seen = runtime_alloc_raw(runtime, pattern->words, sizeof(uint64_t)),
                   .levels = runtime_alloc_raw(runtime, senders * pattern->words, sizeof(uint64_t)),
                   .queue = runtime_alloc_raw(runtime, senders, sizeof(size_t)),
                   .path = runtime_alloc_raw(runtime, senders, sizeof(size_t))};
  while (label_levels(&search)) {
    for (size_t s = 0; s < senders; s++) {
      if (search.senders[s].level != 0) continue;
      drain(&search, s);
      runtime_expired(runtime);
    }
  }
  if (!side) return;
  for (size_t s = 0; s < senders; s++) side[s] = search.senders[s].level != NONE;
  for (size_t r = 0; r < pattern->receivers; r++)
    side[senders + r] = search.seen[r / WORD] >> r % WORD & 1 ? -1 : 0;
}

/* Marks in `side` the senders whose mass their receivers cannot take. Returns how many bins that
 * names, or infinity if there is no such sender. */
static double overloaded(Runtime *runtime, const Pattern *pattern, const double *sent,
                         const double *received, double *side) {
  const size_t bins = pattern->senders + pattern->receivers;
  double *supply = runtime_doubles(runtime, bins);
  double *demand = supply + pattern->senders;
  vector_copy(pattern->senders, sent, supply);
  vector_scale(pattern->receivers, 1 + MASS_ROUNDING + (double)bins * DBL_EPSILON, received,
               demand);
  Flow flow = flow_new(runtime, pattern->receivers, supply, demand);
  flow_maximize(&flow, pattern, side);
  return vector_max(pattern->senders, supply) > 0 ? vector_norm1(bins, side) : INFINITY;
}

/* Both sides send in turn. A tiny bin's conflict shows only from its own side, and otherwise the
 * shorter account is the more useful. */
bool find_conflict(Runtime *runtime, const CostSource *source, const double *a, const double *b,
                   double *direction) {
  const Allocation *mark = runtime_mark(runtime);
  const Pattern by_column = pattern_of_cost(runtime, source, DBL_MAX);
  const Pattern by_row = pattern_transposed(runtime, &by_column);
  double *side = runtime_doubles(runtime, source->columns + source->rows);
  const double from_rows = overloaded(runtime, &by_row, a, b, direction);
  const double from_columns = overloaded(runtime, &by_column, b, a, side);
  if (from_columns < from_rows) {
    vector_copy(source->rows, side + source->columns, direction);
    vector_copy(source->columns, side, direction + source->rows);
  }
  runtime_release(runtime, mark);
  return isfinite(fmin(from_rows, from_columns));
}

bool can_move(Runtime *runtime, const CostSource *source, const double *a, const double *b,
              double mass, double *most) {
  const Allocation *mark = runtime_mark(runtime);
  const Pattern pattern = pattern_of_cost(runtime, source, DBL_MAX);
  double *supply = runtime_doubles(runtime, source->columns + source->rows);
  double *demand = supply + source->columns;
  vector_copy(source->columns, b, supply);
  vector_copy(source->rows, a, demand);
  Flow flow = flow_new(runtime, source->rows, supply, demand);
  flow_maximize(&flow, &pattern, NULL);
  *most = 0;
  for (size_t k = 0; k < flow.count; k++) *most += flow.shipments[k].amount;
  runtime_release(runtime, mark);
  return mass <= *most * (1 + MASS_ROUNDING);
}
