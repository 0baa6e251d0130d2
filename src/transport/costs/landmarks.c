/* A bin's costs to a few landmarks on the other side serve as its coordinates. Further landmarks,
 * which the sort has not seen, tell whether an order holds for the whole cost. */
#include "transport/costs/landmarks.h"

#include "transport/costs/masses.h"

#include <math.h>
#include <string.h>

enum { SORTING = 6, JUDGING = 4 };
/* With fewer bins on a side, a line has too few blocks to drop, or too few lines repay the sort. */
enum { LEAST_BINS = 400 };
/* Shares of the costs' variance that lie within blocks. An image in its own order has about a
 * fifth, and reading it in place is faster than a better order would be. */
static const double UNSORTED = 0.5;
static const double SORTED = 0.15;

/* The costs to `dimension` landmarks from the `first` on, less each bin's mean, which its potential
 * absorbs. Halving keeps the differences finite. */
static Cloud locate(Runtime *runtime, const CostSource *source, bool transposed, size_t first,
                    size_t dimension) {
  const size_t count = transposed ? source->columns : source->rows;
  const size_t others = transposed ? source->rows : source->columns;
  double *costs = runtime_doubles(runtime, count * dimension);
  double *means = runtime_doubles(runtime, count);
  for (size_t d = 0; d < dimension; d++) {
    const size_t landmark = golden_place(first + d, others);
    for (size_t k = 0; k < count; k++) {
      const double cost =
          transposed ? source->entry(source, landmark, k) : source->entry(source, k, landmark);
      costs[k + d * count] = (cost < INFINITY ? cost : source->summary.highest) / 2;
      means[k] += costs[k + d * count] / (double)dimension;
    }
  }
  for (size_t d = 0; d < dimension; d++)
    for (size_t k = 0; k < count; k++) costs[k + d * count] -= means[k];
  return (Cloud){count, dimension, costs};
}

/* The sum of squares about the mean of each run of so many bins. */
static double scatter(const Cloud *cloud, const size_t *bins, size_t count, size_t run) {
  double squares = 0;
  for (size_t d = 0; d < cloud->dimension; d++) {
    const double *coordinate = cloud->coordinates + d * cloud->count;
    for (size_t first = 0; first + run <= count; first += run) {
      double sum = 0;
      for (size_t k = first; k < first + run; k++) {
        const double centred = coordinate[bins[k]] - coordinate[bins[first]];
        sum += centred;
        squares += centred * centred;
      }
      squares -= sum * sum / (double)run;
    }
  }
  return squares;
}

bool order_by_landmarks(Runtime *runtime, const CostSource *source, bool transposed, size_t *bins,
                        size_t count) {
  if (count < LEAST_BINS || source->rows < LEAST_BINS || source->columns < LEAST_BINS) return false;
  const Allocation *mark = runtime_mark(runtime);
  const Cloud judges = locate(runtime, source, transposed, SORTING, JUDGING);
  const double total = scatter(&judges, bins, count, count);
  bool better = false;
  if (scatter(&judges, bins, count, BLOCK) > UNSORTED * total) {
    const Cloud cloud = locate(runtime, source, transposed, 0, SORTING);
    size_t *sorted = runtime_alloc_raw(runtime, count, sizeof(size_t));
    memcpy(sorted, bins, count * sizeof(size_t));
    order_by_tree(runtime, &cloud, sorted, count);
    better = scatter(&judges, sorted, count, BLOCK) < SORTED * total;
    if (better) memcpy(bins, sorted, count * sizeof(size_t));
  }
  runtime_release(runtime, mark);
  return better;
}
