/* A start for transport between a few bins, the hubs, and a crowd of many. */
#ifndef TENSOROPT_CROWD_H
#define TENSOROPT_CROWD_H

#include "transport/exact/network.h"

/* Whether the network has that shape, and is not partial. */
bool crowd_suits(const Network *network);

/* Seeks a `potential` at the rows' nodes under which each hub is the cheapest partner for its own
 * mass of the crowd. Returns whether it came close. `blur` gets the size of its errors. */
bool crowd_start(const Network *network, double *potential, double *blur);

#endif
