/* The columns of a design that are combinations of earlier ones, and a well conditioned basis of
 * the others, found from Gram matrices alone. */
#ifndef TENSOROPT_ALIASING_H
#define TENSOROPT_ALIASING_H

#include "base/metric.h"
#include "regression/rows/rows.h"

typedef struct {
  size_t n, rank;
  bool *aliased;
  double *norms; /* the columns' weighted norms */
  /* n x n, upper triangular. For an aliased j, column j is a direction z with W X z = 0. The others
   * give X z that are far from dependent and span the kept columns. */
  double *directions;
  bool plain; /* whether those are the kept columns themselves */
} Aliasing;

/* A column is aliased if the earlier ones leave at most the share `tol` of its weighted norm. The
 * weights are those of the Gram matrix that answers `ask`. */
Aliasing aliasing_find(Rows *rows, Ask ask, double tol);

/* Factors the Gram matrix that is written in `factor`, and returns whether that shows at once that
 * no column is near to aliased. */
bool aliasing_is_clear(Runtime *runtime, Metric *factor);

/* What aliasing_find() gives after such a factor. */
Aliasing aliasing_none(Runtime *runtime, const Metric *factor);

/* So many directions in n dimensions. */
typedef struct {
  size_t n, count;
  double *matrix; /* n x count */
} Directions;

/* The combinations `inner` of the directions `outer`. */
Directions directions_combine(Runtime *runtime, Directions outer, Directions inner);

/* The directions of the aliased or of the kept columns, side by side. */
Directions aliasing_directions(Runtime *runtime, const Aliasing *aliasing, bool aliased);

/* The n x m matrix that picks the m columns that are not `dropped`. */
double *aliasing_selection(Runtime *runtime, size_t n, const bool *dropped);

#endif
