#include "problems/custom/function.h"

#include "kernels/vector.h"

#include <math.h>

double user_value(const UserFunction *function, const double *x) {
  if (!oracle_admits(function->oracle, x)) return NAN;
  function->oracle->counts.value++;
  return function->value(function->data, x);
}

void user_gradient(const UserFunction *function, const double *x, double *out) {
  if (!oracle_admits(function->oracle, x)) {
    vector_fill(function->n, NAN, out);
    return;
  }
  function->oracle->counts.gradient++;
  function->gradient(function->data, x, out);
}
