#include "transport/exact/start.h"

#include "kernels/vector.h"
#include "transport/entropic/solve.h"
#include "transport/exact/crowd.h"

#include <math.h>

/* With fewer pairs than this, the simplex is done before the entropic solver would be. */
static const double FEW_PAIRS = 2000;
/* With a side this many times as long as the other, each pivot moves a whole crowd of bins. */
static const double LOPSIDED = 8;
/* With so many columns for each row, pivots are dearer than further entropic steps. */
static const double CROWD = 300;
/* Of square_cheapness(), whose mean is 0.5 for independent costs and above 0.9 in a plane. */
static const double LOCAL = 0.75;
/* The entropic plan may be spread over about so many more pairs than a vertex has, for each bin of
 * the shorter side. */
static const double SPARE_PAIRS = 4;
/* Of unevenness(), which is 2 for uniform points in a plane, 4 for normal ones, and in the hundreds
 * with heavy tails or a dense core. */
static const double UNEVEN = 8;
/* A sample has one draw for so many bins. */
static const double THINNING = 4;

/* The cheapest partner of a node, other than `taken`. */
static uint32_t cheapest_partner(const Network *network, uint32_t node, uint32_t taken) {
  const bool is_row = node < network->rows;
  const uint32_t end = (is_row ? network->count : network->rows) - network->partial;
  uint32_t best = end - 1;
  double least = INFINITY;
  for (uint32_t other = is_row ? network->rows : 0; other < end; other++) {
    const double cost = network_cost(network, is_row ? node : other, is_row ? other : node);
    if (other == taken || cost >= least) continue;
    least = cost;
    best = other;
  }
  return best;
}

/* Three cheap pairs from `column` on leave a fourth that closes their square. Returns the share of
 * that pair's column which costs more than it does. */
static double square_cheapness(const Network *network, uint32_t column) {
  const uint32_t row = cheapest_partner(network, column, column);
  const uint32_t next_column = cheapest_partner(network, row, column);
  const double cost = network_cost(network, cheapest_partner(network, column, row), next_column);
  double dearer = 0;
  for (uint32_t other = 0; other < network->rows; other++)
    dearer += network_cost(network, other, next_column) > cost;
  return dearer / network->rows;
}

/* Where cheap pairs close into short cycles, as in any geometry, they lead nowhere far, and the
 * potentials must say where mass goes. Otherwise each bin's cheapest pairs carry nearly a whole
 * plan, and a start would only blur their ties. */
bool exact_start_pays(const Network *network) {
  enum { SQUARES = 8 };
  const double rows = network->rows;
  const double columns = network->count - network->rows;
  if (crowd_suits(network)) return true;
  if (rows * columns < FEW_PAIRS) return false;
  /* A sample might have no plan. */
  if (network->partial && network->source->summary.has_infinity) return false;
  if (fmax(rows, columns) > LOPSIDED * fmin(rows, columns)) return true;
  double cheapness = 0;
  for (int k = 0; k < SQUARES; k++)
    cheapness += square_cheapness(network, network->rows + (uint32_t)(columns * k / SQUARES));
  return cheapness / SQUARES > LOCAL;
}

/* The approach leaves a few percent of the mass astray. Between few rows that is many columns, and
 * each would take a dear pivot. */
static double *balanced(const Network *network, double reg, const double *start) {
  enum { MOST_ITERATIONS = 10 };
  Runtime *runtime = network->runtime;
  double *f = runtime_doubles(runtime, network->source->rows);
  const Allocation *mark = runtime_mark(runtime);
  const TransportTask task = {.source = network->source,
                              .a = network->a,
                              .b = network->b,
                              .reg = reg,
                              .rho = INFINITY,
                              .tol = (double)network->rows / network->count,
                              .order = 2,
                              .start = start,
                              .start_reg = reg};
  TransportSolution solution = {.f = f, .g = runtime_doubles(runtime, network->source->columns)};
  transport_solve(monitor_new(runtime, MOST_ITERATIONS), &task, &solution);
  runtime_release(runtime, mark);
  return f;
}

