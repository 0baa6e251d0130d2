/* Finds the non-zeros of a column. A template: see kernels/instantiate.h. */

/* Sets a bit of `marks` for each non-zero, and clears `ones` if one of them is not 1. Gives up with
 * false, leaving `ones` alone, when there are more than `most`. */
static TARGET bool NAME(mark_nonzeros)(size_t rows, const double *column, size_t most,
                                       uint64_t *marks, bool *ones) {
  UnsignedLongs lane_bits = {0};
  for (size_t lane = 0; lane < LANES; lane++) lane_bits[lane] = (uint64_t)1 << lane;
  Longs others = {0};
  size_t count = 0;
  double last[64] = {0};
  memcpy(last, column + rows / 64 * 64, rows % 64 * sizeof(double));
  for (size_t first = 0; first < rows; first += 64) {
    const double *from = first + 64 <= rows ? column + first : last;
    UnsignedLongs bits = {0};
    UNROLL for (size_t i = 0; i < 64; i += LANES) {
      const Doubles x = load(from + i);
      const Longs nonzero = (Longs)(x != 0);
      bits |= (UnsignedLongs)nonzero & (lane_bits << i);
      others |= nonzero & ((Longs)x ^ (Longs)splat(1));
    }
    uint64_t word = 0;
    UNROLL for (size_t lane = 0; lane < LANES; lane++) word |= bits[lane];
    marks[first / 64] = word;
    count += (size_t)__builtin_popcountll(word);
    if (count > most) return false;
  }
  for (size_t lane = 0; lane < LANES; lane++) *ones &= others[lane] == 0;
  return true;
}
