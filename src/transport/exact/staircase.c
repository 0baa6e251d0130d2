#include "transport/exact/staircase.h"

#include "transport/exact/sum.h"

#include <math.h>

/* A share of the costs that no rounding explains. */
static const double CLEAR_EXCESS = 1e-12;

void staircase_steps(Lineup rows, Lineup columns, Transfer *steps) {
  size_t i = 0;
  size_t j = 0;
  Sum supply = {rows.mass[rows.bins[0]], 0};
  Sum demand = {columns.mass[columns.bins[0]], 0};
  double shipped = 0; /* since both sides last ran out together */
  for (Transfer *step = steps;; step++) {
    const double surplus = sum_value(sum_minus(supply, demand));
    *step = (Transfer){rows.bins[i], columns.bins[j], sum_value(surplus < 0 ? supply : demand)};
    shipped += step->mass;
    const bool even = fabs(surplus) <= MASS_CANCELLATION * 2 * shipped;
    if (even) shipped = 0;
    const Sum spare = even || surplus < 0 ? (Sum){0} : sum_minus(supply, demand);
    demand = even || surplus > 0 ? (Sum){0} : sum_minus(demand, supply);
    supply = spare;
    const bool more_rows = i + 1 < rows.count;
    const bool more_columns = j + 1 < columns.count;
    if (more_rows && (sum_value(supply) == 0 || !more_columns))
      supply = (Sum){rows.mass[rows.bins[++i]], 0};
    else if (more_columns)
      demand = (Sum){columns.mass[columns.bins[++j]], 0};
    else
      return;
  }
}

static bool exceeds(const CostSource *source, const double *f, const double *g, size_t row,
                    size_t column) {
  const double excess = f[row] + g[column] - source->entry(source, row, column);
  return excess > CLEAR_EXCESS * (fabs(f[row]) + fabs(g[column]));
}

/* Each new bin is tried with partners that lie 2, 4, 8, ... steps back. */
bool staircase_potentials(const CostSource *source, const Transfer *steps, size_t count, double *f,
                          double *g) {
  Sum row = {0};
  Sum column = {0};
  for (size_t k = 0; k < count; k++) {
    const Transfer *step = &steps[k];
    const Sum cost = {source->entry(source, step->row, step->column), 0};
    const bool new_row = k > 0 && step->row != step[-1].row;
    if (new_row)
      row = sum_minus(cost, column);
    else
      column = sum_minus(cost, row);
    f[step->row] = sum_value(row);
    g[step->column] = sum_value(column);
    if (!isfinite(f[step->row] + g[step->column])) return false;
    for (size_t back = 2; back <= k; back *= 2) {
      const Transfer *earlier = step - back;
      if (exceeds(source, f, g, (new_row ? step : earlier)->row,
                  (new_row ? earlier : step)->column))
        return false;
    }
  }
  return true;
}
