#include "transport/entropic/model.h"

#include "kernels/vector.h"

#include <math.h>

/* Beyond this x, products in single precision would leave the range of floats. */
static const double MOST_DRIFT = 30;

void model_potential(const Model *model, const double *x, double *potential) {
  vector_combine(model->oracle.n, 1, model->origin, model->reg, x, potential);
}

void model_jump(Model *model, const double *potential, double reg, Point *point) {
  if (potential != model->origin) vector_copy(model->oracle.n, potential, model->origin);
  vector_fill(model->oracle.n, 0, point->x);
  point->value = INFINITY;
  model->reg = reg;
  model->stale = true;
  model->corrected = false;
  model->true_error = NAN;
}

void model_begin(Model *model, const double *potential, Point *point) {
  model_jump(model, potential, model->reg, point);
  if (runtime_expired(model->oracle.runtime)) return;
  model->cutoff =
      fmax(MODEL_LEAST_CUTOFF, -1 - log(model->tol)) + (model->careful ? MODEL_GROWTH : 0);
  model->table->build(model, point);
  model->stale = model->oracle.runtime->expired;
}

double model_measure(Model *model, Point *point) {
  if (!isnan(model->true_error)) return model->true_error;
  const double error = model->table->measure(model, point);
  model->passes++;
  model->corrected = true;
  model->true_error = isnan(error) ? INFINITY : error;
  return model->true_error;
}

/* New kernels have new rounding errors. Where those would undo the progress made, an exact pass
 * corrects them at once. The point's gradient may be that of the point before. */
void model_rebuild(Model *model, Point *point) {
  const bool fine = model->corrected || oracle_error(&model->oracle, point) < MODEL_NOISE;
  model_potential(model, point->x, model->origin);
  model_begin(model, model->origin, point);
  if (fine && !model->stale && !model->rough) model_measure(model, point);
}

static bool has_drifted(const Model *model, const Point *point) {
  const size_t n = model->oracle.n;
  return vector_max(n, point->x) > MOST_DRIFT || vector_min(n, point->x) < -MOST_DRIFT;
}

void model_refresh(Model *model, Point *point) {
  if (has_drifted(model, point) || !(model->table->growth(model, point) <= MODEL_GROWTH))
    model_rebuild(model, point);
}

void model_settle(Model *model, Point *point) {
  model->true_error = NAN;
  if (!has_drifted(model, point)) oracle_evaluate(&model->oracle, point);
  model_refresh(model, point);
}

void model_update(Model *model, Point *point) {
  if (model->table->sinkhorn(model, point))
    model_settle(model, point);
  else
    model_rebuild(model, point);
}

SolveAdvice model_advise(Model *model, size_t products, size_t plans) {
  /* Products of a slow solve, and those that the factor of a forest costs. Edges and fill both grow
   * as a plan spreads. A single plan's graph is then made from a sample, which caps its price. */
  enum { SLOW_SOLVE = 40, FOREST_PRICE = 3, SAMPLE_PRICE = 30 };
  const double expected = fmax((double)products, model->careful ? SLOW_SOLVE : 1);
  model->longest_solve = fmax(model->longest_solve, expected);
  double price = FOREST_PRICE * (double)plans / pow(model->concentration, 2);
  if (plans == 1) price = fmin(price, SAMPLE_PRICE);
  return (SolveAdvice){.slow = products >= SLOW_SOLVE, .graph = model->longest_solve >= price};
}

double model_pass_work(const Cost *cost) {
  double entries = 0;
  for (const Layer *layer = cost->layers; layer < cost->layers + cost->depth; layer++)
    entries += (double)layer->lines * (double)layer->width;
  return entries * cost->entry_work;
}
