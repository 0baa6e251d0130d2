/* Maximum flow from senders to receivers along allowed pairs, which have no capacity limit. */
#ifndef TENSOROPT_FLOW_H
#define TENSOROPT_FLOW_H

#include "transport/costs/cost.h"

/* A bit for each pair, in `words` words for each sender. */
typedef struct {
  size_t senders, receivers, words;
  uint64_t *bits;
} Pattern;

/* The pairs that cost at most `ceiling`. Columns send and rows receive. */
Pattern pattern_of_cost(Runtime *runtime, const CostSource *source, double ceiling);

typedef struct {
  uint32_t sender, receiver;
  double amount;
  size_t next; /* the receiver's shipment before this one */
} Shipment;

typedef struct {
  Runtime *runtime;
  double *supply, *demand; /* what is left; the caller's arrays */
  Shipment *shipments;     /* in the order of their making. A pair may have several */
  size_t count, capacity;
  size_t *newest; /* of each receiver */
} Flow;

Flow flow_new(Runtime *runtime, size_t receivers, double *supply, double *demand);

/* Records a shipment that flow_maximize() may redirect. Supply and demand stay as they are. */
void flow_add(Flow *flow, size_t sender, size_t receiver, double amount);

/* Ships all that can be shipped. If `side` is not NULL, it gets 1 for each sender that the supply
 * left over can reach, and after those -1 for each receiver allowed to one of them; 0 elsewhere. */
void flow_maximize(Flow *flow, const Pattern *pattern, double *side);

/* Whether the forbidden pairs leave no plan with the marginals a and b, which total 1. If so,
 * `direction` (rows, then columns) is 1 on bins of one side, and -1 on all the bins that they may
 * use, which have less mass. An excess that the masses' rounding explains is no conflict. */
bool find_conflict(Runtime *runtime, const CostSource *source, const double *a, const double *b,
                   double *direction);

/* Whether a plan whose marginals are at most a and b can move `mass` without a forbidden pair, up
 * to the masses' rounding. `most` gets the mass that can be moved. */
bool can_move(Runtime *runtime, const CostSource *source, const double *a, const double *b,
              double mass, double *most);

#endif