/* Where f + g = C, an entropic plan has about a b. A vertex has the lighter of the two, so the
 * heavier bin's potential must make up for its own mass. That is the row as often as columns are
 * the more numerous. */
static double start_entropic(Monitor *monitor, const Network *network, double *potential) {
  const double columns = network->count - network->rows;
  const double concentration = columns / (columns + SPARE_PAIRS * fmin(network->rows, columns));
  double *f = runtime_doubles(network->runtime, network->source->rows);
  const double reg =
      transport_approach(monitor, network->source, network->a, network->b, concentration, f);
  if (reg > 0 && columns > CROWD * network->rows) f = balanced(network, reg, f);
  for (uint32_t row = 0; row < network->rows; row++)
    potential[row] =
        f[network->bin[row]] + reg * log(network->mass[row]) * columns / network->count;
  return reg / 2;
}

/* Masses by bin for a sample of the nodes from `first` to `end`, with one draw from each equal
 * slice of their mass. Draws at a fixed place in the slices would line up on a grid. */
static const double *thinned(const Network *network, uint32_t first, uint32_t end, size_t bins,
                             const double *mass, double draws) {
  static const double GOLDEN = 0.6180339887498949;
  if (end - first <= draws) return mass;
  double *out = runtime_doubles(network->runtime, bins);
  double below = 0;
  uint32_t drawn = 0;
  for (uint32_t node = first; node < end; node++) {
    const size_t bin = network->bin[node];
    below += mass[bin];
    for (; drawn < draws && drawn + fmod(drawn * GOLDEN, 1) < below * draws; drawn++)
      out[bin] += 1 / draws;
  }
  return out;
}

/* The entropic solver knows no partial transport, and no one reg suits points of uneven density.
 * There the start is the solution for a sample of the bins, which gives the others the largest
 * feasible potentials. */
static void start_sampled(const Network *network, const ExactTask *task, double *potential) {
  Runtime *runtime = network->runtime;
  const CostSource *source = network->source;
  const Allocation *mark = runtime_mark(runtime);
  const uint32_t rows = network->rows - network->partial;
  const double draws = ceil(fmax(rows, network->count - network->rows) / THINNING);
  ExactTask sample = *task;
  sample.a = thinned(network, 0, rows, source->rows, task->a, draws);
  sample.b = thinned(network, network->rows, network->count - network->partial, source->columns,
                     task->b, draws);
  const Vertex vertex = exact_solve(monitor_new(runtime, INFINITY), &sample).vertex;
  bins_gather(rows, network->bin, vertex.f, potential);
  if (network->partial) potential[rows] = -vector_max(source->columns, vertex.g);
  runtime_release(runtime, mark);
}

/* The arithmetic over the geometric mean of the squared distances between neighbours, for `count`
 * points in the cost's own order. */
static double unevenness(const Cloud *cloud, const size_t *bins, size_t count) {
  double sum = 0;
  double logs = 0;
  double pairs = 0;
  for (size_t k = 0; k + 1 < count; k += 2) {
    double square = 0;
    for (size_t d = 0; d < cloud->dimension; d++) {
      const double *axis = cloud->coordinates + d * cloud->count;
      square += (axis[bins[k]] - axis[bins[k + 1]]) * (axis[bins[k]] - axis[bins[k + 1]]);
    }
    if (square == 0) continue;
    sum += square;
    logs += log(square);
    pairs++;
  }
  return pairs > 0 ? sum / pairs / exp(logs / pairs) : 1;
}

static bool is_uneven(const Network *network) {
  const CloudPair *clouds = network->source->clouds;
  const uint32_t rows = network->rows;
  return clouds && (unevenness(&clouds->x, network->bin, rows) > UNEVEN ||
                    unevenness(&clouds->y, network->bin + rows, network->count - rows) > UNEVEN);
}

double exact_start(Monitor *monitor, const Network *network, const ExactTask *task,
                   double *potential) {
  double blur = 0;
  if (crowd_suits(network) && crowd_start(network, potential, &blur)) return blur;
  if (!network->partial && !is_uneven(network)) return start_entropic(monitor, network, potential);
  start_sampled(network, task, potential);
  return 0;
}
