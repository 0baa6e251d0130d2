/* Vector types and elementary functions for one instruction set, on the vector extension that gcc
 * and clang share. No include guard: kernels/instantiate.h includes it once for each path. */
#ifndef Doubles
#define Doubles NAME(Doubles)
#define Floats NAME(Floats)
#define Longs NAME(Longs)
#define Ints NAME(Ints)
#define UnsignedLongs NAME(UnsignedLongs)
#define UnsignedInts NAME(UnsignedInts)
#define load NAME(load)
#define store NAME(store)
#define splat NAME(splat)
#define choose NAME(choose)
#define larger NAME(larger)
#define smaller NAME(smaller)
#define lane_sum NAME(lane_sum)
#define lane_max NAME(lane_max)
#define any_above NAME(any_above)
#define exp_doubles NAME(exp_doubles)
#define log_doubles NAME(log_doubles)
#define load_floats NAME(load_floats)
#define store_floats NAME(store_floats)
#define load_widened NAME(load_widened)
#define narrow NAME(narrow)
#define lane_sum_floats NAME(lane_sum_floats)
#define LANES ((size_t)VECTOR_BYTES / 8)
#define FLOAT_LANES ((size_t)VECTOR_BYTES / 4)
#define INLINE static inline __attribute__((always_inline, unused)) TARGET
#define UNROLL _Pragma("GCC unroll 16")
#endif

typedef double Doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float Floats __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t Longs __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t Ints __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t UnsignedLongs __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t UnsignedInts __attribute__((vector_size(VECTOR_BYTES)));

