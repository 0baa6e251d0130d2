/* The columns of a design that are combinations of earlier ones, and a well conditioned basis of
 * the others, found from Gram matrices alone. */
#ifndef TENSOROPT_ALIASING_H
#define TENSOROPT_ALIASING_H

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

/* A column is aliased if the earlier ones leave at most the share `tol` of its weighted norm. */
Aliasing aliasing_find(Rows *rows, double tol);

/* The directions of the aliased or of the kept columns, side by side. */
double *aliasing_directions(Runtime *runtime, const Aliasing *aliasing, bool aliased);

/* The n x m matrix that picks the m columns that are not `dropped`. */
double *aliasing_selection(Runtime *runtime, size_t n, const bool *dropped);

#endif
