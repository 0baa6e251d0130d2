/* A checksum of a shard, by which glm_sharded() notices that it has changed between two reads. It
 * is the sum of a hash of each row, so a database may give the rows in any order. */
#include "bridge/bridge.h"

#include <stdint.h>
#include <string.h>

/* A bijection that spreads every bit: an odd multiple, with its high half folded into the low. */
static uint64_t mix(uint64_t hash, uint64_t word) {
  const uint64_t product = (hash ^ word) * 0x9e3779b97f4a7c15U;
  return product ^ product >> 32;
}

static uint64_t text_hash(SEXP text) {
  uint64_t hash = text == NA_STRING;
  for (const char *letter = CHAR(text); *letter; letter++) hash = mix(hash, (unsigned char)*letter);
  return hash;
}

static void add_doubles(size_t rows, const double *values, uint64_t *hashes) {
  for (size_t i = 0; i < rows; i++) {
    uint64_t bits = 0;
    memcpy(&bits, values + i, sizeof bits);
    hashes[i] = mix(hashes[i], bits);
  }
}

/* A factor counts by its labels, since their order may follow that of the rows. */
static void add_integers(size_t rows, const int *values, SEXP levels, uint64_t *hashes) {
  const R_xlen_t count = TYPEOF(levels) == STRSXP ? XLENGTH(levels) : 0;
  for (size_t i = 0; i < rows; i++) {
    const int code = values[i];
    const bool labelled = code >= 1 && code <= count;
    hashes[i] = mix(hashes[i], labelled ? text_hash(STRING_ELT(levels, code - 1)) : (uint32_t)code);
  }
}

/* Adds the `rows` entries of `column` from `first` on. */
static void add_column(SEXP column, size_t first, size_t rows, uint64_t *hashes) {
  if (TYPEOF(column) == REALSXP) {
    add_doubles(rows, REAL_RO(column) + first, hashes);
  } else if (TYPEOF(column) == INTSXP) {
    add_integers(rows, INTEGER_RO(column) + first, Rf_getAttrib(column, R_LevelsSymbol), hashes);
  } else if (TYPEOF(column) == LGLSXP) {
    add_integers(rows, LOGICAL_RO(column) + first, R_NilValue, hashes);
  } else if (TYPEOF(column) == STRSXP) {
    for (size_t i = 0; i < rows; i++)
      hashes[i] = mix(hashes[i], text_hash(STRING_ELT(column, (R_xlen_t)(first + i))));
  }
}

/* The checksum of `columns`, vectors and matrices with `rows` rows, as two whole numbers. */
SEXP call_fingerprint(Runtime *runtime, SEXP args) {
  SEXP columns = field_list(args, "columns");
  const size_t rows = field_count(args, "rows");
  uint64_t *hashes = runtime_alloc(runtime, rows, sizeof(uint64_t));
  for (R_xlen_t k = 0; k < XLENGTH(columns) && rows > 0; k++) {
    SEXP column = VECTOR_ELT(columns, k);
    for (size_t first = 0; first + rows <= (size_t)Rf_xlength(column); first += rows)
      add_column(column, first, rows, hashes);
    runtime_expired(runtime);
  }
  uint64_t sum = 0;
  for (size_t i = 0; i < rows; i++) sum += mix(hashes[i], rows);
  return new_doubles(2, (double[]){(double)(sum >> 32), (double)(sum & UINT32_MAX)});
}
