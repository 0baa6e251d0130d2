#include "transport/entropic/full_pass.h"

#include "kernels/vector.h"
#include "transport/costs/bands.h"

#include <float.h>
#include <math.h>

typedef struct PassPart {
  double *out;
  double cost_total, column_error;
  double last_places;  /* that a term of a band or a series may have lost */
  char separation[64]; /* keeps the sums of two threads out of one cache line */
} PassPart;

typedef struct {
  FullPass *plan;
  int layer;
  const double *weights; /* of the lines; NULL on the way forward */
  double relaxation;
  bool literal;
} Pass;

FullPass *full_pass_new(Cost *cost) {
  Runtime *runtime = cost->runtime;
  FullPass *plan = runtime_alloc(runtime, 1, sizeof(FullPass));
  plan->cost = cost;
  plan->cutoff = BELOW_ROUNDING;
  plan->series = dense_series(cost);
  if (plan->series) plan->sums = runtime_doubles(runtime, cost->columns);
  plan->softmin = runtime_doubles(runtime, cost->columns);
  size_t inputs = 0;
  for (int k = 0; k < cost->depth; k++) {
    const size_t size = cost->layers[k].inputs;
    plan->potentials[k] = potentials_new(cost, k);
    plan->marginals[k] = runtime_doubles(runtime, size);
    if (size > inputs) inputs = size;
  }
  plan->row_sums = plan->marginals[0];
  plan->parts = runtime_alloc(runtime, (size_t)cost->parts, sizeof(PassPart));
  for (int p = 0; p < cost->parts; p++) plan->parts[p].out = runtime_doubles(runtime, inputs);
  return plan;
}

/* Records the soft minimum of a line, and returns the total that its terms are to have. */
static double settle_line(const Pass *pass, size_t line, double softmin) {
  FullPass *plan = pass->plan;
  const size_t target = plan->cost->layers[pass->layer].target[line];
  const bool last = pass->layer + 1 == plan->cost->depth;
  if (last)
    plan->softmin[target] = softmin;
  else if (!pass->weights)
    plan->potentials[pass->layer + 1].potential[target] = -softmin;
  if (!pass->weights) return 0;
  const double reg = plan->potentials[pass->layer].reg;
  const bool relaxed = last && pass->relaxation > 0;
  /* In logs, since a subnormal mass can grow by more than the largest double. */
  const double weight = pass->weights[target];
  return relaxed && weight > 0 ? exp(log(weight) - pass->relaxation * softmin / reg) : weight;
}

static void pass_line(const Pass *pass, int p, size_t l) {
  const FullPass *plan = pass->plan;
  const Cost *cost = plan->cost;
  const TransportLoops *loops = transport_loops();
  PassPart *part = &plan->parts[p];
  double *values = cost->spaces[p].values;
  const CostLine line =
      cost_select(cost, pass->layer, l, p, &plan->potentials[pass->layer], plan->cutoff);
  double cost_sum = 0;
  double sum = loops->exact_values(&line, -line.peak, values, &cost_sum);
  const double softmin = -(line.peak + line.reg * log(sum));
  double weight = settle_line(pass, l, softmin);
  if (!pass->weights || line.count == 0) return;
  if (pass->literal) {
    sum = loops->exact_values(&line, softmin, values, &cost_sum);
    part->column_error += weight * fabs(sum - 1);
  } else {
    weight /= sum;
  }
  loops->exact_scatter(&line, values, weight,
                       part->out + layer_fiber(&cost->layers[pass->layer], l));
  part->cost_total += weight * cost_sum;
}

static void pass_band(const Pass *pass, int p, Band band) {
  const Cost *cost = pass->plan->cost;
  const Potentials *potentials = &pass->plan->potentials[pass->layer];
  PassPart *part = &pass->plan->parts[p];
  BandTerms terms;
  double sums[BAND_LINES];
  double weights[BAND_LINES];
  band_open(cost, pass->layer, band, p, potentials, &terms);
  band_gather(&terms, NULL, sums);
  vector_log(terms.lines, sums, weights);
  for (size_t v = 0; v < terms.lines; v++) {
    const bool skipped = cost_skips_line(cost, pass->layer, band.first + v);
    const double softmin = skipped ? INFINITY : -(terms.level[v] + potentials->reg * weights[v]);
    weights[v] = settle_line(pass, band.first + v, softmin) / sums[v];
  }
  part->last_places = BAND_SPAN;
  if (!pass->weights) return;
  band_scatter(&terms, false, weights, part->out);
  band_costs(&terms, sums);
  part->cost_total += vector_dot(terms.lines, weights, sums);
}

static void pass_lines(void *data, int p, size_t first, size_t end) {
  const Pass *pass = data;
  const Cost *cost = pass->plan->cost;
  const Potentials *potentials = &pass->plan->potentials[pass->layer];
  for (size_t l = first; l < end;) {
    const Band band = pass->literal
                          ? (Band){0}
                          : band_find(cost, pass->layer, l, p, potentials, pass->plan->cutoff);
    if (band.high) pass_band(pass, p, band);
    for (const size_t stop = band_end(&cost->layers[pass->layer], l); l < stop; l++)
      if (l < band.first || l >= band.end) pass_line(pass, p, l);
  }
}

