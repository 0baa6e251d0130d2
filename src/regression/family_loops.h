/* The losses that exp, log and atan express, on vectors. A template: see kernels/instantiate.h.
 *
 * Most are a variance's loss in t = log(mu), composed with a link's t(eta). Both are written with
 * all their derivatives, and the compiler drops those that a loop does not use. */
#ifndef Jets
#define Jets NAME(Jets)
#define Mean NAME(Mean)
#endif

/* A function and its derivatives by order. For a loss, also the second's mean over y. */
typedef struct {
  Doubles of[FAMILY_MAX_ORDER + 1];
  Doubles information;
} Jets;

typedef struct {
  Doubles mu, complement; /* mu and 1 - mu */
  Jets log;
} Mean;

INLINE Doubles NAME(exp_or_infinity)(Doubles x) {
  return choose((Longs)(x > 709), splat(INFINITY), exp_doubles(x));
}

/* log(1 + x), to full precision also for a small x. */
INLINE Doubles NAME(log_one_plus)(Doubles x) {
  const Doubles sum = 1 + x;
  return log_doubles(sum) + (x - (sum - 1)) / sum;
}

/* atan(x) for x from 0 to 1: an angle of 0, pi / 8 or pi / 4, and the series for the rest. */
INLINE Doubles NAME(small_atan)(Doubles x) {
  const Longs middle = (Longs)(x > 0.2);
  const Longs high = (Longs)(x > 0.67);
  const Doubles tangent = choose(high, splat(1), choose(middle, splat(sqrt(2) - 1), splat(0)));
  const Doubles angle = choose(high, splat(PI / 4), choose(middle, splat(PI / 8), splat(0)));
  const Doubles rest = (x - tangent) / (1 + x * tangent);
  Doubles sum = splat(1.0 / 23);
  UNROLL for (int odd = 21; odd >= 1; odd -= 2) sum = 1.0 / odd - sum * (rest * rest);
  return angle + sum * rest;
}

/* The chain rule of Faa di Bruno, for outer(inner(eta)). */
INLINE Jets NAME(compose)(Jets outer, Jets inner) {
  const Doubles *f = outer.of;
  const Doubles *t = inner.of;
  const Doubles square = t[1] * t[1];
  return (Jets){{f[0], f[1] * t[1], f[2] * square + f[1] * t[2],
                 (f[3] * square + 3 * f[2] * t[2]) * t[1] + f[1] * t[3],
                 (f[4] * square + 6 * f[3] * t[2]) * square +
                     f[2] * (3 * t[2] * t[2] + 4 * t[1] * t[3]) + f[1] * t[4],
                 (f[5] * square + 10 * f[4] * t[2]) * square * t[1] +
                     f[3] * t[1] * (15 * t[2] * t[2] + 10 * t[1] * t[3]) +
                     f[2] * (10 * t[2] * t[3] + 5 * t[1] * t[4]) + f[1] * t[5]},
                outer.information * square};
}

INLINE Mean NAME(log_link)(Doubles eta) {
  const Doubles mu = NAME(exp_or_infinity)(eta);
  const Doubles series = -eta * (1 + eta * (1.0 / 2 + eta * (1.0 / 6 + eta * (1.0 / 24))));
  return (Mean){mu, choose((Longs)(eta > -1e-3), series, 1 - mu), {.of = {eta}}};
}

INLINE Mean NAME(power_link)(double power, Doubles eta) {
  const Doubles t = power * log_doubles(larger(eta, -eta));
  const Doubles v = 1 / eta;
  const Doubles mu = power == 1 ? eta : power == -1 ? v : NAME(exp_or_infinity)(t);
  const Doubles first = power * v;
  const Doubles third = 2 * first * v * v;
  return (Mean){
      mu, 1 - mu, {.of = {t, first, -first * v, third, -3 * third * v, 12 * third * v * v}}};
}

