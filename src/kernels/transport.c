#include "kernels/transport.h"

#include <float.h>
#include <math.h>

/* Products of small floats can be denormal, which costs many x86 processors a hundred cycles. */
#ifdef __SSE__
#include <xmmintrin.h>

static inline unsigned flush_denormals(void) {
  const unsigned before = _mm_getcsr();
  _mm_setcsr(before | _MM_FLUSH_ZERO_ON);
  return before;
}

static inline void restore_denormals(unsigned before) { _mm_setcsr(before); }
#else
static inline unsigned flush_denormals(void) { return 0; }
static inline void restore_denormals(unsigned before) { (void)before; }
#endif

/* The vectors of one block. */
#define EACH_VECTOR(k) UNROLL for (size_t k = 0; (k) < BLOCK / LANES; (k)++)
#define EACH_FLOAT_VECTOR(k) UNROLL for (size_t k = 0; (k) < BLOCK / FLOAT_LANES; (k)++)

/* Selecting prefetches this many costs ahead. */
enum { SELECT_LEAD = 384 };

/* Sweeps take this many blocks at a time. */
enum { GROUP = 4 };
#define IN_GROUP(k) UNROLL for (size_t k = 0; (k) < GROUP; (k)++)

enum { TILE = 4, LEAST_TILE_BLOCKS = 2 };
#define IN_TILE(t) UNROLL for (size_t t = 0; (t) < TILE; (t)++)

/* What some potential - cost must exceed in a selected block. The peak's own block does, even when
 * rounding swallows the cutoff. */
static inline double selection_level(const CostLine *line, double cutoff) {
  const double level = line->peak - cutoff * line->reg - (fabs(line->peak) * DBL_EPSILON + DBL_MIN);
  return level > line->floor ? level : line->floor;
}

/* Stores a line's sum, and returns the weight with which a fused sweep scatters that line. */
static inline double fused_weight(const Sweep *sweep, size_t target, double sum) {
  sweep->sums[target] = sum;
  return sweep->mode == SWEEP_DIVIDE ? sweep->weights[target] / sum : sweep->weights[target] * sum;
}

#define LOOPS_FILE "kernels/transport_loops.h"
#include "kernels/instantiate.h"

const TransportLoops *transport_loops(void) { return CURRENT(loops); }