INLINE Doubles load(const double *from) {
  Doubles value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(double *to, Doubles value) { memcpy(to, &value, sizeof value); }

INLINE Floats load_floats(const float *from) {
  Floats value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store_floats(float *to, Floats value) { memcpy(to, &value, sizeof value); }

INLINE Doubles splat(double value) { return value - (Doubles){0}; }

/* `mask` is the result of a comparison. */
INLINE Doubles choose(Longs mask, Doubles yes, Doubles no) {
  return (Doubles)((mask & (Longs)yes) | (~mask & (Longs)no));
}

/* The larger and the smaller of each pair; `b` where either is NaN. */
INLINE Doubles larger(Doubles a, Doubles b) {
#if VECTOR_BYTES == 64
  return _mm512_max_pd(a, b);
#elif VECTOR_BYTES == 32
  return _mm256_max_pd(a, b);
#else
  return choose((Longs)(a > b), a, b);
#endif
}

INLINE Doubles smaller(Doubles a, Doubles b) {
#if VECTOR_BYTES == 64
  return _mm512_min_pd(a, b);
#elif VECTOR_BYTES == 32
  return _mm256_min_pd(a, b);
#else
  return choose((Longs)(a < b), a, b);
#endif
}

INLINE double lane_sum(Doubles x) {
#if VECTOR_BYTES == 64
  return _mm512_reduce_add_pd(x);
#elif VECTOR_BYTES == 32
  return (x[0] + x[2]) + (x[1] + x[3]);
#else
  return x[0] + x[1];
#endif
}

INLINE float lane_sum_floats(Floats x) {
#if VECTOR_BYTES == 64
  return _mm512_reduce_add_ps(x);
#elif VECTOR_BYTES == 32
  const __m128 half = _mm256_castps256_ps128(x) + _mm256_extractf128_ps(x, 1);
  return (half[0] + half[2]) + (half[1] + half[3]);
#else
  return (x[0] + x[2]) + (x[1] + x[3]);
#endif
}

INLINE double lane_max(Doubles x) {
#if VECTOR_BYTES == 64
  return _mm512_reduce_max_pd(x);
#else
  double largest = x[0];
  for (size_t lane = 1; lane < LANES; lane++) largest = x[lane] > largest ? x[lane] : largest;
  return largest;
#endif
}

INLINE int any_above(Doubles x, Doubles bound) {
#if VECTOR_BYTES == 64
  return _mm512_cmp_pd_mask(x, bound, _CMP_GT_OQ) != 0;
#elif VECTOR_BYTES == 32
  return _mm256_movemask_pd(_mm256_cmp_pd(x, bound, _CMP_GT_OQ)) != 0;
#else
  return (x[0] > bound[0]) | (x[1] > bound[1]);
#endif
}

/* LANES floats, as doubles. */
INLINE Doubles load_widened(const float *from) {
#if VECTOR_BYTES == 64
  return _mm512_cvtps_pd(_mm256_loadu_ps(from));
#elif VECTOR_BYTES == 32
  return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
  return (Doubles){from[0], from[1]};
#endif
}

/* Two vectors of doubles, rounded into one of floats. */
INLINE Floats narrow(Doubles low, Doubles high) {
#if VECTOR_BYTES == 64
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high), 1);
#elif VECTOR_BYTES == 32
  return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#else
  return (Floats){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
#endif
}

/* exp(x) to about 2 ulp for x <= 709. It is 0 for NaN and below -600, which keeps denormals out of
 * later products. The argument is split as k log(2) + r, and exp(r) is a polynomial. */
INLINE Doubles exp_doubles(Doubles x) {
  const Doubles lowest = splat(-600);
  const Doubles rounder = splat(0x1.8p52);
  const Doubles clamped = larger(x, lowest);
  const Doubles shifted = clamped * 0x1.71547652b82fep0 + rounder;
#if VECTOR_BYTES == 64
  /* With a table of 2^(j/16) in two registers, |r| is 16 times smaller and degree 7 is enough. */
  (void)shifted;
  const Doubles low = {0x1p0,
                       0x1.0b5586cf9890fp0,
                       0x1.172b83c7d517bp0,
                       0x1.2387a6e756238p0,
                       0x1.306fe0a31b715p0,
                       0x1.3dea64c123422p0,
                       0x1.4bfdad5362a27p0,
                       0x1.5ab07dd485429p0};
  const Doubles high = low * 0x1.6a09e667f3bcdp0;
  const Doubles sixteenths = clamped * 0x1.71547652b82fep0 + 0x1.8p48;
  const Doubles k = sixteenths - 0x1.8p48;
  const Doubles r = (clamped - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  const Doubles power = _mm512_permutex2var_pd(low, (__m512i)sixteenths, high);
  const Doubles square = r * r;
  Doubles sum =
      (square * (1.0 / 5040) + (r * (1.0 / 720) + 1.0 / 120)) * square + (r * (1.0 / 24) + 1.0 / 6);
  sum = sum * square + (r * 0.5 + 1);
  return _mm512_maskz_scalef_pd(_mm512_cmp_pd_mask(x, lowest, _CMP_GT_OQ),
                                sum * (r * power) + power, k);
#else
  const Doubles k = shifted - rounder;
  const Doubles r = (clamped - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  const Doubles square = r * r;
  /* (exp(r) - 1 - r) / r^2, interpolated at ten Chebyshev points. That is off by 2e-17 in exp(r).
   */
  const Doubles low = (r * 0.008333333333330063 + 0.041666666666624136) * square +
                      (r * 0.16666666666666669 + 0.5000000000000001);
  const Doubles middle = (r * 2.7557268464831627e-06 + 2.4801521302241082e-05) * square +
                         (r * 0.00019841269863050506 + 0.001388888891720967);
  const Doubles high = r * 2.510038319586702e-08 + 2.7620085455018414e-07;
  const Doubles fourth = square * square;
  const Doubles sum = ((high * fourth + middle) * fourth + low) * square + r + 1;
  const UnsignedLongs scaled = (UnsignedLongs)sum + ((UnsignedLongs)shifted << 52);
  return (Doubles)(scaled & (UnsignedLongs)(x > lowest));
#endif
}

/* log(x) to about 2 ulp for positive, normal, finite x. With x = 2^k m and m near 1,
 * log(m) = 2 atanh(s) for s = (m - 1) / (m + 1). */
INLINE Doubles log_doubles(Doubles x) {
  const UnsignedLongs root_half = (UnsignedLongs)splat(0x1.6a09e667f3bcdp-1);
  const UnsignedLongs offset = (UnsignedLongs)x - root_half + (UnsignedLongs)splat(1);
  const Doubles k = (Doubles)((offset >> 52) | (UnsignedLongs)splat(0x1p52)) - (0x1p52 + 1023);
  const Doubles m = (Doubles)((offset & 0xfffffffffffffULL) + root_half);
  const Doubles s = (m - 1) / (m + 1);
  const Doubles square = s * s;
  Doubles sum = splat(2.0 / 21);
  UNROLL for (int odd = 19; odd >= 3; odd -= 2) sum = sum * square + 2.0 / odd;
  return k * 0x1.62e42feep-1 + (2 * s + (sum * square * s + k * 0x1.a39ef35793c76p-33));
}
