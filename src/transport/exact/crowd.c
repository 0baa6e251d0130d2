/* Coordinate ascent on the dual. The hubs take turns. Each member of the crowd has a price at which
 * it would come over to the hub, and the hub's best potential is the quantile of those prices at
 * its own mass. */
#include "transport/exact/crowd.h"

#include "kernels/vector.h"

#include <math.h>

/* With more hubs, second-order steps are faster. With fewer members, no start is. */
enum { MOST_HUBS = 32, LEAST_MEMBERS_PER_HUB = 8, LEAST_MEMBERS = 64 };
/* Members for each hub that go astray: so few are not worth another round, and so many would take
 * the simplex longer than an entropic start does. */
static const double FEW_ASTRAY = 2;
static const double MANY_ASTRAY = 50;
/* Of the mass astray before a round. Hubs that lie in a chain fall short of this. */
static const double USEFUL_ROUND = 0.7;

typedef struct {
  double price, mass;
} Offer;

typedef struct {
  size_t hubs, members;
  const double *hub_mass, *member_mass;
  double *costs;     /* a run of `members` for each hub */
  double *potential; /* of the hubs */
  double *later;     /* for each hub, the members' least cost - potential among the hubs after it */
  double *earlier;   /* the same among the hubs that have had their turn */
  Offer *offers[2];  /* each with room for two lists of all the members */
  double astray;     /* in the last round, the mass by which hubs were off when their turns came, */
  double step;       /* and the largest change of a potential */
} Crowd;

static uint32_t count_hubs(const Network *network) {
  return 2 * network->rows < network->count ? network->rows : network->count - network->rows;
}

bool crowd_suits(const Network *network) {
  const double hubs = count_hubs(network);
  const double members = network->count - hubs;
  return !network->partial && hubs <= MOST_HUBS &&
         members >= fmax(LEAST_MEMBERS_PER_HUB * hubs, LEAST_MEMBERS) &&
         2 * hubs * members * sizeof(double) <= network->runtime->memory;
}

static double lesser(double x, double y) { return x < y ? x : y; }

/* The least price at which the offers reach `mass`, by quickselect from a first guess. Its later
 * guesses are taken at irregular places, since prices along a line come sorted or in a V. */
static double quantile(Crowd *crowd, double mass, double price) {
  static const double GOLDEN = 0.6180339887498949;
  const Offer *offers = crowd->offers[0];
  for (size_t count = crowd->members, round = 1;; round++) {
    Offer *cheaper = crowd->offers[round % 2];
    Offer *dearer = cheaper + crowd->members;
    size_t below = 0;
    size_t above = 0;
    double under = 0;
    double up_to = 0;
    for (const Offer *offer = offers; offer < offers + count; offer++) {
      cheaper[below] = dearer[above] = *offer;
      below += offer->price < price;
      above += offer->price > price;
      under += offer->mass * (offer->price < price);
      up_to += offer->mass * (offer->price <= price);
    }
    if (round == 1) crowd->astray += fmax(fmax(under - mass, mass - up_to), 0);
    const bool falls = mass < under;
    count = falls ? below : mass > up_to ? above : 0;
    if (count == 0) return price;
    offers = falls ? cheaper : dearer;
    if (!falls) mass -= up_to;
    price = offers[(size_t)(fmod((double)round * GOLDEN, 1) * (double)count)].price;
  }
}

/* Forbidden pairs have infinite prices. A hub whose quantile is one of those stays as it is. */
static void take_turn(Crowd *crowd, size_t hub) {
  const double *costs = crowd->costs + hub * crowd->members;
  const double *later = crowd->later + hub * crowd->members;
  for (size_t j = 0; j < crowd->members; j++)
    crowd->offers[0][j] =
        (Offer){costs[j] - lesser(crowd->earlier[j], later[j]), crowd->member_mass[j]};
  const double price = quantile(crowd, crowd->hub_mass[hub], crowd->potential[hub]);
  if (isfinite(price)) {
    crowd->step = fmax(crowd->step, fabs(price - crowd->potential[hub]));
    crowd->potential[hub] = price;
  }
  for (size_t j = 0; j < crowd->members; j++)
    crowd->earlier[j] = lesser(costs[j] - crowd->potential[hub], crowd->earlier[j]);
}

static void take_turns(Crowd *crowd) {
  const size_t members = crowd->members;
  crowd->astray = crowd->step = 0;
  vector_fill(members, INFINITY, crowd->earlier);
  vector_fill(members, INFINITY, crowd->later + (crowd->hubs - 1) * members);
  for (size_t hub = crowd->hubs - 1; hub > 0; hub--)
    for (size_t k = hub * members; k < (hub + 1) * members; k++)
      crowd->later[k - members] = lesser(crowd->costs[k] - crowd->potential[hub], crowd->later[k]);
  for (size_t hub = 0; hub < crowd->hubs; hub++) take_turn(crowd, hub);
}

/* Out of time, some are left unset. */
static double *gather_costs(const Network *network, bool by_rows) {
  enum { MEMBERS_PER_POLL = 1024 };
  const uint32_t hubs = count_hubs(network);
  const size_t members = network->count - hubs;
  double *costs = runtime_alloc_raw(network->runtime, hubs * members, sizeof(double));
  for (uint32_t member = 0; member < members; member++) {
    if (member % MEMBERS_PER_POLL == 0 && runtime_expired(network->runtime)) break;
    for (uint32_t hub = 0; hub < hubs; hub++)
      costs[hub * members + member] = by_rows ? network_cost(network, hub, network->rows + member)
                                              : network_cost(network, member, network->rows + hub);
  }
  return costs;
}

bool crowd_start(const Network *network, double *potential, double *blur) {
  Runtime *runtime = network->runtime;
  const Allocation *mark = runtime_mark(runtime);
  const size_t hubs = count_hubs(network);
  const size_t members = network->count - hubs;
  const size_t first_hub = hubs == network->rows ? 0 : members;
  const size_t first_member = hubs == network->rows ? hubs : 0;
  vector_fill(network->count, 0, potential);
  Crowd crowd = {.hubs = hubs,
                 .members = members,
                 .hub_mass = network->mass + first_hub,
                 .member_mass = network->mass + first_member,
                 .costs = gather_costs(network, first_hub == 0),
                 .potential = potential + first_hub,
                 .later = runtime_alloc_raw(runtime, hubs * members, sizeof(double)),
                 .earlier = potential + first_member,
                 .offers = {runtime_alloc_raw(runtime, 2 * members, sizeof(Offer)),
                            runtime_alloc_raw(runtime, 2 * members, sizeof(Offer))},
                 .astray = INFINITY};
  const double member_each = (double)hubs / (double)members;
  for (bool useful = true; useful && !runtime_expired(runtime);) {
    const double before = crowd.astray;
    take_turns(&crowd);
    useful = crowd.astray > FEW_ASTRAY * member_each && crowd.astray <= USEFUL_ROUND * before;
  }
  *blur = fmax(crowd.step, cost_scale(network->cost) / (double)members);
  runtime_release(runtime, mark);
  return crowd.astray < MANY_ASTRAY * member_each || runtime_expired(runtime);
}
