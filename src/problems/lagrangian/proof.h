/* Proofs that no x in the domain of a user's f has A x = b: a direction d whose <b, d> is below the
 * least <A'd, x> over that domain. */
#ifndef TENSOROPT_LAGRANGIAN_PROOF_H
#define TENSOROPT_LAGRANGIAN_PROOF_H

#include "design/design.h"
#include "problems/lagrangian/argmin.h"
#include "problems/oracle.h"

typedef struct Prover Prover;

/* The design is the transpose of A, and `row_norms` are those of A. The oracle gives the box. All
 * must outlive the prover. */
Prover *prover_new(const Oracle *oracle, UserPrimal user, const Design *design, const double *b,
                   const double *row_norms);

/* As sharpen_proof() and proves_infeasible() of an oracle's table. */
void prover_sharpen(Prover *self, double *direction);
bool prover_accepts(Prover *self, const double *direction);

#endif