INLINE Mean NAME(cauchit_link)(Doubles eta) {
  const Doubles size = larger(eta, -eta);
  const Doubles angle = NAME(small_atan)(choose((Longs)(size > 1), 1 / size, size)) * (1 / PI);
  const Doubles tail = choose((Longs)(size > 1), angle, 0.5 - angle);
  const Longs positive = (Longs)(eta > 0);
  const Doubles mu = choose(positive, 1 - tail, tail);
  /* The derivatives of mu over mu, composed with those of the logarithm at 1. */
  const Doubles x2 = eta * eta;
  const Doubles s = 1 / (1 + x2);
  const Doubles u = s / (PI * mu);
  const Jets ratios = {.of = {mu, u, -2 * eta * s * u, (6 * x2 - 2) * s * s * u,
                              24 * eta * (1 - x2) * s * s * s * u,
                              24 * ((5 * x2 - 10) * x2 + 1) * s * s * s * s * u}};
  const Doubles t = log_doubles(mu) + choose(positive, (1 - mu) - tail, splat(0));
  const Jets logarithm = {.of = {t, splat(1), splat(-1), splat(2), splat(-6), splat(24)}};
  return (Mean){mu, choose(positive, tail, 1 - tail), NAME(compose)(logarithm, ratios)};
}

/* A loss whose second derivative is scale p q, where q = 1 - p and p' = p q. */
INLINE Jets NAME(logistic_jets)(Doubles value, Doubles slope, Doubles scale, Doubles p, Doubles q,
                                Doubles information) {
  const Doubles v = p * q;
  const Doubles second = scale * v;
  return (Jets){{value, slope, second, second * (q - p), second * (1 - 6 * v),
                 second * (q - p) * (1 - 12 * v)},
                information};
}

/* In terms of the smaller of the two odds, so that a well fitted row keeps its digits. */
INLINE Jets NAME(logit_loss)(Doubles eta, Doubles y) {
  const Longs positive = (Longs)(eta > 0);
  const Doubles odds = exp_doubles(smaller(eta, -eta));
  const Doubles sum = 1 + odds;
  const Doubles large = 1 / sum;
  const Doubles small = odds * large;
  const Doubles limit = choose(positive, 1 - y, -y);
  return NAME(logistic_jets)(limit * eta + (log_doubles(sum) + (odds - (sum - 1)) * large),
                             limit + choose(positive, -small, small), splat(1),
                             choose(positive, large, small), choose(positive, small, large),
                             small * large);
}

/* The loss and its derivatives in t = log(mu). */
INLINE Jets NAME(loss_of_mean)(const Family *family, Mean mean, Doubles y) {
  const Doubles mu = mean.mu;
  const Doubles t = mean.log.of[0];
  switch (family->loss) {
  case LOSS_POISSON:
    return (Jets){{mu - y * t, mu - y, mu, mu, mu, mu}, mu};
  case LOSS_GAMMA: {
    const Doubles r = y / mu;
    return (Jets){{r + t, 1 - r, r, -r, r, -r}, splat(1)};
  }
  case LOSS_NORMAL:
    return (Jets){{(mu - y) * (mu - y) / 2, (mu - y) * mu, (2 * mu - y) * mu, (4 * mu - y) * mu,
                   (8 * mu - y) * mu, (16 * mu - y) * mu},
                  mu * mu};
  case LOSS_INVERSE_GAUSSIAN: {
    const Doubles v = 1 / mu;
    const Doubles r = y * v;
    return (Jets){{(r / 2 - 1) * v, (1 - r) * v, (2 * r - 1) * v, (1 - 4 * r) * v, (8 * r - 1) * v,
                   (1 - 16 * r) * v},
                  v};
  }
  case LOSS_NEGATIVE_BINOMIAL: {
    const Doubles odds = mu * (1 / family->theta);
    const Doubles q = 1 / (1 + odds);
    const Doubles scale = y + family->theta;
    return NAME(logistic_jets)(scale * NAME(log_one_plus)(odds) - y * t, (mu - y) * q, scale,
                               odds * q, q, mu * q);
  }
  default: {
    const Doubles q = 1 / mean.complement;
    const Doubles odds = mu * q;
    const Doubles lost = choose((Longs)(mu < 0.5), (1 - mean.complement) - mu, splat(0));
    return NAME(logistic_jets)((y - 1) * (log_doubles(mean.complement) + lost * q) - y * t,
                               (1 - y) * odds - y, y - 1, -odds, q, odds);
  }
  }
}

