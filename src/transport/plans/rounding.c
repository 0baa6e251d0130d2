/* Rows and columns with too much mass are scaled down, as by Altschuler, Weed and Rigollet. What
 * the bins then lack is shipped through few pairs, where their rank-one term would fill them all.
 */
#include "transport/plans/rounding.h"

#include "kernels/vector.h"
#include "transport/plans/flow.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* A bin, or the whole plan, that lacks no more than this share of its mass is full. */
static const double FULL = 4 * DBL_EPSILON;

typedef struct {
  Runtime *runtime;
  const Plan *plan;
  PlanEntries *entries;
  size_t rows, columns;
  Flow flow; /* its supply is what the columns lack, and its demand what the rows lack */
} Repair;

static size_t row_of(const PlanEntries *entries, size_t column, size_t k) {
  return entries->row ? (size_t)entries->row[k] : k - entries->start[column];
}

static double lack(double target, double sum) {
  return target - sum > FULL * target ? target - sum : 0;
}

static void scale_down(const Repair *repair) {
  const PlanEntries *entries = repair->entries;
  const Plan *plan = repair->plan;
  double *scale = runtime_doubles(repair->runtime, repair->rows);
  double *sums = repair->flow.demand;
  for (size_t j = 0; j < repair->columns; j++)
    for (size_t k = entries->start[j]; k < entries->start[j + 1]; k++)
      scale[row_of(entries, j, k)] += entries->mass[k];
  for (size_t i = 0; i < repair->rows; i++)
    scale[i] = scale[i] > plan->a[i] ? plan->a[i] / scale[i] : 1;
  for (size_t j = 0; j < repair->columns; j++) {
    const size_t first = entries->start[j];
    const size_t end = entries->start[j + 1];
    for (size_t k = first; k < end; k++) entries->mass[k] *= scale[row_of(entries, j, k)];
    const double sum = vector_sum(end - first, entries->mass + first);
    const double factor = sum > plan->b[j] ? plan->b[j] / sum : 1;
    for (size_t k = first; k < end; k++) sums[row_of(entries, j, k)] += entries->mass[k] *= factor;
    repair->flow.supply[j] = lack(plan->b[j], sum);
    runtime_expired(repair->runtime);
  }
  for (size_t i = 0; i < repair->rows; i++) sums[i] = lack(plan->a[i], sums[i]);
}

/* Takes from a row and a column what both of them lack. */
static double take_common(const Flow *flow, size_t row, size_t column) {
  const double amount = fmin(flow->demand[row], flow->supply[column]);
  flow->demand[row] -= amount;
  flow->supply[column] -= amount;
  return amount;
}

static void ship_on_support(const Repair *repair) {
  const PlanEntries *entries = repair->entries;
  for (size_t j = 0; j < repair->columns; j++) {
    for (size_t k = entries->start[j]; k < entries->start[j + 1] && repair->flow.supply[j] > 0; k++)
      if (entries->mass[k] > 0)
        entries->mass[k] += take_common(&repair->flow, row_of(entries, j, k), j);
    runtime_expired(repair->runtime);
  }
}

/* The north-west corner rule. */
static void ship_in_order(Repair *repair) {
  Flow *flow = &repair->flow;
  for (size_t i = 0, j = 0; i < repair->rows && j < repair->columns;) {
    const double amount = take_common(flow, i, j);
    if (amount > 0) flow_add(flow, j, i, amount);
    if (flow->demand[i] == 0) i++;
    if (flow->supply[j] == 0) j++;
  }
}

static bool unfinished(const Repair *repair) {
  return fmin(vector_sum(repair->columns, repair->flow.supply),
              vector_sum(repair->rows, repair->flow.demand)) > FULL;
}

static double dearest_in_use(const Repair *repair) {
  const PlanEntries *entries = repair->entries;
  const CostSource *source = repair->plan->source;
  double dearest = source->summary.lowest;
  for (size_t j = 0; j < repair->columns; j++) {
    for (size_t k = entries->start[j]; k < entries->start[j + 1]; k++) {
      const double cost =
          entries->mass[k] > 0 ? source->entry(source, row_of(entries, j, k), j) : dearest;
      if (cost > dearest) dearest = cost;
    }
    runtime_expired(repair->runtime);
  }
  return dearest;
}

/* Turns the plan's entries into shipments, which the flow can redirect. Those that together are
 * below a column's rounding stay. */
