/* The losses that exp and log express, on vectors. A template: see kernels/instantiate.h. */

INLINE Doubles NAME(exp_or_infinity)(Doubles x) {
  return choose((Longs)(x > 709), splat(INFINITY), exp_doubles(x));
}

/* The loss, and its first derivative in `slope`. */
INLINE Doubles NAME(loss_and_slope)(Loss loss, Doubles eta, Doubles y, Doubles *slope) {
  if (loss == LOSS_LOGIT) {
    /* In terms of the smaller of the two odds, so that a well fitted row keeps its digits. */
    const Longs positive = (Longs)(eta > 0);
    const Doubles odds = exp_doubles(smaller(eta, -eta));
    const Doubles sum = 1 + odds;
    const Doubles inverse = 1 / sum;
    const Doubles limit = choose(positive, 1 - y, -y);
    *slope = limit + choose(positive, -odds, odds) * inverse;
    return limit * eta + (log_doubles(sum) + (odds - (sum - 1)) * inverse);
  }
  if (loss == LOSS_POISSON) {
    const Doubles mean = NAME(exp_or_infinity)(eta);
    *slope = mean - y;
    return mean - y * eta;
  }
  if (loss == LOSS_GAMMA) {
    const Doubles ratio = y * NAME(exp_or_infinity)(-eta);
    *slope = 1 - ratio;
    return ratio + eta;
  }
  *slope = eta - y;
  return *slope * *slope / 2;
}

INLINE Doubles NAME(higher_derivative)(Loss loss, int k, Doubles eta, Doubles y) {
  if (loss == LOSS_LOGIT) {
    const Doubles odds = exp_doubles(smaller(eta, -eta));
    const Doubles inverse = 1 / (1 + odds);
    const Doubles variance = odds * inverse * inverse;                           /* p (1 - p) */
    const Doubles tilt = choose((Longs)(eta > 0), odds - 1, 1 - odds) * inverse; /* 1 - 2 p */
    if (k == 2) return variance;
    if (k == 3) return variance * tilt;
    return variance * (k == 4 ? 1 - 6 * variance : tilt * (1 - 12 * variance));
  }
  if (loss == LOSS_POISSON) return NAME(exp_or_infinity)(eta);
  if (loss == LOSS_GAMMA) return (k % 2 ? -y : y) * NAME(exp_or_infinity)(-eta);
  return splat(k == 2);
}

INLINE Doubles NAME(weighted)(const double *weights, size_t i, Doubles x) {
  if (!weights) return x;
  return choose((Longs)(load(weights + i) == 0), splat(0), load(weights + i) * x);
}

/* Writes the weighted derivatives of order k for whole vectors of rows. For k = 1 it also returns
 * the weighted loss. */
static TARGET double NAME(whole_vectors)(Loss loss, int k, size_t count, const double *eta,
                                         const double *y, const double *weights, double *out) {
  Doubles total = {0};
  for (size_t i = 0; i < count; i += LANES) {
    Doubles derivative;
    if (k == 1)
      total += NAME(weighted)(weights, i,
                              NAME(loss_and_slope)(loss, load(eta + i), load(y + i), &derivative));
    else
      derivative = NAME(higher_derivative)(loss, k, load(eta + i), load(y + i));
    store(out + i, NAME(weighted)(weights, i, derivative));
  }
  return lane_sum(total);
}

/* The same for any number of rows: the last vector is filled up with rows of weight 0. */
static TARGET double NAME(vector_rows)(Loss loss, int k, size_t count, const double *eta,
                                       const double *y, const double *weights, double *out) {
  const size_t whole = count - count % LANES;
  double total = NAME(whole_vectors)(loss, k, whole, eta, y, weights, out);
  if (whole == count) return total;
  double last_eta[LANES] = {0};
  double last_y[LANES] = {0};
  double last_weights[LANES] = {0};
  double last_out[LANES] = {0};
  for (size_t i = whole; i < count; i++) {
    last_eta[i - whole] = eta[i];
    last_y[i - whole] = y[i];
    last_weights[i - whole] = weights ? weights[i] : 1;
  }
  total += NAME(whole_vectors)(loss, k, LANES, last_eta, last_y, last_weights, last_out);
  memcpy(out + whole, last_out, (count - whole) * sizeof(double));
  return total;
}
