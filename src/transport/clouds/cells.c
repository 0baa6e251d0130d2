/* A point's code interleaves the bits of its coordinates (Morton's order). The points of a cell
 * share the leading bits, so after one sort every cell is a run. */
#include "transport/clouds/cells.h"

#include "kernels/transport.h"

#include <math.h>
#include <string.h>

enum { CODE_BITS = 48, RADIX_BITS = 8 };

typedef struct {
  uint64_t code;
  size_t bin;
} Coded;

struct Cells {
  const Cloud *cloud;
  const double *mass;
  size_t count;
  Coded *points;
  size_t occupied[CODE_BITS + 1]; /* cells, when so many trailing bits are dropped */
};

static void encode(const Cells *cells) {
  const Cloud *cloud = cells->cloud;
  const size_t bits = CODE_BITS / cloud->dimension;
  double lowest[TREE_DIMENSIONS] = {0};
  double side = 0;
  for (size_t d = 0; d < cloud->dimension; d++) {
    double highest = -INFINITY;
    lowest[d] = INFINITY;
    for (const Coded *point = cells->points; point < cells->points + cells->count; point++) {
      const double x = cloud->coordinates[point->bin + d * cloud->count];
      lowest[d] = x < lowest[d] ? x : lowest[d];
      highest = x > highest ? x : highest;
    }
    side = fmax(side, highest - lowest[d]);
  }
  const double steps = ldexp(1, (int)bits) - 1;
  for (size_t d = 0; d < cloud->dimension && side > 0; d++) {
    for (Coded *point = cells->points; point < cells->points + cells->count; point++) {
      const double x = cloud->coordinates[point->bin + d * cloud->count];
      const uint64_t place = (uint64_t)((x - lowest[d]) / side * steps);
      uint64_t spread = 0;
      for (size_t bit = 0; bit < bits; bit++)
        spread |= (place >> bit & 1) << bit * cloud->dimension;
      point->code |= spread << d;
    }
  }
}

static void sort_by_code(Runtime *runtime, Cells *cells) {
  enum { DIGITS = 1 << RADIX_BITS };
  Coded *spare = runtime_alloc_raw(runtime, cells->count, sizeof(Coded));
  for (int shift = 0; shift < CODE_BITS; shift += RADIX_BITS) {
    Coded *points = cells->points;
    size_t starts[DIGITS + 1] = {0};
    for (size_t k = 0; k < cells->count; k++) starts[(points[k].code >> shift) % DIGITS + 1]++;
    for (size_t digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
    for (size_t k = 0; k < cells->count; k++)
      spare[starts[(points[k].code >> shift) % DIGITS]++] = points[k];
    cells->points = spare;
    spare = points;
    runtime_expired(runtime);
  }
  runtime_free(runtime, spare);
}

Cells *cells_new(Runtime *runtime, const Cloud *cloud, const double *mass) {
  Cells *cells = runtime_alloc(runtime, 1, sizeof(Cells));
  *cells = (Cells){
      .cloud = cloud, .mass = mass, .points = runtime_alloc(runtime, cloud->count, sizeof(Coded))};
  for (size_t bin = 0; bin < cloud->count; bin++)
    if (mass[bin] > 0) cells->points[cells->count++].bin = bin;
  encode(cells);
  sort_by_code(runtime, cells);
  for (size_t k = 1; k < cells->count; k++) {
    const uint64_t difference = cells->points[k].code ^ cells->points[k - 1].code;
    if (difference) cells->occupied[63 - __builtin_clzll(difference)]++;
  }
  cells->occupied[CODE_BITS] = 1;
  for (int shift = CODE_BITS; shift-- > 0;) cells->occupied[shift] += cells->occupied[shift + 1];
  return cells;
}

size_t cells_points(const Cells *cells) { return cells->count; }

static int shift_for(const Cells *cells, double wanted) {
  int shift = 0;
  while (shift < CODE_BITS &&
         (double)cells->occupied[shift] * (double)cells->occupied[shift + 1] > wanted * wanted)
    shift++;
  return shift;
}

/* Sets the centre of the cell that starts at point `*next`, moves that on, and returns its mass. */
static double take_cell(const Cells *cells, int shift, size_t *next, double *centre) {
  const Cloud *cloud = cells->cloud;
  const uint64_t cell = cells->points[*next].code >> shift;
  double total = 0;
  memset(centre, 0, cloud->dimension * sizeof(double));
  for (; *next < cells->count && cells->points[*next].code >> shift == cell; ++*next) {
    const size_t bin = cells->points[*next].bin;
    total += cells->mass[bin];
    for (size_t d = 0; d < cloud->dimension; d++)
      centre[d] +=
          cells->mass[bin] / total * (cloud->coordinates[bin + d * cloud->count] - centre[d]);
  }
  return total;
}

Coarsened cells_coarsen(Runtime *runtime, const Cells *cells, double wanted) {
  const int shift = shift_for(cells, wanted);
  const size_t count = cells->occupied[shift];
  const size_t dimension = cells->cloud->dimension;
  double *centres = runtime_doubles(runtime, count * dimension);
  double *mass = runtime_doubles(runtime, count);
  for (size_t cell = 0, next = 0; cell < count; cell++) {
    double centre[TREE_DIMENSIONS];
    mass[cell] = take_cell(cells, shift, &next, centre);
    for (size_t d = 0; d < dimension; d++) centres[cell + d * count] = centre[d];
  }
  return (Coarsened){{count, dimension, centres}, mass};
}