static void release_entries(Repair *repair) {
  const PlanEntries *entries = repair->entries;
  for (size_t j = 0; j < repair->columns; j++) {
    const double least = DBL_EPSILON * repair->plan->b[j] / (double)repair->rows;
    for (size_t k = entries->start[j]; k < entries->start[j + 1]; k++) {
      if (entries->mass[k] <= least) continue;
      flow_add(&repair->flow, j, row_of(entries, j, k), entries->mass[k]);
      entries->mass[k] = 0;
    }
    runtime_expired(repair->runtime);
  }
}

/* Each resort is more intrusive than the one before. */
static void ship_on_cheap_pairs(Repair *repair) {
  const CostSource *source = repair->plan->source;
  if (!unfinished(repair)) return;
  const Pattern cheap = pattern_of_cost(repair->runtime, source, dearest_in_use(repair));
  flow_maximize(&repair->flow, &cheap, NULL);
  if (!unfinished(repair)) return;
  release_entries(repair);
  flow_maximize(&repair->flow, &cheap, NULL);
  if (!unfinished(repair)) return;
  const Pattern allowed = pattern_of_cost(repair->runtime, source, DBL_MAX);
  flow_maximize(&repair->flow, &allowed, NULL);
}

/* The plan's entry for a pair, or NULL. */
static double *find_entry(const PlanEntries *entries, size_t row, size_t column) {
  size_t low = entries->start[column];
  if (!entries->row) return entries->mass + low + row;
  for (size_t high = entries->start[column + 1]; low < high;) {
    const size_t middle = low + (high - low) / 2;
    if ((size_t)entries->row[middle] == row) return entries->mass + middle;
    if ((size_t)entries->row[middle] < row)
      low = middle + 1;
    else
      high = middle;
  }
  return NULL;
}

static int by_column_and_row(const void *first, const void *second) {
  const Shipment *x = first;
  const Shipment *y = second;
  if (x->sender != y->sender) return x->sender < y->sender ? -1 : 1;
  return (x->receiver > y->receiver) - (x->receiver < y->receiver);
}

/* Merges `count` sorted shipments into a sparse plan, and drops its zeros. */
static void insert_entries(const Repair *repair, const Shipment *next, size_t count) {
  const PlanEntries old = *repair->entries;
  const size_t most = old.start[repair->columns] + count;
  const PlanEntries merged = {runtime_alloc(repair->runtime, repair->columns + 1, sizeof(size_t)),
                              runtime_alloc_raw(repair->runtime, most, sizeof(int)),
                              runtime_alloc_raw(repair->runtime, most, sizeof(double))};
  for (size_t j = 0, k = 0, s = 0, used = 0; j < repair->columns; merged.start[++j] = used) {
    while (k < old.start[j + 1] || (s < count && next[s].sender == j)) {
      const bool shipped = s < count && next[s].sender == j &&
                           (k == old.start[j + 1] || (int)next[s].receiver < old.row[k]);
      const int row = shipped ? (int)next[s].receiver : old.row[k];
      const double mass = shipped ? next[s++].amount : old.mass[k++];
      if (used > merged.start[j] && merged.row[used - 1] == row) {
        merged.mass[used - 1] += mass;
      } else if (mass > 0) {
        merged.row[used] = row;
        merged.mass[used++] = mass;
      }
    }
    runtime_expired(repair->runtime);
  }
  runtime_free(repair->runtime, old.row);
  runtime_free(repair->runtime, old.mass);
  *repair->entries = merged;
}

static void add_shipments(const Repair *repair) {
  Shipment *shipments = repair->flow.shipments;
  size_t fresh = 0;
  for (size_t k = 0; k < repair->flow.count; k++) {
    double *entry = find_entry(repair->entries, shipments[k].receiver, shipments[k].sender);
    if (entry)
      *entry += shipments[k].amount;
    else
      shipments[fresh++] = shipments[k];
  }
  if (fresh > 0) qsort(shipments, fresh, sizeof(Shipment), by_column_and_row);
  if (repair->entries->row) insert_entries(repair, shipments, fresh);
}

void round_plan(Runtime *runtime, const Plan *plan, bool stored, PlanEntries *entries) {
  const size_t rows = plan->source->rows;
  const size_t columns = plan->source->columns;
  Repair repair = {
      runtime,
      plan,
      entries,
      rows,
      columns,
      flow_new(runtime, rows, runtime_doubles(runtime, columns), runtime_doubles(runtime, rows))};
  scale_down(&repair);
  ship_on_support(&repair);
  if (stored)
    ship_on_cheap_pairs(&repair);
  else
    ship_in_order(&repair);
  add_shipments(&repair);
}
