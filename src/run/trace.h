/* A table with a row for each iteration, and columns that methods add as they go. */
#ifndef TENSOROPT_TRACE_H
#define TENSOROPT_TRACE_H

#include "base/runtime.h"

enum { TRACE_MAX_COLUMNS = 24 };

typedef struct {
  Runtime *runtime;
  size_t columns, rows, capacity;
  const char *names[TRACE_MAX_COLUMNS];
  double current[TRACE_MAX_COLUMNS];
  double *cells[TRACE_MAX_COLUMNS];
} Trace;

Trace trace_new(Runtime *runtime);

/* Sets a column for the next row and later ones. `name` is static. Earlier rows hold NaN. */
void trace_set(Trace *trace, const char *name, double value);

/* Adds the current values as a row. */
void trace_append(Trace *trace);

#endif
