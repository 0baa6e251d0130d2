/* Loops over a box of points, for the series of a dense plan. A template: see
 * kernels/instantiate.h. */

/* potential - slope . u - |u|^2 for the LANES points from `at` on, with u from the box's centre. */
INLINE Doubles NAME(tilted)(const PointBox *box, const Tilt *tilt, size_t at) {
  const double *points = box->points + at / BLOCK * BLOCK * box->dimension + at % BLOCK;
  Doubles value = load(tilt->potential + at);
  for (size_t d = 0; d < box->dimension; d++) {
    const Doubles u = load(points + d * BLOCK) - box->centre[d];
    value -= u * (u + tilt->slope[d]);
  }
  return value;
}

static TARGET double NAME(box_top)(const PointBox *box, const Tilt *tilt) {
  Doubles top = splat(-INFINITY);
  for (size_t at = 0; at < box->count; at += LANES) top = larger(NAME(tilted)(box, tilt, at), top);
  return lane_max(top);
}

static TARGET void NAME(box_amplitudes)(const PointBox *box, const Tilt *tilt, double offset,
                                        double reg, double *out) {
  const PointBox own = *box;
  const Tilt own_tilt = *tilt;
  const double inverse = 1 / reg;
  for (size_t at = 0; at < own.count; at += LANES)
    store(out + at, exp_doubles((NAME(tilted)(&own, &own_tilt, at) + offset) * inverse));
}

/* The block from `first` on, in units of the box's reach. */
INLINE void NAME(box_units)(const PointBox *box, size_t first, Doubles z[][BLOCK / LANES]) {
  UNROLL for (size_t d = 0; d < TREE_DIMENSIONS; d++) {
    EACH_VECTOR(k) z[d][k] = splat(0);
    if (d >= box->dimension) continue;
    const double *points = box->points + first * box->dimension + d * BLOCK;
    EACH_VECTOR(k) z[d][k] = (load(points + k * LANES) - box->centre[d]) * box->inverse_reach[d];
  }
}

static TARGET void NAME(box_moments)(const PointBox *box, int degree, const double *weights,
                                     double *moments) {
  const size_t terms = series_terms(box->dimension, degree);
  const size_t dimension = box->dimension;
  const unsigned rounding = flush_denormals();
  memset(moments, 0, terms * LANES * sizeof(double));
  for (size_t first = 0; first < box->count; first += BLOCK) {
    Doubles z[TREE_DIMENSIONS][BLOCK / LANES];
    Doubles outer[BLOCK / LANES];
    Doubles middle[BLOCK / LANES];
    Doubles inner[BLOCK / LANES];
    NAME(box_units)(box, first, z);
    EACH_VECTOR(k) outer[k] = load(weights + first + k * LANES);
    double *sum = moments;
    for (int a = 0; a <= (dimension > 2 ? degree : 0); a++) {
      EACH_VECTOR(k) middle[k] = outer[k], outer[k] *= z[2][k];
      for (int b = 0; b <= (dimension > 1 ? degree - a : 0); b++) {
        EACH_VECTOR(k) inner[k] = middle[k], middle[k] *= z[1][k];
        for (int c = 0; c <= degree - a - b; c++, sum += LANES) {
          Doubles total = load(sum);
          EACH_VECTOR(k) total += inner[k], inner[k] *= z[0][k];
          store(sum, total);
        }
      }
    }
  }
  for (size_t t = 0; t < terms; t++) moments[t] = lane_sum(load(moments + t * LANES));
  restore_denormals(rounding);
}

/* Horner's rule in each coordinate, from the last coefficient to the first. */
static TARGET void NAME(box_polynomial)(const PointBox *box, int degree, const double *coefficients,
                                        const double *weights, double *out) {
  const double *end = coefficients + series_terms(box->dimension, degree);
  const size_t dimension = box->dimension;
  const unsigned rounding = flush_denormals();
  for (size_t first = 0; first < box->count; first += BLOCK) {
    Doubles z[TREE_DIMENSIONS][BLOCK / LANES];
    Doubles outer[BLOCK / LANES] = {{0}};
    NAME(box_units)(box, first, z);
    const double *next = end;
    for (int a = dimension > 2 ? degree : 0; a >= 0; a--) {
      Doubles middle[BLOCK / LANES] = {{0}};
      for (int b = dimension > 1 ? degree - a : 0; b >= 0; b--) {
        Doubles inner[BLOCK / LANES] = {{0}};
        for (int c = degree - a - b; c >= 0; c--) {
          const double coefficient = *--next;
          EACH_VECTOR(k) inner[k] = inner[k] * z[0][k] + coefficient;
        }
        EACH_VECTOR(k) middle[k] = middle[k] * z[1][k] + inner[k];
      }
      EACH_VECTOR(k) outer[k] = outer[k] * z[2][k] + middle[k];
    }
    EACH_VECTOR(k) {
      const size_t at = first + k * LANES;
      store(out + at, load(out + at) + outer[k] * load(weights + at));
    }
  }
  restore_denormals(rounding);
}