INLINE Jets NAME(row_loss)(const Family *family, Doubles eta, Doubles y) {
  if (family->loss == LOSS_LOGIT) return NAME(logit_loss)(eta, y);
  if (family->loss == LOSS_GAUSSIAN)
    return (Jets){{(eta - y) * (eta - y) / 2, eta - y, splat(1)}, splat(1)};
  if (family->loss == LOSS_BAND) {
    const Doubles gap = eta - larger(splat(family->lower), smaller(eta, splat(family->upper)));
    const Longs inside = (Longs)(eta > family->lower) & (Longs)(eta < family->upper);
    return (Jets){{gap * gap / 2, gap, choose(inside, splat(0), splat(1))}, splat(1)};
  }
  Jets jets;
  if (family->loss != LOSS_CAUCHIT && family->power == 0) {
    jets = NAME(loss_of_mean)(family, NAME(log_link)(eta), y);
  } else {
    const Mean mean = family->loss == LOSS_CAUCHIT ? NAME(cauchit_link)(eta)
                                                   : NAME(power_link)(family->power, eta);
    jets = NAME(compose)(NAME(loss_of_mean)(family, mean, y), mean.log);
  }
  const Longs inside = (Longs)(eta > family->lower) & (Longs)(eta < family->upper);
  jets.of[0] = choose(inside, jets.of[0], splat(INFINITY));
  return jets;
}

INLINE Doubles NAME(weighted)(const double *weights, size_t i, Doubles x) {
  if (!weights) return x;
  return choose((Longs)(load(weights + i) == 0), splat(0), load(weights + i) * x);
}

/* Writes the weighted derivatives of order k for whole vectors of rows. For k = 1 it also returns
 * the weighted loss. */
static TARGET double NAME(whole_vectors)(const Family *given, int k, size_t count,
                                         const double *eta, const double *y, const double *weights,
                                         double *out) {
  const Family family = *given; /* a copy, which no store to `out` can change */
  Doubles total = {0};
  for (size_t i = 0; i < count; i += LANES) {
    Doubles derivative;
    if (k == 1) {
      const Jets jets = NAME(row_loss)(&family, load(eta + i), load(y + i));
      total += NAME(weighted)(weights, i, jets.of[0]);
      derivative = jets.of[1];
    } else if (k <= 2) {
      const Jets jets = NAME(row_loss)(&family, load(eta + i), load(y + i));
      derivative = k == 2 ? jets.of[2] : jets.information;
    } else {
      const Jets jets = NAME(row_loss)(&family, load(eta + i), load(y + i));
      derivative = k == 3 ? jets.of[3] : k == 4 ? jets.of[4] : jets.of[5];
    }
    store(out + i, NAME(weighted)(weights, i, derivative));
  }
  return lane_sum(total);
}

/* The same for any number of rows: the last vector is filled up with rows of weight 0. */
static TARGET double NAME(vector_rows)(const Family *family, int k, size_t count, const double *eta,
                                       const double *y, const double *weights, double *out) {
  const size_t whole = count - count % LANES;
  double total = NAME(whole_vectors)(family, k, whole, eta, y, weights, out);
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
  total += NAME(whole_vectors)(family, k, LANES, last_eta, last_y, last_weights, last_out);
  memcpy(out + whole, last_out, (count - whole) * sizeof(double));
  return total;
}
