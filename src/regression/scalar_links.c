#include "regression/scalar_links.h"

#include <math.h>

/* A function of one variable and its derivatives, by order. */
typedef struct {
  double of[FAMILY_MAX_ORDER + 1];
} Jet;

static const double ROOT_HALF = 0.70710678118654752440;
static const double LOG_ROOT_TWO_PI = 0.91893853320467274178;

/* Left of this, the normal hazard comes from its continued fraction, with so many terms. */
static const double NORMAL_TAIL = -6;
enum { FRACTION_TERMS = 24 };
/* Left of this, the recurrence for the higher derivatives loses more than their series does. */
static const double FAR_NORMAL_TAIL = -35;
/* Above this m, exp(-m) is all but 0 in doubles. */
static const double CERTAIN_RATE = 700;

/* -log Phi(t). With the hazard r = phi / Phi and u = t + r, its derivatives are -r and c = r u. The
 * rest follows from r' = -c and u' = 1 - c. */
static Jet probit_success(double t) {
  double value;
  double r;
  double u;
  if (t > NORMAL_TAIL) {
    const double tail = erfc(fabs(t) * ROOT_HALF) / 2;
    value = t > 0 ? -log1p(-tail) : -log(tail);
    r = exp(-t * t / 2 - LOG_ROOT_TWO_PI) / (t > 0 ? 1 - tail : tail);
    u = t + r;
  } else {
    u = 0;
    for (int term = FRACTION_TERMS; term > 0; term--) u = term / (u - t);
    r = u - t;
    value = t * t / 2 + LOG_ROOT_TWO_PI + log(r);
  }
  const double c = r * u;
  if (t < FAR_NORMAL_TAIL) {
    const double s = 1 / (t * t);
    return (Jet){{value, -r, c, (2 - s * (24 - 300 * s)) * s / t,
                  -(6 - s * (120 - 2100 * s)) * s * s, (24 - s * (720 - 16800 * s)) * s * s / t}};
  }
  const double third = r * (1 - c) - c * u;
  const double fourth = -third * (u + r) - 2 * c * (1 - c);
  return (Jet){{value, -r, c, third, fourth, -fourth * (u + r) - 3 * third * (1 - 2 * c)}};
}

static Jet probit_failure(double t) {
  Jet jet = probit_success(-t);
  for (int k = 1; k <= FAMILY_MAX_ORDER; k += 2) jet.of[k] = -jet.of[k];
  return jet;
}

/* -log(1 - exp(-m)) for m = exp(t). Its derivative is -a with a = m / (exp(m) - 1). The rest
 * follows from a' = a b with b = 1 - m - a, which is a series where it would cancel. */
static Jet cloglog_success(double t) {
  const double m = exp(t);
  if (m > CERTAIN_RATE) return (Jet){{0}};
  const bool small = m < 1e-3;
  const double series = -m / 2 - m * m / 12 * (1 - m * m / 60);
  const double odds = expm1(m);
  const double a = small ? 1 - m - series : m / odds;
  const double b = small ? series : 1 - m - a;
  const double a1 = a * b;
  const double a2 = a1 * b - a * (m + a1);
  const double a3 = a2 * b - 2 * a1 * (m + a1) - a * (m + a2);
  const double a4 = a3 * b - 3 * a2 * (m + a1) - 3 * a1 * (m + a2) - a * (m + a3);
  return (Jet){{small ? m - t + log(a) : log1p(1 / odds), -a, -a1, -a2, -a3, -a4}};
}

static Jet cloglog_failure(double t) {
  const double m = exp(t);
  return (Jet){{m, m, m, m, m, m}};
}

/* mu'^2 / (mu (1 - mu)) */
static double information(Loss loss, double t) {
  if (loss == LOSS_PROBIT) {
    const double tail = erfc(fabs(t) * ROOT_HALF) / 2;
    return tail > 0 ? exp(-t * t - 2 * LOG_ROOT_TWO_PI) / (tail * (1 - tail)) : 0;
  }
  const double m = exp(t);
  return m > 0 && m < CERTAIN_RATE ? m * (m / expm1(m)) : 0;
}

double scalar_links_rows(Loss loss, int k, size_t count, const double *eta, const double *y,
                         const double *weights, double *out) {
  Jet (*const outcomes[2])(double) = {loss == LOSS_PROBIT ? probit_success : cloglog_success,
                                      loss == LOSS_PROBIT ? probit_failure : cloglog_failure};
  double total = 0;
  for (size_t i = 0; i < count; i++) {
    const double weight = weights ? weights[i] : 1;
    if (k == FAMILY_INFORMATION) {
      out[i] = weight * information(loss, eta[i]);
      continue;
    }
    double derivative = 0;
    for (int outcome = 0; outcome < 2; outcome++) {
      const double share = weight * (outcome == 0 ? y[i] : 1 - y[i]);
      if (share == 0) continue;
      const Jet jet = outcomes[outcome](eta[i]);
      total += share * jet.of[0];
      derivative += share * jet.of[k];
    }
    out[i] = derivative;
  }
  return total;
}
