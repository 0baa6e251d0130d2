#include "transport/clouds/order.h"

#include "kernels/transport.h"

/* So many points tell along which coordinate a cell is widest. */
enum { SAMPLED_POINTS = 64 };

typedef struct {
  double key;
  size_t bin;
} Keyed;

static const double *widest_coordinate(const Cloud *cloud, const Keyed *points, size_t count) {
  const size_t stride = (count - 1) / SAMPLED_POINTS + 1;
  const double *widest = cloud->coordinates;
  double most = 0;
  for (size_t d = 0; d < cloud->dimension; d++) {
    const double *coordinate = cloud->coordinates + d * cloud->count;
    double sampled = 0;
    double sum = 0;
    double squares = 0;
    for (size_t k = 0; k < count; k += stride) {
      const double centred = coordinate[points[k].bin] - coordinate[points[0].bin];
      sampled++;
      sum += centred;
      squares += centred * centred;
    }
    const double spread = squares - sum * sum / sampled;
    if (spread > most) {
      most = spread;
      widest = coordinate;
    }
  }
  return widest;
}

/* Quickselect: moves the `split` points with the smallest keys to the front. */
static void partition(Keyed *points, ptrdiff_t count, ptrdiff_t split) {
  for (ptrdiff_t low = 0, high = count - 1; low < high;) {
    const double pivot = points[split].key;
    ptrdiff_t i = low;
    ptrdiff_t j = high;
    while (i <= j) {
      while (points[i].key < pivot) i++;
      while (points[j].key > pivot) j--;
      if (i > j) break;
      const Keyed kept = points[i];
      points[i++] = points[j];
      points[j--] = kept;
    }
    if (j < split) low = i;
    if (split < i) high = j;
  }
}

static void split_cell(Runtime *runtime, const Cloud *cloud, Keyed *points, size_t count) {
  if (count <= BLOCK) return;
  size_t run = BLOCK;
  while (run * BLOCK < count) run *= BLOCK;
  if (run > BLOCK) runtime_expired(runtime);
  const size_t split = (count / run + 1) / 2 * run;
  const double *coordinate = widest_coordinate(cloud, points, count);
  for (size_t k = 0; k < count; k++) points[k].key = coordinate[points[k].bin];
  partition(points, (ptrdiff_t)count, (ptrdiff_t)split);
  split_cell(runtime, cloud, points, split);
  split_cell(runtime, cloud, points + split, count - split);
}

void order_by_tree(Runtime *runtime, const Cloud *cloud, size_t *bins, size_t count) {
  Keyed *points = runtime_alloc_raw(runtime, count, sizeof(Keyed));
  for (size_t k = 0; k < count; k++) points[k].bin = bins[k];
  split_cell(runtime, cloud, points, count);
  for (size_t k = 0; k < count; k++) bins[k] = points[k].bin;
  runtime_free(runtime, points);
}