/* The whole pass by the series, if that is the faster. */
static bool pass_series(const Pass *pass) {
  /* Cycles that the lines take for an entry, over the products that the series needs. */
  static const double LINE_CYCLES = 3;
  FullPass *plan = pass->plan;
  const Cost *cost = plan->cost;
  const Potentials *potentials = plan->potentials;
  const double entries = dense_entries(cost, potentials, plan->cutoff);
  if (entries == 0) return false;
  dense_peaks(cost, potentials, false, plan->softmin);
  const SeriesMatrix matrix = {
      potentials->potential, potentials->weighted, plan->softmin, potentials->reg,
      plan->cutoff,          DBL_EPSILON,          false};
  if (!series_prepare(plan->series, &matrix, LINE_CYCLES * entries)) return false;
  double *sums = plan->sums;
  series_gather(plan->series, NULL, sums);
  for (size_t l = 0; l < cost->columns; l++)
    sums[l] = settle_line(pass, l, -(plan->softmin[l] + potentials->reg * log(sums[l]))) / sums[l];
  if (!pass->weights) return true;
  series_scatter(plan->series, sums, plan->parts->out);
  plan->parts->cost_total = series_cost(plan->series, sums);
  plan->parts->last_places = SERIES_ROUNDING;
  return true;
}

static void pass_layer(Pass pass) {
  const Cost *cost = pass.plan->cost;
  if (pass.plan->series && !pass.literal && pass_series(&pass)) return;
  cost_each_line(cost, pass.layer, cost->parts, pass_lines, &pass);
}

/* Carries the potential up to the input of the last layer. */
static void pass_forward(FullPass *plan, const double *potential, double reg) {
  const Cost *cost = plan->cost;
  vector_copy(cost->slots, potential, plan->potentials[0].potential);
  for (int k = 0; k < cost->depth; k++) {
    plan->potentials[k].reg = reg;
    layer_weigh(&cost->layers[k], &plan->potentials[k]);
    if (k + 1 < cost->depth) pass_layer((Pass){.plan = plan, .layer = k});
  }
}

void full_pass_softmin(FullPass *plan, const double *potential, double reg) {
  const Cost *cost = plan->cost;
  pass_forward(plan, potential, reg);
  pass_layer((Pass){.plan = plan, .layer = cost->depth - 1});
}

/* The mean of |x|, weighted by mass * exp(-rate * x). */
static double mean_magnitude(size_t n, const double *mass, double rate, const double *x) {
  double sum = 0;
  double total = 0;
  for (size_t i = 0; i < n; i++) {
    const double weight = rate > 0 ? exp(log(mass[i]) - rate * x[i]) : mass[i];
    if (!(weight > 0)) continue;
    sum += weight * fabs(x[i]);
    total += weight;
  }
  return total > 0 ? sum / total : 0;
}

static void pass_backward(FullPass *plan, Pass pass) {
  const Cost *cost = plan->cost;
  plan->cost_total = 0;
  plan->rounding_error = 0;
  for (pass.layer = cost->depth - 1; pass.layer >= 0; pass.layer--) {
    const size_t inputs = cost->layers[pass.layer].inputs;
    double *marginal = plan->marginals[pass.layer];
    pass_layer(pass);
    vector_fill(inputs, 0, marginal);
    for (PassPart *part = plan->parts; part < plan->parts + cost->parts; part++) {
      vector_add(inputs, 1, part->out, marginal);
      vector_fill(inputs, 0, part->out);
      plan->cost_total += part->cost_total;
      plan->rounding_error += part->column_error;
      part->cost_total = part->column_error = 0;
    }
    pass.weights = marginal;
  }
}

void full_pass_marginals(FullPass *plan, const double *potential, double reg,
                         const double *column_mass, double relaxation, double negligible) {
  const Cost *cost = plan->cost;
  Pass pass = {.plan = plan, .weights = column_mass, .relaxation = relaxation};
  pass_forward(plan, potential, reg);
  pass_backward(plan, pass);
  /* An exponent is off by half a unit in the last place of each of its terms, and the error counts
   * in both marginals. */
  const double magnitude =
      mean_magnitude(cost->slots, plan->row_sums, 0, potential) +
      mean_magnitude(cost->columns, column_mass, relaxation / reg, plan->softmin);
  double lost = 0;
  for (PassPart *part = plan->parts; part < plan->parts + cost->parts; part++) {
    lost = fmax(lost, part->last_places);
    part->last_places = 0;
  }
  const double bound = DBL_EPSILON * (1 + cost->depth * (magnitude / reg + lost));
  pass.literal = bound > negligible && cost->depth == 1 && relaxation == 0;
  if (pass.literal)
    pass_backward(plan, pass);
  else
    plan->rounding_error = bound;
  plan->rounding_error +=
      2 * (cost->depth * exp(-plan->cutoff) + expm1(cost->source->deviation / reg));
  const double mean_cost = plan->cost_total / vector_sum(cost->slots, plan->row_sums);
  if (cost->last_places > 0 && mean_cost > 0)
    plan->rounding_error += DBL_EPSILON * cost->last_places * mean_cost / reg;
}

void softmin_at(Runtime *runtime, const CostSource *source, bool transposed, const double *mass,
                const double *potential, double reg, double cutoff, const double *wanted,
                double *out) {
  const Allocation *mark = runtime_mark(runtime);
  Cost *cost = cost_new(runtime, source, mass, wanted, transposed);
  FullPass *plan = full_pass_new(cost);
  plan->cutoff = cutoff;
  bins_gather(cost->slots, cost->row_bin, potential, plan->row_sums);
  full_pass_softmin(plan, plan->row_sums, reg);
  const double log_total = log(vector_sum(transposed ? source->columns : source->rows, mass));
  for (size_t l = 0; l < cost->columns; l++) plan->softmin[l] -= reg * log_total;
  bins_scatter(cost->columns, cost->column_bin, plan->softmin, out);
  runtime_release(runtime, mark);
}
