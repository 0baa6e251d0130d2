#include "transport/costs/masses.h"

#include "kernels/vector.h"
#include "transport/costs/cost.h"

#include <math.h>

size_t golden_place(size_t k, size_t count) {
  return (size_t)(fmod((double)k * GOLDEN_STEP, 1) * (double)count);
}

double masses_floor(size_t count) { return 1e-16 / (double)count; }

void masses_raise_tiny(size_t count, const size_t *bins, double *mass) {
  const double least = masses_floor(count) * vector_sum(count, mass);
  for (size_t k = 0; k < count; k++)
    if (bins[k] != NO_BIN && mass[k] < least) mass[k] = least;
}

double masses_evenness(size_t count, const double *mass) {
  double bins = 0;
  double logs = 0;
  for (size_t k = 0; k < count; k++)
    if (mass[k] > 0) bins++, logs += log(mass[k]);
  return exp(logs / bins) / (vector_sum(count, mass) / bins);
}

double masses_tilt(size_t count, const double *mass, double rate, const double *potential,
                   double *out) {
  for (size_t k = 0; k < count; k++)
    out[k] = mass[k] > 0 ? log(mass[k]) + rate * potential[k] : -INFINITY;
  const double largest = vector_max(count, out);
  double total = 0;
  for (size_t k = 0; k < count; k++) total += exp(out[k] - largest);
  for (size_t k = 0; k < count; k++) out[k] = out[k] - largest - log(total);
  return largest + log(total);
}

void masses_merge(size_t count, const double *mass, size_t stride, double *out) {
  vector_fill(count, 0, out);
  double draw = 0;
  for (size_t first = 0; first < count; first += stride) {
    const size_t end = first + stride < count ? first + stride : count;
    const double total = vector_sum(end - first, mass + first);
    draw += draw < 1 - GOLDEN_STEP ? GOLDEN_STEP : GOLDEN_STEP - 1;
    size_t heir = first;
    for (double left = draw * total; heir + 1 < end && left > mass[heir]; heir++)
      left -= mass[heir];
    out[heir] = total;
  }
}
