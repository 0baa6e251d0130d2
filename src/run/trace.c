#include "run/trace.h"

#include "kernels/vector.h"

#include <math.h>
#include <string.h>

enum { FIRST_CAPACITY = 64 };

Trace trace_new(Runtime *runtime) {
  return (Trace){.runtime = runtime, .capacity = FIRST_CAPACITY};
}

static double *new_column(const Trace *trace) {
  double *column = runtime_alloc_raw(trace->runtime, trace->capacity, sizeof(double));
  vector_fill(trace->capacity, NAN, column);
  return column;
}

void trace_set(Trace *trace, const char *name, double value) {
  size_t k = 0;
  while (k < trace->columns && strcmp(trace->names[k], name) != 0) k++;
  if (k == TRACE_MAX_COLUMNS) return;
  if (k == trace->columns) {
    trace->names[k] = name;
    trace->cells[k] = new_column(trace);
    trace->columns++;
  }
  trace->current[k] = value;
}

void trace_append(Trace *trace) {
  if (trace->rows == trace->capacity) {
    trace->capacity *= 2;
    for (size_t k = 0; k < trace->columns; k++) {
      double *larger = new_column(trace);
      vector_copy(trace->rows, trace->cells[k], larger);
      runtime_free(trace->runtime, trace->cells[k]);
      trace->cells[k] = larger;
    }
  }
  for (size_t k = 0; k < trace->columns; k++) trace->cells[k][trace->rows] = trace->current[k];
  trace->rows++;
}
