/* The truncated kernel: a single-precision model of the plan near one potential F.
 *
 * Column l of K is share * exp((F - C[, l] - peak[l]) / reg), without the blocks that cannot
 * matter. With a grid's layers, K is a product of one such factor for each. Lines that do not fit
 * in the memory budget are computed again in every sweep, and those in a grid's bands or in a
 * series take no memory. */
#ifndef TENSOROPT_KERNEL_H
#define TENSOROPT_KERNEL_H

#include "transport/costs/dense.h"

typedef struct KernelFactor KernelFactor;
typedef struct KernelPart KernelPart;

typedef struct {
  Cost *cost;
  double reg, cutoff;
  double *peak;   /* for each column; -Inf where it has no bin */
  double entries; /* kept, the padding of blocks included */
  KernelFactor *factors;
  KernelPart *parts;
  size_t capacity;     /* blocks that each part can store */
  size_t first_blocks; /* those of them that lie in a smaller allocation of their own */
  float *narrowed;
  Series *series; /* may be NULL */
  bool expanded;  /* it stands for K, and no line is stored */
  /* Out of time, a walk stops, and a sweep that computes terms gives NaN. A build stops too, and
   * no sweep may follow it. */
  bool hasty;
} Kernel;

typedef enum { DOUBLE_PRECISION, SINGLE_PRECISION } Precision;

/* A kernel that stores at most `bytes`, or less where the process has little room left. */
Kernel *kernel_new(Cost *cost, double bytes);

/* Builds K at `potential`, one number for each slot, with the cost's present shares. What it leaves
 * out of a normalized column's entry is at most exp(-cutoff) times that row's share. */
void kernel_build(Kernel *kernel, const double *potential, double reg, double cutoff);

/* Sweeps all of K in one of the SweepModes: `x` and `out` have a number for each slot, `weights`
 * and `sums` one for each column. `out` is overwritten. Arrays that the mode does not use may be
 * NULL. A column without a bin has the sum 0 and adds nothing. */
void kernel_sweep(Kernel *kernel, SweepMode mode, Precision precision, const double *x,
                  const double *weights, double *sums, double *out);

/* Calls `visit` for each entry of K above `least`, column by column. If `wanted` is not NULL, it
 * keeps to the columns where that is positive. */
typedef void EntryVisitor(void *data, size_t slot, size_t column, double value);
void kernel_each_entry(Kernel *kernel, double least, const double *wanted, EntryVisitor *visit,
                       void *data);

#endif
